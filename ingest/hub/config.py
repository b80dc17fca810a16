"""Reading a hubverse hub's `hub-config/`."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ingest.base.cells import column_key
from ingest.base.errors import DataError
from ingest.base.limits import MAX_CONFIG_BYTES


@dataclass(frozen=True)
class Allowed:
    """The values that tasks.json lists for a column, as text."""

    required: tuple[str, ...]
    optional: tuple[str, ...]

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
    """One entry of `model_tasks`, with the round that it belongs to."""

    round: dict[str, Any]
    task_ids: dict[str, Allowed]
    spellings: dict[str, str]
    output_types: dict[str, OutputRules]
    targets: list[dict[str, Any]]


def read_config(path: Path) -> dict[str, Any]:
    """Read a JSON file of the configuration. One that is absent is empty."""
    if not path.is_file():
        return {}
    try:
        if path.stat().st_size > MAX_CONFIG_BYTES:
            raise ValueError(f"it is over the limit of {MAX_CONFIG_BYTES >> 20} MB")
        config = json.loads(path.read_bytes())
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
        tuple(_text(item) for item in (entry or {}).get(key) or () if item is not None)
        for key in ("required", "optional")
    )
    return Allowed(required, optional)


def _output_type(entry: dict[str, Any]) -> OutputRules:
    ids = _allowed(entry.get("output_type_id") or entry.get("type_id"))
    samples = entry.get("output_type_id_params") or {}
    # Before version 4 of the schema, listing a required id made the type required.
    is_required = entry.get("is_required", samples.get("is_required", bool(ids.required)))
    return OutputRules(ids, bool(is_required), entry.get("value") or {}, samples)


def model_tasks(config: dict[str, Any]) -> list[ModelTask]:
    """The entries of tasks.json. Raise KeyError or TypeError for a file of another shape."""
    return [
        ModelTask(
            round=hub_round,
            task_ids={column_key(name): _allowed(v) for name, v in task["task_ids"].items()},
            spellings={column_key(name): name for name in task["task_ids"]},
            output_types={name: _output_type(v) for name, v in task["output_type"].items()},
            targets=task.get("target_metadata") or [],
        )
        for hub_round in _resolved(config["rounds"], config)
        for task in hub_round["model_tasks"]
    ]
