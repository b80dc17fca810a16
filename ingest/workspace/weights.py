"""Reading an ensemble's weights: a row for each model, or for each model and some task values."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ingest.base.cells import NumberReader, column_key
from ingest.base.errors import DataError, FileError
from ingest.hub.config import ROUND_COLUMNS
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import plain_value
from ingest.tables.table import Table, missing_columns
from ingest.truth.columns import KNOWN_COLUMNS, ColumnMatcher, DayReader, HubTerms, model_named
from ingest.truth.own_truth import faults_in
from ingest.workspace.own_inputs import read_list

if TYPE_CHECKING:
    import pandas as pd

_YEARS = {name for name in KNOWN_COLUMNS if name.endswith("year")}
_WEIGHT = ("weight", "weights")
_LEVELS = ("quantile", "quantile_level", "level", "type_id", "sample_id")


class WeightRow(NamedTuple):
    line: int
    model: str
    weight: float
    tasks: dict[str, str]
    """The value that a task must have in each column. An empty cell asks for none."""


@dataclass(frozen=True)
class WeightTable:
    """`models` and `weights` have an entry for each row. The weights need not sum to 1."""

    name: str
    table: Table
    models: list[str]
    weights: list[float]

    @property
    def members(self) -> set[str]:
        return {model for model, weight in zip(self.models, self.weights, strict=True) if weight}

    def rows(self, hub: Hub, task_columns: Collection[str]) -> tuple[list[WeightRow], list[str]]:
        """The rows in a hub's terms, and a note on any columns that were not used."""
        with faults_in(self.name):
            cells, notes = _task_cells(self.table, hub, task_columns)
        rows = zip(self.table.lines, self.models, self.weights, strict=True)
        return [
            WeightRow(*row, {name: text for name, own in cells.items() if (text := own[position])})
            for position, row in enumerate(rows)
        ], [f"In {Path(self.name).name}: {note}" for note in notes]


def _spelled(table: Table, columns: list[str], spell: Callable[[str], str | None]) -> list[str]:
    """A year and a week in two columns are joined as `DayReader` takes them."""
    cells = ["W".join(row) for row in zip(*map(table.cells, columns), strict=True)]
    spellings: dict[str, str] = {}
    for line, cell in zip(table.lines, cells, strict=True):
        try:
            if cell not in spellings:
                spellings[cell] = spell(cell) or ""
        except FileError as error:
            raise FileError(error.cause, line) from error
    return [spellings[cell] for cell in cells]


def _task_cells(
    table: Table, hub: Hub, task_columns: Collection[str]
) -> tuple[dict[str, list[str]], list[str]]:
    """By task column, each row's value as the hub's tasks have it. Then any notes."""
    profile, terms, cells = hub.profile, HubTerms(hub), dict[str, list[str]]()
    matcher = ColumnMatcher(table.columns, table.cells, terms)
    matcher.model()
    matcher.take(*_WEIGHT)

    def days(columns: list[str], is_round: bool = False) -> list[str]:
        read = DayReader(columns, _spelled(table, columns, str), terms, None)

        def spell(text: str) -> str | None:
            if (day := read(text)) is None:
                return None
            return str(profile.reference_date(day) if is_round else day)

        return _spelled(table, columns, spell)

    named = {column_key(name): name for name in task_columns}
    for key in (*matcher.tasks, *matcher.take("horizon", "output_type")):
        if key in named:
            values = _spelled(table, [key], lambda cell: plain_value(cell, profile.literal_values))
            cells[named[key]] = values
        elif any(table.cells(key)):
            raise FileError(f"these forecasts have no {key}. Remove that column.")
    if rounds := matcher.take(profile.round_column, *ROUND_COLUMNS)[:1]:
        cells["reference_date"] = days(rounds, is_round=True)
    if dates := matcher.date(profile.end_column):
        cells["target_end_date"] = days(dates)
    elif years := [n for n in table.columns if n in _YEARS and n not in matcher.tasks]:
        raise FileError(f"the column {years[0]} matches no task. Give a reference_date instead.")
    if "location" in named and (places := matcher.location()[:1]):
        cells["location"] = _spelled(table, places, terms.location)
    if targets := matcher.target():
        rows = zip(*map(table.cells, targets), strict=True)
        cells["target"] = [terms.target(row) if any(row) else "" for row in rows]
    for name in matcher.take(*_LEVELS):
        if any(table.cells(name)):
            raise FileError(
                f"a weight holds for a whole forecast, and not by {name}. Remove that column."
            )
    matcher.settle_list("--weights")
    return cells, matcher.unused()


def _weight(cell: str, read: NumberReader, line: int) -> float:
    try:
        weight = read(cell.rstrip("% "))
    except ValueError:
        weight = None
    if weight is None or not 0 <= weight < math.inf:
        raise FileError(f"the weight is '{cell[:60]}'. Give a number from 0 up.", line)
    return weight / 100 if cell.endswith("%") else weight


def read_weights(given: Path | pd.DataFrame) -> WeightTable:
    """Read the models and their weights. The other columns wait until the hub is known."""
    name = str(given) if isinstance(given, Path) else "the weights"
    with faults_in(name):
        table = read_list(given, {*KNOWN_COLUMNS, *_WEIGHT})
        matcher = ColumnMatcher(table.columns, table.cells)
        found = {"model_id": matcher.model(), "weight": matcher.take(*_WEIGHT)}
        if missing := [part for part, columns in found.items() if not columns]:
            raise missing_columns(missing, table.header)
        models = list(map(model_named, zip(*map(table.cells, found["model_id"]), strict=True)))
        cells = table.cells(found["weight"][0])
        read = NumberReader((cell.rstrip("% ") for cell in cells), table.separator)
        weights = [_weight(cell, read, n) for n, cell in zip(table.lines, cells, strict=True)]
        if "" in models:
            line = table.lines[models.index("")]
            raise FileError("the row names no model. Fill in its model_id.", line)
    if not any(weights):
        raise DataError("No model has a weight above 0. Give some.")
    return WeightTable(name, table, models, weights)
