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
BLOCK_FORECASTS = 4_096  # so that the arrays of a calculation stay in the processor's cache


class Block(NamedTuple):
    """Forecasts that have the same levels, categories or sample names."""

    rows: Ints
    """Their positions in the selection."""
    ids: list[Any]
    values: Floats


def _batches(selection: Selection, wanted: Flags) -> Iterator[Ints]:
    """Whole files, so that a trajectory's horizons stay together."""
    rows: Ints = np.flatnonzero(wanted).astype(np.int32)
    rows = rows[np.argsort(selection.file_id[rows], kind="stable")]
    files = selection.file_id[rows]
    size = BATCH_SAMPLE_FORECASTS if selection.output_type == "sample" else BATCH_FORECASTS
    edges = np.unique(np.searchsorted(files, files[size::size]))
    yield from filter(len, np.split(rows, edges))


def _fetch(con: sql.Connection, rows: Ints, ids: Ints, columns: str, where: str) -> dict[str, Any]:
    con.register("wanted_ids", pd.DataFrame({"forecast_id": ids, "position": rows}))
    found: dict[str, Any] = con.execute(
        f"SELECT position, {columns} FROM hub_forecasts JOIN wanted_ids USING (forecast_id) "
        f"WHERE forecast_id BETWEEN {ids.min()} AND {ids.max()} AND {where}"
    ).fetchnumpy()
    con.unregister("wanted_ids")
    return found


def _read_batch(con: sql.Connection, selection: Selection, rows: Ints) -> Iterator[Block]:
    if selection.output_type in ("point", "median", "mean"):
        value = '"values"[coalesce(list_position(levels, 0.5), 1)] AS value'
        found = _fetch(con, rows, selection.forecast_id[rows], value, "true")
        yield Block(found["position"], [""], found["value"][:, None])
        return
    if levels := list(selection.levels):
        # Nearly all have the target's levels, and a column for each is the quickest way out.
        columns = ", ".join(f'"values"[{n + 1}] AS level_{n}' for n in range(len(levels)))
        found = _fetch(
            con, rows, selection.forecast_id[rows], columns, f"levels = {levels}::DOUBLE[]"
        )
        usual = found.pop("position")
        for start in range(0, len(usual), BLOCK_FORECASTS):
            part = slice(start, start + BLOCK_FORECASTS)
            yield Block(usual[part], levels, np.column_stack([v[part] for v in found.values()]))
        rows = rows[~np.isin(rows, usual)]
    if rows.size:
        columns = """coalesce(to_json(labels), to_json(levels))::VARCHAR AS ids, "values" """
        found = _fetch(con, rows, selection.forecast_id[rows], columns, "true")
        shape, shapes = pd.factorize(found["ids"], sort=True)
        order = np.lexsort((found["position"], shape))
        groups = np.split(order, np.flatnonzero(np.diff(shape[order])) + 1)
        for text, group in zip(shapes, groups, strict=True):
            values = np.concatenate(found["values"][group]).reshape(len(group), -1)
            yield Block(found["position"][group], json.loads(text), np.asarray(values))


def read_blocks(con: sql.Connection, selection: Selection, wanted: Flags) -> Iterator[Block]:
    """Yield each wanted forecast once, in no particular order."""
    with progress("Scoring", int(wanted.sum())) as advance:
        for rows in _batches(selection, wanted):
            yield from _read_batch(con, selection, rows)
            advance(len(rows))
