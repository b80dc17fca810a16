"""Reading a hubverse hub's `hub-config/`."""

import json
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from ingest.base.cells import column_key
from ingest.base.dates import iso_date
from ingest.base.errors import DataError
from ingest.base.limits import MAX_CONFIG_BYTES

ROUND_COLUMNS = ("reference_date", "origin_date", "forecast_date", "nowcast_date")
# R's reader of JSON accepts comments, so some hubs have them.
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*"|(//[^\n]*|/\*.*?\*/)', re.DOTALL)


@dataclass(frozen=True)
class Allowed:
    """The values that tasks.json lists for a column, as text."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    types: frozenset[type] = frozenset()
    """How JSON wrote them, which decides the column's type in a Parquet file."""

    @property
    def all(self) -> tuple[str, ...]:
        return self.required + self.optional

    @cached_property
    def as_set(self) -> frozenset[str]:
        return frozenset(self.all)


@dataclass(frozen=True)
class OutputRules:
    ids: Allowed
    is_required: bool
    value: dict[str, Any]
    samples: dict[str, Any]


@dataclass(frozen=True)
class ModelTask:
    """One entry of `model_tasks`."""

    task_ids: dict[str, Allowed]
    spellings: dict[str, str]
    output_types: dict[str, OutputRules]
    targets: list[dict[str, Any]]


def listed(tasks: list[ModelTask], column: str) -> list[str]:
    """Every value that these entries allow in a column."""
    values = (v for task in tasks if column in task.task_ids for v in task.task_ids[column].all)
    return list(dict.fromkeys(values))


def listed_dates(tasks: list[ModelTask], column: str | None) -> list[date]:
    return sorted(filter(None, map(iso_date, listed(tasks, column or ""))))


@dataclass(frozen=True)
class RoundConfig:
    """One entry of `rounds`. Each stands alone, with its own columns, targets and window."""

    round_id: str
    tasks: list[ModelTask]
    is_from_variable: bool
    due: dict[str, Any]
    file_formats: tuple[str, ...]
    derived: frozenset[str]

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for task in self.tasks for column in task.task_ids))

    @property
    def id_column(self) -> str | None:
        key = column_key(self.round_id)
        return key if self.is_from_variable and key in self.columns else None

    @cached_property
    def ids(self) -> list[str]:
        """What the names of its files begin with."""
        return listed(self.tasks, self.id_column) if self.id_column else [self.round_id]

    @cached_property
    def date_column(self) -> str | None:
        """The column that dates its forecasts, if any does."""
        dated = (n for n in (self.id_column, *ROUND_COLUMNS) if listed_dates(self.tasks, n))
        return next(dated, None) or next((n for n in ROUND_COLUMNS if n in self.columns), None)

    @cached_property
    def dates(self) -> list[date]:
        """A round with no date of its own goes by its deadline."""
        own = iso_date(self.round_id) or iso_date(str(self.due.get("end")))
        return listed_dates(self.tasks, self.date_column) or ([own] if own else [])

    @property
    def due_column(self) -> str | None:
        """The column that its window is counted from, unless it has fixed dates."""
        is_relative = isinstance(self.due.get("end"), int)
        return column_key(str(self.due.get("relative_to"))) if is_relative else None

    def window(self, counted_from: date | None) -> tuple[date, date] | None:
        """The first and last day on which it takes submissions."""
        start, end = self.due.get("start"), self.due.get("end")
        if not self.due_column:
            first, last = iso_date(str(start)), iso_date(str(end))
            return (first or date.min, last) if last else None
        if counted_from is None:
            return None
        first = counted_from + timedelta(start) if isinstance(start, int) else date.min
        return first, counted_from + timedelta(self.due["end"])


def read_config(path: Path) -> dict[str, Any]:
    """Read a JSON file of the configuration. One that is absent is empty."""
    if not path.is_file():
        return {}
    try:
        if path.stat().st_size > MAX_CONFIG_BYTES:
            raise ValueError(f"it is over the limit of {MAX_CONFIG_BYTES >> 20} MB")
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content))
        # Blanking a comment keeps the line numbers of any error.
        text = _STRING_OR_COMMENT.sub(lambda m: re.sub(".", " ", m[0]) if m[1] else m[0], text)
        config = json.loads(text)
        if not isinstance(config, dict):
            raise ValueError("it holds no object")
    except (OSError, ValueError, RecursionError) as error:
        raise DataError(f"{path}: cannot be read as JSON ({error}). Mend the file.") from error
    return config


def _resolved(node: Any, document: dict[str, Any]) -> Any:
    """Follow `$ref` pointers within the document."""
    if isinstance(node, list):
        return [_resolved(item, document) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        target = document
        for step in node["$ref"].removeprefix("#/").split("/"):
            target = target[step]
        return _resolved(target, document)
    return {key: _resolved(item, document) for key, item in node.items()}


def _text(item: object) -> str:
    return str(int(item) if isinstance(item, float) and item.is_integer() else item)


def _allowed(entry: dict[str, Any] | None) -> Allowed:
    required, optional = (
        [item for item in (entry or {}).get(key) or () if item is not None]
        for key in ("required", "optional")
    )
    types = frozenset(map(type, required + optional))
    return Allowed(tuple(map(_text, required)), tuple(map(_text, optional)), types)


def _output_rules(entry: dict[str, Any]) -> OutputRules:
    ids = _allowed(entry.get("output_type_id") or entry.get("type_id"))
    samples = entry.get("output_type_id_params") or {}
    # Before version 4 of the schema, listing a required id made the type required.
    is_required = entry.get("is_required", samples.get("is_required", bool(ids.required)))
    return OutputRules(ids, bool(is_required), entry.get("value") or {}, samples)


def _model_task(task: dict[str, Any]) -> ModelTask:
    return ModelTask(
        task_ids={column_key(name): _allowed(v) for name, v in task["task_ids"].items()},
        spellings={column_key(name): name for name in task["task_ids"]},
        output_types={name: _output_rules(v) for name, v in task["output_type"].items()},
        targets=task.get("target_metadata") or [],
    )


def round_configs(config: dict[str, Any]) -> list[RoundConfig]:
    """The entries of tasks.json. Raise KeyError or TypeError for a file of another shape."""
    return [
        RoundConfig(
            round_id=str(entry.get("round_id")),
            tasks=list(map(_model_task, entry["model_tasks"])),
            is_from_variable=bool(entry.get("round_id_from_variable", True)),
            due=entry.get("submissions_due") or {},
            file_formats=tuple(entry.get("file_format") or ()),
            derived=frozenset(
                map(column_key, entry.get("derived_task_ids", config.get("derived_task_ids")) or ())
            ),
        )
        for entry in _resolved(config["rounds"], config)
    ]
