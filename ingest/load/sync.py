"""Bringing the store up to date with a hub."""

from pathlib import Path

from ingest.base import sql
from ingest.base.errors import DataError, unknown
from ingest.base.progress import log
from ingest.base.weeks import season_of, whole_season
from ingest.fetch.clone import fetch_rounds
from ingest.hub.listing import HubFile, list_files
from ingest.hub.recognition import Hub
from ingest.load.history import GitState
from ingest.load.plan import LoadScope, make_plan
from ingest.store.connection import has_store, open_store

_ATTEMPTS = 3


def _serve_from_store(hub: Hub, home: Path, scope: LoadScope) -> None:
    """A hub whose folder is gone can still be scored, if the store has all that is wanted."""
    with open_store(home) as con:
        spans = sql.rows(
            con,
            "SELECT first_round, last_round FROM unread_files JOIN hubs USING (hub_id) "
            f"WHERE kind = 'submission' AND {hub.row_in_store}",
        )
    rounds = scope.rounds
    if rounds and any(not first or rounds.overlaps(first, last) for first, last in spans):
        raise DataError(
            f"The hub's folder {hub.root} is gone, and the store lacks some of these rounds. "
            "Use --hub with its new folder or its git URL."
        )
    log.warning("The hub's folder %s is gone; using what the store holds of it.", hub.root)


def _require_season(hub: Hub, files: list[HubFile], season: int) -> None:
    named = hub.named_dates | {file.named_date for file in files if file.kind == "submission"}
    rounds = {hub.profile.reference_date(day) for day in named if day}
    if rounds and not any(map(whole_season(season).holds, rounds)):
        raise unknown("season", season, sorted(set(map(season_of, rounds))))


def sync(hub: Hub, home: Path, scope: LoadScope) -> GitState | None:
    """Load what the store lacks. Return what git said of the folder, unless that is gone."""
    if not hub.root.is_dir():
        _serve_from_store(hub, home, scope)
        return None
    if hub.is_fetched:
        fetch_rounds(hub, scope.rounds)
    files, git = list_files(hub), GitState.of(hub)
    if scope.season is not None:
        _require_season(hub, files, scope.season)
    state = None
    if has_store(home):  # look first as a reader, so that runs with nothing to load share the store
        with open_store(home) as con:
            plan = make_plan(con, hub, files, git, scope)
            state = sql.value(con, "SELECT state FROM store")
        if plan.is_empty:
            return git
    from ingest.load.apply import RewrittenError, apply_plan  # the readers are slow to import

    with open_store(home, write=True) as con:
        if sql.value(con, "SELECT state FROM store") != state:  # new, or another run got in first
            plan = make_plan(con, hub, files, git, scope)
        for _ in range(_ATTEMPTS):
            try:
                return git if plan.is_empty else apply_plan(con, hub, plan, git)
            except RewrittenError as error:
                rewritten = str(error)
            git = GitState.of(hub)
            plan = make_plan(con, hub, list_files(hub), git, scope)
    raise DataError(
        f"{rewritten} keeps changing while it is read, so nothing was stored. Try again "
        "when it has been written."
    )
