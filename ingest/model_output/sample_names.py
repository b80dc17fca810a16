"""Naming samples as scenario hubs do, by `run_grouping` and `stochastic_run` together."""

import numpy as np

from ingest.base.cells import is_blank
from ingest.hub.task_ids import whole_number
from ingest.model_output.columns import Columns
from ingest.tables.arrow import Coded, Rows


def _joined(first: Coded, second: Coded) -> Coded:
    size = len(second.spellings)
    pairs, codes = np.unique(
        first.codes.astype(np.int64) * size + second.codes, return_inverse=True
    )
    cells = ((first.spellings[pair // size], second.spellings[pair % size]) for pair in pairs)
    return Coded(codes, [f"{one}-{other}" if one or other else "" for one, other in cells])


def _plain(cells: Coded) -> Coded:
    return Coded(cells.codes, ["" if is_blank(t) else whole_number(t) for t in cells.spellings])


def sample_names(rows: Rows, columns: Columns) -> Coded:
    """Each sample row's name, as `3-17`. It is empty for the rows of other output types."""
    names, *others = (_plain(rows.coded(name)) for name in columns.sample_names)
    for cells in others:
        names = _joined(names, cells)
    kinds = rows.coded(columns.named("output_type") or "output_type")
    is_sample = np.array([text.casefold() == "sample" for text in kinds.spellings])[kinds.codes]
    codes = np.where(is_sample, names.codes.astype(np.int64), len(names.spellings))
    return Coded(codes, [*names.spellings, ""])
