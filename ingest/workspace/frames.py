"""DataFrames as input. They go in as files do, with a profile made from their columns."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base import sql
from ingest.base.cells import column_key
from ingest.base.dates import iso_date
from ingest.base.errors import DataError, listing
from ingest.base.locations import LocationSpeller
from ingest.hub.config import ROUND_COLUMNS
from ingest.hub.hubverse import END_COLUMNS, OUTPUT_COLUMNS
from ingest.hub.recognition import Hub
from ingest.hub.settings import Settings, known_hubs
from ingest.hub.task_ids import plain_value

if TYPE_CHECKING:
    import pandas as pd

OBSERVED = "observed"


def as_model_output(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Give a frame of forecasts the columns that a hub's file would have."""
    import pandas as pd

    frame = frame.rename(columns=lambda name: column_key(str(name))).reset_index(drop=True)
    if missing := [name for name in ("model_id", *OUTPUT_COLUMNS) if name not in frame]:
        raise DataError(
            f"The DataFrame has no column {listing(missing)}; its columns are "
            f"{listing(frame.columns)}. Pass forecasts in the long hubverse form."
        )
    if frame.empty or frame["model_id"].isna().any():
        raise DataError("The DataFrame has no rows, or rows without a model_id. Fill them in.")
    if not any(name in frame for name in ROUND_COLUMNS):
        end = next((name for name in END_COLUMNS if name in frame), None)
        if end is None:
            raise DataError("The DataFrame needs a reference_date or a target_end_date column.")
        weeks = pd.to_numeric(frame["horizon"], errors="coerce") if "horizon" in frame else 0
        days = pd.to_datetime(frame[end], errors="coerce")
        frame["reference_date"] = days - pd.to_timedelta(weeks * 7, unit="D")
    return frame if "target" in frame else frame.assign(target="target")


def _target(rows: "pd.DataFrame") -> Settings:
    """Categories have an order if their column does, or they are numbers, dates or known."""
    ids = rows.loc[rows["output_type"].isin(["pmf", "cdf"]), "output_type_id"].dropna()
    labels = sorted({str(label) for label in ids.unique()})
    if getattr(ids.dtype, "ordered", False):
        return {"categories": [str(label) for label in ids.dtype.categories]}
    for hub in known_hubs().values():
        for known in (target.get("categories", []) for target in hub["targets"].values()):
            if labels and set(labels) <= set(known):
                return {"categories": known}
    if labels and all(map(iso_date, labels)):
        return {"order": "date", "categories": labels}
    try:
        return {"categories": sorted(labels, key=float)}
    except ValueError:
        return {"order": "none", "categories": labels}


def _locations(frame: "pd.DataFrame") -> Settings:
    """A frame's locations are its hub's, so `DE` is Delaware only beside FIPS codes."""
    given = frame["location"].dropna().unique() if "location" in frame else ()
    names = {
        LocationSpeller()(text) if text[:1].isdigit() else text
        for text in map(str.strip, map(str, given))
    }
    return {"locations": sorted(names - {""})}


def frame_hub(frame: "pd.DataFrame", names: Iterable[object]) -> Hub:
    """The hub that some model output implies. `names` are its columns as the user spelled them."""
    columns = [name for name in frame.columns if name not in ("model_id", OBSERVED)]
    round_column = next(name for name in ROUND_COLUMNS if name in columns)
    end_column = next((name for name in END_COLUMNS if name in columns), END_COLUMNS[0])
    standard = {*ROUND_COLUMNS, end_column, "target", "horizon", "location", *OUTPUT_COLUMNS}
    targets = {str(name): _target(rows) for name, rows in frame.groupby("target", observed=True)}
    settings = {
        "name": "DataFrame",
        "forms": [{"columns": columns}],
        "spellings": {column_key(str(name)): str(name) for name in names},
        "targets": targets,
        "round_column": round_column,
        "end_column": end_column,
        "end_date_follows_horizon": end_column not in columns,
        **_locations(frame),
        "other_tasks": [name for name in columns if name not in standard],
    }
    return Hub(Path("DataFrame"), settings)


def write_parquet(con: sql.Connection, frame: "pd.DataFrame", path: Path) -> None:
    """Write Parquet, with midnight timestamps as dates and mixed columns as text."""
    cells = {}
    for name, column in frame.items():
        if column.dtype.kind == "M":
            column = column.dt.strftime("%Y-%m-%d")
        elif column.dtype.kind == "O":
            spelled = {item: plain_value(str(item)) for item in column.dropna().unique()}
            column = column.astype(object).map(spelled)
        cells[str(name)] = column.astype(object) if column.dtype.kind == "O" else column
    con.register("given_frame", type(frame)(cells))
    con.execute(f"COPY given_frame TO {sql.literal(sql.path_text(path))} (FORMAT parquet)")
    con.unregister("given_frame")


def own_truth(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The truth in a frame of model output's `observed` column."""
    if OBSERVED not in frame:
        raise DataError("Pass truth= with these forecasts, or give them an `observed` column.")
    return frame.drop(columns=["model_id", *OUTPUT_COLUMNS]).drop_duplicates()
