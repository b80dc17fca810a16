"""Which forecast each row of a submission belongs to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ingest.hub.profile import Profile
from ingest.model_output.columns import Columns
from ingest.model_output.tasks import Fault, Task, UnreadableCellError, read_location
from ingest.tables.arrow import Coded

NO_FORECAST = -1
ReadTask = Callable[[tuple[str, ...]], tuple[Task, Fault | None]]


@dataclass(frozen=True)
class Grouped:
    """A file's forecasts, numbered from 0. Each is one task at one location."""

    tasks: list[Task]
    locations: list[str | None]
    task: np.ndarray
    """For each forecast, a position in `tasks`."""
    location: np.ndarray
    """For each forecast, a position in `locations`."""
    forecast: np.ndarray
    """For each row, its forecast or NO_FORECAST."""
    faults: list[tuple[int, Fault]]
    """The rows at which a forecast's task contradicts itself or its folder."""
    unreadable: dict[str, np.ndarray]
    """The rows that belong to no forecast, by the cause."""


class _Combinations(NamedTuple):
    number: np.ndarray
    """For each row, which combination it has."""
    example: np.ndarray
    """For each combination, a row that has it."""


def _combinations(columns: Sequence[tuple[np.ndarray, int]]) -> _Combinations:
    """The distinct rows of some columns of codes, each given with how many codes it has."""
    key, possible = np.zeros(len(columns[0][0]), np.int64), 1
    for codes, size in columns:
        if possible * size >= 2**62:
            key, possible = np.unique(key, return_inverse=True)[1], len(key)
        if size > 1:
            key, possible = key * size + codes, possible * size
    # Arrow numbers them in the order in which they first appear, which keeps sorted rows sorted.
    encoded = pa.array(key).dictionary_encode()
    number, example = encoded.indices.to_numpy().astype(int), np.empty(len(encoded.dictionary), int)
    example[number] = np.arange(len(number))
    return _Combinations(number, example)


def _runs(columns: Sequence[Coded]) -> np.ndarray:
    """The rows that differ from the row before. Most rows only continue a forecast."""
    is_new = np.zeros(len(columns[0].codes), bool)
    is_new[:1] = True
    for codes, spellings in columns:
        if len(spellings) > 1:
            is_new[1:] |= codes[1:] != codes[:-1]
    return np.flatnonzero(is_new)


def _numbered(items: Sequence[Any]) -> tuple[list[Any], np.ndarray]:
    """The distinct items, and the position of each among them."""
    distinct = list(dict.fromkeys(items))
    positions = dict(zip(distinct, count()))
    return distinct, np.fromiter(map(positions.__getitem__, items), int, len(items))


class Grouper:
    """Groups the rows of one hub's files, reading each spelling of a location once."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._location = lru_cache(maxsize=2**14)(self._location_or_none)

    def _location_or_none(self, text: str) -> str | None:
        try:
            return read_location(self._profile, text)
        except UnreadableCellError:
            return None

    def _why_location_is_needed(self, task: Task) -> str | None:
        try:
            read_location(self._profile, "", task)
        except UnreadableCellError as error:
            return str(error)
        return None

    def __call__(self, cells: Mapping[str, Coded], columns: Columns, read: ReadTask) -> Grouped:
        """`cells` has the columns that name the task, and the location if there is one."""
        naming = [cells[name] for _, name in columns.task]
        no_place = Coded(np.zeros(len(naming[0].codes), np.int8), [""])
        place = cells[columns.location] if columns.location else no_place
        starts = _runs([*naming, place])
        lengths = np.append(starts[1:], len(place.codes))[: len(starts)] - starts

        # From here on, the arrays have an entry for each run of rows.
        spelled = _combinations([(codes[starts], len(texts)) for codes, texts in naming])
        examples = starts[spelled.example]
        written = [[texts[code] for code in codes[examples].tolist()] for codes, texts in naming]
        read_tasks, faulty = list[Task | None](), dict[int, Fault]()
        unreadable: dict[str, list[np.ndarray]] = {}
        for number, texts in enumerate(zip(*written, strict=True)):
            try:
                found, fault = read(texts)
            except UnreadableCellError as error:
                unreadable.setdefault(str(error), []).append(spelled.number == number)
                found, fault = None, None
            read_tasks.append(found)
            if fault:
                faulty[number] = fault
        tasks, task = _numbered(read_tasks)
        locations, location = _numbered(list(map(self._location, place.spellings)))
        task, location = task[spelled.number], location[place.codes[starts]]
        if columns.location and None in locations:
            is_blank = location == locations.index(None)
            for number in np.unique(task[is_blank]):
                if tasks[number] and (cause := self._why_location_is_needed(tasks[number])):
                    unreadable.setdefault(cause, []).append(is_blank & (task == number))

        strays = {cause: np.any(masks, axis=0) for cause, masks in unreadable.items()}
        is_kept = np.ones(len(starts), bool)
        for is_stray in strays.values():
            is_kept &= ~is_stray
        task, location = task[is_kept], location[is_kept]
        forecasts = _combinations([(task, len(tasks)), (location, len(locations))])
        forecast = np.full(len(starts), NO_FORECAST)
        forecast[is_kept] = forecasts.number

        faults = []
        for number, fault in faulty.items():
            runs = np.flatnonzero((spelled.number == number) & is_kept)
            once_each = runs[np.unique(forecast[runs], return_index=True)[1]]
            faults += [(row, fault) for row in starts[once_each].tolist()]
        task = task[forecasts.example]
        used = _combinations([(task, len(tasks))])
        return Grouped(
            tasks=[tasks[number] for number in task[used.example].tolist()],
            locations=locations,
            task=used.number,
            location=location[forecasts.example],
            forecast=np.repeat(forecast, lengths),
            faults=sorted(faults),
            unreadable={c: np.flatnonzero(np.repeat(runs, lengths)) for c, runs in strays.items()},
        )
