"""A hub's truth files with their editions, read from the store, the folder or git on demand."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, cast

from ingest.base import sql
from ingest.base.errors import FileError, located
from ingest.base.problems import WHOLE_FILE
from ingest.base.weeks import Window
from ingest.fetch.git import GitError
from ingest.fetch.history import Change, fetch_missing, write_content
from ingest.hub.listing import HubFile, is_table, openable, stamped
from ingest.hub.recognition import Hub, links_outside
from ingest.store.staging import next_id
from ingest.truth.dating import Contents, Edition, Part, TruthFile, UnreadableTruthError
from ingest.truth.hub_files import SourceReader, stage_hub_truth
from ingest.truth.partitions import is_for_other_rounds
from ingest.truth.rules import sources_for
from ingest.truth.snapshots import entry_of, whole_file


class _OutOfReachError(FileError):
    """A version cannot be had from the folder or from git."""


class _Stored(NamedTuple):
    path: str
    file_id: int


class _Unread(NamedTuple):
    """A file in the hub's folder that no load has needed yet."""

    path: str


_Member = _Stored | _Unread | Change


def parts_of(con: sql.Connection, where: str, series: str) -> dict[int, list[Part]]:
    """For each file, what its versions hold of a series. Both conditions are SQL."""
    found = sql.rows(
        con,
        f"""
        SELECT file_id, version_id, stated_as_of, min(date), max(date),
            coalesce(bit_or(1 << dayofweek(date)), 0)
        FROM (SELECT file_id, version_id, stated_as_of FROM hub_truth_versions WHERE {where})
        JOIN hub_observations USING (version_id) WHERE {series} GROUP BY ALL ORDER BY ALL
        """,
    )
    parts: dict[int, list[Part]] = {}
    for file_id, *part in found:
        parts.setdefault(file_id, []).append(Part(*part))
    return parts


