"""What makes a forecast sound. Loading and `validate` share these checks.

They work on all of a file's forecasts of one output type at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ingest.base.cells import BLANKS, column_key, is_blank
from ingest.base.output_types import CDF, PMF, QUANTILE, SAMPLE, OutputType
from ingest.base.problems import MISSING, RETRACTED
from ingest.hub.task_ids import plain_value
from ingest.model_output.tasks import Fault

LEVEL_DIGITS = 6  # 0.35000000000000003, and single precision's 0.3499999940, are 0.35
PROBABILITY_SLACK = 0.001
SUM_SLACK = 0.01
SAME_WITHIN = 1e-9
MISSING_CAUSE = "a value{task} is missing. Fill it in, or make every value NULL to retract"
NO_ID = -1


class Spelling(NamedTuple):
    """How one file spells its numbers and dates."""

    number: Callable[[str], float | None]
    date: Callable[[str], date | None]

    def value(self, text: str) -> float:
        """NaN for a blank, and infinite for anything else that is not a finite number."""
        try:
            number = self.number(text)
        except ValueError:
            return math.inf
        return math.nan if number is None else number if math.isfinite(number) else math.inf


class IdRule(NamedTuple):
    """What the `output_type_id` of some forecasts holds."""

    kind: OutputType
    are_numbers: bool = False
    categories: tuple[str, ...] = ()
    are_dates: bool = False


def as_level(number: float) -> float:
    """Round to the digits that tell levels apart, half away from zero."""
    scaled = abs(number) * 10**LEVEL_DIGITS
    if not scaled < 2**52:
        return number
    whole = math.floor(scaled)
    rounded = (whole + (scaled - whole >= 0.5)) / 10**LEVEL_DIGITS
    return float(-rounded if number < 0 and rounded else rounded)


def _spell_label(text: str, rule: IdRule, spelling: Spelling) -> str:
    """A category as the hub spells it."""
    text = text.strip()
    if text in rule.categories or plain_value(text) in rule.categories:  # 1.0 is 1
        return text if text in rule.categories else str(plain_value(text))
    if rule.are_dates and (day := spelling.date(text)):
        return day.isoformat()
    # Signs and brackets tell numeric bins apart, so only words may differ in punctuation.
    key = str.casefold if any(map(str.isdigit, text)) else column_key
    alike = [name for name in rule.categories if key(name) == key(text)]
    return alike[0] if len(alike) == 1 else text


def _read_id(text: str, rule: IdRule, spelling: Spelling) -> float | str | None:
    if rule.kind.ids == "none":
        return ""
    if rule.are_numbers:
        level = as_level(spelling.value(text))
        return level if rule.kind is CDF or 0 <= level <= 1 else None
    if is_blank(text) and text not in rule.categories:
        return None
    return text if rule.kind is SAMPLE else _spell_label(text, rule, spelling)


@lru_cache(maxsize=48)  # a model spells its ids alike in every round
def read_ids(
    texts: tuple[str, ...], rule: IdRule, spelling: Spelling
) -> tuple[list[Any], np.ndarray]:
    """The distinct ids in their order, and the place of each text among them, or NO_ID."""
    read: Sequence[Any] = texts  # samples have thousands of names, which stand as written
    if rule.kind is not SAMPLE or not BLANKS.isdisjoint(map(str.casefold, texts)):
        read = [_read_id(text, rule, spelling) for text in texts]
    ids = sorted(each for each in dict.fromkeys(read) if each is not None)
    if rule.kind is CDF and not rule.are_numbers:
        listed = {name: place for place, name in enumerate(rule.categories)}
        ids.sort(key=lambda name: listed.get(name, len(listed)))
    places = dict(zip(ids, range(len(ids)), strict=True)) | {None: NO_ID}
    return ids, np.array(list(map(places.__getitem__, read)))


@dataclass(frozen=True)
class Answers:
    """Rows of one output type, in order of forecast, then of id, and then as in the file."""

    kind: OutputType
    ids: Sequence[Any]
    """The levels, thresholds, categories or sample names, in their order."""
    row: np.ndarray
    """Where each stands in the file."""
    forecast: np.ndarray
    id: np.ndarray
    """A place in `ids`, or NO_ID."""
    value: np.ndarray
    """As `Spelling.value` gives it."""

    def only(self, kept: np.ndarray) -> "Answers":
        arrays = self.row, self.forecast, self.id, self.value
        return self if kept.all() else Answers(self.kind, self.ids, *(a[kept] for a in arrays))

    def continues_forecast(self) -> np.ndarray:
        """For each row but the first: whether it is of the same forecast as the row before."""
        return np.asarray(self.forecast[1:] == self.forecast[:-1])

    def starts(self) -> np.ndarray:
        """The position of each forecast's first row."""
        return _starts(self.continues_forecast()) if self.row.size else self.row


class Checked(NamedTuple):
    answers: Answers
    """One row for each id of a forecast that has a usable value."""
    faults: list[tuple[int, Fault]]
    """Each with its row. `{task}` in a cause is for the forecast's description."""
    blanks: list[int]
    """The rows of quantiles with no value. They only make their forecast incomplete."""
    repeats: list[int]
    """The rows that repeat another exactly."""


Faults = Iterator[tuple[int, Fault]]
WrittenCell = Callable[[int], str]


def _starts(continues: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.flatnonzero(~continues) + 1])


