"""The public calls. Each declares its options, reads them, and hands over to one analysis.

Whatever needs pandas is imported inside the calls, so that `--help` stays instant.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from ingest.base.dates import option_date
from ingest.base.errors import UsageError, unknown
from scoring.evaluation import Evaluation, evaluate
from scoring.report.kinds import KINDS
from scoring.request.options import (
    FORECASTS,
    HUB,
    OPTIONS,
    RANKING,
    TRUTH,
    Options,
    Values,
    as_list,
    flag_of,
    options_in,
)
from scoring.request.question import read_options
from scoring.request.session import HubOrFrame, Session, open_session
from scoring.request.signatures import command_line, with_options

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ingest.hub.geography import Geography

Method = Literal["median", "mean", "linear-pool"]

# The options that the calls use. Each call also accepts the others, and warns that it has no use
# for them.
_EVERY = frozenset(OPTIONS)
_CHOOSING_FORECASTS = options_in(HUB, FORECASTS) | {"as_published", "from_quantiles"}
_CHOOSING_OBSERVATIONS = options_in(HUB, TRUTH) | {
    *("season", "start", "end", "last", "as_published"),
    *("target", "locations", "age_groups", "where"),
}
_WITHOUT_SCORING = _CHOOSING_FORECASTS | options_in(TRUTH) | {"partial_quantiles"}
_SET_BY_A_DASHBOARD = (
    *("target", "output_type", "scale", "from_quantiles", "as_published", "metrics"),
    *sorted(options_in(RANKING)),
)


def _used_with_one_metric(arguments: Mapping[str, Any]) -> frozenset[str]:
    """Where only the ranking metric shows, a user's own are of use only to rank by."""
    return _EVERY if arguments.get("rank_by") else _EVERY - {"metrics"}


def _used_to_compare(arguments: Mapping[str, Any]) -> frozenset[str]:
    """Two models that are named face no cut, and other models matter only to imputation."""
    used = _used_with_one_metric(arguments)
    is_pair_alone = arguments.get("a") and arguments.get("b") and not arguments.get("impute")
    return used - {"models", "baseline", "min_share"} if is_pair_alone else used


def _used_for_the_summary(arguments: Mapping[str, Any]) -> frozenset[str]:
    return _used_with_one_metric(arguments) - {"from_quantiles"}


def _used_for_importance(arguments: Mapping[str, Any]) -> frozenset[str]:
    return _used_with_one_metric(arguments) - {"min_share", "impute", "partial_quantiles"}


def _used_for_revisions(arguments: Mapping[str, Any]) -> frozenset[str]:
    return _WITHOUT_SCORING if arguments.get("of") == "truth" else _used_with_one_metric(arguments)


def _used_to_plot(arguments: Mapping[str, Any]) -> frozenset[str]:
    is_of_truth = arguments.get("kind") == "revisions"
    return _WITHOUT_SCORING if is_of_truth else _used_with_one_metric(arguments)


