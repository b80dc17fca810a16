"""A user's own truth. It is staged for one call, and never stored."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ingest.base import sql
from ingest.base.errors import DataError, FileError, listing, located
from ingest.hub.profile import Profile
from ingest.hub.recognition import Hub
from ingest.truth.files import ANY_TARGET, read_truth_file
from ingest.truth.rules import FILE
from ingest.truth.series import ANY_DATE
from ingest.truth.versions import stage_versions

_OWN_ROWS = f"version_id IN (SELECT version_id FROM staged_truth_versions WHERE source = '{FILE}')"
_STATE = {"name": "VARCHAR", "notes": "VARCHAR[]", "in_percent": "VARCHAR[]", "serves": "VARCHAR"}


@contextmanager
def faults_in(name: str) -> Iterator[None]:
    """Put a file's name before its fault."""
    try:
        yield
    except FileError as error:
        raise DataError(located(name, error.line, error.cause)) from error


def _unknown_targets(con: sql.Connection, profile: Profile) -> list[str]:
    series = set(sql.column(con, "SELECT DISTINCT series FROM incoming"))
    if not (strangers := sorted(series - {ANY_TARGET, *profile.targets})):
        return []
    return [f"The hub lists no target {listing(map(repr, strangers), 5)}."]


def stage_own_truth(con: sql.Connection, hub: Hub, path: Path, name: str) -> None:
    """`name` is what messages call the file."""
    with faults_in(name):
        notes, in_percent = read_truth_file(con, path, hub)
        details = {"source": FILE, "origin": name, "is_raw": False}
        # Rows without an `as_of` count at any date.
        stage_versions(con, lambda as_of, _: details | {"as_of": as_of or ANY_DATE})
    notes += _unknown_targets(con, hub.profile)
    sql.create_temp(con, "own_truth", _STATE, [(name, notes, in_percent, None)])


def _claim_unnamed_rows(con: sql.Connection, name: str, serves: str | None, target: str) -> None:
    """Rows that name no target are of the one that is asked for, and never of two."""
    query = f"SELECT 1 FROM staged_observations WHERE {_OWN_ROWS} AND series = '' LIMIT 1"
    if serves not in (None, target) and sql.value(con, query):
        raise DataError(
            f"{name} names no target, so it cannot be the truth of both '{serves}' and "
            f"'{target}'. Give it a target column, or ask about one target."
        )
    con.execute("UPDATE own_truth SET serves = coalesce(serves, ?)", [target])


def _put_in_units(con: sql.Connection, series: str, target: str, unit: str) -> None:
    """Make percentages the proportions that a target is in, once. Say if its unit is neither."""
    notes = []
    if unit == "proportion":
        con.execute(
            "UPDATE staged_observations SET value = round(value / 100, 14) "
            f"WHERE {_OWN_ROWS} AND series = {sql.literal(series)}"
        )
        notes.append(f"'{target}' is a proportion, so 1% was read as 0.01.")
    elif not re.search("(?i)percent|pct|%", unit):
        notes.append(
            f"It has percentages, but the unit of '{target}' is {unit}, so the units are in "
            "doubt. 1% was read as 1. Check that the forecasts are in percent too."
        )
    con.execute(
        "UPDATE own_truth SET in_percent = list_filter(in_percent, lambda s: s <> ?), "
        f"notes = notes || {sql.text_list(notes)}",
        [series],
    )


def take_for_target(con: sql.Connection, profile: Profile, target: str) -> list[str]:
    """Make the staged file ready to be a target's truth. Return the notes on how it was read."""
    ((name, serves, in_percent),) = sql.rows(con, "SELECT name, serves, in_percent FROM own_truth")
    _claim_unnamed_rows(con, name, serves, target)
    for series in {ANY_TARGET, target}.intersection(in_percent):
        _put_in_units(con, series, target, profile.target(target).unit)
    notes = sql.value(con, "SELECT notes FROM own_truth")
    query = f"SELECT DISTINCT unnest(series) FROM staged_truth_versions WHERE source = '{FILE}'"
    if {ANY_TARGET, target}.isdisjoint(held := sorted(sql.column(con, query))):
        notes.append(f"Its rows are of {listing(map(repr, held), 5)}, and none is of '{target}'.")
    return [f"{name}: {note}" for note in notes]
