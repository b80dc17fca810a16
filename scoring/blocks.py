"""Reading the values of selected forecasts as matrices, a batch of files at a time."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ingest import sql
from ingest.progress import progress
from scoring.arrays import Flags, Floats, Ints
from scoring.selection import Selection

BATCH_FORECASTS = 150_000
BATCH_SAMPLE_FORECASTS = 10_000


class Block(NamedTuple):
    """Forecasts that have the same levels, categories or sample names."""

    rows: Ints
    """Their positions in the selection."""
    ids: list[Any]
    values: Floats


def _batches(selection: Selection, wanted: Flags) -> Iterator[Ints]:
    """Whole files, so that a trajectory's horizons stay together."""
    rows = np.flatnonzero(wanted)
    rows = rows[np.argsort(selection.file_id[rows], kind="stable")]
    files = selection.file_id[rows]
    size = BATCH_SAMPLE_FORECASTS if selection.output_type == "sample" else BATCH_FORECASTS
    edges = np.unique(np.searchsorted(files, files[size::size]))
    yield from filter(len, np.split(rows, edges))


def _columns(selection: Selection) -> str:
    if selection.output_type in ("point", "median", "mean"):
        return """'[""]' AS ids, ["values"[coalesce(list_position(levels, 0.5), 1)]] AS "values" """
    ids = "coalesce(to_json(labels), to_json(levels))::VARCHAR"
    usual = f"{list(selection.levels)}::DOUBLE[]"
    return f"""CASE WHEN levels = {usual} THEN '' ELSE {ids} END AS ids, "values" """


def read_blocks(con: sql.Connection, selection: Selection, wanted: Flags) -> Iterator[Block]:
    """Yield each wanted forecast once, in blocks whose rows ascend."""
    with progress("Scoring", int(wanted.sum())) as advance:
        for rows in _batches(selection, wanted):
            ids = selection.forecast_id[rows]
            con.register("wanted_ids", pd.DataFrame({"forecast_id": ids, "position": rows}))
            found = con.execute(
                f"SELECT position, {_columns(selection)} FROM hub_forecasts "
                "JOIN wanted_ids USING (forecast_id) "
                f"WHERE forecast_id BETWEEN {ids.min()} AND {ids.max()}"
            ).fetchnumpy()
            con.unregister("wanted_ids")
            shape, shapes = pd.factorize(found["ids"], sort=True)
            order = np.lexsort((found["position"], shape))
            groups = np.split(order, np.flatnonzero(np.diff(shape[order])) + 1)
            for text, group in zip(shapes, groups, strict=True):
                values = np.concatenate(found["values"][group]).reshape(len(group), -1)
                names = json.loads(text) if text else list(selection.levels)
                yield Block(found["position"][group], names, np.asarray(values))
            advance(len(rows))
