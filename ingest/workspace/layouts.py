"""Forecasts in other layouts than the hubverse's: scoringutils', and a column for each level.

DataFrames and files alike are made long here, before any other step sees them.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ingest.base.cells import BLANKS, column_key, is_blank
from ingest.base.errors import FileError, listing

if TYPE_CHECKING:
    import pandas as pd

_PREDICTED = "predicted"
_TYPE_OF_IDS = {"quantile_level": "quantile", "sample_id": "sample", "predicted_label": "pmf"}
LAYOUT_COLUMNS = frozenset((_PREDICTED, *_TYPE_OF_IDS))
"""They help to find the header under a title."""
# R puts an X before a name that is a number, and some tools write q0_1 for q0.1.
_NUMBERED = re.compile(r"(?i)(?:quantile|q|x(?=0\.))?[ _]?([0-9]*[.,]?[0-9]+)|q(0_[0-9]+)")
_OF_INTERVAL = "(?:ci|pi|cri|pred|conf|bound|limit|pct|q|x|[0-9]|_)*"
_BOUND = re.compile(
    f"{_OF_INTERVAL}(?:lower|upper|low|high|lo|hi|lwr|upr|[lu]b|[lu]cl){_OF_INTERVAL}"
)
SCALE, NATURAL = "scale", "natural"
_SCALE_NAME = re.compile(rf"{NATURAL}|log.*|ln|sqrt|per100k")


def scale_of(cell: str) -> str:
    return NATURAL if is_blank(cell) else cell.strip().casefold()


def scales_in(cells: Iterable[str]) -> list[str]:
    """The scales in scoringutils' column `scale`. There are none if it means something else."""
    distinct = set(cells)
    is_theirs = any(_SCALE_NAME.fullmatch(cell.strip().casefold()) for cell in distinct)
    return sorted(set(map(scale_of, distinct))) if is_theirs else []


def _numbered_columns(header: Sequence[object]) -> dict[str, float]:
    """The columns that are named by a number, such as `q0.1` or `0.1`, with that number."""
    found = (_NUMBERED.fullmatch(str(name).strip()) for name in header)
    return {name[0]: float(re.sub("[,_]", ".", name[1] or name[2])) for name in found if name}


def level_columns(header: Sequence[object]) -> dict[str, float]:
    """If a table has a column for each quantile level: their keys, and the level of each."""
    numbered, keys = _numbered_columns(header), [column_key(str(name)) for name in header]
    fractions = [name for name, level in numbered.items() if 0 < level < 1]
    long = [n for n in ("value", _PREDICTED, "output_type_id", *_TYPE_OF_IDS) if n in keys]
    if long and fractions:
        raise FileError(
            f"the column '{fractions[0]}' is named as a quantile level, but there is also a "
            f"column '{long[0]}'. Keep a column for each level, or a row for each."
        )
    if long:
        return {}
    for bound in filter(_BOUND.fullmatch, keys):
        raise FileError(
            f"the column '{bound}' looks like the end of an interval. Name it by its quantile "
            "level, such as q0.025 for the lower end of a 95% interval, or remove it."
        )
    if numbered:
        numbered |= {str(n): 0.5 for n, key in zip(header, keys, strict=True) if key == "median"}
    named: dict[float, str] = {}
    for name, level in numbered.items():
        if level > 1 or not fractions:
            raise FileError(
                f"the column '{name}' could be a quantile level, a percentage or neither. Name "
                "levels as fractions, such as q0.025, and remove it if it is no level."
            )
        if named.setdefault(level, name) != name:
            raise FileError(f"the columns '{named[level]}' and '{name}' are one level. Keep one.")
    return {column_key(name): level for level, name in named.items()}


def has_another_layout(header: Sequence[object]) -> bool:
    keys = (column_key(str(name)) for name in header)
    return bool(level_columns(header)) or not LAYOUT_COLUMNS.isdisjoint(keys)


def _are_blank(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "biuf":
        return cells.isna()
    return cells.isna() | cells.astype(str).str.casefold().isin(BLANKS)


def _stacked(frame: pd.DataFrame, levels: dict[str, float]) -> pd.DataFrame:
    """An empty cell is a level that was not given. A row of them stays, and so is counted."""
    if "output_type" in frame and set(frame["output_type"].astype(str).str.lower()) - {"quantile"}:
        raise FileError(
            "there is a column for each quantile level, but the column 'output_type' names other "
            "types. Give those in the long hubverse form."
        )
    tasks = [name for name in frame if name not in levels]
    long = frame.melt(tasks, list(levels), "output_type_id", "value", ignore_index=False)
    long = long.assign(output_type="quantile", output_type_id=long["output_type_id"].map(levels))
    is_empty = _are_blank(long["value"])
    is_kept = ~is_empty | is_empty.groupby(level=0).transform("all")
    return long[is_kept.to_numpy()].sort_index(kind="stable")


def _renamed(frame: pd.DataFrame, theirs: str, ours: str) -> pd.DataFrame:
    """A table may have both columns only if they say the same."""
    if ours not in frame:
        return frame.rename(columns={theirs: ours})
    is_same = frame[theirs].astype(str) == frame[ours].astype(str)
    if not (is_same | _are_blank(frame[theirs])).all():
        raise FileError(f"the columns '{theirs}' and '{ours}' play one part, and differ. Keep one.")
    return frame.drop(columns=theirs)


def _from_scoringutils(frame: pd.DataFrame) -> pd.DataFrame:
    unused = [name for name in _TYPE_OF_IDS if name in frame and _are_blank(frame[name]).all()]
    frame = frame.drop(columns=unused)
    ids = [name for name in _TYPE_OF_IDS if name in frame]
    if len(ids) > 1:
        raise FileError(
            f"the columns {listing(map(repr, ids))} are of different types of forecast. Keep "
            "one, and give each type in a table of its own."
        )
    if _PREDICTED in frame:
        if not ids and "output_type" not in frame and "value" not in frame:
            raise FileError(
                f"the column '{_PREDICTED}' does not say what type of forecast it holds. Add a "
                "column quantile_level or sample_id, or an output_type of median or mean."
            )
        if ids:  # scoringutils' tables may have rows that hold only an observation
            frame = frame[~(_are_blank(frame[_PREDICTED]) & _are_blank(frame[ids[0]]))]
        elif "output_type" in frame and "output_type_id" not in frame:
            frame = frame.assign(output_type_id=None)
        frame = _renamed(frame, _PREDICTED, "value")
    for name in ids:
        frame = _renamed(frame, name, "output_type_id")
        if "output_type" not in frame:
            frame = frame.assign(output_type=_TYPE_OF_IDS[name])
    return frame


def in_long_form(frame: pd.DataFrame, header: Sequence[object]) -> pd.DataFrame:
    """Give forecasts `output_type`, `output_type_id` and `value`, where other columns say those.

    `frame` has its columns under their keys, and `header` has them as they were written. Each row
    keeps the index of the row that it came from.
    """
    levels = level_columns(header)
    return _stacked(frame, levels) if levels else _from_scoringutils(frame)
