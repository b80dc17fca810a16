"""A large file with a few faults: DuckDB keeps its sound forecasts, and only the rest are read
carefully. Wherever that could give another result than reading it all carefully, it gives up."""

import re
import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from ingest.base import sql
from ingest.base.dates import iso_date
from ingest.base.errors import FileError
from ingest.hub.profile import Profile
from ingest.hub.task_ids import expected_columns
from ingest.model_output.careful import Submission, parse_submission
from ingest.model_output.fast import scan_forecasts, stage_scanned
from ingest.model_output.grouping import Group, spelling_and_place
from ingest.model_output.tasks import Task
from ingest.tables.lines import copy_even_lines, pick_lines
from ingest.tables.reader import read_table
from ingest.tables.table import Table

_MOST_UNEVEN_LINES, _MOST_DOUBTFUL_ROWS = 2_000, 200_000
_DAY_AND_MONTH = re.compile(r"[0-9]\W+[0-9]+\W+[0-9]")


@dataclass(frozen=True)
class MostlySound:
    n_rows: int
    dates: list[date]
    """Of the staged forecasts, the first and the last."""
    rest: Submission | None


def _mark_doubtful(con: sql.Connection) -> date | None:
    """Also those that share a task with another, or are of another round. Return the usual one."""
    usual = sql.value(con, "SELECT mode(reference_date) FROM scanned")
    con.execute(
        """
        CREATE OR REPLACE TEMP TABLE doubtful AS SELECT number, spelling, place, size FROM (
            SELECT number, spelling, place, size, is_plain, reference_date,
                count(*) OVER (PARTITION BY task, location) AS n
            FROM scanned
        ) WHERE NOT is_plain OR n > 1 OR reference_date <> ?
        """,
        [usual],
    )
    return usual  # type: ignore[no-any-return]


def _doubtful_rows(con: sql.Connection, group: Group) -> list[int]:
    """Counted from 1. Rows are not numbered in the first scan, which that would slow."""
    scan = group.layout.scan([Path(group.files[0].on_disk)])
    places = sql.column(con, "SELECT DISTINCT coalesce(place, '') FROM doubtful")
    location = sql.identifier(group.columns.location) if group.columns.location else "NULL"
    return sql.column(
        con,
        f"""
        SELECT "row number" FROM (
            SELECT "row number", {spelling_and_place(group)}
            FROM (SELECT row_number() OVER () AS "row number", * FROM {scan})
            WHERE coalesce({location}, '') IN (SELECT unnest({sql.text_list(places)}))
        ) r SEMI JOIN doubtful d ON r.spelling = d.spelling AND r.place IS NOT DISTINCT FROM d.place
        """,
    )


def _line_of(row: int, uneven: list[int]) -> int:
    line = row + 1
    for skipped in uneven:
        line += skipped <= line
    return line


def _table_of(lines: dict[int, bytes], scratch: Path, profile: Profile) -> Table:
    numbers = sorted(lines)
    (path := scratch / "rest.csv").write_bytes(b"".join(lines[n] + b"\n" for n in numbers))
    table = read_table(path, expected_columns(profile))
    ragged = {numbers[line - 1]: cells for line, cells in table.ragged.items()}
    return replace(table, lines=[numbers[line - 1] for line in table.lines], ragged=ragged)


def _needs_the_other_rows(table: Table, group: Group) -> bool:
    """A decimal comma, or the order of day and month, is told from all of a file's cells."""
    columns = group.columns
    numbers = (cell for name in ("value", *columns.ids) for cell in table.cells(name))
    dated = (name for part, name in columns.task if part in ("round", "end"))
    days = {cell for name in dated for cell in table.cells(name)}
    return any("," in cell for cell in numbers) or any(
        not iso_date(day) and _DAY_AND_MONTH.search(day) for day in days
    )


def _shares_a_forecast(con: sql.Connection, rest: Submission) -> bool:
    """Whether a row that is spelled oddly belongs to a forecast that DuckDB holds."""
    own = {(*forecast.task, forecast.location) for forecast in rest.forecasts}
    places = sql.text_list({forecast.location or "" for forecast in rest.forecasts})
    held = sql.rows(
        con,
        f"SELECT {', '.join(Task._fields)}, location FROM scanned WHERE number NOT IN "
        f"(SELECT number FROM doubtful) AND coalesce(location, '') IN (SELECT unnest({places}))",
    )
    return not own.isdisjoint(held)


def _read_the_rest(
    con: sql.Connection, group: Group, path: Path, uneven: list[int], profile: Profile, into: Path
) -> Submission | None:
    total, doubtful = (
        sql.value(con, f"SELECT coalesce(sum(size), 0) FROM {name}")
        for name in ("grouped", "doubtful")
    )
    if doubtful > _MOST_DOUBTFUL_ROWS:
        return None
    rows = _doubtful_rows(con, group) if doubtful else []
    wanted = {1, *uneven, *(_line_of(row, uneven) for row in rows)}
    ends = {_line_of(row, uneven) for row in (1, total)}  # they tell the file's own round
    lines, count = pick_lines(path, wanted | ends)
    is_tangled = any(line.count(b'"') % 2 or b"\r" in line[:-1] for line in lines.values())
    if count != 1 + total + len(uneven) or is_tangled:
        return None
    file = group.files[0]
    with_ends = _table_of(lines, into, profile)
    if _needs_the_other_rows(with_ends, group):
        return None
    own_round = parse_submission(with_ends, file.name, profile, file.folder).own_round
    kept = [at for at, line in enumerate(with_ends.lines) if line in wanted]
    table = replace(
        with_ends,
        rows=[with_ends.rows[at] for at in kept],
        lines=[with_ends.lines[at] for at in kept],
    )
    rest = replace(parse_submission(table, file.name, profile, file.folder), own_round=own_round)
    return None if own_round is None or _shares_a_forecast(con, rest) else rest


def stage_mostly_sound(con: sql.Connection, group: Group, profile: Profile) -> MostlySound | None:
    """For a group of one CSV file. None if it has to be read carefully as a whole."""
    file, uneven, rest = group.files[0], list[int](), None
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        scan_forecasts(con, [group], profile)
        if not sql.value(con, "SELECT count(*) FROM grouped"):  # DuckDB refused it
            path, copy = Path(file.on_disk), Path(folder, "even.csv")
            odd = copy_even_lines(path, copy, len(group.layout.header), _MOST_UNEVEN_LINES)
            if not odd or odd[0] == 1:
                return None
            uneven, group = odd, replace(group, files=[replace(file, on_disk=str(copy))])
            scan_forecasts(con, [group], profile)
        if (usual := _mark_doubtful(con)) is None:
            return None
        if uneven or sql.value(con, "SELECT count(*) FROM doubtful"):
            try:
                rest = _read_the_rest(con, group, Path(file.on_disk), uneven, profile, Path(folder))
            except FileError:
                return None
            if rest is None or rest.own_round != usual:
                return None
    sound = "number NOT IN (SELECT number FROM doubtful)"
    ((n_rows, *dates),) = sql.rows(
        con,
        "SELECT coalesce(sum(size), 0)::BIGINT, min(forecast_date), max(forecast_date) "
        f"FROM scanned WHERE {sound}",
    )
    stage_scanned(con, sound)
    return MostlySound(n_rows, list(filter(None, dates)), rest)