class HubTruthFiles:
    def __init__(
        self,
        con: sql.Connection,
        hub: Hub,
        hub_id: int,
        read_source: SourceReader,
        rounds: Window | None,
    ) -> None:
        self._is_elsewhere = partial(is_for_other_rounds, profile=hub.profile, rounds=rounds)
        self._read_source = read_source
        self._con, self.hub, self._hub_id = con, hub, hub_id
        self._file_ids: dict[_Member, int | UnreadableTruthError] = {}
        self._fetched = set[Change]()
        self._contents: dict[tuple[tuple[object, ...], str], Contents] = {}

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        return sql.rows(self._con, query, self._hub_id)

    def _current(self) -> dict[str, _Member]:
        unread = self._rows("SELECT path FROM unread_files WHERE hub_id = ? AND kind = 'truth'")
        stored = self._rows(
            "SELECT path, file_id FROM files WHERE hub_id = ? AND kind = 'truth' AND is_current"
        )
        members: list[_Member] = [
            *(_Unread(*row) for row in unread),
            *(_Stored(*r) for r in stored),
        ]
        return {member.path: member for member in members if not self._is_elsewhere(member.path)}

    def _in_git(self, changes: list[Change], now: tuple[_Member, ...]) -> list[Edition]:
        """One edition for each commit that changed the file, and one for what is not committed."""
        profile, editions, members = self.hub.profile, [], dict[str, Change]()
        for _, own in groupby((c for c in changes if c.time), key=lambda change: change.commit):
            for change in own:
                members[change.path] = change
            blobs = tuple(change for change in members.values() if change.blob)
            is_moved = any(c.blob in self._removed.get(c.commit, ()) for c in blobs)
            day = profile.local_date(change.time) if change.time else None
            editions.append(
                Edition(blobs, day, may_be_older=not is_moved, committed_at=change.time)
            )
        tracked = {path for path, change in members.items() if change.blob}
        if tracked != {member.path for member in now} or not changes[-1].time:
            return [*editions, Edition(now, profile.today())]
        last = editions.pop()
        return [*editions, replace(last, members=now)]

    @cached_property
    def _changes(self) -> list[Change]:
        found = self._rows(
            "SELECT path, git_commit, committed_at, blob, is_cut FROM truth_commits "
            "WHERE hub_id = ? ORDER BY position"
        )
        return [
            Change(*row) for row in found if is_table(row[0]) and not self._is_elsewhere(row[0])
        ]

    @cached_property
    def _removed(self) -> dict[str | None, set[str | None]]:
        """The contents that each commit deleted. If it adds them elsewhere, it moved a file."""
        removed, blobs = dict[str | None, set[str | None]](), dict[str, str | None]()
        for change in self._changes:
            if change.blob is None:
                removed.setdefault(change.commit, set()).add(blobs.get(change.path))
            blobs[change.path] = change.blob
        return removed

    def _replaced(self) -> dict[str, list[tuple[_Stored, date]]]:
        """Each content that a load saw in a file, the oldest first, with the day of that load."""
        found = self._rows(
            "SELECT path, file_id, loaded_at FROM files WHERE hub_id = ? AND kind = 'truth' "
            "ORDER BY path, version"
        )
        seen: dict[str, list[tuple[_Stored, date]]] = {}
        for path, file_id, loaded_at in found:
            day = self.hub.profile.local_date(loaded_at)
            seen.setdefault(path, []).append((_Stored(path, file_id), day))
        return seen

    @cached_property
    def files(self) -> list[TruthFile]:
        profile, replaced = self.hub.profile, self._replaced()
        current, changes = dict[str, list[_Member]](), dict[str, list[Change]]()
        for path, member in sorted(self._current().items()):
            current.setdefault(whole_file(path), []).append(member)
        for change in self._changes:
            changes.setdefault(whole_file(change.path), []).append(change)
        files = []
        for path in sorted({*current, *changes}):
            now, own = tuple(current.get(path, ())), changes.get(path, [])
            if (position := entry_of(profile, (now or own)[0].path)) is None:
                continue
            is_committed = any(change.time for change in own)
            if is_committed:
                editions = self._in_git(own, now)
            elif len(seen := replaced.get(path, [])) > 1 and not self._changes:
                editions = [Edition((member,), loaded_on=day) for member, day in seen]
                editions[0] = Edition(editions[0].members)
            else:
                editions = [Edition(now)]
            entry, is_cut = profile.truth[position], not is_committed or own[0].is_cut
            precedence = -1 if entry.raw else position
            files.append(TruthFile(path, entry, precedence, tuple(editions), is_cut))
        return files

    def prefetch(self, editions: Iterable[Edition]) -> None:
        """Fetch in one batch. If that fails, the version that is needed will say so."""
        wanted = {m for edition in editions for m in edition.members if isinstance(m, Change)}
        try:
            if self.hub.root.is_dir():
                fetch_missing(self.hub, wanted - self._fetched)
                self._fetched |= wanted
        except GitError:
            return

    def _stage(self, member: _Unread | Change) -> int:
        """Read a file into the temporary tables, under an id of its own."""
        hub, position = self.hub, entry_of(self.hub.profile, member.path) or 0
        if not hub.root.is_dir():
            raise _OutOfReachError(
                f"the store lacks this version, and the hub's folder {hub.root} is gone. Use --hub "
                "with its new folder or its git URL."
            )
        with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
            path = hub.root / member.path
            escapes = isinstance(member, _Unread) and links_outside(hub.root, path)
            if isinstance(member, Change):
                try:
                    path = write_content(hub, member, Path(folder))
                except GitError as error:
                    raise _OutOfReachError(
                        f"git cannot give this version ({error}). A partial clone needs its "
                        "remote for that."
                    ) from error
            file = HubFile(member.path, str(path), "truth", escapes=escapes, truth_entry=position)
            file.file_id = next_id(self._con, "files", "file_id")
            sql.append(self._con, "staged_files", [{"file_id": file.file_id, "kind": "past truth"}])
            stage_hub_truth(self._con, hub, stamped(file), openable(file), self._read_source)
        return file.file_id

    @cached_property
    def _faults(self) -> dict[int, FileError]:
        found = self._rows(
            "SELECT file_id, message, line FROM problems JOIN files USING (file_id) "
            f"WHERE hub_id = ? AND kind = 'truth' AND reason IN {WHOLE_FILE}"
        )
        return {file_id: FileError(message, line) for file_id, message, line in found}

    def _file_id(self, member: _Member) -> int:
        if member not in self._file_ids:
            try:
                if not isinstance(member, _Stored):
                    self._file_ids[member] = self._stage(member)
                elif member.file_id in self._faults:
                    raise self._faults[member.file_id]
                else:
                    self._file_ids[member] = member.file_id
            except FileError as error:
                cause = located(member.path, error.line, error.cause)
                if isinstance(member, Change):
                    cause = f"In commit {str(member.commit)[:10]}, {cause}"
                profile = self.hub.profile
                entry = profile.truth[entry_of(profile, member.path) or 0]
                sources = {name for t in profile.targets for name in sources_for(profile, t)}
                is_pulled = entry.source in sources and not entry.raw
                way = f"use --truth {entry.source}" if is_pulled else "choose another --truth"
                advice = "Or"
                if isinstance(member, Change) and not isinstance(error, _OutOfReachError):
                    advice = "As a past commit cannot be mended, ask about another date, or"
                self._file_ids[member] = UnreadableTruthError(
                    f"{cause} {advice} {way}. `ingest inspect` lists the hub's truth files.",
                    isinstance(error, _OutOfReachError),
                )
        if isinstance(found := self._file_ids[member], UnreadableTruthError):
            raise found
        return found

    def read(self, edition: Edition, series: str) -> Contents:
        """`series` is SQL that tells the rows of the series asked about."""
        key = edition.members, series
        if key not in self._contents:
            ids = [self._file_id(member) for member in cast(tuple[_Member, ...], edition.members)]
            where = f"list_contains({ids}::INT[], file_id)"
            parts = parts_of(self._con, where, series).values()
            last = sql.value(
                self._con, f"SELECT max(last_date) FROM hub_truth_versions WHERE {where}"
            )
            self._contents[key] = Contents(tuple(part for own in parts for part in own), last)
        return self._contents[key]
