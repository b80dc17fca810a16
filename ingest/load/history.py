"""Keeping what the store needs of a hub's git history: arrivals, and the commits of its truth."""

from ingest.base import sql
from ingest.base.progress import log
from ingest.fetch.git import GitError
from ingest.fetch.history import Change, Checkout, changes, is_ancestor, uncommitted
from ingest.hub.listing import submission_patterns
from ingest.hub.recognition import Hub


def _record_arrivals(
    con: sql.Connection, hub: Hub, hub_id: int, checkout: Checkout, since: str | None
) -> None:
    """A file arrives with its first commit. A shallow clone's first commit dates nothing."""
    known = set(sql.column(con, "SELECT path FROM arrivals WHERE hub_id = ?", hub_id))
    first: dict[str, Change] = {}
    for change in changes(hub.root, checkout, submission_patterns(hub.profile), since):
        if change.blob and change.path not in known:
            first.setdefault(change.path, change)
    records = [
        {"hub_id": hub_id, "path": path, "arrived_at": None if change.is_cut else change.time}
        for path, change in first.items()
    ]
    sql.append(con, "arrivals", records)


def _record_truth_commits(
    con: sql.Connection, hub: Hub, hub_id: int, checkout: Checkout, since: str | None
) -> None:
    patterns = [entry.pattern for entry in hub.profile.truth]
    con.execute("DELETE FROM truth_commits WHERE hub_id = ? AND git_commit IS NULL", [hub_id])
    found = [] if since == checkout.commit else changes(hub.root, checkout, patterns, since)
    found += [Change(path, None, None, None) for path in sorted(uncommitted(hub.root, patterns))]
    start = sql.value(con, "SELECT count(*) FROM truth_commits WHERE hub_id = ?", hub_id)
    names = ("path", "git_commit", "committed_at", "blob", "is_cut", "hub_id", "position")
    records = [
        dict(zip(names, (*change, hub_id, position), strict=True))
        for position, change in enumerate(found, start)
    ]
    sql.append(con, "truth_commits", records)


def history_state(hub: Hub, checkout: Checkout | None) -> str | None:
    """Changes whenever what should be recorded does, but for uncommitted changes."""
    paths = [*hub.profile.folders, *(entry.pattern for entry in hub.profile.truth)]
    return f"{checkout.state} {paths}" if checkout else None


def record_history(con: sql.Connection, hub: Hub, hub_id: int, checkout: Checkout | None) -> None:
    """Read only the new commits, if the history has just grown."""
    before = sql.value(con, "SELECT history FROM hubs WHERE hub_id = ?", hub_id) or ""
    now = history_state(hub, checkout) or ""
    since, _, rest = before.partition(" ")
    has_grown = bool(now) and rest == now.partition(" ")[2] and is_ancestor(hub.root, since)
    if not has_grown:
        for table in ("arrivals", "truth_commits"):
            con.execute(f"DELETE FROM {table} WHERE hub_id = ?", [hub_id])
    if checkout is None:
        return
    try:
        _record_arrivals(con, hub, hub_id, checkout, since if has_grown else None)
        _record_truth_commits(con, hub, hub_id, checkout, since if has_grown else None)
    except GitError as error:
        log.warning("Cannot read the hub's history (%s), so its past is unknown.", error)
