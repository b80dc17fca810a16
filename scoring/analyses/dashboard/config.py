"""Reading a hub's predevals-config.yml. A fault names its key."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ingest.base.dates import iso_date
from ingest.base.errors import DataError, FileError, located
from ingest.hub.metadata import read_yaml
from ingest.hub.task_ids import whole_number
from scoring.analyses.dashboard.schema import COVERAGE_PATTERN, OUTPUT_TYPE_OF, first_fault
from scoring.request.scales import Scale

COVERAGE = re.compile(COVERAGE_PATTERN)
SKILL = "_scaled_relative_skill"
_BASES = {"log10": 10, "log2": 2}
_LISTS = ("targets", "eval_sets", "metrics", "relative_metrics", "disaggregate_by")
_NOT_TEXT = ("append", "transform", "transform_defaults", "offset", "base", "n_last", "rounds_idx")


def output_type_of(metric: str) -> str:
    return "quantile" if COVERAGE.fullmatch(metric) else OUTPUT_TYPE_OF[metric]


def _is_loss(metric: str) -> bool:
    return metric != "bias" and not COVERAGE.fullmatch(metric)


@dataclass(frozen=True)
class Transform:
    fun: str
    label: str
    append: bool
    offset: float
    base: float | None
    """Of a logarithm that is not the natural one."""

    @property
    def scale(self) -> Scale:
        function = self.fun if self.fun in ("sqrt", "log1p") else "log"
        return Scale(self.label, function=function, offset=self.offset, base=self.base)

    @property
    def description(self) -> str:
        if self.fun == "sqrt":
            return "Scored on the square root."
        name = f"logarithm to base {self.base:g}" if self.base else "natural logarithm"
        added = {"log_shift": f", after adding {self.offset:g}", "log1p": ", after adding 1"}
        return f"Scored on the {name}{added.get(self.fun, '')}."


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
    """The file's own settings, with a list wherever there may be several values."""
    rounds_idx: int
    targets: list[TargetConfig]
    eval_sets: list[EvalSet]

    def fault(self, key: str, text: str) -> DataError:
        return DataError(f"{self.file}, {key}: {text}")


class _ConfigError(Exception):
    """Its arguments are the key and what is wrong there."""


def _merged(mapping: dict[str, Any]) -> dict[str, Any]:
    """Read as text, a mapping still has YAML's `<<` in place of the keys that it takes over."""
    others, merged = mapping.get("<<", []), dict[str, Any]()
    for other in reversed(others if isinstance(others, list) else [others]):
        merged |= _merged(other)
    return merged | {name: inner for name, inner in mapping.items() if name != "<<"}


def _as_written(parsed: Any, text: Any, key: str = "") -> Any:
    """Keep the text of what YAML would change: the location `010` to 8, or Norway's `NO` to false.

    `parsed` and `text` are one node, read with YAML's types and without.
    """
    if isinstance(parsed, dict):
        # Under a key that YAML changed, everything stays text.
        written = _merged(text).items()
        return {name: _as_written(parsed.get(name, inner), inner, name) for name, inner in written}
    if isinstance(parsed, list):
        return [_as_written(*pair) for pair in zip(parsed, text, strict=True)]
    is_plain_number = type(parsed) in (int, float) and str(parsed) == text
    return parsed if parsed is None or is_plain_number or key in _NOT_TEXT else text


def _with_lists(node: Any, key: str = "") -> Any:
    """A lone value is a list of one, and a key without a value is as good as absent."""
    if isinstance(node, list):
        return list(map(_with_lists, node))
    if not isinstance(node, dict) or key == "task_id_text":
        return node
    # An empty `transform` still opts out of the default.
    settings: dict[str, Any] = {"transform": False} if "transform" in node else {}
    for name, inner in node.items():
        if key == "task_filters" and inner in (None, ""):
            settings[name] = []  # it keeps no value, where an absent filter would keep all
        elif inner not in (None, ""):
            is_lone = (name in _LISTS or key == "task_filters") and not isinstance(inner, list)
            settings[name] = _with_lists([inner] if is_lone else inner, name)
    return settings


def _texts(values: list[Any]) -> list[str]:
    return list(dict.fromkeys(whole_number(str(value)) for value in values))


def _transform(node: Any, key: str) -> Transform | None:
    if not node:
        return None
    fun, args = node["fun"], node.get("args", {})
    if args and fun != "log_shift":
        raise _ConfigError(f"{key}.args", f"{fun} takes none. Remove them, or use log_shift.")
    label, base = str(node.get("label", fun)), args.get("base", _BASES.get(fun))
    return Transform(fun, label, node.get("append", True), args.get("offset", 0), base)


def _target(node: dict[str, Any], key: str, default: Transform | None) -> TargetConfig:
    metrics, relative = _texts(node["metrics"]), _texts(node.get("relative_metrics", []))
    for name in (m for m in relative if m not in metrics or not _is_loss(m)):
        text = f"'{name}' must be one of `metrics`, and neither coverage nor bias."
        raise _ConfigError(f"{key}.relative_metrics", text)
    if relative and "baseline" not in node:
        raise _ConfigError(f"{key}.baseline", "relative_metrics need a baseline. Name one.")
    own = _transform(node["transform"], f"{key}.transform") if "transform" in node else default
    return TargetConfig(
        key,
        str(node["target_id"]),
        metrics,
        relative,
        str(node["baseline"]) if "baseline" in node else None,
        _texts(node.get("disaggregate_by", [])),
        own if any(_is_loss(m) and output_type_of(m) != "pmf" for m in metrics) else None,
    )


def _eval_set(node: dict[str, Any], key: str) -> EvalSet:
    rounds = node.get("round_filters", {})
    first = iso_date(str(rounds["min"])) if "min" in rounds else None
    if "min" in rounds and first is None:
        raise _ConfigError(f"{key}.round_filters.min", f"'{rounds['min']}' is no YYYY-MM-DD date.")
    filters = {name: _texts(values) for name, values in node.get("task_filters", {}).items()}
    n_last = int(rounds["n_last"]) if "n_last" in rounds else None
    return EvalSet(key, str(node["eval_set_name"]), first, n_last, filters)


def _refuse_repeats(names: list[str], key: str) -> None:
    for position in (n for n, name in enumerate(names) if name in names[:n]):
        raise _ConfigError(key.format(position), f"'{names[position]}' is there twice. Keep one.")


def _parsed(file: str, node: Any) -> DashboardConfig:
    settings = _with_lists(node) if isinstance(node, dict) else {}
    if fault := first_fault(settings):
        raise _ConfigError(*fault)
    default = _transform(settings.get("transform_defaults"), "transform_defaults")
    targets = [_target(t, f"targets[{n}]", default) for n, t in enumerate(settings["targets"])]
    sets = [_eval_set(each, f"eval_sets[{n}]") for n, each in enumerate(settings["eval_sets"])]
    _refuse_repeats([target.target_id for target in targets], "targets[{}].target_id")
    _refuse_repeats([each.name for each in sets], "eval_sets[{}].eval_set_name")
    return DashboardConfig(file, settings, int(settings.get("rounds_idx", 0)), targets, sets)


def read_dashboard_config(path: Path) -> DashboardConfig:
    try:
        return _parsed(path.name, _as_written(read_yaml(path), read_yaml(path, as_text=True)))
    except FileError as error:
        raise DataError(located(str(path), error.line, error.cause)) from error
    except _ConfigError as error:
        raise DataError(f"{path.name}, {error.args[0]}: {error.args[1]}") from None