def _without_skill(result: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Say what a baseline that was named does for a result that has no skill to scale."""
    if (baseline := options.get("baseline")) and options.get("impute") != "baseline":
        result.attrs["notes"].append(
            f"This result has no relative skill, so --baseline only keeps {baseline} among the "
            "models, whatever its share of the tasks."
        )
    return result


def _names(tasks: pd.DataFrame, geography: Geography) -> dict[str, str]:
    locations = tasks["location"].dropna().unique() if "location" in tasks else ()
    return {str(location): geography.name(str(location)) for location in locations}


def _with_place_names(result: pd.DataFrame, evaluation: Evaluation) -> pd.DataFrame:
    """A result keeps the hub's codes. Tables for people look their names up in its `attrs`."""
    scores = evaluation._scores
    result.attrs["location_names"] = _names(scores.tasks, scores.geography)
    return result


def _for_ranking(session: Session) -> Session:
    from scoring.analyses.backtests.flat import with_flat_baseline

    return with_flat_baseline(session)


@with_options()
def leaderboard(
    hub: HubOrFrame = None,
    *,
    by: Values | None = None,
    uncertainty: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Rank models: one row each, the best first, with `n`, mean scores and relative skill.

    `hub` is a known name, a folder, a git URL, `s3://BUCKET`, or a DataFrame of forecasts in the
    long hubverse form. `by` names the groups to rank within: task columns, `season` or `phase`.
    `uncertainty` adds intervals. The result's `attrs["notes"]` and `attrs["counts"]` say what
    became of every forecast.

    Examples
    --------
    >>> import scoring
    >>> scoring.leaderboard(demo=True, horizons=[1, 2])["model_id"][0]
    'Sim-sharp'
    """
    evaluation = evaluate(hub, read_options(options), needs_phase="phase" in as_list(by))
    board = evaluation.leaderboard(by, uncertainty=uncertainty)
    return _with_place_names(board, evaluation) if "location" in board else board


@with_options(_EVERY - {"rank_by"})
def score_forecasts(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Score each forecast of the ranked models: the task columns, `observed` and the scores.

    Examples
    --------
    >>> import scoring
    >>> scores = scoring.score_forecasts(demo=True, scale="log")
    >>> worst = scores.nlargest(5, "wis")
    """
    return _without_skill(Evaluation(hub, **options).scores(), options)


@with_options(accepts=())
def summarise(
    scores: pd.DataFrame,
    *,
    by: Values | None = None,
    baseline: str | None = None,
    min_share: float = 0,
    uncertainty: bool = False,
    rank_by: str | None = None,
    impute: str | None = None,
) -> pd.DataFrame:
    """Make a leaderboard from the rows of `score_forecasts`, or any subset or union of them.

    Each target, output type and scale is ranked apart, by its own metric. `by` may name a column
    that you added, and `rank_by` a score that you added. The options are those of `leaderboard`.

    Examples
    --------
    >>> import scoring
    >>> scores = scoring.score_forecasts(demo=True)
    >>> board = scoring.summarise(scores[scores["observed"] > 50], by="horizon")
    """
    from scoring.analyses.leaderboards import rank_frame

    options = Options(baseline=baseline, min_share=min_share, rank_by=rank_by, impute=impute)
    return rank_frame(scores, as_list(by), read_options(options).eligibility, uncertainty)


@with_options(_EVERY - {"metrics", "rank_by", "impute"})
def load_forecasts(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """The ranked models' forecasts in the long hubverse form, with an `observed` column.

    Values are rounded and rescaled as the options ask. `observed` is empty where not yet known.

    Examples
    --------
    >>> import scoring
    >>> rows = scoring.load_forecasts(demo=True, models="Sim-sharp", last=1)
    """
    from scoring.analyses.long_form import forecast_rows

    with open_session(hub, read_options(options)) as session:
        return _without_skill(forecast_rows(_for_ranking(session)), options)


@with_options(_CHOOSING_OBSERVATIONS)
def truth(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """The observations that scoring would use, as known on the date `as_of` or else now.

    The columns are those of `ingest.weekly`. Missing and excluded observations have no row.

    Examples
    --------
    >>> import scoring
    >>> list(scoring.truth(demo=True).columns)
    ['target', 'location', 'target_end_date', 'observation']
    """
    from scoring.analyses.observations import observation_table

    with open_session(hub, read_options(options), needs="truth") as session:
        return observation_table(session)


@with_options(_CHOOSING_OBSERVATIONS | {"horizons"})
def outcomes(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Observed rate-change categories, with `count_change` and `rate_change`. Needs no forecast.

    Examples
    --------
    >>> import scoring
    >>> how_often = scoring.outcomes(demo=True)["observed"].value_counts()
    """
    from scoring.analyses.observations import rate_change_outcomes

    with open_session(hub, read_options(options), needs="truth") as session:
        return rate_change_outcomes(session)


@with_options(_CHOOSING_FORECASTS | {"models", "partial_quantiles"})
def submissions(hub: HubOrFrame = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Who submitted: a row for each model and round. It needs no truth.

    `n` counts the sound forecasts of the selected tasks, beside the `incomplete`, the `set_aside`
    and the `missing`. A model that submitted in the eight weeks before has a row in any case.

    Examples
    --------
    >>> import scoring
    >>> this_week = scoring.submissions(demo=True, last=1)
    >>> absent = this_week[this_week["status"] == "no file"]
    """
    from scoring.analyses.submissions import submission_table

    with open_session(hub, read_options(options), needs="forecasts") as session:
        return submission_table(session)


@with_options(_used_for_the_summary)
def summary(hub: HubOrFrame = None, **options: Unpack[Options]) -> str:
    """The newest round as a page of Markdown, for a hub's keeper to send round.

    It says who submitted, what the ensemble expects, how the last rounds' forecasts did, who moved,
    and which observations were revised much. `last` is the number of scored rounds to rank, four
    unless given, and `end` goes back to an earlier round.

    Examples
    --------
    >>> import scoring
    >>> scoring.summary(demo=True).splitlines()[0]
    '# demo: wk inc flu hosp, round of 2023-04-08'
    """
    from scoring.analyses.summary.week import newest_week
    from scoring.report.summary import summary_page

    return summary_page(newest_week(hub, read_options(options)))


@with_options(_used_to_compare)
def compare(
    hub: HubOrFrame = None, a: str | None = None, b: str | None = None, **options: Unpack[Options]
) -> pd.DataFrame:
    """Compare two models, or every pair of ranked models, on the tasks that both answered.

    A row has the `ratio` of mean scores (below 1 favours `model_a`) with its 90% interval, a
    Diebold-Mariano `p_value`, Holm's `p_holm`, and the locations and horizons where each wins.

    Examples
    --------
    >>> import scoring
    >>> bool(scoring.compare(a="Sim-sharp", b="Sim-baseline", demo=True)["ratio"][0] < 1)
    True
    """
    if a and b and not options.get("impute"):
        options |= {"models": [a, b], "min_share": 0}
    evaluation = evaluate(hub, read_options(options), needs_phase=False)
    return _without_skill(_with_place_names(evaluation.compare(a, b), evaluation), options)


@with_options(_used_for_revisions)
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

    Examples
    --------
    >>> import scoring
    >>> largest = scoring.revisions(of="truth", demo=True).nlargest(5, "change")
    """
    from scoring.analyses.revisions import revision_table

    if of not in ("ranking", "truth"):
        raise unknown("kind of revisions", of, ("ranking", "truth"))
    with open_session(hub, read_options(options)) as session:
        table = revision_table(_for_ranking(session), of)
        if "location" in table:
            table.attrs["location_names"] = _names(table, session.workspace.hub.geography)
        return table


@with_options(_CHOOSING_FORECASTS | {"models", "baseline"})
def ensemble(
    hub: HubOrFrame = None,
    *,
    method: Method = "median",
    weights: str | Path | Mapping[str, float] | pd.DataFrame | None = None,
    min_members: int = 1,
    file_date: date | str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Combine each eligible model's latest valid forecast, as rows that the hub would accept.

    `models` names the members; without it they are the models that have `weights`, or else those
    that the hub's metadata designates. `weights` is a mapping, or a table with `model_id`,
    `weight` and any task columns. A task that fewer than `min_members` answered is left out. A
    legacy hub's rows are in hubverse terms; with `file_date` they are in the hub's own columns, as
    its submission of that date.

    Examples
    --------
    >>> import scoring
    >>> rows = scoring.ensemble(demo=True, method="mean", weights={"Sim-sharp": 3, "Sim-vague": 1})
    """
    from scoring.analyses.ensembles.build import build_ensemble
    from scoring.analyses.ensembles.members import settle_weights

    settled = None if weights is None else settle_weights(weights)
    with open_session(hub, read_options(options), needs="forecasts") as session:
        day = option_date(file_date, "file_date")
        return build_ensemble(session, method, settled, day, min_members)


@with_options(_used_for_importance)
def importance(
    hub: HubOrFrame = None,
    *,
    method: Method = "median",
    weights: str | Path | Mapping[str, float] | pd.DataFrame | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """How much worse the ensemble scores without each member, on the tasks that it answered.

    `importance` is `score_without` less `score_with`: a member that helps has a positive one.

    Examples
    --------
    >>> import scoring
    >>> table = scoring.importance(demo=True, method="mean")
    """
    from scoring.analyses.ensembles.importance import member_importance
    from scoring.analyses.ensembles.members import settle_weights

    settled = None if weights is None else settle_weights(weights)
    with open_session(hub, read_options(options)) as session:
        return member_importance(session, method, settled)


@with_options(_WITHOUT_SCORING - {"add"})
def backtest(
    model: Callable[..., Any],
    hub: HubOrFrame = None,
    *,
    model_id: str | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Call `model(history, tasks)` for each round, with only what was known at its deadline.

    `history` has the columns of `truth`, and `tasks` the hub's task columns. The model returns
    those with `output_type`, `output_type_id` and `value`. Pass the result as `add=` to rank it,
    under `model_id` or else the function's name. Each round's rows are checked as they come back.

    A model with a third argument gets `known`. As of the round's deadline, `known.truth(target)`
    gives any target's observations, `known.scores()` the earlier forecasts' scores, and
    `known.forecasts()` the teams' forecasts of the round.

    Examples
    --------
    >>> import scoring
    >>> def no_change(history, tasks):
    ...     latest = history.groupby("location")["observation"].last()
    ...     value = tasks["location"].map(latest)
    ...     return tasks.assign(output_type="quantile", output_type_id=0.5, value=value)
    >>> mine = scoring.backtest(no_change, demo=True)
    >>> board = scoring.leaderboard(demo=True, add=mine, output_type="median")
    >>> "no_change" in set(board["model_id"])
    True
    """
    from scoring.analyses.backtests.run import Backtest

    with open_session(hub, read_options(options)) as session:
        prepared = Backtest.of(session)
    name = str(getattr(model, "__name__", type(model).__name__))
    return prepared.run(model, model_id or (name if name.isidentifier() else "my-model"))


@with_options(_used_to_plot)
def plot(kind: str, hub: HubOrFrame = None, **options: Unpack[Options]) -> Figure:
    """Draw a Matplotlib figure.

    `kind` is leaderboard, parts, fans, coverage, pit, horizons, locations, time, rate-change or
    revisions.

    Examples
    --------
    >>> import scoring
    >>> figure = scoring.plot("fans", demo=True, last=1)
    """
    from scoring.report.plots import draw_plot

    if kind not in KINDS:
        raise unknown("plot", kind, KINDS)
    with open_session(hub, read_options(options)) as session:
        return draw_plot(kind, _for_ranking(session))


@with_options()
def write_report(
    hub: HubOrFrame = None,
    output: str | Path = "report.html",
    *,
    config: str | Path | None = None,
    **options: Unpack[Options],
) -> Path:
    """Write the findings, leaderboard and charts as one HTML file, and return its path.

    `config` is a predevals-config.yml, whose evaluation sets the page then offers. A report of over
    25 MB becomes a folder named after `output`, and the path is that of its index.html.

    Examples
    --------
    >>> import scoring
    >>> scoring.write_report(output="last-month.html", demo=True, last=4).name
    'last-month.html'
    """
    from ingest.base.spreadsheets import refuse_workbook
    from scoring.report.page import write_page

    refuse_workbook(Path(output), "A report is a web page, so end its name in .html.")
    command = command_line("report", {"hub": hub, "config": config, **options})
    with open_session(hub, read_options(options)) as session:
        sets = Path(config) if config else None
        return write_page(_for_ranking(session), command, Path(output), sets)


@with_options(_EVERY - {"partial_quantiles"})
def write_dashboard(
    hub: HubOrFrame = None,
    config: str | Path = "predevals-config.yml",
    output: str | Path = "dashboard",
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Write the tables of a hubverse dashboard into the folder `output`, and list them.

    `config` is the hub's predevals-config.yml, which chooses the targets, metrics and baselines.

    Examples
    --------
    >>> import pathlib, scoring
    >>> _ = pathlib.Path("predevals-config.yml").write_text(
    ...     "targets: [{target_id: wk inc flu hosp, metrics: [wis]}]\\n"
    ...     "eval_sets: [{eval_set_name: Season}]"
    ... )
    >>> scoring.write_dashboard(demo=True, truth="healthdata")["eval_set"].tolist()
    ['Season']
    """
    from scoring.analyses.dashboard.build import write_dashboard

    for name in filter(options.get, _SET_BY_A_DASHBOARD):
        raise UsageError(
            f"{flag_of(name)} does not go with a dashboard: its configuration decides."
        )
    return write_dashboard(hub, Path(config), Path(output), read_options(options))
