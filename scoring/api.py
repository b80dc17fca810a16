"""Leaderboards in one call, and in three steps: load, score, summarise.

Whatever needs pandas is imported inside the calls, so that importing it can overlap a load.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from scoring.options import Options, Values, as_list, check_options
from scoring.session import HubOrFrame, Session, open_session

if TYPE_CHECKING:
    import pandas as pd

    from scoring.arrays import Floats
    from scoring.scores import Scores


def ranked_scores(session: Session, options: Options) -> tuple[Scores, Floats]:
    from scoring.cache import cached
    from scoring.eligibility import ranked

    def compute() -> Scores:
        from scoring.evaluation import Evaluation  # a cached run need not import SciPy

        return Evaluation(session).score()

    return ranked(cached(session, compute), options)


def leaderboard(
    hub: HubOrFrame = None,
    *,
    by: Values | None = None,
    uncertainty: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Rank models: one row each, the best first, with `n`, mean scores and relative skill.

    `hub` is a known name, a folder, a git URL, or a DataFrame of forecasts in the long hubverse
    form. `by` names task columns to rank within, and `uncertainty` adds intervals. The result's
    `attrs["notes"]` and `attrs["counts"]` say what became of every forecast.
    """
    with open_session(hub, options) as session:
        scores, share = ranked_scores(session, options)
    from scoring.ranking import rank

    return scores.about.attach(rank(scores, share, as_list(by), uncertainty))


def score_forecasts(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Score each forecast of the ranked models: the task columns, `observed` and the scores."""
    with open_session(hub, options) as session:
        scores, _ = ranked_scores(session, options)
    return scores.about.attach(scores.to_frame())


def summarise(
    scores: pd.DataFrame,
    *,
    by: Values | None = None,
    baseline: str | None = None,
    min_share: float = 0,
    uncertainty: bool = False,
) -> pd.DataFrame:
    """Make a leaderboard from the rows of `score_forecasts`, or any subset of them."""
    from scoring.about import SCORED, About
    from scoring.eligibility import lone_baseline, ranked
    from scoring.ranking import rank
    from scoring.scores import Scores

    options = Options(baseline=baseline, min_share=min_share)
    check_options(options)
    about = About(hub="DataFrame", counts={SCORED: len(scores)})
    held = Scores.from_frame(scores, about)
    about.baseline = scores.attrs.get("baseline") or lone_baseline(held.models)
    about.output_type = scores.attrs.get("output_type", "")
    return about.attach(rank(*ranked(held, options), as_list(by), uncertainty))


def load_forecasts(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """The ranked models' forecasts in the long hubverse form, with an `observed` column.

    Values are rounded and rescaled as the options ask. `observed` is empty where not yet known.
    """
    from scoring.eligibility import ranked
    from scoring.evaluation import Evaluation
    from scoring.long_form import forecast_rows

    with open_session(hub, options) as session:
        evaluation = Evaluation(session)
        scores, _ = ranked(evaluation.score(), options)
        return scores.about.attach(forecast_rows(evaluation, scores))


def outcomes(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Observed rate-change categories, with `count_change` and `rate_change`. Needs no forecast."""
    from scoring.long_form import rate_change_outcomes

    with open_session(hub, options, forecasts=False) as session:
        frame, about = rate_change_outcomes(session)
    return about.attach(frame)
