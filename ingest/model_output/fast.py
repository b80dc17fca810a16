"""The fast reader: DuckDB takes the files in which every forecast is plainly sound.

It judges nothing. A file with anything doubtful in it is handed back for the careful reader,
whose `checks` are the only copy of the rules for what is wrong with a forecast.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ingest.base import sql
from ingest.base.cells import is_blank, trimmed
from ingest.base.dates import iso_date
from ingest.base.output_types import CDF, PMF
from ingest.hub.profile import Profile
from ingest.model_output.checks import spell_label
from ingest.model_output.grouping import CREATE_GROUPED, JOIN, Group, insert_grouped
from ingest.model_output.tasks import Task, TaskReader, UnreadableCellError, read_location
from ingest.store.staging import next_id
from ingest.tables.scan import is_file_fault

_GROUPS_AT_ONCE = 24
_QUOTE = '"'  # the readers differ on a quote after padding, so that is left to the careful one
_PLAIN_SAMPLE_NAME = "[A-Za-z_-]*[0-9][A-Za-z0-9_-]*"  # so many that Python must not see each
_TASK_TYPES = dict.fromkeys(Task._fields, "VARCHAR") | {
    "reference_date": "DATE",
    "forecast_date": "DATE",
    "horizon": "INTEGER",
    "target_end_date": "DATE",
}


def _scan(con: sql.Connection, groups: Sequence[Group]) -> None:
    """Scan all files at once, halving the work around any file that DuckDB refuses."""
    try:
        con.execute(insert_grouped(groups))
    except Exception as error:
        if not is_file_fault(error):
            raise
        if len(groups) == 1 and len(files := groups[0].files) > 1:
            halves = files[: len(files) // 2], files[len(files) // 2 :]
            groups = [replace(groups[0], files=half) for half in halves]
        if len(groups) > 1:
            _scan(con, groups[: len(groups) // 2])
            _scan(con, groups[len(groups) // 2 :])


def _spell_tasks(con: sql.Connection, groups: Sequence[Group], profile: Profile) -> None:
    """Read each distinct spelling of a task once. Doubtful ones are left out of `tasks`."""
    readers = [TaskReader(profile, group.columns, round_name=group.round_name) for group in groups]
    labels = defaultdict(list)
    query = f"""
        SELECT DISTINCT spelling, label
        FROM (SELECT spelling, is_sample, unnest(labels) AS label FROM grouped)
        WHERE NOT coalesce(is_sample AND regexp_full_match(label, '{_PLAIN_SAMPLE_NAME}'), false)
    """
    for spelling, label in sql.rows(con, query):
        labels[spelling].append(label)
    tasks: dict[Task, int] = {}
    records = []
    for spelling in sql.column(con, "SELECT DISTINCT spelling FROM grouped"):
        number, *texts = map(trimmed, spelling.split(JOIN))
        if _QUOTE in spelling:
            continue
        try:
            task, fault = readers[int(number)](texts, groups[int(number)].files[0].folder)
        except (UnreadableCellError, ValueError):
            continue
        target = task.target_in(profile, groups[int(number)].round_name)
        is_pmf = task.kind is PMF
        odd_label = any(
            is_blank(label)
            or _QUOTE in label
            or label != trimmed(label)
            or label != (spell_label(label, target, iso_date) if is_pmf else label.strip())
            or (is_pmf and target.order == "date" and not iso_date(label))
            for label in labels[spelling]
        )
        if not (fault or odd_label or (task.kind is CDF and not target.has_numeric_thresholds)):
            may_be_negative = target.may_be_negative and not task.kind.is_probability
            records.append((spelling, tasks.setdefault(task, len(tasks)), may_be_negative, *task))
    types = {"spelling": "VARCHAR", "task": "INTEGER", "may_be_negative": "BOOLEAN"}
    sql.create_temp(con, "tasks", types | _TASK_TYPES, records)


def _spell_places(con: sql.Connection, profile: Profile) -> None:
    places = []
    for text in sql.column(con, "SELECT DISTINCT place FROM grouped WHERE place IS NOT NULL"):
        try:
            if _QUOTE not in text:
                places.append((text, read_location(profile, trimmed(text))))
        except UnreadableCellError:
            continue
    sql.create_temp(con, "places", {"place": "VARCHAR", "location": "VARCHAR"}, places)


def scan_forecasts(con: sql.Connection, groups: Sequence[Group], profile: Profile) -> None:
    """Fill the view `scanned` with a row for each forecast, and whether it `is_plain`ly sound."""
    con.execute(CREATE_GROUPED)
    for start in range(0, len(groups), _GROUPS_AT_ONCE):
        _scan(con, groups[start : start + _GROUPS_AT_ONCE])
    _spell_tasks(con, groups, profile)
    _spell_places(con, profile)
    unplaced = [file.file_id for g in groups if not g.columns.location for file in g.files]
    con.execute(
        f"""
        CREATE OR REPLACE TEMP VIEW scanned AS SELECT grouped.rowid AS number, *,
            coalesce(sound AND task IS NOT NULL AND (may_be_negative OR NOT negative)
                AND (location IS NOT NULL OR list_contains({unplaced}::INT[], file_id)), false)
            AS is_plain
        FROM grouped LEFT JOIN tasks USING (spelling) LEFT JOIN places USING (place)
        """
    )


def stage_scanned(con: sql.Connection, where: str) -> None:
    con.execute(
        f"""
        INSERT INTO staged_forecasts BY NAME
        SELECT {next_id(con, "forecasts", "forecast_id")} + number AS forecast_id, file_id,
            {", ".join(Task._fields)}, location, levels, labels, "values"
        FROM scanned WHERE {where};
        DROP TABLE grouped
        """
    )


def stage_sound_files(
    con: sql.Connection, groups: Sequence[Group], profile: Profile
) -> list[tuple[Any, ...]]:
    """Stage the plainly sound files. Return each one's id, rows, and first and last date."""
    scan_forecasts(con, groups, profile)
    any_rounds = [file.file_id for g in groups for file in g.files if file.has_any_rounds]
    sound = sql.rows(
        con,
        f"""
        SELECT file_id, sum(size)::BIGINT, min(forecast_date), max(forecast_date) FROM scanned
        GROUP BY file_id
        HAVING bool_and(is_plain) AND count(DISTINCT hash(task, location)) = count(*)
            AND (min(reference_date) = max(reference_date)
                OR list_contains({any_rounds}::INT[], file_id))
        """,
    )
    stage_scanned(con, f"file_id IN ({', '.join(str(row[0]) for row in sound) or 'NULL'})")
    return sound
