"""Carrying out a plan: staging its files, then writing them in one transaction."""

from typing import Any

from ingest.base import sql
from ingest.base.errors import counted
from ingest.base.progress import log
from ingest.fetch.git import GitError, arrivals
from ingest.hub.recognition import Hub
from ingest.load.plan import Plan, settings_text
from ingest.load.stage import stage_files
from ingest.store import staging
from ingest.store.connection import transaction


def _ids(numbers: list[int]) -> str:
    return f"({', '.join(map(str, numbers)) or 'NULL'})"


def _forget(con: sql.Connection, file_ids: list[int]) -> None:
    """Remove what was derived from files whose same bytes were just read under new settings."""
    if not file_ids:
        return
    chosen = f"file_id IN {_ids(file_ids)}"
    con.execute(
        "DELETE FROM observations WHERE version_id IN "
        f"(SELECT version_id FROM truth_versions WHERE {chosen})"
    )
    for table in set(staging.TABLES) - {"observations"}:
        con.execute(f"DELETE FROM {table} WHERE {chosen}")


def _retire(con: sql.Connection, hub_id: int, plan: Plan) -> None:
    """Keep changed and deleted files as history.

    A replaced truth file's versions still answer for the dates before the new file's.
    """
    if not plan.retire:
        return
    retired = [plan.stored[path].file_id for path in plan.retire]
    con.execute(f"UPDATE files SET is_current = false WHERE file_id IN {_ids(retired)}")
    con.execute(
        f"""
        UPDATE truth_versions SET in_force = false
        WHERE file_id IN (SELECT file_id FROM files WHERE hub_id = {hub_id})
            AND list_contains(?, origin)
            AND (NOT list_contains(?, origin) OR as_of >= (
                SELECT min(new.as_of) FROM staged_truth_versions new
                WHERE new.origin = truth_versions.origin
            ))
        """,
        [plan.retire, [file.path for file in plan.read if file.kind == "truth"] or [""]],
    )


def _record_arrivals(con: sql.Connection, hub: Hub, hub_id: int, commit: str | None) -> None:
    before = sql.value(con, "SELECT git_commit FROM hubs WHERE hub_id = ?", hub_id)
    if commit == before:
        return
    try:
        found, is_partial = arrivals(hub.root, before) if commit else ({}, False)
    except GitError as error:
        log.warning("Cannot read the hub's history (%s), so lateness is unknown.", error)
        found, is_partial = {}, False
    if not is_partial:
        con.execute("DELETE FROM arrivals WHERE hub_id = ?", [hub_id])
    known = set(sql.column(con, "SELECT path FROM arrivals WHERE hub_id = ?", hub_id))
    new = [path for path in found if path not in known]
    records = [{"hub_id": hub_id, "path": path, "arrived_at": found[path]} for path in new]
    sql.append(con, "arrivals", records)


def _record_deadlines(con: sql.Connection, hub: Hub, hub_id: int) -> None:
    query = (
        "SELECT DISTINCT forecast_date FROM files WHERE hub_id = ? AND forecast_date IS NOT NULL"
    )
    due = [(day, hub.profile.deadline_utc(day)) for day in sql.column(con, query, hub_id)]
    sql.create_temp(con, "deadlines", {"day": "DATE", "due": "TIMESTAMP"}, due)
    con.execute(
        "UPDATE files SET deadline = due FROM deadlines "
        "WHERE hub_id = ? AND forecast_date = day AND deadline IS DISTINCT FROM due",
        [hub_id],
    )


def stage_plan(con: sql.Connection, hub: Hub, plan: Plan) -> tuple[int, list[int]]:
    """Read the planned files. Return the hub's id, and the stored files that were read again."""
    hub_id = plan.hub_id or sql.value(con, "SELECT coalesce(max(hub_id), 0) + 1 FROM hubs")
    staging.begin(con)
    if plan.read:
        log.info("Loading %s from %s", counted(len(plan.read), "file"), hub.root)
    records: list[dict[str, Any]] = stage_files(con, hub, plan.read)
    reread = []
    for record in records:
        old = plan.stored.get(record["path"])
        is_same = old is not None and old.is_current and old.sha256 == record["sha256"]
        reread += [old.file_id] if old and is_same else []
        version = old.version + (not is_same) if old else 1
        record |= {"hub_id": hub_id, "reading": plan.reader_key, "version": version}
    sql.append(con, "staged_files", records)
    return hub_id, reread


def write_plan(
    con: sql.Connection, hub: Hub, hub_id: int, plan: Plan, commit: str | None, reread: list[int]
) -> None:
    stamps = [(plan.stored[file.path].file_id, file.stamp) for file in plan.restamp]
    sql.create_temp(con, "stamps", {"id": "INTEGER", "new_stamp": "VARCHAR"}, stamps)

    with transaction(con):
        _retire(con, hub_id, plan)
        _forget(con, reread)
        staging.copy_to_store(con)
        con.execute("UPDATE files SET stamp = new_stamp FROM stamps WHERE file_id = id")
        if plan.unread is not None:
            con.execute("DELETE FROM unread_files WHERE hub_id = ?", [hub_id])
            sql.append(con, "unread_files", [entry | {"hub_id": hub_id} for entry in plan.unread])
        _record_arrivals(con, hub, hub_id, commit)
        _record_deadlines(con, hub, hub_id)
        con.execute("DELETE FROM hubs WHERE hub_id = ?", [hub_id])
        folder = sql.path_text(hub.root)
        con.execute(
            "INSERT INTO hubs VALUES (?, ?, ?, ?, ?, ?)",
            [hub_id, hub.profile.name, folder, commit, settings_text(hub), staging.now()],
        )
