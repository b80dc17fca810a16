"""The SQL that gathers a forecast's rows into lists, and tells whether it is plainly sound."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ingest.base import sql
from ingest.base.cells import INVISIBLE
from ingest.hub.listing import HubFile
from ingest.model_output.checks import LEVEL_DIGITS, SUM_SLACK
from ingest.model_output.columns import Columns
from ingest.tables.scan import Layout
from ingest.tables.table import column_keys

JOIN = "\x1f"
CREATE_GROUPED = """
    CREATE OR REPLACE TEMP TABLE grouped (
        file_id INTEGER, spelling VARCHAR, place VARCHAR, levels DOUBLE[], labels VARCHAR[],
        "values" DOUBLE[], sound BOOLEAN, negative BOOLEAN, size BIGINT, is_sample BOOLEAN
    )
"""


@dataclass(frozen=True)
class Group:
    """Files with one header, in one folder, and of one round where only their names give it."""

    number: int
    layout: Layout
    columns: Columns
    files: Sequence[HubFile]
    round_name: str | None


def spelling_and_place(group: Group) -> str:
    """SQL for the two texts that tell one forecast of a file from another."""
    columns = group.columns
    cells = ", ".join(f"coalesce({sql.identifier(name)}::VARCHAR, '')" for _, name in columns.task)
    place = sql.identifier(columns.location) if columns.location else "NULL"
    return f"concat_ws('{JOIN}', '{group.number}', {cells}) AS spelling, {place}::VARCHAR AS place"


def _plain_kind(cell: str) -> str:
    """Trimming is slow, so an output type that is spelt as usual skips it."""
    respelt = f"replace(lower(trim({cell}, {sql.literal(INVISIBLE)})), 'category', 'pmf')"
    return f"CASE WHEN {cell} IN ('quantile', 'sample', 'pmf') THEN {cell} ELSE {respelt} END"


def _lists(group: Group) -> str:
    """The cells that name a forecast stay as written: Python reads each distinct spelling once."""
    columns, layout = group.columns, group.layout
    keys = [sql.identifier(name) for _, name in columns.task]
    place = [sql.identifier(columns.location)] if columns.location else []
    kind = f"{sql.identifier(columns.named('output_type') or '')}::VARCHAR"
    types = dict(zip(column_keys(layout.header), layout.parquet_types or (), strict=False))
    # Single precision goes through text, as in the careful reader, so that 0.1 stays 0.1.
    value = "value::VARCHAR" if types.get("value", "").startswith("FLOAT") else "value"
    ids = [sql.identifier(name) for name in columns.ids]
    is_single = types.get(columns.ids[0], "").startswith("FLOAT")
    given_id = (
        ids[0]
        if len(ids) == 1 and not is_single
        else f"coalesce({', '.join(f'{i}::VARCHAR' for i in ids)})"
    )
    is_wanted = f"{kind} <> 'sample'" if group.files[0].defers_samples else ""
    wanted = f"FILTER ({is_wanted})" if is_wanted else ""
    labels = f"list({given_id}::VARCHAR) FILTER ({kind} <> 'quantile' AND {is_wanted or 'true'})"
    return f"""
        SELECT {[file.file_id for file in group.files]}[file_index::INT + 1] AS file_id,
            {spelling_and_place(group)},
            {_plain_kind(kind)} AS kind,
            list(round(TRY_CAST({given_id} AS DOUBLE), {LEVEL_DIGITS})) {wanted} AS raw_levels,
            {"NULL::VARCHAR[]" if columns.ids == ("quantile",) else labels} AS raw_labels,
            list(TRY_CAST({value} AS DOUBLE)) {wanted} AS raw_values, count(*) AS size
        FROM {layout.scan([Path(file.on_disk) for file in group.files])}
        GROUP BY file_index, {", ".join(keys + place)}
    """


def _ascends(name: str, comparison: str) -> str:
    """Several times quicker than sorting the list to compare it with itself."""
    steps = f"list_transform({name}[2:], lambda item, i: item {comparison} {name}[i])"
    return f"coalesce(list_bool_and({steps}), true)"


def insert_grouped(groups: Sequence[Group]) -> str:
    in_order = _ascends("raw_levels", ">")
    return f"""
        INSERT INTO grouped
        WITH lists AS (
            SELECT *, list_sum(raw_values) AS total, CASE
                WHEN kind = 'sample' AND raw_values IS NULL THEN 'deferred'
                WHEN kind IN ('pmf', 'sample') THEN 'labelled'
                WHEN kind NOT IN ('quantile', 'cdf') THEN 'single'
                WHEN {in_order} THEN 'in order' ELSE 'shuffled' END AS shape
            FROM ({" UNION ALL ".join(map(_lists, groups))})
        ), ordered AS (
            SELECT file_id, spelling, place, kind, size, total, shape,
                CASE shape WHEN 'in order' THEN raw_levels
                    WHEN 'shuffled' THEN list_sort(raw_levels) END AS levels,
                CASE shape WHEN 'labelled' THEN list_sort(raw_labels) END AS labels,
                CASE shape WHEN 'labelled' THEN list_select(raw_values, list_grade_up(raw_labels))
                    WHEN 'shuffled' THEN list_select(raw_values, list_grade_up(raw_levels))
                    ELSE raw_values END AS numbers
            FROM lists
        )
        SELECT file_id, spelling, place, levels, labels, numbers,
            shape = 'deferred' OR coalesce(isfinite(total)
                AND list_count(numbers) = size AND CASE shape
                WHEN 'single' THEN size = 1
                WHEN 'labelled' THEN list_count(labels) = size AND {_ascends("labels", ">")} AND (
                    kind = 'sample' OR (list_max(numbers) <= 1 AND abs(total - 1) < {SUM_SLACK}))
                ELSE list_count(levels) = size AND {_ascends("numbers", ">=")}
                    AND CASE shape WHEN 'shuffled' THEN {_ascends("levels", ">")} ELSE true END
                    AND CASE kind WHEN 'quantile' THEN levels[1] >= 0 AND levels[-1] <= 1
                        ELSE isfinite(levels[1] + levels[-1]) AND numbers[-1] <= 1 END
            END, false),
            coalesce(list_min(numbers) < 0, false), size, kind = 'sample'
        FROM ordered
    """
