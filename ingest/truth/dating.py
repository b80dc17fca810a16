"""Which versions of a hub's truth files were known on a date. docs/truth.md has the rules.

Nothing here reads a file or the store. It asks `read` for just the contents that it needs, so the
answer is the same whatever happens to be loaded already.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from ingest.base.errors import DataError
from ingest.base.weeks import Window, is_covered
from ingest.hub.profile import TruthFiles
from ingest.truth.series import Version
from ingest.truth.snapshots import is_oracle, snapshot_date, snapshot_series


class UnreadableTruthError(DataError):
    """A version of the truth is known to exist, and cannot be read."""

    def __init__(self, message: str, is_out_of_reach: bool) -> None:
        super().__init__(message)
        self.is_out_of_reach = is_out_of_reach
        """Whether the file could not be had at all, rather than being faulty."""


class Part(NamedTuple):
    """The rows of one `as_of` in some content, as far as they are of the series asked about."""

    version_id: int
    stated_as_of: date | None
    first_date: date | None
    last_date: date | None
    weekdays: int


class Contents(NamedTuple):
    parts: tuple[Part, ...]
    last_day: date | None
    """The last day that the file covers, in any series."""


@dataclass(frozen=True)
class Edition:
    """What a file held from some time on."""

    members: tuple[object, ...]
    """What `read` needs to find the contents. There are none once the file is deleted."""
    committed_on: date | None = None
    """In a git checkout. An uncommitted change is today's."""
    loaded_on: date | None = None
    """In a folder without git, for a file that replaced another."""
    may_be_older: bool = True
    """False if its commit only moved it here."""
    committed_at: datetime | None = None


@dataclass(frozen=True)
class TruthFile:
    path: str
    entry: TruthFiles
    precedence: int
    editions: tuple[Edition, ...]
    """The oldest first. The last is the file as it is now."""
    hides_history: bool
    """Whether there may be earlier editions than are known: git has none, or is cut short."""

    def cut_at(self, day: date, time: datetime) -> "TruthFile":
        """As if what was committed later on this day had come out on the next."""
        editions = tuple(
            replace(edition, committed_on=day + timedelta(1))
            if edition.committed_on == day and (edition.committed_at or time) > time
            else edition
            for edition in self.editions
        )
        return replace(self, editions=editions)


@dataclass(frozen=True)
class KnownVersions:
    versions: list[Version]
    hidden: list[str]
    """The files of which it could not be known what they said on that date."""
    faults: list[UnreadableTruthError]


