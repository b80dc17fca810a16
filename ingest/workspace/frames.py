"""DataFrames as input. They are written to Parquet, and then go in as files do."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ingest.base import sql
from ingest.base.cells import NumberReader, column_key, is_blank
from ingest.base.errors import DataError, FileError, UsageError, listing
from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.task_ids import whole_number
from ingest.tables.reader import read_table
from ingest.tables.sheet import without_totals
from ingest.tables.table import Table
from ingest.truth.columns import KNOWN_COLUMNS, model_columns, model_named
from ingest.truth.own_truth import faults_in
from ingest.workspace.layouts import LAYOUT_COLUMNS, in_long_form, level_columns

if TYPE_CHECKING:
    import pandas as pd

OBSERVED = "observed"


def as_pandas(given: Any) -> Any:
    """A table of polars, of Arrow or of whatever speaks Arrow, in pandas. Others pass unchanged."""
    library = type(given).__module__.partition(".")[0]
    if library == "polars":
        table = given.collect() if hasattr(given, "collect") else given
        return table.to_pandas()
    if hasattr(type(given), "__arrow_c_stream__") and not hasattr(given, "iloc"):
        import pyarrow as pa

        return pa.table(given).to_pandas()
    return given


def as_text(column: "pd.Series") -> "pd.Series":
    """Text stays as it is, and a whole number that pandas made a float loses its `.0`."""
    try:
        codes, distinct = column.factorize()
    except TypeError:  # cells that hold lists
        return column.astype(str).astype(object)
    spelled = [whole_number(str(item).strip()) for item in distinct.array]
    cells = np.array([*spelled, np.nan], object)[codes]  # a missing cell has the code -1
    return type(column)(cells, column.index, object, column.name)


def with_plain_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Columns under their lower-case keys, with those of a named index among them."""
    if not hasattr(frame, "reset_index") or not hasattr(frame, "columns"):
        raise UsageError(f"Expected a path or a DataFrame, not a {type(frame).__name__}.")
    named = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    frame = frame.reset_index(drop=True)
    frame.columns = [column_key(str(name)) for name in frame.columns]
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise DataError(f"The DataFrame has two columns named '{twice[0]}'. Keep one.")
    return frame.drop(columns="") if "" in frame else frame


def as_long_rows(frame: "pd.DataFrame", name: str = "the DataFrame") -> "pd.DataFrame":
    """Forecasts of any layout, with plain columns and a row for each value."""
    plain = with_plain_columns(frame)
    with faults_in(name):
        return in_long_form(plain, [*frame.index.names, *frame.columns]).reset_index(drop=True)


def _numbers(table: Table, name: str, read: NumberReader) -> list[float | str | None]:
    """What is no number stays as it was written, for the reader of forecasts to tell of."""
    numbers: dict[str, float | str | None] = {}
    for cell in set(cells := table.cells(name)):
        try:
            numbers[cell] = read(cell)
        except ValueError:
            numbers[cell] = cell
    return [numbers[cell] for cell in cells]


def read_forecast_file(path: Path) -> "pd.DataFrame":
    """A file of forecasts that stands in place of a hub, as a DataFrame in the long form."""
    import pandas as pd

    with faults_in(sql.path_text(path.name)):
        table = without_totals(read_table(path, {*KNOWN_COLUMNS, *LAYOUT_COLUMNS, *OUTPUT_COLUMNS}))
        for line in table.ragged:
            raise FileError(table.ragged_cause(line), line)
        numeric = ("value", "predicted", "quantile_level", OBSERVED, *level_columns(table.header))
        numeric = tuple(name for name in numeric if name in table.columns)
        ids = table.cells("output_type_id") if "output_type_id" in table.columns else []
        read = NumberReader({*ids, *(c for n in numeric for c in table.cells(n))}, table.separator)
        cells: dict[str, Any] = {name: _numbers(table, name, read) for name in numeric}
        for name in (name for name in table.columns if name not in numeric):
            # A location may be NA, which is Namibia.
            is_empty = (lambda cell: not cell) if name == "location" else is_blank
            texts = table.cells(name)
            empty = set(filter(is_empty, set(texts)))
            cells[name] = [None if text in empty else text for text in texts]
        return in_long_form(pd.DataFrame(cells, columns=table.columns), table.header)


def as_model_output(frame: "pd.DataFrame", required: tuple[str, ...] = ()) -> "pd.DataFrame":
    frame = as_long_rows(frame)
    if (naming := list(model_columns(frame.columns))) and "model_id" not in frame:
        cells = frame[naming].apply(as_text).fillna("")
        groups = cells.groupby(naming, sort=False).ngroup()
        names = [model_named(row) or None for row in cells.drop_duplicates().to_numpy().tolist()]
        frame = frame.drop(columns=naming).assign(model_id=groups.map(dict(enumerate(names))))
    if missing := [name for name in ("model_id", *required) if name not in frame]:
        raise DataError(
            f"The DataFrame has no column {listing(missing)}; its columns are "
            f"{listing(frame.columns)}. Pass forecasts in the long hubverse form, in "
            "scoringutils' columns, or with a column for each level, such as q0.5."
        )
    if frame.empty or frame["model_id"].isna().any():
        raise DataError("The DataFrame has no rows, or rows without a model_id. Fill them in.")
    kinds, ids, _ = (frame.get(name) for name in OUTPUT_COLUMNS)
    if kinds is not None and ids is not None and set(kinds.unique()) != {"quantile"}:
        frame["output_type_id"] = as_text(ids)
    return frame


def _dates_as_text(column: "pd.Series") -> "pd.Series":
    """An archive may have two versions of one day, so their times stay."""
    form = "%Y-%m-%d %H:%M:%S" if column.name == "report_time" else "%Y-%m-%d"
    return column.dt.strftime(form).astype(object) if column.dtype.kind == "M" else column


def as_table(frame: "pd.DataFrame") -> Table:
    """A small DataFrame as if it had been read from a file. Its rows are numbered from 1."""
    frame = with_plain_columns(frame)
    columns = [as_text(_dates_as_text(frame[name])).to_numpy(na_value="") for name in frame]
    rows = list(zip(*columns, strict=True))
    return Table(list(frame.columns), list(rows), list(range(1, len(rows) + 1)))


def write_parquet(con: sql.Connection, frame: "pd.DataFrame", path: Path) -> None:
    """Write Parquet, with midnight timestamps as dates and mixed columns as text."""
    cells = {}
    for name, column in frame.items():
        is_number = column.dtype.kind in "biuf"
        cells[str(name)] = column if is_number else as_text(_dates_as_text(column))
    con.register("given_frame", type(frame)(cells))
    con.execute(f"COPY given_frame TO {sql.literal(sql.path_text(path))} (FORMAT parquet)")
    con.unregister("given_frame")
