"""Observations that are to be left out: those that a profile lists, and those of `--exclude`."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from ingest.base.cells import is_blank
from ingest.base.errors import FileError, counted, listing
from ingest.base.weeks import WEEK, Window
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import plain_value
from ingest.tables.content import EmptyFileError
from ingest.tables.reader import read_table
from ingest.tables.table import Table, missing_columns
from ingest.truth.columns import KNOWN_COLUMNS, ColumnMatcher, DayReader, HubTerms
from ingest.truth.own_truth import faults_in

if TYPE_CHECKING:
    import pandas as pd

_FIRST_DAY = ("start_date", "start", "from", "from_date", "date_from", "first_date", "date_start")
_LAST_DAY = ("end_date", "end", "to", "to_date", "date_to", "last_date", "date_end", "until")
_TO = re.compile(r" +(?:to|-|\u2013) +|\.\.+|(?<=\d{4}-\d\d-\d\d)[/:\u2013](?=\d{4}-)")
RANGE_COLUMNS = (*_FIRST_DAY, *_LAST_DAY)


class Excluded(NamedTuple):
    """Some observations to leave out. What it does not name, it means all of."""

    dates: Window
    target: str | None
    place: tuple[tuple[str, str], ...]
    """Task columns, such as `location`, each with its value."""
    line: int | None = None
    """In the user's file. None for one of the profile's."""

    def __str__(self) -> str:
        first, last = self.dates.start or "the start", self.dates.end or "the end"
        dates = str(first) if first == last else f"{first} to {last}"
        return " ".join(filter(None, (self.target, *(value for _, value in self.place), dates)))


@dataclass(frozen=True)
class Exclusions:
    listed: tuple[Excluded, ...] = ()
    name: str = ""
    """What messages call the user's file."""
    notes: tuple[str, ...] = ()
    """On how that file was read."""

    def of_targets(self, *targets: str) -> Exclusions:
        return replace(self, listed=tuple(e for e in self.listed if e.target in (None, *targets)))

    def _fitting(self, tasks: pd.DataFrame) -> list[Collection[int]]:
        """For each exclusion, the positions of the tasks that it leaves out."""
        import numpy as np

        from ingest.truth.matching import days_observed, texts

        days, found = days_observed(tasks).to_numpy("datetime64[D]"), []
        columns = {name for each in self.listed for name, _ in each.place if name in tasks}
        rows_with = {name: tasks.groupby(texts(tasks[name])).indices for name in columns}
        for each in self.listed:
            rows = np.arange(len(tasks))
            for position, (name, value) in enumerate(each.place):
                there = rows_with.get(name, {}).get(value, rows[:0])
                rows = np.intersect1d(rows, there) if position else there
            first = np.datetime64(each.dates.start or date.min)
            last = np.datetime64(each.dates.end or date.max)
            found.append(rows[(days[rows] >= first) & (days[rows] <= last)])
        return found

    def cover(self, tasks: pd.DataFrame) -> pd.Series:
        """Whether each task's observation is left out."""
        import numpy as np
        import pandas as pd

        is_excluded = np.zeros(len(tasks), bool)
        for rows in self._fitting(tasks) if self.listed else ():
            is_excluded[np.asarray(rows)] = True
        return pd.Series(is_excluded, tasks.index)

    def unmatched(self, tasks: pd.DataFrame, known: Callable[[str], Collection[str]]) -> list[str]:
        """Notes on the user's rows that leave nothing out. `known` gives a task column's values.

        A row with an unknown value, or dated between the tasks' days, is likely a slip. Any other
        is merely about tasks that were not selected.
        """
        from ingest.truth.matching import days_observed

        if not any(each.line for each in self.listed):
            return list(self.notes)
        days = sorted({day.date() for day in days_observed(tasks).dropna().unique()})
        around = Window(days[0], days[-1]).widened(WEEK * 6 / 7) if days else Window()
        values = {name: known(name) for name in {n for e in self.listed for n, _ in e.place}}
        slips, others = [], []
        for each, rows in zip(self.listed, self._fitting(tasks), strict=True):
            if len(rows) or not each.line:
                continue
            first, last = each.dates.start or date.min, each.dates.end or date.max
            strangers = [f"{n} '{v}'" for n, v in each.place if v not in values[n]]
            if strangers:
                slips.append(f"{each} (unknown {strangers[0]})")
            elif around.overlaps(first, last) and not any(map(each.dates.holds, days)):
                slips.append(f"{each} (no task is dated so)")
            else:
                others.append(str(each))
        notes = list(self.notes)
        for named, fate in ((slips, "matched nothing"), (others, "matched no selected task")):
            if named:
                notes.append(
                    f"{self.name}: {counted(len(named), 'row')} {fate}: {listing(named, 8)}."
                )
        return notes


