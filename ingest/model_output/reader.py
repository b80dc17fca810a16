"""The one reader of forecasts: it groups a file's rows, checks them, and accounts for each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ingest.base.cells import NumberReader, is_blank
from ingest.base.dates import DateReader, iso_date
from ingest.base.output_types import CDF, QUANTILE
from ingest.base.problems import MISSING, REPEATED, RETRACTED
from ingest.base.weeks import date_in_name
from ingest.hub.profile import Profile
from ingest.model_output.checks import (
    MISSING_CAUSE,
    Answers,
    Checked,
    IdRule,
    Spelling,
    check,
    read_ids,
)
from ingest.model_output.columns import Columns, find_columns
from ingest.model_output.grouping import NO_FORECAST, Grouped, Grouper, ReadTask
from ingest.model_output.sample_names import sample_names
from ingest.model_output.tasks import Fault, Task, TaskReader
from ingest.tables.arrow import Coded, Rows

_USUAL_SPELLING = Spelling(NumberReader(), DateReader())


class UnusedRows(NamedTuple):
    """Rows that were not stored. With a task, they are a whole forecast that was set aside."""

    reason: str
    cause: str
    line: int | None
    n_rows: int
    task: Task | None = None
    location: str | None = None


def spelled_out(cause: str, task: Task, location: str | None) -> str:
    """Put a forecast's description in place of `{task}`."""
    parts = {"location": location, "age group": task.age_group, "horizon": task.horizon}
    named = [f"{name} {value}" for name, value in parts.items() if value is not None]
    described = ", ".join([*named, *filter(None, [task.other_tasks])]) or task.target
    return cause.replace("{task}", f" for {described}", 1)


@dataclass(frozen=True)
class Submission:
    """Every forecast in a file, sound or not."""

    rows: Rows
    columns: Columns
    ids: Coded
    grouped: Grouped
    checked: list[Checked]
    own_round: date | None
    """The round of its first and last rows, if they agree."""

    def task_and_location(self, forecast: int) -> tuple[Task, str | None]:
        found = self.grouped
        return found.tasks[found.task[forecast]], found.locations[found.location[forecast]]

    def by_forecast(self, rows: list[int]) -> dict[int, list[int]]:
        """The lines of some rows, by their forecast."""
        lines: dict[int, list[int]] = {}
        for row in rows:
            lines.setdefault(int(self.grouped.forecast[row]), []).append(int(self.rows.lines[row]))
        return lines

    @cached_property
    def faults(self) -> dict[int, list[tuple[int, Fault]]]:
        """For each faulty forecast, its faults with their lines."""
        found: dict[int, list[tuple[int, Fault]]] = {}
        for row, fault in (*self.grouped.faults, *(f for c in self.checked for f in c.faults)):
            line = int(self.rows.lines[row])
            found.setdefault(int(self.grouped.forecast[row]), []).append((line, fault))
        return found

    @cached_property
    def blanks(self) -> dict[int, list[int]]:
        return self.by_forecast([row for part in self.checked for row in part.blanks])

    @cached_property
    def repeats(self) -> dict[int, list[int]]:
        return self.by_forecast([row for part in self.checked for row in part.repeats])

    def stray_rows(self) -> list[UnusedRows]:
        """The rows that belong to no forecast."""
        strays = [
            UnusedRows("malformed row", why, line, 1) for line, why in self.rows.ragged.items()
        ]
        for cause, rows in self.grouped.unreadable.items():
            line = int(self.rows.lines[rows[0]])
            strays.append(UnusedRows("unreadable task", f"{cause}.", line, len(rows)))
        return strays

    def of_other_rounds(self) -> set[int]:
        """In a file of one round, the forecasts of any other, which no search would find."""
        rounds = enumerate(task.reference_date for task in self.grouped.tasks)
        others = [number for number, day in rounds if self.own_round not in (None, day)]
        return set(np.flatnonzero(np.isin(self.grouped.task, others)).tolist()) if others else set()

    def problems(self, of_other_rounds: set[int]) -> Iterator[UnusedRows]:
        """Account for each row that is not in a sound forecast."""
        yield from self.stray_rows()
        if left_out := of_other_rounds | self.faults.keys():
            rows = np.flatnonzero(np.isin(self.grouped.forecast, list(left_out)))
            found = np.unique(self.grouped.forecast[rows], return_index=True, return_counts=True)
            for forecast, first, size in zip(*(each.tolist() for each in found), strict=True):
                task, location = self.task_and_location(forecast)
                if forecast in of_other_rounds:
                    cause = (
                        f"rows dated {task.forecast_date} stand in a file of round "
                        f"{self.own_round}, and were set aside. Give each round a file of its own."
                    )
                    yield UnusedRows("stray round", cause, int(self.rows.lines[rows[first]]), size)
                    continue
                line, fault = min(self.faults[forecast], key=lambda f: f[1].reason != RETRACTED)
                cause = f"{spelled_out(fault.cause, task, location)}; this forecast was set aside."
                yield UnusedRows(fault.reason, cause, line, size, task, location)
        for forecast, lines in self.blanks.items():
            if forecast not in left_out:
                cause = spelled_out(MISSING_CAUSE, *self.task_and_location(forecast))
                cause += "; its other levels were stored."
                yield UnusedRows(MISSING, cause, lines[0], len(lines))
        if repeats := [n for f, lines in self.repeats.items() if f not in left_out for n in lines]:
            cause = f"{len(repeats):,} rows repeat others exactly. One of each was kept."
            yield UnusedRows(REPEATED, cause, min(repeats), len(repeats))


