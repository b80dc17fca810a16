"""Reading submissions into DuckDB. Memory is bounded, however many there are."""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from datetime import date
from typing import Any, NamedTuple

from ingest.base import sql
from ingest.base.errors import FileError, counted
from ingest.base.progress import progress
from ingest.hub.listing import HubFile, openable
from ingest.hub.profile import Profile
from ingest.hub.task_ids import expected_columns
from ingest.model_output.reader import Submission, SubmissionReader, UnusedRows
from ingest.model_output.writer import ForecastWriter
from ingest.store.staging import file_problem
from ingest.tables.arrow import Rows, read_plain
from ingest.tables.content import whole_content
from ingest.tables.reader import read_table

_PARSING_THREADS = 2
"""Arrow parses files in other threads, while this one groups and checks those before them."""
_BYTES_READ_AHEAD = 32 * 2**20
"""How far those threads may get ahead. It bounds the memory that waiting files take."""
_PARQUET_SHRINKAGE = 30
"""About how many times smaller than CSV a Parquet file is, so that both count alike above."""


class FileSummary(NamedTuple):
    """What a file turned out to hold."""

    sha256: str | None
    n_rows: int = 0
    first_date: date | None = None
    last_date: date | None = None


class _Parsed(NamedTuple):
    sha256: str | None
    rows: Rows | FileError | None
    """None if the file is for the lenient reader."""


def _parse(file: HubFile) -> _Parsed:
    sha256 = None
    try:
        content = whole_content(openable(file))
        sha256 = hashlib.sha256(content).hexdigest()
        if file.model_id is None:
            raise FileError("the file is in no model's folder. Move it into one.")
        return _Parsed(sha256, read_plain(content) if file.model_in_rows is None else None)
    except FileError as error:
        return _Parsed(sha256, error)


def _weight(file: HubFile) -> int:
    return file.size * (_PARQUET_SHRINKAGE if file.on_disk.lower().endswith("parquet") else 1)


def _in_turn(files: Sequence[HubFile], pool: Executor) -> Iterator[tuple[HubFile, _Parsed]]:
    """Each file with its rows, while the next ones are being parsed."""
    begun, bytes_ahead = deque[tuple[HubFile, Future[_Parsed]]](), 0
    for file in files:
        begun.append((file, pool.submit(_parse, file)))
        bytes_ahead += _weight(file)
        while begun and (bytes_ahead >= _BYTES_READ_AHEAD or file is files[-1]):
            first, parsing = begun.popleft()
            bytes_ahead -= _weight(first)
            yield first, parsing.result()


def _problem_record(file: HubFile, problem: UnusedRows) -> dict[str, Any]:
    return {
        "file_id": file.file_id,
        "line": problem.line,
        "reason": problem.reason,
        "message": problem.cause,
        "n_rows": problem.n_rows,
        "location": problem.location,
        **(problem.task._asdict() if problem.task else {}),
    }


def _rows(file: HubFile, parsed: _Parsed, profile: Profile) -> Rows:
    if isinstance(parsed.rows, FileError):
        raise parsed.rows
    if parsed.rows is not None:
        return parsed.rows
    table = read_table(openable(file), expected_columns(profile))
    if file.model_in_rows is not None:
        table = table.where("model_id", file.model_in_rows)
    return Rows.from_table(table)


def _summary(sha256: str | None, submission: Submission, of_other_rounds: set[int]) -> FileSummary:
    dates = [
        task.forecast_date
        for task in submission.grouped.tasks
        if not of_other_rounds or task.reference_date == submission.own_round
    ]
    n_rows = len(submission.rows.lines) + len(submission.rows.ragged)
    return FileSummary(sha256, n_rows, min(dates, default=None), max(dates, default=None))


def stage_submissions(
    con: sql.Connection, files: Sequence[HubFile], profile: Profile, prefix: str
) -> dict[int, FileSummary]:
    """Write each file's forecasts and problems to the tables whose names have this prefix.

    One bad file never stops the others.
    """
    reader, writer, summaries = SubmissionReader(profile), ForecastWriter(con, prefix), {}
    label = f"Reading {counted(len(files), 'file')}"
    with ThreadPoolExecutor(_PARSING_THREADS) as pool, progress(label, len(files)) as advance:
        for file, parsed in _in_turn(files, pool):
            try:
                submission = reader.read(_rows(file, parsed, profile), file.name, file.folder)
            except FileError as error:
                writer.add_problems([file_problem(file.file_id, error)])
                summaries[file.file_id] = FileSummary(parsed.sha256)
            else:
                strays = set() if file.has_any_rounds else submission.of_other_rounds()
                writer.add_problems(_problem_record(file, p) for p in submission.problems(strays))
                writer.add(file.file_id, submission, strays | submission.faults.keys())
                summaries[file.file_id] = _summary(parsed.sha256, submission, strays)
                del submission  # or a large file's arrays would stay while the next is read
            advance(1)
    writer.flush()
    return summaries