class TruthDating:
    """The versions of one target's series in a hub's files."""

    def __init__(
        self,
        files: Sequence[TruthFile],
        read: Callable[[TruthFile, Edition], Contents],
        today: date,
        rewritten_on: date | None = None,
    ) -> None:
        """Dated files count as they stood on the day asked about, or `rewritten_on` if later."""
        self._read, self._today, self._rewritten_on = read, today, rewritten_on or date.min
        self._files: Mapping[str, TruthFile] = {file.path: file for file in files}

    def _try(self, file: TruthFile, edition: Edition) -> Contents:
        """For dates alone. If the contents are needed too, their fault is raised then."""
        try:
            return self._read(file, edition)
        except UnreadableTruthError:
            return Contents((), None)

    def _states_its_dates(self, file: TruthFile) -> bool:
        return any(part.stated_as_of for part in self._try(file, file.editions[-1]).parts)

    @cached_property
    def _snapshots(self) -> list[list[TruthFile]]:
        """Files that have an `as_of` column are dated by that, whatever their names say."""
        found = ([self._files[p] for p in paths] for paths in snapshot_series(self._files))
        return [series for series in found if not self._states_its_dates(series[0])]

    @cached_property
    def _others(self) -> list[TruthFile]:
        snapshots = {file.path for series in self._snapshots for file in series}
        return [file for path, file in self._files.items() if path not in snapshots]

    @staticmethod
    def _named_date(file: TruthFile) -> date | None:
        day = snapshot_date(file.path)
        return day + timedelta(file.entry.delay_days) if day else None

    def _dated(self, file: TruthFile, part: Part) -> date | None:
        """The date that a file gives itself, in its rows or in its name."""
        if part.stated_as_of is None:
            return self._named_date(file)
        is_delayed = part.stated_as_of <= (file.entry.delay_as_of_until or date.min)
        return part.stated_as_of + timedelta(file.entry.delay_days * is_delayed)

    def _own_dates(self, file: TruthFile) -> list[date]:
        parts = self._try(file, file.editions[-1]).parts
        return [day for part in parts if (day := self._dated(file, part))]

    @cached_property
    def _newest_dated(self) -> date:
        newest = [day for file in self._others for day in self._own_dates(file)]
        for series in self._snapshots:
            newest += next(filter(None, map(self._own_dates, series)), [])
        return max(newest, default=date.min)

    def _by_last_day(self, file: TruthFile, contents: Contents) -> date:
        """Its last day, but never before the newest dated version, whose values it has revised."""
        covered = (contents.last_day or self._today) + timedelta(file.entry.delay_days)
        return max(min(covered, self._today), self._newest_dated)

    def _undated(self, file: TruthFile, position: int, is_about_the_past: bool) -> date:
        """The date of an edition that gives itself none."""
        edition = file.editions[position]
        if edition.committed_on and (position > 0 or not edition.may_be_older):
            return edition.committed_on
        contents = self._read(file, edition)
        by_last_day = self._by_last_day(file, contents)
        if edition.committed_on:
            return min(edition.committed_on, by_last_day)
        if edition.loaded_on and is_about_the_past:
            before = self._try(file, file.editions[position - 1]).last_day
            if (contents.last_day or date.min) <= (before or date.min):
                return edition.loaded_on
        return by_last_day

    def _versions(self, file: TruthFile, position: int, day: date | None) -> list[Version]:
        versions = []
        for part in self._read(file, file.editions[position]).parts:
            own = self._dated(file, part)
            as_of = own or self._undated(file, position, day is not None)
            if as_of <= (day or date.max):
                versions.append(
                    Version(
                        version_id=part.version_id,
                        as_of=as_of,
                        source=file.entry.source_on(as_of),
                        origin=file.path,
                        first_date=part.first_date,
                        last_date=part.last_date,
                        weekdays=part.weekdays,
                        is_raw=file.entry.raw,
                        is_dated=own is not None,
                        is_oracle=is_oracle(file.path),
                        precedence=file.precedence,
                    )
                )
        return versions

    def _may_answer(self, file: TruthFile, day: date) -> Iterator[int]:
        """The editions that may be dated `day` or earlier, the newest first."""
        for position, edition in reversed(list(enumerate(file.editions))):
            is_current = position == len(file.editions) - 1
            is_predated = position == 0 and edition.may_be_older and self._newest_dated <= day
            if (edition.committed_on or date.min) <= day or (
                edition.members and (is_predated or (is_current and self._own_dates(file)))
            ):
                yield position

    def _as_it_stood(self, file: TruthFile, day: date) -> int | None:
        """The position of the last edition committed by a day. None if there was none yet."""
        day = max(day, self._rewritten_on)
        stood = (n for n, e in enumerate(file.editions) if (e.committed_on or date.min) <= day)
        return max(stood, default=None)

    def _by_its_own_dates(self, file: TruthFile, day: date, newest: date) -> list[Version]:
        """The versions of a file with an `as_of` column, free of any later rewrite.

        They come from the edition that stood on that day. `newest` is the last of its dates that
        counts. If that was committed later, it comes from the first edition that has it.
        """

        def dated(position: int) -> list[Version]:
            parts = self._read(file, file.editions[position]).parts
            return self._versions(file, position, day) if any(p.stated_as_of for p in parts) else []

        def has_newest(position: int) -> bool:
            return any(version.as_of >= newest for version in dated(position))

        stood, last = self._as_it_stood(file, day), len(file.editions) - 1
        versions = [] if stood is None else dated(stood)
        reached = max((version.as_of for version in versions), default=date.min)
        if reached >= newest or stood == last:
            return versions
        first = 0 if stood is None else stood + 1
        if not has_newest(first):  # it is nearly always in the very next edition
            first = bisect_left(range(last), True, first, key=has_newest)
        return versions + [version for version in dated(first) if version.as_of > reached]

    def _newest_stated(self, file: TruthFile, day: date) -> date | None:
        """The last date, up to a day, that a file's `as_of` column now gives."""
        dates = self._own_dates(file) if self._states_its_dates(file) else ()
        return max((each for each in dates if each <= day), default=None)

    def _replaced_in_place(self, file: TruthFile, day: date | None) -> list[Version] | None:
        """Only a file's newest content dated `day` or earlier answers. None if it has none."""
        if day is None:
            return self._versions(file, len(file.editions) - 1, None)
        if newest := self._newest_stated(file, day):
            return self._by_its_own_dates(file, day, newest)
        for position in self._may_answer(file, day):
            versions = self._versions(file, position, day)
            if versions or (file.editions[position].committed_on or date.max) <= day:
                return versions
        return None

    def _standing(self, file: TruthFile, day: date | None) -> int | None:
        """A snapshot's edition of that day, or its first. None if it had been deleted."""
        position = len(file.editions) - 1 if day is None else self._as_it_stood(file, day)
        if position is None:  # if it was moved here later, it answers under its earlier path
            position = 0 if file.editions[0].may_be_older else None
        return position if position is not None and file.editions[position].members else None

    def _whole_snapshots(
        self, series: list[TruthFile], day: date | None, dates: Window
    ) -> list[Version]:
        """A snapshot withdraws what it lacks in the dates that it spans, so most are not needed."""
        versions, spanned = [], list[Window]()
        for age, file in enumerate(series):
            named, position = self._named_date(file) or date.min, self._standing(file, day)
            if position is None or named > (day or date.max):
                continue
            if spanned and is_covered(dates.until(named), spanned):
                break
            found = self._versions(file, position, day)
            versions += [replace(version, snapshots=series[0].path, age=age) for version in found]
            spanned += [version.span for version in found]
        return versions

    def editions_for(self, day: date) -> Iterator[Edition]:
        """Those that `known_on` is likely to read, so that they can be fetched together."""
        for series in self._snapshots:
            out = (file for file in series if (self._named_date(file) or date.min) <= day)
            for file in islice(out, 1):
                if (position := self._standing(file, day)) is not None:
                    yield file.editions[position]
        for file in self._others:
            if self._newest_stated(file, day):
                yield file.editions[self._as_it_stood(file, day) or 0]
            elif min(self._own_dates(file), default=date.max) > day:
                earlier = [n for n in self._may_answer(file, day) if n < len(file.editions) - 1]
                stands = (file.editions[-1].committed_on or date.max) <= day
                yield from () if stands else (file.editions[n] for n in earlier[:1])

    def known_on(self, day: date | None, dates: Window) -> KnownVersions:
        """The versions that can answer for some dates, as of a day or else as they are now."""
        known = KnownVersions([], [], [])
        for file in self._others:
            try:
                versions = self._replaced_in_place(file, day)
            except UnreadableTruthError as fault:
                known.faults.append(fault)
                continue
            known.versions.extend(versions or ())
            if versions is None and file.hides_history:
                parts = self._try(file, file.editions[-1]).parts
                known.hidden.extend([file.path] * any(not self._dated(file, p) for p in parts))
        for series in self._snapshots:
            try:
                known.versions.extend(self._whole_snapshots(series, day, dates))
            except UnreadableTruthError as fault:
                known.faults.append(fault)
        return known

    def change_days(self) -> set[date]:
        """Every date on which what was known may have changed."""
        days = {self._named_date(file) for series in self._snapshots for file in series}
        for file in self._others:
            own = self._own_dates(file)
            days.update(own)
            for position, edition in enumerate(file.editions):
                if edition.committed_on and edition.committed_on < min(own, default=date.max):
                    days.add(edition.committed_on)
                elif not edition.committed_on:
                    parts = self._try(file, edition).parts
                    days.update(
                        self._dated(file, part) or self._undated(file, position, True)
                        for part in parts
                    )
            if len(file.editions) == 1 and not own and self._try(file, file.editions[0]).parts:
                days.add(self._undated(file, 0, True))
        return {day for day in days if day}
