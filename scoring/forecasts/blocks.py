"""Reading the values of selected forecasts as matrices, a batch of files at a time."""

from collections.abc import Iterator

import numpy as np

from ingest.base.output_types import SAMPLE
from ingest.base.progress import progress
from ingest.workspace.forecasts import Block
from ingest.workspace.workspace import Workspace
from scoring.forecasts.selection import Selection
from scoring.metrics.arrays import Flags, Ints

__all__ = ["Block", "read_blocks"]

BATCH_FORECASTS = 150_000
BATCH_SAMPLE_FORECASTS = 10_000
BATCH_SHARE_FORECASTS = 1_000


def _batches(selection: Selection, wanted: Flags) -> Iterator[Ints]:
    """Whole files, so that a trajectory's horizons stay together."""
    rows: Ints = np.flatnonzero(wanted).astype(np.int32)
    rows = rows[np.argsort(selection.file_id[rows], kind="stable")]
    files = selection.file_id[rows]
    size = BATCH_SAMPLE_FORECASTS if selection.target.read_as is SAMPLE else BATCH_FORECASTS
    size = BATCH_SHARE_FORECASTS if selection.parts else size
    edges = np.unique(np.searchsorted(files, files[size::size]))
    yield from filter(len, np.split(rows, edges))


def read_blocks(workspace: Workspace, selection: Selection, wanted: Flags) -> Iterator[Block]:
    """Yield each wanted forecast once, in no particular order."""
    with progress("Scoring", int(wanted.sum())) as advance:
        for rows in _batches(selection, wanted):
            if selection.parts:
                yield from selection.parts.blocks(workspace, selection.forecast_id, rows)
            else:
                yield from workspace.forecasts.values(
                    selection.forecast_id, rows, selection.target.read_as
                )
            advance(len(rows))
