"""Leaderboards by the columns that a user names, of a hub's scores or of a DataFrame of them."""

from dataclasses import replace

import pandas as pd

from scoring.evaluate.columns import held_as, with_own_names
from scoring.evaluate.score_frames import read_scores, split_by_labels
from scoring.ranking.eligibility import Field, choose_field
from scoring.ranking.leaderboard import rank
from scoring.request.question import Eligibility


def rank_field(field: Field, by: tuple[str, ...], uncertainty: bool) -> pd.DataFrame:
    """`by` and the result have the hub's own names for its task columns."""
    board = rank(field, tuple(held_as(name, field.scores.tasks) for name in by), uncertainty)
    provenance = board.provenance.keeping_apart(lambda column, _total: column in by)
    return provenance.attach(with_own_names(board.table))


def rank_frame(
    frame: pd.DataFrame, by: tuple[str, ...], asked: Eligibility, uncertainty: bool
) -> pd.DataFrame:
    """Shares, the cut and imputation go by the tasks alone, whatever else is grouped by."""
    scores, labels = read_scores(frame, by, asked.rank_by)
    field = choose_field(scores, asked)
    field = replace(field, scores=split_by_labels(field.scores, labels))
    return rank_field(field, by, uncertainty)
