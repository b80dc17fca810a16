"""Reading submissions into the staging tables. Memory is bounded, however many there are."""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ingest.base import sql
from ingest.base.errors import FileError, counted
from ingest.base.progress import progress
from ingest.hub.listing import HubFile, openable
from ingest.hub.profile import Profile
from ingest.hub.task_ids import expected_columns
from ingest.model_output.checks import Answers
from ingest.model_output.reader import Submission, SubmissionReader, UnusedRows
from ingest.model_output.tasks import Task
from ingest.store.staging import file_problem, next_id
from ingest.tables.arrow import Rows, read_plain
from ingest.tables.content import whole_content
from ingest.tables.reader import read_table

_PARSING_THREADS = 2
"""Arrow parses files in other threads, while this one groups and checks those before them."""
_BYTES_READ_AHEAD = 48 * 2**20
"""How far those threads may get ahead. It bounds the memory that waiting files take."""
_PARQUET_SHRINKAGE = 30
"""About how many times smaller than CSV a Parquet file is, so that both count alike above."""
_VALUES_WRITTEN_AT_ONCE = 1_000_000
"""Each write to DuckDB has a fixed cost, so many files' forecasts go in together."""

_TASK_TYPES = dict.fromkeys(Task._fields, pa.string()) | {
    "reference_date": pa.date32(),
    "forecast_date": pa.date32(),
    "horizon": pa.int32(),
    "target_end_date": pa.date32(),
}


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


@contextmanager
def parsing(files: Sequence[HubFile]) -> Iterator[Iterator[tuple[HubFile, _Parsed]]]:
    """Start to parse files in the background. The iterator gives each in turn."""
    waiting, begun = deque(files), deque[tuple[HubFile, Future[_Parsed]]]()
    pool, bytes_ahead = ThreadPoolExecutor(_PARSING_THREADS), 0

    def read_ahead() -> None:
        nonlocal bytes_ahead
        while waiting and bytes_ahead < _BYTES_READ_AHEAD:
            file = waiting.popleft()
            begun.append((file, pool.submit(_parse, file)))
            bytes_ahead += _weight(file)

    def in_turn() -> Iterator[tuple[HubFile, _Parsed]]:
        nonlocal bytes_ahead
        while begun:
            yield begun[0][0], begun[0][1].result()
            bytes_ahead -= _weight(begun.popleft()[0])
            read_ahead()

    try:
        read_ahead()
        yield in_turn()
    finally:
        pool.shutdown(cancel_futures=True)


class _Batch:
    """Sound forecasts on their way to DuckDB, with each task, location and id list held once."""

    def __init__(self) -> None:
        self.n_values = 0
        self._tasks: dict[Task, int] = {}
        self._locations: dict[str | None, int] = {}
        self._id_lists: dict[tuple[Any, ...], int] = {}
        self._parts: list[tuple[np.ndarray, ...]] = []

    def _number_id_lists(self, answers: Answers, starts: np.ndarray) -> np.ndarray:
        places, known = answers.id.astype(np.int32), dict[bytes, int]()
        as_bytes, numbers = places.tobytes(), []
        for start, end in pairwise([*starts.tolist(), len(places)]):
            key = as_bytes[start * places.itemsize : end * places.itemsize]
            if key not in known:
                ids = tuple(map(answers.ids.__getitem__, places[start:end].tolist()))
                known[key] = self._id_lists.setdefault(ids, len(self._id_lists))
            numbers.append(known[key])
        return np.array(numbers, int)

    def add(self, file_id: int, submission: Submission, left_out: set[int]) -> None:
        grouped = submission.grouped
        tasks = [self._tasks.setdefault(task, len(self._tasks)) for task in grouped.tasks]
        places = [self._locations.setdefault(p, len(self._locations)) for p in grouped.locations]
        task, location = np.array(tasks, int)[grouped.task], np.array(places, int)[grouped.location]
        for answers, *_ in submission.checked:
            if left_out:
                answers = answers.only(~np.isin(answers.forecast, list(left_out)))
            starts = answers.starts()
            own, id_list = answers.forecast[starts], self._number_id_lists(answers, starts)
            file, offset = np.full(len(own), file_id), starts + self.n_values
            self._parts.append((file, task[own], location[own], id_list, offset, answers.value))
            self.n_values += len(answers.value)

    def write(self, con: sql.Connection) -> None:
        if not self.n_values:
            return
        columns = map(np.concatenate, zip(*self._parts, strict=True))
        file_id, task, location, id_list, offset, values = columns
        first_list = next_id(con, "id_lists", "id_list")
        tasks = zip(_TASK_TYPES.items(), zip(*self._tasks, strict=True), strict=True)
        forecasts = {name: pa.array(cells, kind).take(task) for (name, kind), cells in tasks} | {
            "forecast_id": np.arange(len(task)) + next_id(con, "forecast_values", "forecast_id"),
            "file_id": file_id,
            "location": pa.array(list(self._locations), pa.string()).take(location),
            "id_list": id_list + first_list,
            "values": pa.LargeListArray.from_arrays(np.append(offset, len(values)), values),
        }
        # Means, medians and points have the one id "", and so neither levels nor labels.
        levels = [ids if isinstance(ids[0], float) else None for ids in self._id_lists]
        labels = [ids if isinstance(ids[0], str) and ids[0] else None for ids in self._id_lists]
        id_lists = {
            "id_list": np.arange(len(levels)) + first_list,
            "levels": pa.array(levels, pa.list_(pa.float64())),
            "labels": pa.array(labels, pa.list_(pa.string())),
        }
        for name, table in (("forecast_values", forecasts), ("id_lists", id_lists)):
            con.register("batch", pa.table(table))
            con.execute(f"INSERT INTO staged_{name} BY NAME FROM batch")
            con.unregister("batch")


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
    con: sql.Connection, files: Iterator[tuple[HubFile, _Parsed]], count: int, profile: Profile
) -> dict[int, FileSummary]:
    """Stage the forecasts and problems of the files that `parsing` gives.

    One bad file never stops the others.
    """
    reader, batch, summaries = SubmissionReader(profile), _Batch(), dict[int, FileSummary]()
    problems: list[dict[str, Any]] = []
    with progress(f"Reading {counted(count, 'file')}", count) as advance:
        for file, parsed in files:
            try:
                submission = reader.read(_rows(file, parsed, profile), file.name, file.folder)
            except FileError as error:
                problems.append(file_problem(file.file_id, error))
                summaries[file.file_id] = FileSummary(parsed.sha256)
            else:
                strays = set() if file.has_any_rounds else submission.of_other_rounds()
                problems += (_problem_record(file, each) for each in submission.problems(strays))
                batch.add(file.file_id, submission, strays | submission.faults.keys())
                summaries[file.file_id] = _summary(parsed.sha256, submission, strays)
            # A problem's words take as much memory as some fifty values.
            if batch.n_values + 50 * len(problems) > _VALUES_WRITTEN_AT_ONCE:
                batch.write(con)
                sql.append(con, "staged_problems", problems)
                batch, problems = _Batch(), []
            advance(1)
    batch.write(con)
    sql.append(con, "staged_problems", problems)
    return summaries