def _differ(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Arithmetic leaves noise in the last digits, which is no fault."""
    return np.asarray(abs(one - other) > SAME_WITHIN * np.maximum(abs(one), abs(other)))


def _rows(answers: Answers, which: np.ndarray) -> list[int]:
    return sorted(answers.row[which].tolist())


def _unreadable_ids(answers: Answers, written: WrittenCell) -> Faults:
    for row in _rows(answers, answers.id == NO_ID):
        if answers.kind is QUANTILE:
            cause = f"'{written(row)[:60]}' is no quantile level{{task}}. Levels run from 0 to 1"
            yield row, Fault("unreadable level", cause)
        else:
            cause = f"a {answers.kind.name} row{{task}} has no id. Give it one"
            yield row, Fault("missing id", cause)


def _blank_values(answers: Answers) -> tuple[list[tuple[int, Fault]], list[int]]:
    """The faults that blanks make, and the rows of those that make none."""
    is_blank_row = np.isnan(answers.value)
    if not is_blank_row.any():
        return [], []
    starts = answers.starts()
    is_retracted = np.logical_and.reduceat(is_blank_row, starts)
    retraction = Fault(RETRACTED, "every value{task} is NULL, which retracts a forecast")
    first_rows = np.minimum.reduceat(answers.row, starts)
    faults = [(row, retraction) for row in first_rows[is_retracted].tolist()]
    is_gap = is_blank_row & ~np.isin(answers.forecast, answers.forecast[starts[is_retracted]])
    if answers.kind is QUANTILE:
        return faults, _rows(answers, is_gap)
    return faults + [(row, Fault(MISSING, MISSING_CAUSE)) for row in _rows(answers, is_gap)], []


def _impossible_values(answers: Answers, written: WrittenCell) -> Faults:
    value = answers.value
    for row in _rows(answers, np.isinf(value)):
        cause = f"the value '{written(row)[:60]}'{{task}} is not a finite number. Write one"
        yield row, Fault("unreadable value", cause)
    if answers.kind.is_probability:
        is_outside = (value < -PROBABILITY_SLACK) | (value > 1 + PROBABILITY_SLACK)
        for row in _rows(answers, is_outside & np.isfinite(value)):
            cause = (
                f"the value '{written(row)[:60]}'{{task}} is no probability. Probabilities lie "
                "between 0 and 1"
            )
            yield row, Fault("bad probabilities", cause)


def _without_repeats(answers: Answers) -> Checked:
    """Keep one row for each id of a forecast. Another with a different value is a fault."""
    repeats_id = answers.continues_forecast() & (answers.id[1:] == answers.id[:-1])
    if not repeats_id.any():
        return Checked(answers, [], [], [])
    starts, is_repeat = _starts(repeats_id), np.append(False, repeats_id)
    first_value = answers.value[starts][np.cumsum(~is_repeat) - 1]
    is_conflict, faults = _differ(answers.value, first_value), []
    for at in np.flatnonzero(is_conflict):
        cause = (
            f"{answers.kind.name} {answers.ids[answers.id[at]]}{{task}} is {answers.value[at]} "
            f"here, but was {first_value[at]} before. Keep one"
        )
        faults.append((int(answers.row[at]), Fault("conflicting repeat", cause)))
    kept = answers.only(~is_repeat)
    # Of values that differ only by noise, the lowest is kept, whatever the order of the rows.
    kept.value[:] = np.minimum.reduceat(np.where(is_conflict, first_value, answers.value), starts)
    return Checked(kept, sorted(faults), [], _rows(answers, is_repeat & ~is_conflict))


def _wrong_sums(answers: Answers) -> Faults:
    starts = answers.starts()
    totals = np.add.reduceat(answers.value, starts)
    first_rows = np.minimum.reduceat(answers.row, starts)
    for at in np.flatnonzero(abs(totals - 1) > SUM_SLACK + 1e-9):
        cause = f"the probabilities{{task}} sum to {totals[at]:.6g}. They must sum to 1"
        yield int(first_rows[at]), Fault("bad probabilities", cause)


def _falling_values(answers: Answers) -> Faults:
    """The first fall in each forecast."""
    kind, value = answers.kind, answers.value
    falls = np.flatnonzero(answers.continues_forecast() & (value[1:] < value[:-1])) + 1
    if not falls.size:
        return
    falls = falls[_differ(value[falls], value[falls - 1])]
    for at in falls[np.unique(answers.forecast[falls], return_index=True)[1]]:
        (low_id, high_id), (low, high) = answers.id[at - 1 : at + 1], value[at - 1 : at + 1]
        digits = 10 if f"{high:.10g}" != f"{low:.10g}" else 17
        cause = (
            f"{kind.name} {answers.ids[high_id]} ({high:.{digits}g}) is below {kind.name} "
            f"{answers.ids[low_id]} ({low:.{digits}g}){{task}}. "
            f"{'Quantiles' if kind is QUANTILE else 'A cdf'} must not decrease"
        )
        reason = "falling quantiles" if kind is QUANTILE else "falling cdf"
        yield int(answers.row[at]), Fault(reason, cause)


def check(answers: Answers, written_id: WrittenCell, written_value: WrittenCell) -> Checked:
    """Find every fault. The two functions give a row's cells as written, for the messages."""
    of_blanks, blanks = _blank_values(answers)
    faults = [*_unreadable_ids(answers, written_id), *of_blanks]
    faults += _impossible_values(answers, written_value)
    usable = answers.only(np.isfinite(answers.value) & (answers.id != NO_ID))
    usable, conflicts, _, repeats = _without_repeats(usable)
    faults += conflicts

    # A forecast is judged as a whole only if nothing is wrong with its rows.
    whole = usable
    if faults:
        faulty = answers.forecast[np.isin(answers.row, [row for row, _ in faults])]
        whole = usable.only(~np.isin(usable.forecast, faulty))
    if answers.kind is PMF and whole.row.size:
        faults += _wrong_sums(whole)
    if answers.kind.ascends:
        faults += _falling_values(whole)
    return Checked(usable, faults, blanks, repeats)
