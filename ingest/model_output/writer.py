"""Writing sound forecasts to DuckDB: a row for each, with its values in a list."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from ingest.base import sql
from ingest.model_output.checks import Answers
from ingest.model_output.reader import Submission
from ingest.model_output.tasks import Task
from ingest.store.staging import next_id

_VALUES_WRITTEN_AT_ONCE = 1_000_000
"""Each write to DuckDB has a fixed cost, so many files' forecasts go in together."""
_PROBLEMS_WRITTEN_AT_ONCE = 20_000
_ID_LISTS_REMEMBERED = 2_000
"""Most forecasts share a few lists. Past so many, as with samples, a list may be stored again."""

_TASK_TYPES = dict.fromkeys(Task._fields, pa.string()) | {
    "reference_date": pa.date32(),
    "forecast_date": pa.date32(),
    "horizon": pa.int32(),
    "target_end_date": pa.date32(),
}


class ForecastWriter:
    """Gathers forecasts, with each task, location and list of ids held once. End with `flush`."""

    def __init__(self, con: sql.Connection, prefix: str) -> None:
        self._con, self._prefix = con, prefix
        self._next_forecast = next_id(con, "forecast_values", "forecast_id")
        self._next_list = next_id(con, "id_lists", "id_list")
        self._id_lists: dict[tuple[Any, ...], int] = {}
        self._start_batch()

    def _start_batch(self) -> None:
        self._n_values = 0
        self._tasks: dict[Task, int] = {}
        self._locations: dict[str | None, int] = {}
        self._new_lists: list[tuple[Any, ...]] = []
        self._parts: list[tuple[np.ndarray, ...]] = []
        self._problems: list[dict[str, Any]] = []

    def _number_of(self, ids: tuple[Any, ...]) -> int:
        if ids not in self._id_lists:
            self._id_lists[ids] = self._next_list + len(self._new_lists)
            self._new_lists.append(ids)
        return self._id_lists[ids]

    def _id_list_of_each(self, answers: Answers, starts: np.ndarray) -> np.ndarray:
        """Each forecast's ids are taken as one string of bytes, so that Arrow finds those alike."""
        places = answers.id.astype(np.int32)
        ends = np.append(starts, len(places)).astype(np.int64) * places.itemsize
        buffers = [None, pa.py_buffer(ends), pa.py_buffer(places)]
        lists = pa.Array.from_buffers(pa.large_binary(), len(starts), buffers).dictionary_encode()
        distinct = (np.frombuffer(each, np.int32).tolist() for each in lists.dictionary.to_pylist())
        numbers = [self._number_of(tuple(map(answers.ids.__getitem__, each))) for each in distinct]
        return np.asarray(np.array(numbers, int)[lists.indices.to_numpy()])

    def add(self, file_id: int, submission: Submission, left_out: set[int]) -> None:
        grouped = submission.grouped
        tasks = [self._tasks.setdefault(task, len(self._tasks)) for task in grouped.tasks]
        places = [self._locations.setdefault(p, len(self._locations)) for p in grouped.locations]
        task, location = np.array(tasks, int)[grouped.task], np.array(places, int)[grouped.location]
        for answers, *_ in submission.checked:
            if left_out:
                answers = answers.only(~np.isin(answers.forecast, list(left_out)))
            starts = answers.starts()
            own, id_list = answers.forecast[starts], self._id_list_of_each(answers, starts)
            file, offset = np.full(len(own), file_id), starts + self._n_values
            self._parts.append((file, task[own], location[own], id_list, offset, answers.value))
            self._n_values += len(answers.value)
        if self._n_values > _VALUES_WRITTEN_AT_ONCE:
            self.flush()

    def add_problems(self, records: Iterable[dict[str, Any]]) -> None:
        for record in records:
            self._problems.append(record)
            if len(self._problems) > _PROBLEMS_WRITTEN_AT_ONCE:
                self.flush()

    def _write_forecasts(self) -> None:
        columns = map(np.concatenate, zip(*self._parts, strict=True))
        file_id, task, location, id_list, offset, values = columns
        tasks = zip(_TASK_TYPES.items(), zip(*self._tasks, strict=True), strict=True)
        forecasts = {name: pa.array(cells, kind).take(task) for (name, kind), cells in tasks} | {
            "forecast_id": np.arange(len(task)) + self._next_forecast,
            "file_id": file_id,
            "location": pa.array(list(self._locations), pa.string()).take(location),
            "id_list": id_list,
            "values": pa.LargeListArray.from_arrays(np.append(offset, len(values)), values),
        }
        sql.append_arrow(self._con, f"{self._prefix}forecast_values", pa.table(forecasts))
        self._next_forecast += len(task)

    def _write_id_lists(self) -> None:
        # Means, medians and points have the one id "", and so neither levels nor labels.
        levels = [ids if isinstance(ids[0], float) else None for ids in self._new_lists]
        labels = [ids if isinstance(ids[0], str) and ids[0] else None for ids in self._new_lists]
        id_lists = {
            "id_list": np.arange(len(levels)) + self._next_list,
            "levels": pa.array(levels, pa.list_(pa.float64())),
            "labels": pa.array(labels, pa.list_(pa.string())),
        }
        sql.append_arrow(self._con, f"{self._prefix}id_lists", pa.table(id_lists))
        self._next_list += len(levels)
        if len(self._id_lists) > _ID_LISTS_REMEMBERED:
            self._id_lists.clear()

    def flush(self) -> None:
        if self._n_values:
            self._write_forecasts()
        if self._new_lists:
            self._write_id_lists()
        sql.append(self._con, f"{self._prefix}problems", self._problems)
        self._start_batch()
