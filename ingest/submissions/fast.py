"""The fast reader: DuckDB takes the files in which every forecast is plainly sound.

It judges nothing. A file with anything doubtful in it is handed back for the careful reader.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ingest import sql
from ingest.hubs.listing import HubFile
from ingest.hubs.profile import Profile
from ingest.store.staging import next_id
from ingest.submissions.checks import LEVEL_DIGITS, SUM_SLACK, spell_label
from ingest.submissions.columns import Columns
from ingest.submissions.tasks import Task, TaskReader, UnreadableCellError, read_location
from ingest.tables.cells import is_blank
from ingest.tables.dates import iso_date
from ingest.tables.scan import Layout, is_file_fault
from ingest.tables.table import column_keys

_JOIN = "\x1f"
_TASK_TYPES = dict.fromkeys(Task._fields, "VARCHAR") | {
    "reference_date": "DATE",
    "forecast_date": "DATE",
    "horizon": "INTEGER",
    "target_end_date": "DATE",
}


@dataclass
class Group:
    """Files with one header, in one folder."""

    layout: Layout
    columns: Columns
    files: list[HubFile]


def _grouping_sql(number: int, group: Group, files: Sequence[HubFile]) -> str:
    """Gather each forecast's rows into lists, leaving the cells that name it as they are."""
    columns, layout = group.columns, group.layout
    keys = [sql.identifier(name) for _, name in columns.task]
    location = sql.identifier(columns.location) if columns.location else "NULL"
    kind = f"{sql.identifier(columns.named('output_type') or '')}::VARCHAR"
    types = dict(zip(column_keys(layout.header), layout.parquet_types or (), strict=False))
    # Single precision goes through text, as in the careful reader, so that 0.1 stays 0.1.
    value = "value::VARCHAR" if types.get("value", "").startswith("FLOAT") else "value"
    ids = [sql.identifier(name) for name in columns.ids]
    first_id = ids[0] if len(ids) == 1 else f"coalesce({', '.join(f'{i}::VARCHAR' for i in ids)})"
    spelling = f" || '{_JOIN}' || ".join(f"coalesce({key}::VARCHAR, '')" for key in keys)
    return f"""
        INSERT INTO grouped
        SELECT file_id, spelling, place, levels, labels, "values", coalesce(CASE kind
            WHEN 'quantile' THEN levels[1] >= 0 AND levels[-1] <= 1 AND rising
            WHEN 'cdf' THEN isfinite(levels[1] + levels[-1]) AND "values"[-1] <= 1 AND rising
            WHEN 'pmf' THEN list_max("values") <= 1 AND abs(total - 1) < {SUM_SLACK}
                AND list_unique(labels) = size
            WHEN 'sample' THEN list_unique(labels) = size
            ELSE size = 1
        END AND isfinite(total) AND filled = size, false), lowest < 0, size
        FROM (
            SELECT *, list_unique(levels) = size AND "values" = list_sort("values") AS rising
            FROM (
                SELECT file_id, spelling, place, kind, total, lowest, filled, size,
                    CASE WHEN is_numeric THEN
                        if(in_order, raw_levels, list_sort(raw_levels)) END AS levels,
                    CASE WHEN is_labelled THEN list_sort(raw_labels) END AS labels,
                    CASE WHEN is_labelled THEN list_select(raw_values, list_grade_up(raw_labels))
                        WHEN in_order THEN raw_values
                        ELSE list_select(raw_values, list_grade_up(raw_levels)) END AS "values"
                FROM (
                    SELECT *, kind IN ('quantile', 'cdf') AS is_numeric,
                        kind IN ('pmf', 'category', 'sample') AS is_labelled,
                        raw_levels = list_sort(raw_levels) AS in_order
                    FROM (
                        SELECT {[file.file_id for file in files]}[file_index::INT + 1] AS file_id,
                            '{number}{_JOIN}' || {spelling} AS spelling,
                            {location}::VARCHAR AS place,
                            replace(lower(trim({kind})), 'category', 'pmf') AS kind,
                            list(round(TRY_CAST({first_id} AS DOUBLE), {LEVEL_DIGITS})) AS raw_levels,
                            list({first_id}::VARCHAR) FILTER ({kind} <> 'quantile') AS raw_labels,
                            list(TRY_CAST({value} AS DOUBLE)) AS raw_values,
                            sum(TRY_CAST({value} AS DOUBLE)) AS total,
                            min(TRY_CAST({value} AS DOUBLE)) AS lowest,
                            count(TRY_CAST({value} AS DOUBLE)) AS filled, count(*) AS size
                        FROM {layout.scan([Path(file.on_disk) for file in files])}
                        GROUP BY file_index, {", ".join(keys)}{f", {location}" * bool(columns.location)}
                    )
                )
            )
        )
    """


