"""Carrying out a plan: reading its files into the store, in one transaction."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from ingest.base import sql
from ingest.base.errors import counted
from ingest.base.progress import log
from ingest.hub.listing import stamped
from ingest.hub.recognition import Hub
from ingest.load.history import GitState, read_truth_commits, record_truth_commits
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
    for table in set(staging.TABLES) - {"observations", "id_lists"}:
        con.execute(f"DELETE FROM {table} WHERE {chosen}")


def _set_current(con: sql.Connection, file_ids: list[int], is_current: bool) -> None:
    """Changed and deleted files stay in the store, as history."""
    if file_ids:
        chosen = f"file_id IN {_ids(file_ids)}"
        con.execute(f"UPDATE files SET is_current = {is_current} WHERE {chosen}")
        con.execute(f"UPDATE truth_versions SET in_force = {is_current} WHERE {chosen}")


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


class RewrittenError(Exception):
    """A file changed after it was listed, so that a mix of two may have been read."""


def _read_files(con: sql.Connection, hub: Hub, hub_id: int, plan: Plan) -> list[int]:
    """Store the planned files. Return the stored files that they read again."""
    if plan.read:
        log.info("Loading %s from %s", counted(len(plan.read), "file"), hub.root)
    records: list[dict[str, Any]] = stage_files(con, hub, plan.read, staging.STORED)
    for file in plan.read:
        if not file.escapes and stamped(replace(file, stamp="")).stamp != file.stamp:
            raise RewrittenError(file.path)
    reread = []
    for record in records:
        old = plan.stored.get(record["path"])
        is_same = old is not None and (old.sha256 == record["sha256"] or not old.reading)
        version = old.version + (not is_same) if old else 1
        if old and is_same:  # it keeps the time of its first load, which may date it
            reread.append(old.file_id)
            record["loaded_at"] = old.loaded_at
        # A file that Git LFS could not give counts as never read, so that the next run tries again.
        reading = "" if record.pop("is_out_of_reach") else plan.reader_key
        record |= {"hub_id": hub_id, "reading": reading, "version": version}
    sql.append(con, "files", records)
    return reread


def apply_plan(con: sql.Connection, hub: Hub, plan: Plan, git: GitState) -> GitState:
    """Return `git`, or else the failure that reading its history met."""
    hub_id = plan.hub_id or sql.value(con, "SELECT coalesce(max(hub_id), 0) + 1 FROM hubs")
    staging.begin(con)
    stamps = [(plan.stored[file.path].file_id, file.stamp) for file in plan.keep]
    sql.create_temp(con, "stamps", {"id": "INTEGER", "new_stamp": "VARCHAR"}, stamps)

    with ThreadPoolExecutor(1) as pool, transaction(con):
        reading_history = pool.submit(read_truth_commits, hub, git, plan.history)
        reread = _read_files(con, hub, hub_id, plan)
        history = reading_history.result()
        _set_current(con, [plan.stored[path].file_id for path in plan.retire], False)
        _set_current(con, [file_id for file_id, _ in stamps], True)
        _forget(con, reread)
        con.execute("UPDATE files SET stamp = new_stamp FROM stamps WHERE file_id = id")
        if plan.unread is not None:
            con.execute("DELETE FROM unread_files WHERE hub_id = ?", [hub_id])
            sql.append(con, "unread_files", [e._asdict() | {"hub_id": hub_id} for e in plan.unread])
        record_truth_commits(con, hub_id, history)
        _record_deadlines(con, hub, hub_id)
        con.execute("DELETE FROM hubs WHERE hub_id = ?", [hub_id])
        record = {
            "hub_id": hub_id,
            "name": hub.stored_settings["name"],
            "folder": sql.path_text(hub.root),
            "git_commit": history.git.checkout and history.git.checkout.commit,
            "profile": settings_text(hub),
            "loaded_at": staging.now(),
            "history": history.git.key(hub),
            "profile_file": hub.profile_file,
        }
        sql.append(con, "hubs", [record])
    return history.git
