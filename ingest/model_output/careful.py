"""The careful reader: row by row, in Python, naming every fault with its line."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import date
from operator import itemgetter
from pathlib import Path

from ingest.base.cells import NumberReader, is_blank
from ingest.base.dates import DateReader
from ingest.base.problems import MISSING, REPEATED, RETRACTED
from ingest.base.weeks import date_in_name
from ingest.hub.profile import Profile
from ingest.hub.task_ids import expected_columns
from ingest.model_output.checks import (
    MISSING_CAUSE,
    Forecast,
    Problem,
    Row,
    ValueReader,
    check,
)
from ingest.model_output.columns import Columns, find_columns
from ingest.model_output.tasks import Fault, Task, TaskReader, UnreadableCellError, read_location
from ingest.tables.reader import read_table
from ingest.tables.table import Table


@dataclass
class Submission:
    table: Table
    columns: Columns
    forecasts: list[Forecast]
    """Every forecast in the file, sound or not."""
    stray_rows: list[Problem]
    """Rows that belong to no forecast."""
    own_round: date | None = None
    """The round of its first and last rows, if they agree."""

    def without_other_rounds(self) -> "Submission":
        """In a file of one round, rows of any other are strays, which no search would find."""
        own, strays = list[Forecast](), list(self.stray_rows)
        for forecast in self.forecasts:
            if self.own_round in (None, forecast.task.reference_date):
                own.append(forecast)
            else:
                cause = (
                    f"rows dated {forecast.task.forecast_date} stand in a file of round "
                    f"{self.own_round}, and were set aside. Give each round a file of its own."
                )
                strays.append(
                    Problem("stray round", cause, forecast.rows[0].line, len(forecast.rows))
                )
        return replace(self, forecasts=own, stray_rows=strays)

    def written(self, forecast: Forecast) -> dict[str, str]:
        """The cells of a forecast's first row by column, and by part, as the file has them."""
        row = self.table.rows[bisect_left(self.table.lines, forecast.rows[0].line)]
        cells = dict(zip(self.table.columns, row, strict=True))
        return {"target": "", "output_type": cells[self.columns.named("output_type") or ""]} | cells

    def problems(self) -> list[Problem]:
        """Account for each row that is not in a sound forecast."""
        problems = list(self.stray_rows)
        for forecast in self.forecasts:
            if forecast.faults:
                line, fault = min(forecast.faults, key=lambda f: f[1].reason != RETRACTED)
                cause = f"{forecast.spelled_out(fault.cause)}; this forecast was set aside."
                task, size = forecast.task, len(forecast.rows)
                problems.append(Problem(fault.reason, cause, line, size, task, forecast.location))
            elif forecast.blanks:
                cause = f"{forecast.spelled_out(MISSING_CAUSE)}; its other levels were stored."
                problems.append(Problem(MISSING, cause, forecast.blanks[0], len(forecast.blanks)))
        repeats = [line for f in self.forecasts if not f.faults for line in f.repeats]
        if repeats:
            cause = f"{len(repeats):,} rows repeat others exactly. One of each was kept."
            problems.append(Problem(REPEATED, cause, min(repeats), len(repeats)))
        return problems


def _ids(table: Table, columns: Columns) -> list[str]:
    ids = [""] * len(table.rows)
    for name in reversed(columns.ids):
        cells = zip(table.cells(name), ids, strict=True)
        ids = [later if later and is_blank(cell) else cell for cell, later in cells]
    return ids


def _own_round(table: Table, columns: Columns, profile: Profile, read: ValueReader) -> date | None:
    cells = table.cells(name) if (name := columns.named("round")) else []
    ends = (next(filter(None, map(read.date, order)), None) for order in (cells, reversed(cells)))
    rounds = {profile.reference_date(day) for day in ends if day}
    return rounds.pop() if len(rounds) == 1 else None


def read_submission(
    path: Path, profile: Profile, folder: str = "", model_id: str | None = None
) -> Submission:
    """Read and check one file, or one model's rows. Raise FileError if nothing can be used."""
    table = read_table(path, expected_columns(profile))
    if model_id is not None:
        table = table.where("model_id", model_id)
    return parse_submission(table, path.name, profile, folder)


def parse_submission(table: Table, name: str, profile: Profile, folder: str) -> Submission:
    columns = find_columns(profile, table.header, folder)
    ids, values = _ids(table, columns), table.cells("value")
    named, round_name = date_in_name(name), profile.round_named(name)
    dates = [table.cells(name) for name in map(columns.named, ("round", "end")) if name]
    read = ValueReader(
        NumberReader({*ids, *values}, table.separator),
        DateReader({text for cells in dates for text in cells}, named),
    )
    read_task = TaskReader(profile, columns, read.date, named, round_name)
    names = [name for _, name in columns.task] + list(filter(None, [columns.location]))
    key_of = itemgetter(*map(table.columns.index, names), table.columns.index(names[0]))

    spelled: dict[tuple[str, ...], list[Row]] = {}
    for cells, row in zip(table.rows, map(Row, table.lines, ids, values), strict=True):
        spelled.setdefault(key_of(cells), []).append(row)

    tasks: dict[tuple[str, ...], tuple[Task, Fault | None]] = {}
    forecasts: dict[tuple[Task, str | None], Forecast] = {}
    unreadable: dict[str, list[Row]] = {}
    for key, rows in spelled.items():
        texts = key[: len(columns.task)]
        try:
            task, fault = tasks.get(texts) or tasks.setdefault(texts, read_task(texts, folder))
            location = read_location(profile, key[len(texts)], task) if columns.location else None
        except UnreadableCellError as error:
            unreadable.setdefault(str(error), []).extend(rows)
            continue
        forecast = forecasts.setdefault((task, location), Forecast(task, location))
        forecast.rows += rows
        if fault:
            forecast.faults.append((rows[0].line, fault))
    for forecast in forecasts.values():
        check(forecast, forecast.task.target_in(profile, round_name), read)

    stray = [Problem("malformed row", table.ragged_cause(n), n, 1) for n in table.ragged]
    for cause, rows in unreadable.items():
        stray.append(Problem("unreadable task", f"{cause}.", rows[0].line, len(rows)))
    return Submission(
        table, columns, list(forecasts.values()), stray, _own_round(table, columns, profile, read)
    )
