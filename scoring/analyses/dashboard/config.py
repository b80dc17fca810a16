"""Reading a hub's predevals-config.yml. A fault names its key."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ingest.base.dates import iso_date
from ingest.base.errors import DataError, FileError, listing, located
from ingest.hub.metadata import read_yaml
from ingest.hub.task_ids import whole_number
from scoring.request.scales import Scale

_OUTPUT_TYPE_OF = {
    **dict.fromkeys(
        ("wis", "overprediction", "underprediction", "dispersion", "bias", "ae_median"), "quantile"
    ),
    "ae_point": "median",
    "se_point": "mean",
    "log_score": "pmf",
    "rps": "pmf",
}
COVERAGE = re.compile(r"interval_coverage_([1-9][0-9]?)")
SKILL = "_scaled_relative_skill"
_FUNCTIONS = {
    "log_shift": ("log", "natural logarithm, after adding {offset:g}"),
    "log": ("log", "natural logarithm"),
    "log1p": ("log1p", "natural logarithm, after adding 1"),
    "log10": ("log10", "logarithm to base 10"),
    "log2": ("log2", "logarithm to base 2"),
    "sqrt": ("sqrt", "square root"),
}
_TOP_KEYS = ("schema_version", "rounds_idx", "targets", "eval_sets", "task_id_text")
_TOP_KEYS_MORE = ("transform_defaults", "initial_sort_column")


def output_type_of(metric: str) -> str:
    return "quantile" if COVERAGE.fullmatch(metric) else _OUTPUT_TYPE_OF[metric]


def _is_loss(metric: str) -> bool:
    return metric != "bias" and not COVERAGE.fullmatch(metric)


@dataclass(frozen=True)
class Transform:
    fun: str
    label: str
    append: bool
    offset: float

    @property
    def scale(self) -> Scale:
        return Scale(self.label, function=_FUNCTIONS[self.fun][0], offset=self.offset)

    @property
    def description(self) -> str:
        return f"Scored on the {_FUNCTIONS[self.fun][1].format(offset=self.offset)}."


@dataclass(frozen=True)
class Column:
    name: str
    metric: str
    is_skill: bool
    is_transformed: bool


@dataclass(frozen=True)
class TargetConfig:
    key: str
    """Where it stands in the file, for messages."""
    target_id: str
    metrics: list[str]
    relative_metrics: list[str]
    baseline: str | None
    disaggregate_by: list[str]
    transform: Transform | None

    def columns(self) -> Iterator[Column]:
        for metric in self.metrics:
            is_rescaled = _is_loss(metric) and output_type_of(metric) != "pmf"
            transform = self.transform if is_rescaled else None
            for is_skill in (True, False) if metric in self.relative_metrics else (False,):
                name = metric + SKILL * is_skill
                if not transform or transform.append:
                    yield Column(name, metric, is_skill, False)
                if transform:
                    yield Column(f"{name}__{transform.label}", metric, is_skill, True)


@dataclass(frozen=True)
class EvalSet:
    key: str
    name: str
    first_round: date | None
    n_last: int | None
    task_filters: dict[str, list[str]]


@dataclass(frozen=True)
class DashboardConfig:
    file: str
    written: dict[str, Any]
    rounds_idx: int
    targets: list[TargetConfig]
    eval_sets: list[EvalSet]

    def fault(self, key: str, text: str) -> DataError:
        return DataError(f"{self.file}, {key}: {text}")


class _ConfigError(Exception):
    """Its arguments are the key and what is wrong there."""


def _mapping(node: Any, key: str, required: tuple[str, ...], optional: tuple[str, ...]) -> Any:
    if not isinstance(node, Mapping):
        raise _ConfigError(key, f"this must have the keys {listing(required or optional)}.")
    for name in node.keys() - {*required, *optional}:
        known = listing([*required, *optional])
        raise _ConfigError(f"{key}.{name}".lstrip("."), f"this key is unknown. Use {known}.")
    for name in (name for name in required if node.get(name) in (None, "", [])):
        raise _ConfigError(f"{key}.{name}".lstrip("."), "this is missing. Add it.")
    return node


def _listed(node: Any) -> list[Any]:
    """A lone value is a list of one."""
    return [] if node in (None, "") else node if isinstance(node, list) else [node]


def _texts(node: Any, key: str) -> list[str]:
    if any(isinstance(item, list | Mapping) for item in _listed(node)):
        raise _ConfigError(key, "this must be a value, or a list of values.")
    return list(dict.fromkeys(whole_number(str(item)) for item in _listed(node)))


def _whole(node: Any, key: str, least: int) -> int:
    if isinstance(node, bool) or not isinstance(node, int) or node < least:
        raise _ConfigError(key, f"'{node}' must be a whole number from {least} up.")
    return node


def _folder_name(node: Any, key: str) -> str:
    parts = re.split(r"[/\\]", name := str(node))
    is_odd = isinstance(node, list | Mapping) or "\0" in name or not name.strip("/\\. ")
    if is_odd or ".." in parts or not parts[0]:
        raise _ConfigError(key, f"{name!r} cannot name a folder inside the output. Rename it.")
    return name


def _transform(node: Any, key: str) -> Transform | None:
    if node is None or node is False:
        return None
    _mapping(node, key, ("fun",), ("args", "label", "append"))
    if str(node["fun"]) not in _FUNCTIONS:
        raise _ConfigError(f"{key}.fun", f"'{node['fun']}' is unknown. Use {listing(_FUNCTIONS)}.")
    takes = ("offset",) if node["fun"] == "log_shift" else ()
    offset = _mapping(node.get("args") or {}, f"{key}.args", (), takes).get("offset", 0)
    if not isinstance(offset, int | float):
        raise _ConfigError(f"{key}.args.offset", f"'{offset}' must be a number.")
    if not isinstance(append := node.get("append", True), bool):
        raise _ConfigError(f"{key}.append", f"'{append}' must be true or false.")
    return Transform(node["fun"], str(node.get("label") or node["fun"]), append, offset)


def _target(node: Any, key: str, default: Transform | None) -> TargetConfig:
    optional = ("relative_metrics", "baseline", "disaggregate_by", "transform")
    _mapping(node, key, ("target_id", "metrics"), optional)
    metrics, relative, by = (
        _texts(node.get(name), f"{key}.{name}") for name in ("metrics", optional[0], optional[2])
    )
    for name in (m for m in metrics if m not in _OUTPUT_TYPE_OF and not COVERAGE.fullmatch(m)):
        known = listing([*_OUTPUT_TYPE_OF, "interval_coverage_N"])
        raise _ConfigError(f"{key}.metrics", f"'{name}' is unknown. Use {known}.")
    for name in (m for m in relative if m not in metrics or not _is_loss(m)):
        text = f"'{name}' must be one of `metrics`, and neither coverage nor bias."
        raise _ConfigError(f"{key}.relative_metrics", text)
    if relative and not node.get("baseline"):
        raise _ConfigError(f"{key}.baseline", "relative_metrics need a baseline. Name one.")
    own = _transform(node["transform"], f"{key}.transform") if "transform" in node else default
    return TargetConfig(
        key,
        _folder_name(node["target_id"], f"{key}.target_id"),
        metrics,
        relative,
        str(node["baseline"]) if node.get("baseline") else None,
        [_folder_name(name, f"{key}.disaggregate_by") for name in by],
        own if any(_is_loss(m) and output_type_of(m) != "pmf" for m in metrics) else None,
    )


def _eval_set(node: Any, as_text: Any, key: str) -> EvalSet:
    _mapping(node, key, ("eval_set_name",), ("round_filters", "task_filters"))
    rounds = _mapping(
        node.get("round_filters") or {}, f"{key}.round_filters", (), ("min", "n_last")
    )
    first = iso_date(str(rounds["min"])) if "min" in rounds else None
    if "min" in rounds and first is None:
        raise _ConfigError(f"{key}.round_filters.min", f"'{rounds['min']}' is no YYYY-MM-DD date.")
    # As written, since YAML would read the location 010 as 8, and Norway's NO as false.
    filters = as_text.get("task_filters") if node.get("task_filters") else {}
    if not isinstance(filters, Mapping):
        raise _ConfigError(f"{key}.task_filters", "this must give values for task columns.")
    return EvalSet(
        key,
        _folder_name(node["eval_set_name"], f"{key}.eval_set_name"),
        first,
        _whole(rounds["n_last"], f"{key}.round_filters.n_last", 1) if "n_last" in rounds else None,
        {name: _texts(values, f"{key}.task_filters.{name}") for name, values in filters.items()},
    )


def _parsed(file: str, node: Any, as_text: Any) -> DashboardConfig:
    if not isinstance(node, dict):
        raise _ConfigError("targets", "this is missing. Add it.")
    _mapping(node, "", ("targets", "eval_sets"), (*_TOP_KEYS, *_TOP_KEYS_MORE))
    default = _transform(node.get("transform_defaults"), "transform_defaults")
    targets = [_target(t, f"targets[{n}]", default) for n, t in enumerate(_listed(node["targets"]))]
    pairs = zip(_listed(node["eval_sets"]), _listed(as_text["eval_sets"]), strict=True)
    sets = [_eval_set(*pair, f"eval_sets[{n}]") for n, pair in enumerate(pairs)]
    for names, key in (
        ([target.target_id for target in targets], "targets[{}].target_id"),
        ([each.name for each in sets], "eval_sets[{}].eval_set_name"),
    ):
        for position in (n for n, name in enumerate(names) if name in names[:n]):
            raise _ConfigError(
                key.format(position), f"'{names[position]}' is there twice. Keep one."
            )
    index = _whole(node.get("rounds_idx", 0), "rounds_idx", 0)
    return DashboardConfig(file, node, index, targets, sets)


def read_dashboard_config(path: Path) -> DashboardConfig:
    try:
        return _parsed(path.name, read_yaml(path), read_yaml(path, as_text=True))
    except FileError as error:
        raise DataError(located(str(path), error.line, error.cause)) from error
    except _ConfigError as error:
        raise DataError(f"{path.name}, {error.args[0]}: {error.args[1]}") from None
