"""Reading submissions into the staging tables, in batches that bound the memory used."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ingest.base import sql
from ingest.base.errors import FileError, counted
from ingest.base.limits import MAX_FILE_BYTES
from ingest.base.problems import EMPTY_FILE, UNREADABLE_FILE
from ingest.base.progress import progress
from ingest.hub.listing import HubFile
from ingest.hub.profile import Profile
from ingest.hub.recognition import LINK_OUT
from ingest.model_output.careful import Submission, read_submission
from ingest.model_output.checks import Forecast, Problem
from ingest.model_output.fast import stage_sound_files
from ingest.model_output.headers import FileHeader, group_by_layout, unless_quote_is_open
from ingest.model_output.mostly_sound import stage_mostly_sound
from ingest.store.connection import make_room
from ingest.store.staging import next_id
from ingest.tables.content import EmptyFileError

BATCH_BYTES = 160 * 2**20
BATCH_FORECASTS = 20_000
WORTH_SPLITTING = 2**21
"""In a faulty CSV file of so many bytes, only the doubtful forecasts are read carefully."""
SCANNED_ALONE = 2**25
"""One of so many is scanned by itself, so that a fault does not cost a second scan."""


@dataclass(frozen=True)
class Contents:
    """What a file turned out to hold."""

    n_rows: int = 0
    first_date: date | None = None
    last_date: date | None = None


def openable(file: HubFile) -> Path:
    if file.escapes:
        raise FileError(LINK_OUT)
    return Path(file.on_disk)


def problem_record(file: HubFile, problem: Problem) -> dict[str, Any]:
    return {
        "file_id": file.file_id,
        "line": problem.line,
        "reason": problem.reason,
        "message": problem.cause,
        "n_rows": problem.n_rows,
        "location": problem.location,
        **(problem.task._asdict() if problem.task else {}),
    }


def file_problem(file: HubFile, error: FileError) -> dict[str, Any]:
    reason = EMPTY_FILE if isinstance(error, EmptyFileError) else UNREADABLE_FILE
    return problem_record(file, Problem(reason, error.cause, error.line, 0))


def _forecast_record(file: HubFile, forecast: Forecast) -> dict[str, Any]:
    first = forecast.ids[0]
    return {
        "file_id": file.file_id,
        "location": forecast.location,
        "levels": forecast.ids if isinstance(first, float) else None,
        "labels": forecast.ids if isinstance(first, str) and first else None,
        "values": forecast.values,
        **forecast.task._asdict(),
    }


class _CarefulStage:
    """Collects what the careful reader finds, and writes it a few thousand forecasts at a time."""

    def __init__(self, con: sql.Connection, profile: Profile) -> None:
        self._con, self._profile = con, profile
        self._forecasts: list[dict[str, Any]] = []
        self._problems: list[dict[str, Any]] = []

    def read(self, file: HubFile) -> Contents:
        try:
            path = openable(file)
            if file.model_id is None:
                raise FileError("the file is in no model's folder. Move it into one.")
            submission = read_submission(path, self._profile, file.folder, file.model_in_rows)
        except FileError as error:
            self._problems.append(file_problem(file, error))
            return Contents()
        return self.take(file, submission)

    def take(self, file: HubFile, submission: Submission) -> Contents:
        if not file.has_any_rounds:
            submission = submission.without_other_rounds()
        self._problems += (problem_record(file, problem) for problem in submission.problems())
        self._forecasts += (_forecast_record(file, f) for f in submission.forecasts if not f.faults)
        if len(self._forecasts) + len(self._problems) > BATCH_FORECASTS:
            self.write()
        dates = {forecast.task.forecast_date for forecast in submission.forecasts}
        n_rows = len(submission.table.rows) + len(submission.table.ragged)
        return Contents(n_rows, min(dates, default=None), max(dates, default=None))

    def write(self) -> None:
        first_id = next_id(self._con, "forecasts", "forecast_id") if self._forecasts else 0
        for forecast_id, record in enumerate(self._forecasts, first_id):
            record["forecast_id"] = forecast_id
        for table, records in (("forecasts", self._forecasts), ("problems", self._problems)):
            for start in range(0, len(records), BATCH_FORECASTS):
                sql.append(self._con, f"staged_{table}", records[start : start + BATCH_FORECASTS])
            records.clear()


def _batches(headers: list[FileHeader]) -> Iterator[list[FileHeader]]:
    """Cut the files in order of date, so that the store keeps each round together."""
    batch: list[FileHeader] = []
    weight = 0
    for header in sorted(headers, key=lambda header: header.file.file_id):
        if batch and weight + header.weight > BATCH_BYTES:
            yield batch
            batch, weight = [], 0
        batch.append(header)
        weight += header.weight
    if batch:
        yield batch


def _is_csv_of(header: FileHeader, size: int) -> bool:
    is_csv = header.layout is not None and header.layout.parquet_types is None
    return is_csv and header.file.size >= size and not header.file.has_any_rounds


def _stage_alone(
    con: sql.Connection, header: FileHeader, profile: Profile, careful: _CarefulStage
) -> Contents:
    is_worth_it = _is_csv_of(header, WORTH_SPLITTING) and header.file.size <= MAX_FILE_BYTES
    groups = group_by_layout([header], profile) if is_worth_it else []
    if not groups or (found := stage_mostly_sound(con, groups[0], profile)) is None:
        return careful.read(header.file)
    rest = careful.take(header.file, found.rest) if found.rest else Contents()
    dates = [*found.dates, *filter(None, (rest.first_date, rest.last_date))]
    return Contents(found.n_rows + rest.n_rows, min(dates, default=None), max(dates, default=None))


def stage_submissions(
    con: sql.Connection, headers: list[FileHeader], profile: Profile
) -> dict[int, Contents]:
    """Stage each file's forecasts and problems. One bad file never stops the others."""
    contents: dict[int, Contents] = {}
    careful = _CarefulStage(con, profile)
    make_room(con, max((header.weight for header in headers), default=0))
    with progress(f"Reading {counted(len(headers), 'file')}", len(headers)) as advance:
        for batch in _batches(list(map(unless_quote_is_open, headers))):
            groups = group_by_layout(
                [h for h in batch if not _is_csv_of(h, SCANNED_ALONE)], profile
            )
            sound = stage_sound_files(con, groups, profile) if groups else []
            contents |= {file_id: Contents(*found) for file_id, *found in sound}
            advance(len(sound))
            for header in batch:
                if header.file.file_id not in contents:
                    contents[header.file.file_id] = _stage_alone(con, header, profile, careful)
                    advance(1)
            careful.write()
    return contents