def _ids(rows: Rows, columns: Columns) -> Coded:
    """Where several columns may hold the id, the first that is filled counts."""
    ids, *others = map(rows.coded, columns.ids)
    if columns.sample_names:
        others.append(sample_names(rows, columns))
    for codes, spellings in others:
        is_empty = np.array(list(map(is_blank, ids.spellings)))[ids.codes]
        is_filled = np.array(list(map(bool, spellings)))[codes]
        codes = np.where(is_empty & is_filled, codes.astype(int) + len(ids.spellings), ids.codes)
        ids = Coded(codes, ids.spellings + spellings)
    return ids


def _values(rows: Rows, ids: Coded, spelling: Spelling) -> tuple[np.ndarray, Spelling]:
    """Each row's value. A decimal comma is told from all of the file's numbers."""
    odd = np.flatnonzero(~np.isfinite(rows.values))
    written = rows.coded("value", odd) if odd.size else Coded(odd, [])
    if rows.separator != "," or "," in "".join([*ids.spellings, *written.spellings]):
        odd, written = np.arange(len(rows.lines)), rows.coded("value")
        read = NumberReader([*ids.spellings, *written.spellings], rows.separator)
        spelling = spelling._replace(number=read)
    if not odd.size:
        return rows.values, spelling
    values = rows.values.copy()
    values[odd] = np.array(list(map(spelling.value, written.spellings)))[written.codes]
    return values, spelling


def _own_round(rounds: Coded, profile: Profile, spelling: Spelling) -> date | None:
    days = list(map(spelling.date, rounds.spellings))
    dated = rounds.codes if all(days) else rounds.codes[np.array(days, bool)[rounds.codes]]
    ends = (days[code] for code in (*dated[:1], *dated[-1:]))
    own = {profile.reference_date(day) for day in ends if day}
    return own.pop() if len(own) == 1 else None


