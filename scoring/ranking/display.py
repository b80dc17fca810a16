"""How a leaderboard's numbers are labelled and rounded for people, in a terminal or on a page."""

import pandas as pd

from scoring.metrics.table import COVERAGES, METRICS, label_of, with_skill
from scoring.ranking.eligibility import FEW_TASKS

METRIC_LABELS = {
    name: label
    for name in (*with_skill(METRICS), *METRICS)
    if (label := METRICS[name].label) and name not in COVERAGES
}
SHARE_LABELS = {name: label for name in COVERAGES if (label := METRICS[name].label)}
SHARE_LABELS["retro_share"] = "retro"
_IN_FULL = {
    "WIS": "weighted interval score",
    "CRPS": "continuous ranked probability score",
    "RPS": "ranked probability score",
    "MAE": "mean absolute error",
    "MSE": "mean squared error",
}


def spelled_out(metric: str) -> str:
    """A metric's name where it first appears: `weighted interval score (WIS)`."""
    label = label_of(metric)
    return f"{_IN_FULL[label]} ({label})" if label in _IN_FULL and metric in METRICS else label


def number(value: float, digits: int = 2) -> str:
    return "" if pd.isna(value) else f"{value:,.{digits}f}"


def skill_column(board: pd.DataFrame) -> str:
    """The column that a leaderboard is ranked by: scaled to the baseline, if any row is."""
    plain = next(str(name) for name in board if name.endswith("_relative_skill"))
    scaled = plain.replace("_relative", "_scaled_relative")
    return scaled if scaled in board and board[scaled].notna().any() else plain


def ranking_metric(board: pd.DataFrame) -> str:
    return skill_column(board).removesuffix("_relative_skill").removesuffix("_scaled")


def few_tasks(board: pd.DataFrame) -> set[str]:
    return set(board.loc[board["share"] < FEW_TASKS, "model_id"])


def _ranges(board: pd.DataFrame, name: str, digits: int, factor: int = 1) -> list[str]:
    pairs = zip(board[f"{name}_low"] * factor, board[f"{name}_high"] * factor, strict=True)
    return ["" if pd.isna(low) else f"{low:.{digits}f}-{high:.{digits}f}" for low, high in pairs]


def leaderboard_cells(board: pd.DataFrame) -> dict[str, list[str]]:
    """The main columns as text, under short labels."""
    skill, has_intervals = skill_column(board), "rank_low" in board
    cells = {"rank": list(map(str, board["rank"]))}
    if has_intervals:
        cells["range"] = _ranges(board, "rank", 0)
    cells |= {"model": list(board["model_id"]), "n": [f"{n:,}" for n in board["n"]]}
    cells["skill"] = list(map(number, board[skill]))
    if has_intervals:
        cells["90% int."] = _ranges(board, skill, 2)
        verdicts = board["could_be_best"]
        cells["best?"] = [
            "" if pd.isna(could) else "maybe" if could else "no" for could in verdicts
        ]
    metric = ranking_metric(board)
    for name, label in (METRIC_LABELS | {metric: label_of(metric)}).items():
        if name in board:
            largest = board[name].max()
            digits = 2 if largest >= 10 else 3 if largest >= 0.1 else 5 if largest >= 0.001 else 7
            cells[label] = [number(value, digits) for value in board[name]]
    for name, label in SHARE_LABELS.items():
        if name in board:
            cells[label] = ["" if pd.isna(share) else f"{share:.0%}" for share in board[name]]
            if f"{name}_low" in board:
                pairs = zip(cells[label], _ranges(board, name, 0, 100), strict=True)
                cells[label] = [f"{share} ({span})" if span else share for share, span in pairs]
    return cells
