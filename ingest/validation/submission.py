"""A submission as `validate` looks at it: forecast by forecast, with the cells as written."""

from bisect import bisect_left
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ingest.hub.profile import Profile
from ingest.hub.task_ids import expected_columns
from ingest.model_output.columns import Columns
from ingest.model_output.grouping import NO_FORECAST
from ingest.model_output.reader import SubmissionReader, UnusedRows, spelled_out
from ingest.model_output.tasks import Fault, Task
from ingest.tables.arrow import Rows
from ingest.tables.reader import read_table
from ingest.tables.table import Table


class Row(NamedTuple):
    line: int
    id: str


@dataclass(slots=True)
class Forecast:
    task: Task
    location: str | None
    faults: list[tuple[int, Fault]]
    """Each with its line."""
    repeats: list[int]
    blanks: list[int]
    """The lines of quantiles with no value."""
    rows: list[Row] = field(default_factory=list)
    ids: list[Any] = field(default_factory=list)
    """In their order, each once. `values` and `lines` go with them."""
    values: list[float] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def spelled_out(self, cause: str) -> str:
        return spelled_out(cause, self.task, self.location)


@dataclass
class WrittenSubmission:
    table: Table
    columns: Columns
    forecasts: list[Forecast]
    """Every forecast in the file, sound or not, in the order of their first rows."""
    stray_rows: list[UnusedRows]

    def written(self, forecast: Forecast) -> dict[str, str]:
        """The cells of a forecast's first row by column, and by part, as the file has them."""
        row = self.table.rows[bisect_left(self.table.lines, forecast.rows[0].line)]
        cells = dict(zip(self.table.columns, row, strict=True))
        return {"target": "", "output_type": cells[self.columns.named("output_type") or ""]} | cells


def parse_submission(table: Table, name: str, profile: Profile, folder: str) -> WrittenSubmission:
    """Put a table through the reader that loading uses."""
    read = SubmissionReader(profile).read(Rows.from_table(table), name, folder)
    forecasts = [
        Forecast(
            *read.task_and_location(number),
            faults=read.faults.get(number, []),
            repeats=read.repeats.get(number, []),
            blanks=read.blanks.get(number, []),
        )
        for number in range(len(read.grouped.task))
    ]
    rows = zip(read.grouped.forecast.tolist(), table.lines, read.ids.codes.tolist(), strict=True)
    for number, line, code in rows:
        if number != NO_FORECAST:
            forecasts[number].rows.append(Row(line, read.ids.spellings[code]))
    for answers, *_ in read.checked:
        arrays = answers.forecast, answers.id, answers.value, answers.row
        for number, place, value, row in zip(*(each.tolist() for each in arrays), strict=True):
            forecasts[number].ids.append(answers.ids[place])
            forecasts[number].values.append(value)
            forecasts[number].lines.append(table.lines[row])
    forecasts.sort(key=lambda forecast: forecast.rows[0].line)
    return WrittenSubmission(table, read.columns, forecasts, read.stray_rows())


def read_submission(path: Path, profile: Profile) -> WrittenSubmission:
    return parse_submission(read_table(path, expected_columns(profile)), path.name, profile, "")
