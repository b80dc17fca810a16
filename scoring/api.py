"""The public calls. Each settles its options, opens the hub, and hands over to one analysis.

Whatever needs pandas is imported inside the calls, so that importing it can overlap a load.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from ingest.base.errors import UsageError, unknown
from scoring.request.options import Options, Values, as_list
from scoring.request.request import check_options, settle_eligibility
from scoring.request.session import HubOrFrame, open_session

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from scoring.ranking.eligibility import Field

Method = Literal["median", "mean", "linear-pool"]


def _ranked_field(hub: HubOrFrame, options: Options) -> Field:
    with open_session(hub, options) as session:
        from scoring.evaluate.cache import cached_scores
        from scoring.ranking.eligibility import choose_field

        return choose_field(cached_scores(session), session.request.eligibility)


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
    field = _ranked_field(hub, options)
    from scoring.ranking.leaderboard import rank

    return rank(field, as_list(by), uncertainty).result()


def score_forecasts(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Score each forecast of the ranked models: the task columns, `observed` and the scores."""
    scores = _ranked_field(hub, options).scores
    return scores.provenance.attach(scores.to_frame())


def summarise(
    scores: pd.DataFrame,
    *,
    by: Values | None = None,
    baseline: str | None = None,
    min_share: float = 0,
    uncertainty: bool = False,
) -> pd.DataFrame:
    """Make a leaderboard from the rows of `score_forecasts`, or any subset of them."""
    from scoring.evaluate.score_frames import scores_from_frame
    from scoring.ranking.eligibility import choose_field
    from scoring.ranking.leaderboard import rank

    options = Options(baseline=baseline, min_share=min_share)
    check_options(options)
    field = choose_field(scores_from_frame(scores), settle_eligibility(options))
    return rank(field, as_list(by), uncertainty).result()


def load_forecasts(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """The ranked models' forecasts in the long hubverse form, with an `observed` column.

    Values are rounded and rescaled as the options ask. `observed` is empty where not yet known.
    """
    from scoring.analyses.long_form import forecast_rows

    with open_session(hub, options) as session:
        return forecast_rows(session)


def truth(
    hub: HubOrFrame = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The observations that scoring would use, as known on the date `as_of` or else now.

    The columns are those of `ingest.weekly`. Missing and excluded observations have no row.
    """
    from scoring.analyses.observations import observation_table

    with open_session(hub, options, forecasts=False) as session:
        return observation_table(session)


def outcomes(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Observed rate-change categories, with `count_change` and `rate_change`. Needs no forecast."""
    from scoring.analyses.rate_change import rate_change_outcomes

    with open_session(hub, options, forecasts=False) as session:
        return rate_change_outcomes(session)


def compare(
    hub: HubOrFrame = None, a: str | None = None, b: str | None = None, **options: Unpack[Options]
) -> pd.DataFrame:
    """Compare two models, or every pair of ranked models, on the tasks that both answered.

    A row has the `ratio` of mean scores (below 1 favours `model_a`) with its 90% interval, a
    Diebold-Mariano `p_value`, Holm's `p_holm`, and the locations and horizons where each wins.
    """
    from scoring.analyses.comparison import compare_pairs

    if (a is None) != (b is None) or (a and a == b):
        raise UsageError("Name two different models to compare, or none for all pairs.")
    if a and b:
        options |= {"models": [a, b], "min_share": 0}
    return compare_pairs(_ranked_field(hub, options).scores, (a, b) if a and b else None)


def revisions(
    hub: HubOrFrame = None,
    *,
    of: Literal["ranking", "truth"] = "ranking",
    **options: Unpack[Options],
) -> pd.DataFrame:
    """What the versions of the truth, up to `as_of`, did to the ranking or to the observations.

    `of="ranking"` gives each model's `skill` and `rank` under each version, beside `newest_skill`
    and `newest_rank` on the same tasks. `of="truth"` gives each change, by location and week.
    `kind` tells a revision from a change of source.
    """
    from scoring.analyses.revisions import revision_table

    if of not in ("ranking", "truth"):
        raise unknown("kind of revisions", of, ("ranking", "truth"))
    with open_session(hub, options) as session:
        return revision_table(session, of)


def ensemble(
    hub: HubOrFrame = None, *, method: Method = "median", **options: Unpack[Options]
) -> pd.DataFrame:
    """Combine each eligible model's latest valid forecast, as rows that the hub would accept.

    `models` names the members; without it they are the models that the hub's metadata designates.
    """
    from scoring.analyses.ensembles.build import build_ensemble

    with open_session(hub, options) as session:
        return build_ensemble(session, method)


def importance(
    hub: HubOrFrame = None, *, method: Method = "median", **options: Unpack[Options]
) -> pd.DataFrame:
    """How much worse the ensemble scores without each member, on the tasks that it answered.

    `importance` is `score_without` less `score_with`: a member that helps has a positive one.
    """
    from scoring.analyses.ensembles.importance import member_importance

    with open_session(hub, options) as session:
        return member_importance(session, method)


def plot(kind: str, hub: HubOrFrame = None, **options: Unpack[Options]) -> Figure:
    """Draw one of: leaderboard, parts, fans, coverage, locations, time, rate-change, revisions."""
    from scoring.report.kinds import KINDS
    from scoring.report.plots import draw_plot

    if kind not in KINDS:
        raise unknown("plot", kind, KINDS)
    with open_session(hub, options) as session:
        return draw_plot(kind, session)


def write_report(
    hub: HubOrFrame = None, output: str | Path = "report.html", **options: Unpack[Options]
) -> Path:
    """Write the findings, leaderboard and plots as one HTML file, and return its path."""
    from ingest.base.atomic import write_output
    from scoring.report.page import report_page

    with open_session(hub, options) as session:
        page = report_page(session, {"hub": hub, **options})
    write_output(output, page.encode("utf-8", "replace"))
    return Path(output)
