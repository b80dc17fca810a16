"""Comparing a hub with the store, to read only what is new, changed and asked for."""

import hashlib
import json
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from ingest.base import sql
from ingest.base.weeks import Window
from ingest.fetch.lfs import is_pointer
from ingest.hub.listing import STAMPS_SHOW_EVERY_CHANGE, HubFile
from ingest.hub.recognition import Hub
from ingest.hub.settings import for_reading
from ingest.load.history import GitState
from ingest.model_output.peek import peek_rounds
from ingest.truth.partitions import is_for_other_rounds
from ingest.truth.snapshots import snapshot_date, snapshot_series

READER_VERSION = 3  # raise it when a release reads the same file differently


class Stored(NamedTuple):
    """The newest version of a file in the store."""

    file_id: int
    version: int
    is_current: bool
    stamp: str
    sha256: str | None
    reading: str
    loaded_at: datetime


class Unread(NamedTuple):
    """A file that no question has needed yet."""

    path: str
    stamp: str
    kind: str
    model_id: str | None = None
    first_round: date | None = None
    last_round: date | None = None


@dataclass(frozen=True)
class LoadScope:
    """The part of a hub that a call needs."""

    rounds: Window | None
    """None leaves all submissions unread."""
    as_of: date | None = None
    season: int | None = None
    """If given, the hub must have a round in it."""
    source: str | None = None
    """A source to pull, if the store has no version of it."""
    truth: Literal["all", "newest", "raw", "none"] = "newest"
    """Which truth files to store. Any other that turns out to be needed is read on demand."""


@dataclass
class Plan:
    hub_id: int | None
    reader_key: str
    """Changes when the same file would be read differently."""
    stored: dict[str, Stored]
    read: list[HubFile] = field(default_factory=list)
    keep: list[HubFile] = field(default_factory=list)
    """Files that the store holds as they are, though they were touched, or gone for a while."""
    retire: list[str] = field(default_factory=list)
    """The paths of stored files that are changed or gone."""
    unread: list[Unread] | None = None
    """The files left unread, if that list has changed."""
    history: str | None = None
    """How far the store has read the hub's git history."""
    is_hub_changed: bool = False

    @property
    def is_empty(self) -> bool:
        changes = self.read or self.keep or self.retire or self.is_hub_changed
        return not changes and self.unread is None


def settings_text(hub: Hub) -> str:
    return json.dumps(hub.stored_settings, default=str)


def _reader_key(hub: Hub) -> str:
    text = json.dumps([READER_VERSION, for_reading(hub.settings)], default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _needed_truth(files: list[HubFile], hub: Hub, scope: LoadScope) -> set[str]:
    """Of a series of snapshots: the newest, and the newest that was out on the date asked about."""
    entries = {f.path: hub.profile.truth[f.truth_entry] for f in files if f.kind == "truth"}
    if scope.truth in ("all", "none"):
        return set(entries) if scope.truth == "all" else set()
    needed = {path for path, entry in entries.items() if entry.raw or scope.truth != "raw"}
    needed = {path for path in needed if not is_for_other_rounds(path, hub.profile, scope.rounds)}
    for series in snapshot_series(needed):
        latest = (scope.as_of or date.max) - timedelta(max(entries[series[0]].delay_days, 0))
        known = next((path for path in series if (snapshot_date(path) or latest) <= latest), None)
        needed -= set(series) - {series[0], known}
    return needed


def _is_named_for(file: HubFile, hub: Hub, rounds: Window | None) -> bool:
    day = file.named_date
    return rounds is not None and (not day or rounds.holds(hub.profile.reference_date(day)))


def _is_asked_about(file: HubFile, hub: Hub, scope: LoadScope) -> bool:
    return file.kind != "submission" or _is_named_for(file, hub, scope.rounds)


def _sort_out_the_rest(
    con: sql.Connection, hub: Hub, plan: Plan, files: list[HubFile], rounds: Window | None
) -> None:
    """Rows outrank a file's name, so peek at the submissions that are named for other rounds."""
    query = f"SELECT {', '.join(Unread._fields)} FROM unread_files WHERE hub_id = ?"
    before = {row[:2]: Unread(*row) for row in sql.rows(con, query, plan.hub_id)}
    keys = {file.path: (file.path, f"{file.stamp} {plan.reader_key}") for file in files}
    known = {path: before[key] for path, key in keys.items() if key in before}
    unseen = [
        file
        for file in files
        if file.kind == "submission" and not (file.path in known and known[file.path].first_round)
    ]
    peeked = peek_rounds(unseen, hub.profile) if unseen and rounds else {}
    unread = []
    for file in files:
        entry = known.get(file.path) or Unread(*keys[file.path], file.kind, file.model_id)
        if found := peeked.get(file.path):
            entry = entry._replace(first_round=min(found), last_round=max(found))
        first, last = entry.first_round, entry.last_round
        is_elsewhere = rounds is None or (first and last and not rounds.overlaps(first, last))
        if file.kind == "submission" and not is_elsewhere:
            plan.read.append(file)
        else:
            unread.append(entry)
    if set(unread) != set(before.values()):
        plan.unread = unread


def make_plan(
    con: sql.Connection, hub: Hub, files: list[HubFile], git: GitState, scope: LoadScope
) -> Plan:
    query = f"SELECT hub_id, history, profile FROM hubs WHERE {hub.row_in_store}"
    hub_id, *state = next(iter(sql.rows(con, query)), (None, None, None))
    query = f"SELECT path, {', '.join(Stored._fields)} FROM files WHERE hub_id = ? ORDER BY file_id"
    stored = {path: Stored(*rest) for path, *rest in sql.rows(con, query, hub_id)}
    is_changed = state != [git.key(hub), settings_text(hub)]
    plan = Plan(hub_id, _reader_key(hub), stored, history=state[0], is_hub_changed=is_changed)

    truth, unchanged, not_needed = _needed_truth(files, hub, scope), set(), list[HubFile]()
    for file in files:
        old = stored.get(file.path)
        if old and old.reading == plan.reader_key:
            is_untouched = old.is_current and old.stamp == file.stamp
            is_trusted = STAMPS_SHOW_EVERY_CHANGE or not _is_asked_about(file, hub, scope)
            if (is_untouched and is_trusted) or (old.sha256 and old.sha256 == file.sha256()):
                unchanged.add(file.path)
                plan.keep += [] if is_untouched else [file]
                continue
        is_needed = (
            file.path in truth if file.kind == "truth" else _is_asked_about(file, hub, scope)
        )
        is_needed |= bool(old and old.is_current)
        if is_needed and file.kind == "truth" and not file.escapes:
            # Whether a pointer can be followed may change while the file does not.
            is_needed = not is_pointer(Path(file.on_disk))
        (plan.read if is_needed else not_needed).append(file)
    plan.retire = [path for path, old in stored.items() if old.is_current and path not in unchanged]
    _sort_out_the_rest(con, hub, plan, not_needed, scope.rounds)
    return plan
