"""What makes one forecast sound. Loading and `validate` share these checks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from ingest.base.cells import column_key, is_blank
from ingest.base.output_types import CDF, PMF, QUANTILE, SAMPLE
from ingest.base.problems import MISSING, RETRACTED
from ingest.hub.profile import Target
from ingest.hub.task_ids import plain_value
from ingest.model_output.tasks import Fault, Task

LEVEL_DIGITS = 6  # 0.35000000000000003, and single precision's 0.3499999940, are 0.35
PROBABILITY_SLACK = 0.001
SUM_SLACK = 0.01
SAME_WITHIN = 1e-9
MISSING_CAUSE = "a value{task} is missing. Fill it in, or make every value NULL to retract"


class Row(NamedTuple):
    line: int
    id: str
    value: str


@dataclass(frozen=True, slots=True)
class Problem:
    """Rows that were not stored. With a task, they are a whole forecast that was set aside."""

    reason: str
    cause: str
    line: int | None
    n_rows: int
    task: Task | None = None
    location: str | None = None


@dataclass(slots=True)
class Forecast:
    task: Task
    location: str | None
    rows: list[Row] = field(default_factory=list)
    faults: list[tuple[int, Fault]] = field(default_factory=list)
    """Each fault with its line. `{task}` in a cause stands for `describe()`."""
    repeats: list[int] = field(default_factory=list)
    blanks: list[int] = field(default_factory=list)
    """The lines of quantiles with no value. They only make the forecast incomplete."""
    ids: list[float] | list[str] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def describe(self) -> str:
        task = self.task
        parts = {"location": self.location, "age group": task.age_group, "horizon": task.horizon}
        named = [f"{name} {value}" for name, value in parts.items() if value is not None]
        return f" for {', '.join([*named, *filter(None, [task.other_tasks])]) or task.target}"

    def blame(self, line: int, reason: str, cause: str) -> None:
        self.faults.append((line, Fault(reason, cause)))

    def spelled_out(self, cause: str) -> str:
        return cause.replace("{task}", self.describe(), 1)


class ValueReader(NamedTuple):
    """How one file spells its numbers and dates."""

    number: Callable[[str], float | None]
    date: Callable[[str], date | None]

    def number_or_nan(self, text: str) -> float | None:
        try:
            return self.number(text)
        except ValueError:
            return math.nan


def as_level(number: float) -> float:
    """Round as DuckDB does, half away from zero, so that both readers give the same levels."""
    scaled = abs(number) * 10**LEVEL_DIGITS
    if not scaled < 2**52:
        return number
    whole = math.floor(scaled)
    return float(math.copysign(whole + (scaled - whole >= 0.5), number) / 10**LEVEL_DIGITS + 0.0)


def _differ(one: float, other: float) -> bool:
    """Arithmetic leaves noise in the last digits, which is no fault."""
    return not math.isclose(one, other, rel_tol=SAME_WITHIN)


def spell_label(text: str, target: Target, read_date: Callable[[str], date | None]) -> str:
    """A category as the hub spells it."""
    text = text.strip()
    if text in target.categories or plain_value(text) in target.categories:  # 1.0 is 1
        return text if text in target.categories else str(plain_value(text))
    if target.order == "date" and (day := read_date(text)):
        return day.isoformat()
    # Signs and brackets tell numeric bins apart, so only words may differ in punctuation.
    key = str.casefold if any(map(str.isdigit, text)) else column_key
    alike = [name for name in target.categories if key(name) == key(text)]
    return alike[0] if len(alike) == 1 else text


def _read_ids(forecast: Forecast, target: Target, read: ValueReader) -> Sequence[float | str]:
    kind, rows = forecast.task.kind, forecast.rows
    if kind.ids == "none":
        return [""] * len(rows)
    if kind is QUANTILE or (kind is CDF and target.has_numeric_thresholds):
        numbers = [read.number_or_nan(row.id) for row in rows]
        levels = [math.nan if n is None else as_level(n) for n in numbers]
        if kind is QUANTILE:
            for row, level in zip(rows, levels, strict=True):
                if not 0 <= level <= 1:
                    cause = f"'{row.id[:60]}' is no quantile level{{task}}. Levels run from 0 to 1"
                    forecast.blame(row.line, "unreadable level", cause)
        if kind is QUANTILE or all(map(math.isfinite, levels)):
            return levels
    for row in rows:
        if is_blank(row.id) and row.id not in target.categories:
            forecast.blame(
                row.line, "missing id", f"a {kind.name} row{{task}} has no id. Give it one"
            )
    return [row.id if kind is SAMPLE else spell_label(row.id, target, read.date) for row in rows]


def _check_value(forecast: Forecast, row: Row, value: float | None, target: Target) -> None:
    if value is not None and 0 <= value < math.inf and forecast.task.kind is QUANTILE:
        return
    shown = f"the value '{row.value[:60]}'{{task}}"
    if value is None and forecast.task.kind is QUANTILE:
        forecast.blanks.append(row.line)
    elif value is None:
        forecast.blame(row.line, MISSING, MISSING_CAUSE)
    elif not math.isfinite(value):
        forecast.blame(row.line, "unreadable value", f"{shown} is not a finite number. Write one")
    elif forecast.task.kind.is_probability:
        if not -PROBABILITY_SLACK <= value <= 1 + PROBABILITY_SLACK:
            cause = f"{shown} is no probability. Probabilities lie between 0 and 1"
            forecast.blame(row.line, "bad probabilities", cause)
    elif value < 0 and not target.may_be_negative:
        forecast.blame(row.line, "negative value", f"{shown} is negative. Values must be 0 or more")


def _check_whole(forecast: Forecast) -> None:
    kind = forecast.task.kind
    if kind is PMF and abs((total := math.fsum(forecast.values)) - 1) > SUM_SLACK + 1e-9:
        cause = f"the probabilities{{task}} sum to {total:.6g}. They must sum to 1"
        forecast.blame(min(forecast.lines), "bad probabilities", cause)
    if kind.ascends:
        points = zip(forecast.ids, forecast.values, forecast.lines, strict=True)
        for (low_id, low, _), (high_id, high, line) in pairwise(points):
            if high < low and _differ(high, low):
                digits = 10 if f"{high:.10g}" != f"{low:.10g}" else 17
                cause = (
                    f"{kind.name} {high_id} ({high:.{digits}g}) is below {kind.name} {low_id} "
                    f"({low:.{digits}g}){{task}}. "
                    f"{'Quantiles' if kind is QUANTILE else 'A cdf'} must not decrease"
                )
                forecast.blame(
                    line, "falling quantiles" if kind is QUANTILE else "falling cdf", cause
                )
                break


def check(forecast: Forecast, target: Target, read: ValueReader) -> None:
    """Fill in a forecast's ids and values in order, and note each of its faults."""
    values = [read.number_or_nan(row.value) for row in forecast.rows]
    earlier_faults = len(forecast.faults)
    ids = _read_ids(forecast, target, read)
    if all(value is None for value in values):
        cause = "every value{task} is NULL, which retracts a forecast"
        forecast.blame(forecast.rows[0].line, RETRACTED, cause)
        return
    seen: dict[float | str, tuple[float, int]] = {}
    for row, key, value in zip(forecast.rows, ids, values, strict=True):
        _check_value(forecast, row, value, target)
        if value is None or not math.isfinite(value) or key != key:
            continue
        first, first_line = seen.setdefault(key, (value, row.line))
        if _differ(first, value):
            cause = (
                f"{forecast.task.output_type} {key}{{task}} is {value!r} here, but was "
                f"{first!r} before. Keep one"
            )
            forecast.blame(row.line, "conflicting repeat", cause)
        elif first_line != row.line:
            forecast.repeats.append(row.line)
            seen[key] = min(first, value), first_line  # whatever the order of the rows
    listed = target.categories if forecast.task.kind is CDF else ()
    order = sorted(seen, key=lambda key: (listed.index(key) if key in listed else len(listed), key))
    forecast.ids = order  # type: ignore[assignment]
    forecast.values = [seen[key][0] for key in order]
    forecast.lines = [seen[key][1] for key in order]
    if len(forecast.faults) == earlier_faults:
        _check_whole(forecast)