def _scan(con: sql.Connection, number: int, group: Group, files: Sequence[HubFile]) -> None:
    """Scan files together, halving the list around any that DuckDB refuses."""
    try:
        con.execute(_grouping_sql(number, group, files))
    except Exception as error:
        if not is_file_fault(error):
            raise
        if len(files) > 1:
            _scan(con, number, group, files[: len(files) // 2])
            _scan(con, number, group, files[len(files) // 2 :])


def _spell_tasks(con: sql.Connection, groups: Sequence[Group], profile: Profile) -> None:
    """Read each distinct spelling of a task once. Doubtful ones are left out of `tasks`."""
    readers = [TaskReader(profile, group.columns) for group in groups]
    labels = defaultdict(list)
    query = "SELECT DISTINCT spelling, unnest(labels) FROM grouped WHERE labels IS NOT NULL"
    for spelling, label in sql.rows(con, query):
        labels[spelling].append(label)
    tasks: dict[Task, int] = {}
    records = []
    for spelling in sql.column(con, "SELECT DISTINCT spelling FROM grouped"):
        number, *texts = spelling.split(_JOIN)
        try:
            task, fault = readers[int(number)](texts, groups[int(number)].files[0].folder)
        except (UnreadableCellError, ValueError):
            continue
        target, is_pmf = profile.target(task.target), task.output_type == "pmf"
        odd_label = any(
            is_blank(label)
            or label != (spell_label(label, target, iso_date) if is_pmf else label.strip())
            or (is_pmf and target.order == "date" and not iso_date(label))
            for label in labels[spelling]
        )
        if not fault and not odd_label:
            may_be_negative = target.may_be_negative and task.output_type not in ("pmf", "cdf")
            records.append((spelling, tasks.setdefault(task, len(tasks)), may_be_negative, *task))
    types = {"spelling": "VARCHAR", "task": "INTEGER", "may_be_negative": "BOOLEAN"}
    sql.create_temp(con, "tasks", types | _TASK_TYPES, records)


def _spell_places(con: sql.Connection, profile: Profile) -> None:
    places = []
    for text in sql.column(con, "SELECT DISTINCT place FROM grouped WHERE place IS NOT NULL"):
        try:
            places.append((text, read_location(profile, text)))
        except UnreadableCellError:
            continue
    sql.create_temp(con, "places", {"place": "VARCHAR", "location": "VARCHAR"}, places)


def stage_sound_files(
    con: sql.Connection, groups: Sequence[Group], profile: Profile
) -> list[tuple[Any, ...]]:
    """Stage the plainly sound files. Return each one's id, rows, and first and last date."""
    con.execute(
        "CREATE OR REPLACE TEMP TABLE grouped (file_id INTEGER, spelling VARCHAR, place VARCHAR, "
        'levels DOUBLE[], labels VARCHAR[], "values" DOUBLE[], sound BOOLEAN, negative BOOLEAN, '
        "size BIGINT)"
    )
    for number, group in enumerate(groups):
        _scan(con, number, group, group.files)
    _spell_tasks(con, groups, profile)
    _spell_places(con, profile)
    joined = "grouped LEFT JOIN tasks USING (spelling) LEFT JOIN places USING (place)"
    placed = "location IS NOT NULL" if any(g.columns.location for g in groups) else "true"
    sound = sql.rows(
        con,
        f"""
        SELECT file_id, sum(size)::BIGINT, min(forecast_date), max(forecast_date) FROM {joined}
        GROUP BY file_id
        HAVING bool_and(sound AND task IS NOT NULL AND {placed} AND (may_be_negative OR NOT negative))
            AND count(DISTINCT hash(task, location)) = count(*)
        """,
    )
    con.execute(
        f"""
        INSERT INTO staged_forecasts BY NAME
        SELECT {next_id(con, "forecasts", "forecast_id")} + grouped.rowid AS forecast_id, file_id,
            {", ".join(Task._fields)}, location, levels, labels, "values"
        FROM {joined} WHERE file_id IN ({", ".join(str(row[0]) for row in sound) or "NULL"})
        """
    )
    con.execute("DROP TABLE grouped")
    return sound
