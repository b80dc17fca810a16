"""The places and dates that a hub does not score, since they had data before the round was due."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base.errors import DataError, FileError
from ingest.base.weeks import date_in_name
from ingest.hub.recognition import Hub, links_outside
from ingest.tables.content import EmptyFileError
from ingest.tables.reader import read_table
from ingest.tables.table import Table, missing_columns
from ingest.truth.columns import KNOWN_COLUMNS, ColumnMatcher, DayReader, HubTerms
from ingest.truth.own_truth import faults_in

if TYPE_CHECKING:
    import pandas as pd

_COUNT = "count"


def _with_data(table: Table, hub: Hub) -> set[tuple[date | None, str]]:
    """The date and location of each row whose count is above 0."""
    terms, found = HubTerms(hub), set()
    matcher = ColumnMatcher(table.columns, table.cells, terms)
    dates, places = matcher.date(hub.profile.end_column)[:1], matcher.location()[:1]
    needed = {hub.profile.end_column: dates, "location": places, _COUNT: _COUNT in table.columns}
    if absent := [name for name, is_there in needed.items() if not is_there]:
        raise missing_columns(absent, table.header)
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    read_day = DayReader(dates, table.cells(dates[0]), terms, None)
    columns = map(table.cells, [*dates, *places, _COUNT])
    for line, day, place, count in zip(table.lines, *columns, strict=True):
        try:
            if float(count) > 0:
                found.add((read_day(day), terms.location(place)))
        except FileError as error:
            raise FileError(error.cause, line) from error
        except ValueError as error:
            raise FileError(f"'{count[:60]}' is not a count. Write a number.", line) from error
    return found


class UnscoredLists:
    """A hub's lists, each named for its round. They are read only when a round is scored."""

    def __init__(self, hub: Hub, patterns: Iterable[str]) -> None:
        self._hub, self._patterns = hub, tuple(patterns)
        self._paths: dict[date, list[Path]] = {}
        for path in sorted({path for each in self._patterns for path in hub.root.glob(each)}):
            day = date_in_name(path.name)
            if day and path.is_file() and not links_outside(hub.root, path):
                self._paths.setdefault(hub.profile.reference_date(day), []).append(path)

    @property
    def state(self) -> str:
        """Changes whenever a list does."""
        stats = ((path, path.stat()) for paths in self._paths.values() for path in paths)
        return repr([(str(p), s.st_size, s.st_mtime_ns, s.st_ctime_ns) for p, s in stats])

    def cover(self, tasks: pd.DataFrame) -> tuple[list[int], list[date]]:
        """The positions of the tasks that are not scored, and the rounds that have no list."""
        if not self._patterns:
            return [], []
        if not self._hub.root.is_dir():
            raise DataError(
                f"The hub's folder {self._hub.root} is gone, and with it the lists of what the hub "
                "does not score. Use --hub with its new folder or its git URL."
            )
        positions, unlisted = list[int](), []
        keys = tasks.reindex(columns=["reference_date", "target_end_date", "location"])
        for _, own in keys.reset_index(drop=True).groupby("reference_date"):
            day = own["reference_date"].iloc[0].date()
            if day not in self._paths:
                unlisted.append(day)
            for path in self._paths.get(day, ()):
                name = path.relative_to(self._hub.root).as_posix()
                with faults_in(name), suppress(EmptyFileError):
                    listed = _with_data(read_table(path, {*KNOWN_COLUMNS, _COUNT}), self._hub)
                    rows = zip(
                        own.index, own["target_end_date"].dt.date, own["location"], strict=True
                    )
                    positions += [row for row, end, place in rows if (end, place) in listed]
        return positions, unlisted
