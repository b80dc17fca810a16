"""How the last rounds' forecasts did, and who moved."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ingest.base.weeks import Window
from scoring.analyses.leaderboards import rank_field
from scoring.evaluate.pipeline import Pipeline
from scoring.ranking.eligibility import choose_field
from scoring.request.session import Session


@dataclass(frozen=True)
class Standing:
    rounds: Window
    board: pd.DataFrame
    """The leaderboard of those rounds."""
    earlier_rounds: Window | None = None
    earlier_board: pd.DataFrame | None = None

    @property
    def moves(self) -> pd.DataFrame | None:
        """Each model's `rank` and `rank_before`. One is empty if it is in only one ranking."""
        now, before = self.board, self.earlier_board
        if before is None:
            return None
        groups = now.columns[: now.columns.get_loc("rank")].intersection(before.columns)
        keys = [*groups, "model_id"]
        both = now[[*keys, "rank"]].merge(
            before[[*keys, "rank"]], "outer", on=keys, suffixes=("", "_before")
        )
        return both.astype({"rank": "Int64", "rank_before": "Int64"})


def _leaderboard(session: Session, rounds: Window) -> pd.DataFrame:
    scores = Pipeline(session.asking(rounds=rounds)).score()
    return rank_field(choose_field(scores, session.request.eligibility), (), False)


def standing(session: Session, most: int | None) -> Standing:
    """Rank the `most` newest rounds that have a score, and the same span a round earlier."""
    scores = Pipeline(session).score()
    days = sorted(
        {day.date() for day in scores.tasks["reference_date"].take(np.unique(scores.task))}
    )
    count = most or len(days)
    rounds = Window(days[-count:][0], days[-1])
    board = _leaderboard(session, rounds)
    if len(days) == 1:
        return Standing(rounds, board)
    earlier = Window(days[:-1][-count:][0], days[-2])
    return Standing(rounds, board, earlier, _leaderboard(session, earlier))