def profile_exclusions(hub: Hub) -> tuple[Excluded, ...]:
    """Those that the profile lists itself, and those in the hub's files that it names."""
    terms, found = HubTerms(hub), []
    for each in hub.profile.exclude:
        place = {"location": terms.location(each.location or ""), "age_group": each.age_group}
        named = tuple((name, value) for name, value in place.items() if value)
        target = terms.target([each.target]) if each.target else None
        found.append(Excluded(Window(each.date, each.date), target, named))
    for name in hub.profile.exclude_files:
        if path := hub.rules_file(name):
            with faults_in(name), suppress(EmptyFileError):
                table = read_table(path, {*KNOWN_COLUMNS, *RANGE_COLUMNS})
                for line in table.ragged:
                    raise FileError(table.ragged_cause(line), line)
                found += (e._replace(line=None) for e in read_exclusions(table, hub, name).listed)
    return tuple(found)


def _date_cells(
    table: Table, matcher: ColumnMatcher, hub: Hub
) -> tuple[list[str], list[list[str]]]:
    """The columns that date the rows, and each row's one date, or its first and its last."""
    firsts, lasts = matcher.take(*_FIRST_DAY)[:1], matcher.take(*_LAST_DAY)[:1]
    dates = matcher.date(hub.profile.truth_date_column, hub.profile.end_column)
    if not (dates or lasts or firsts):
        raise missing_columns(["target_end_date or date"], table.header)

    def cells(columns: list[str]) -> list[str]:
        joined = ["W".join(row) for row in zip(*map(table.cells, columns), strict=True)]
        return ["" if is_blank(text) else text for text in joined] or [""] * len(table.rows)

    found = []
    for day, first, last in zip(cells(dates), cells(firsts), cells(lasts), strict=True):
        if first and (lasts or not day):
            found.append([first, last])
        elif day:
            found.append([day, last] if last else _TO.split(day, maxsplit=1))
        else:
            found.append([first, last] if firsts else [last])
    if firsts and not lasts and not dates:  # it may be a week's first day, or begin a range
        raise missing_columns([f"end_date to go with {firsts[0]}"], table.header)
    return dates or firsts or lasts, found


def _window(cells: list[str], read: DayReader) -> Window:
    """A range may leave one end blank, and so open."""
    first, last = read(cells[0]), read(cells[-1])
    if not first and not last:
        raise FileError("the row has no date. Fill it in, as YYYY-MM-DD.")
    if first and last and first > last:
        raise FileError(f"the range begins on {first}, after its end on {last}. Swap them.")
    return Window(first, last)


def read_exclusions(table: Table, hub: Hub, name: str) -> Exclusions:
    """A row has a date or a range of them. If it leaves another column blank, it means them all."""
    profile, terms = hub.profile, HubTerms(hub)
    matcher = ColumnMatcher(table.columns, table.cells, terms)
    date_columns, dates = _date_cells(table, matcher, hub)
    places, targets = matcher.location(), matcher.target()
    further = [*matcher.tasks, *matcher.take("age_group")]
    read = DayReader(date_columns, (cell for cells in dates for cell in cells), terms, None)
    matcher.settle_list("--exclude", may_be_a_place=not places)
    notes = [*matcher.unused(), *read.notes]

    listed, strangers = [], set[str]()
    for line, texts, cells in zip(table.lines, table.rows, dates, strict=True):
        row = dict(zip(table.columns, texts, strict=True))
        place = {"location": next(filter(None, (terms.location(row[c]) for c in places)), None)}
        for column in further:
            place[profile.column_name(column)] = plain_value(row[column], profile.literal_values)
        target = terms.target([row[column] for column in targets]) or None
        if target and target not in profile.targets:
            strangers.add(target)
        try:
            window = _window(cells, read)
        except FileError as error:
            raise FileError(error.cause, line) from error
        listed.append(Excluded(window, target, tuple((c, v) for c, v in place.items() if v), line))
    if strangers:
        notes.append(f"The hub lists no target {listing(map(repr, sorted(strangers)), 5)}.")
    return Exclusions(tuple(listed), name, tuple(f"{name}: {note}" for note in notes))
