"""DataFrames as input. They are written to Parquet, and then go in as files do."""

from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base import sql
from ingest.base.cells import column_key
from ingest.base.errors import DataError, UsageError, listing
from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.task_ids import whole_number
from ingest.tables.table import Table
from ingest.truth.columns import model_columns, model_named

if TYPE_CHECKING:
    import pandas as pd

OBSERVED = "observed"


def as_text(column: "pd.Series") -> "pd.Series":
    """Text stays as it is, and a whole number that pandas made a float loses its `.0`."""
    try:
        spelled = {item: whole_number(str(item).strip()) for item in column.dropna().unique()}
    except TypeError:  # cells that hold lists
        return column.astype(str).astype(object)
    return column.astype(object).map(spelled).astype(object)


def with_plain_columns(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Columns under their lower-case keys, with those of a named index among them."""
    if not hasattr(frame, "reset_index") or not hasattr(frame, "columns"):
        raise UsageError(f"Expected a path or a pandas DataFrame, not a {type(frame).__name__}.")
    named = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    frame = frame.rename(columns=lambda name: column_key(str(name))).reset_index(drop=True)
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise DataError(f"The DataFrame has two columns named '{twice[0]}'. Keep one.")
    return frame.drop(columns="", errors="ignore")


def as_model_output(frame: "pd.DataFrame", required: tuple[str, ...] = ()) -> "pd.DataFrame":
    frame = with_plain_columns(frame)
    if (naming := list(model_columns(frame.columns))) and "model_id" not in frame:
        cells = frame[naming].apply(as_text).fillna("")
        groups = cells.groupby(naming, sort=False).ngroup()
        names = [model_named(row) or None for row in cells.drop_duplicates().to_numpy().tolist()]
        frame = frame.drop(columns=naming).assign(model_id=groups.map(dict(enumerate(names))))
    if missing := [name for name in ("model_id", *required) if name not in frame]:
        raise DataError(
            f"The DataFrame has no column {listing(missing)}; its columns are "
            f"{listing(frame.columns)}. Pass forecasts in the long hubverse form."
        )
    if frame.empty or frame["model_id"].isna().any():
        raise DataError("The DataFrame has no rows, or rows without a model_id. Fill them in.")
    kinds, ids, _ = (frame.get(name) for name in OUTPUT_COLUMNS)
    if kinds is not None and ids is not None and set(kinds.unique()) != {"quantile"}:
        frame["output_type_id"] = as_text(ids)
    return frame


def _dates_as_text(column: "pd.Series") -> "pd.Series":
    return column.dt.strftime("%Y-%m-%d").astype(object) if column.dtype.kind == "M" else column


def as_table(frame: "pd.DataFrame") -> Table:
    """A small DataFrame as if it had been read from a file. Its rows are numbered from 1."""
    frame = with_plain_columns(frame)
    columns = [as_text(_dates_as_text(frame[name])).fillna("") for name in frame]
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
