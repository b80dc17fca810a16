"""Comparing a hub with the store, to read only what is new, changed and asked for."""

import hashlib
import json
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from ingest.base import sql
from ingest.base.weeks import Window
from ingest.hub.listing import HubFile
from ingest.hub.recognition import Hub
from ingest.model_output.headers import peek_dates

READER_VERSION = 1  # raise it when a release reads the same file differently
_NOT_FOR_READING = {
    "name",
    "repository",
    "recognise",
    "baseline",
    "own_models",
    "min_share",
    "skip_locations",
    "seasons",
    "guide",
    "deadlines",
    "timezone",
}


class Stored(NamedTuple):
    file_id: int
    version: int
    is_current: bool
    stamp: str
    sha256: str | None
    reading: str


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
    raw_truth_only: bool = False


@dataclass
class Plan:
    hub_id: int | None
    reader_key: str
    """Changes when the same file would be read differently."""
    stored: dict[str, Stored]
    read: list[HubFile] = field(default_factory=list)
    restamp: list[HubFile] = field(default_factory=list)
    retire: list[str] = field(default_factory=list)
    """The paths of stored files that are changed or gone."""
    unread: list[dict[str, Any]] | None = None
    """The submissions left unread, if that list has changed."""
    is_hub_changed: bool = False

    @property
    def is_empty(self) -> bool:
        changes = self.read or self.restamp or self.retire or self.is_hub_changed
        return not changes and self.unread is None


def settings_text(hub: Hub) -> str:
    return json.dumps(hub.settings, default=str)


def _reader_key(hub: Hub) -> str:
    """A fingerprint of the settings that decide how a file is read."""
    settings = {key: value for key, value in hub.settings.items() if key not in _NOT_FOR_READING}
    text = json.dumps([READER_VERSION, settings], default=str, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _is_wanted(file: HubFile, hub: Hub, scope: LoadScope) -> bool:
    """Whether a file is needed, going by its name alone."""
    day = file.named_date
    if file.kind == "submission":
        rounds = scope.rounds
        return rounds is not None and (not day or rounds.holds(hub.profile.reference_date(day)))
    if file.kind == "truth":
        is_raw = hub.profile.truth[file.truth_entry].raw
        return (
            (day or date.min) <= (scope.as_of or date.max) if is_raw else not scope.raw_truth_only
        )
    return True


def _peek_at_other_rounds(
    con: sql.Connection, hub: Hub, plan: Plan, files: list[HubFile], rounds: Window
) -> None:
    """Rows outrank a file's name, so peek at the files that are named for other rounds."""
    query = "SELECT path, stamp, first_round, last_round FROM unread_files WHERE hub_id = ?"
    before = {(path, stamp): span for path, stamp, *span in sql.rows(con, query, plan.hub_id)}
    unseen = [file for file in files if (file.path, file.stamp) not in before]
    peeked = peek_dates(con, unseen, hub.profile) if unseen else {}
    unread = []
    for file in files:
        span = before.get((file.path, file.stamp))
        span = span or [hub.profile.reference_date(day) for day in peeked.get(file.path, [])]
        if not span or rounds.overlaps(min(span), max(span)):
            plan.read.append(file)
        else:
            names = ("path", "stamp", "model_id", "first_round", "last_round")
            values = (file.path, file.stamp, file.model_id, min(span), max(span))
            unread.append(dict(zip(names, values, strict=True)))
    if {(entry["path"], entry["stamp"]) for entry in unread} != before.keys():
        plan.unread = unread


def make_plan(
    con: sql.Connection, hub: Hub, files: list[HubFile], commit: str | None, scope: LoadScope
) -> Plan:
    query = "SELECT hub_id, git_commit, profile FROM hubs WHERE folder = ?"
    hub_id, *state = next(iter(sql.rows(con, query, sql.path_text(hub.root))), (None,))
    query = f"SELECT path, {', '.join(Stored._fields)} FROM files WHERE hub_id = ? ORDER BY file_id"
    stored = {path: Stored(*rest) for path, *rest in sql.rows(con, query, hub_id)}
    plan = Plan(
        hub_id, _reader_key(hub), stored, is_hub_changed=state != [commit, settings_text(hub)]
    )

    kept, elsewhere = set(), []
    for file in files:
        old = stored.get(file.path)
        was_current = old is not None and old.is_current
        if old and was_current and old.reading == plan.reader_key:
            if old.stamp == file.stamp:
                kept.add(file.path)
                continue
            if old.sha256 and old.sha256 == file.sha256():
                kept.add(file.path)
                plan.restamp.append(file)
                continue
        if was_current or _is_wanted(file, hub, scope):
            plan.read.append(file)
        elif file.kind == "submission":
            elsewhere.append(file)
    plan.retire = [path for path, old in stored.items() if old.is_current and path not in kept]
    if scope.rounds is not None:
        _peek_at_other_rounds(con, hub, plan, elsewhere, scope.rounds)
    return plan