class SubmissionReader:
    """Reads one hub's files. They share most spellings, so each is parsed once for them all."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._group = profile, Grouper(profile)
        self._columns = cache(partial(find_columns, profile))
        self._task_reader = lru_cache(maxsize=64)(self._new_task_reader)
        self._id_rule = lru_cache(maxsize=4096)(self._new_id_rule)

    def _new_task_reader(
        self,
        columns: Columns,
        spelling: Spelling,
        folder: str,
        named: date | None,
        round_name: str | None,
    ) -> ReadTask:
        read = TaskReader(self._profile, columns, spelling.date, named, round_name)
        return cache(lambda texts: read(texts, folder))

    def _new_id_rule(self, task: Task, round_name: str | None) -> IdRule:
        if not task.kind.is_probability:
            return IdRule(task.kind, are_numbers=task.kind is QUANTILE)
        target = task.target_in(self._profile, round_name)
        are_numbers = task.kind is CDF and target.has_numeric_thresholds
        return IdRule(task.kind, are_numbers, target.categories, target.order == "date")

    def _rows_by_rule(
        self, grouped: Grouped, ids: Coded, spelling: Spelling, round_name: str | None
    ) -> Iterator[tuple[IdRule, np.ndarray]]:
        """The rows of the forecasts whose ids are read alike."""
        rules: dict[IdRule, int] = {}
        of_task = [
            rules.setdefault(self._id_rule(t, round_name), len(rules)) for t in grouped.tasks
        ]
        of_forecast = np.full(len(grouped.task) + 1, -1, np.int16)  # the last is for NO_FORECAST
        of_forecast[:NO_FORECAST] = np.array(of_task, int)[grouped.task]
        of_row = of_forecast[grouped.forecast]
        for rule, number in rules.items():
            rows = np.flatnonzero(of_row == number)
            if rule.kind is CDF and rule.are_numbers:
                # A cdf that has any threshold that is no number has labels, such as weeks.
                is_number = np.array([math.isfinite(spelling.value(t)) for t in ids.spellings])
                forecast = grouped.forecast[rows]
                has_labels = np.isin(forecast, forecast[~is_number[ids.codes[rows]]])
                yield rule._replace(are_numbers=False), rows[has_labels]
                rows = rows[~has_labels]
            yield rule, rows

    def read(self, rows: Rows, file_name: str, folder: str = "") -> Submission:
        """Raise FileError if nothing in the file can be used."""
        columns = self._columns(rows.header, folder)
        named, round_name = date_in_name(file_name), self._profile.round_named(file_name)
        names = {name for _, name in columns.task}.union(filter(None, [columns.location]))
        cells, ids = {name: rows.coded(name) for name in names}, _ids(rows, columns)

        dated = filter(None, map(columns.named, ("round", "end")))
        dates, spelling = {text for n in dated for text in cells[n].spellings}, _USUAL_SPELLING
        if not all(iso_date(text) or is_blank(text) for text in dates):
            spelling = spelling._replace(date=DateReader(dates, named))
        values, spelling = _values(rows, ids, spelling)
        read_task = self._task_reader(columns, spelling, folder, named, round_name)
        grouped = self._group(cells, columns, read_task)

        checked = []
        for rule, own in self._rows_by_rule(grouped, ids, spelling, round_name):
            if own.size:
                answers = _answers(rule, own, grouped.forecast, ids, values, spelling)
                written_value = partial(rows.cell, "value")
                checked.append(check(answers, lambda n: ids.spellings[ids.codes[n]], written_value))
        rounds = columns.named("round")
        own_round = _own_round(cells[rounds], self._profile, spelling) if rounds else None
        return Submission(rows, columns, ids, grouped, checked, own_round)


def _answers(
    rule: IdRule,
    rows: np.ndarray,
    forecast: np.ndarray,
    written: Coded,
    values: np.ndarray,
    spelling: Spelling,
) -> Answers:
    """Read the ids of some rows, and sort the rows by forecast and id."""
    codes = written.codes[rows]
    present = np.flatnonzero(np.bincount(codes))
    texts = tuple(map(written.spellings.__getitem__, present.tolist()))
    ids, places = read_ids(texts, rule, spelling)
    place_of_code = np.zeros(len(written.spellings), int)
    place_of_code[present] = places
    place, forecast = place_of_code[codes], forecast[rows]
    key = forecast * (len(ids) + 1) + place
    if (key[1:] < key[:-1]).any():  # most files are in order already
        order = np.argsort(key, kind="stable")
        rows, forecast, place = rows[order], forecast[order], place[order]
    return Answers(rule.kind, ids, rows, forecast, place, values[rows])
