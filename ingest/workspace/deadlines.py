"""Which submissions came late, and what each held when its deadline passed."""

import tempfile
from datetime import date, datetime
from pathlib import Path, PurePosixPath

from ingest.base import sql
from ingest.base.errors import DataError
from ingest.base.weeks import WEEK, Window, date_in_name
from ingest.fetch.git import GitError
from ingest.fetch.history import Change, changes, checkout_of, uncommitted, write_contents
from ingest.hub.listing import HubFile, is_submission, model_of, stamped, submission_patterns
from ingest.hub.profile import Profile
from ingest.hub.recognition import Hub
from ingest.store.staging import now
from ingest.workspace.own_inputs import stage_own_submissions


def _stated_dates(con: sql.Connection, profile: Profile) -> dict[int, date]:
    """Each file's date in the column that its deadline counts from, where that is not its round."""
    after = (rule.after.partition(":")[2] for rule in profile.deadlines)
    cells = [
        "target_end_date"
        if name == profile.end_column
        else f"TRY_CAST(other_tasks ->> {sql.literal(profile.column_name(name))} AS DATE)"
        for name in dict.fromkeys(filter(None, after))
    ]
    query = f"SELECT file_id, min(coalesce({', '.join(cells)})) FROM hub_forecast_values GROUP BY 1"
    return dict(sql.rows(con, query)) if cells else {}


def _current_files(
    con: sql.Connection, hub: Hub, hub_id: int
) -> dict[str, tuple[int, date, datetime | None]]:
    """Each submission's id, the date in its rows, and its deadline in UTC."""
    query = (
        "SELECT path, file_id, forecast_date FROM files "
        "WHERE hub_id = ? AND is_current AND kind = 'submission' AND forecast_date NOTNULL"
    )
    stated = _stated_dates(con, hub.profile)
    return {
        path: (file_id, day, hub.profile.deadline_utc(day, stated.get(file_id)))
        for path, file_id, day in sql.rows(con, query, hub_id)
    }


def lateness(con: sql.Connection, hub: Hub, hub_id: int) -> dict[int, bool]:
    """Whether each file first arrived after its deadline, where that can be told."""
    arrived = dict(sql.rows(con, "SELECT path, arrived_at FROM arrivals WHERE hub_id = ?", hub_id))
    return {
        file_id: arrived[path] > due
        for path, (file_id, _, due) in _current_files(con, hub, hub_id).items()
        if arrived.get(path) and due
    }


def _standing_at(history: list[Change], due: datetime) -> Change | None:
    return next((c for c in reversed(history) if c.time and c.time <= due), None)


def _stage_earlier(con: sql.Connection, hub: Hub, hub_id: int, earlier: list[Change]) -> list[int]:
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        try:
            written = write_contents(hub.root, earlier, Path(folder))
        except GitError as error:
            raise DataError(
                f"--on-time needs {earlier[0].path} as it stood at its deadline, and git cannot "
                f"give it ({error}). A partial clone needs its remote for that."
            ) from error
        files = [
            stamped(
                HubFile(c.path, str(path), "submission", model_id=model_of(hub.profile, c.path))
            )
            for c, path in written.items()
        ]
        stage_own_submissions(con, hub, hub_id, files)
    return [file.file_id for file in files]


def rewind_to_deadlines(
    con: sql.Connection, hub: Hub, hub_id: int, rounds: Window
) -> dict[int, bool]:
    """Put each file of these rounds back as it stood at its deadline, and tell which were late.

    Only this connection sees the change. Files rewritten or deleted since are read from git.
    """
    checkout = checkout_of(hub.root) if hub.root.is_dir() else None
    if checkout is None:
        return lateness(con, hub, hub_id)
    profile, current = hub.profile, _current_files(con, hub, hub_id)
    patterns, histories = submission_patterns(profile), dict[str, list[Change]]()
    for change in changes(hub.root, checkout, patterns):
        histories.setdefault(change.path, []).append(change)
    edited = uncommitted(hub.root, patterns)
    is_late: dict[int, bool] = {}
    earlier: list[Change] = []
    late_blobs: dict[str | None, int] = {}
    for path, history in histories.items():
        file_id, day, due = current.get(path, (None, None, None))
        name = PurePosixPath(path).name
        day = day or date_in_name(name)
        if not day or not rounds.widened(WEEK).holds(profile.reference_date(day)):
            continue
        if not (due := due or profile.deadline_utc(day)):
            continue
        stood = _standing_at(history, due)
        is_unchanged = stood and stood.blob == history[-1].blob and path not in edited
        if file_id is None:
            is_gone = not history[-1].blob or (path in edited and not (hub.root / path).exists())
            if is_gone and stood and stood.blob and due < now() and is_submission(name):
                earlier.append(stood)
        elif is_unchanged or due >= now():
            is_late[file_id] = False
        elif stood and stood.blob:
            earlier.append(stood)
            con.execute("INSERT INTO rewound_files VALUES (?)", [file_id])
        elif stood or not history[0].is_cut:
            is_late[file_id] = True
            late_blobs[None if path in edited else history[-1].blob] = file_id
    # A file that was only renamed, as when a model changes its name, was not late.
    renamed = [c for c in earlier if c.path not in current and c.blob in late_blobs]
    is_late |= {late_blobs[change.blob]: False for change in renamed}
    if earlier := [change for change in earlier if change not in renamed]:
        is_late |= dict.fromkeys(_stage_earlier(con, hub, hub_id, earlier), False)
    return is_late
