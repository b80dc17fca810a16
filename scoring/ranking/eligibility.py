"""Who is ranked."""

from dataclasses import dataclass, replace

import numpy as np

from ingest.base.errors import DataError, UsageError, listing, unknown
from scoring.evaluate.columns import KINDS_APART
from scoring.evaluate.scores import Scores
from scoring.forecasts.roster import Roster
from scoring.metrics.arrays import Floats
from scoring.metrics.skill import has_ratios
from scoring.metrics.table import metric_named
from scoring.ranking.imputation import impute
from scoring.request.account import SCORED, UNRANKED, Account, Topic, noted, tallied
from scoring.request.question import Eligibility

FEW_TASKS = 0.5
"""A ranked model that answered a smaller share of the tasks is marked."""


@dataclass(frozen=True)
class Field:
    """The models that are ranked, with their scores."""

    scores: Scores
    share: Floats
    """The part of the scored tasks that each of `scores.models` answered."""
    baseline: str | None


def share_text(share: float) -> str:
    """A model's share of the tasks, as it is written everywhere.

    It is rounded down, so that no model seems to have reached a cut that it missed.
    """
    percent = int(share * 100 + 1e-9)
    return "under 1%" if share > 0 and percent == 0 else f"{percent}%"


def _with_shares(models: list[tuple[str, float]], most: int) -> str:
    return listing([f"{model} {share_text(share)}" for model, share in models], most)


def _shares(scores: Scores) -> Floats:
    """Joined frames of scores hold several targets or scales, and a model need not answer all."""
    kinds = [
        name
        for name in KINDS_APART[1:]
        if name in scores.tasks and scores.tasks[name].nunique() > 1
    ]
    real = slice(None) if scores.imputed is None else ~scores.imputed
    answered = np.bincount(scores.model[real], minlength=len(scores.models))
    tasks = scores.task[np.diff(scores.task, prepend=-1) != 0]
    if not kinds:
        return answered / max(len(tasks), 1)
    kind = scores.tasks.groupby(kinds, dropna=False).ngroup().to_numpy()
    takes_part = np.zeros((len(scores.models), kind.max() + 1), bool)
    takes_part[scores.model, kind[scores.task]] = True
    asked = takes_part @ np.bincount(kind[tasks], minlength=kind.max() + 1)
    return np.asarray(answered / np.maximum(asked, 1))


def _check_ranking_metric(scores: Scores, name: str) -> None:
    fitting = [each for each in scores.metrics if metric_named(each).is_loss]
    if name not in fitting:
        raise unknown("metric to rank by", name, fitting)
    if not has_ratios(scores.values(name)):
        raise UsageError(
            f"Ranking compares ratios of scores, and {name} has negative or infinite ones here. "
            "Rank by another metric."
        )


def share_needed(roster: Roster, asked: Eligibility, model: str) -> float | None:
    """The share of the tasks that a model must answer. None if it is not to be ranked at all.

    Models that the user names or adds face only a cut that the user sets, and the baseline none.
    """
    if model == (asked.baseline or roster.baseline):
        return 0
    is_chosen = model in (*asked.models, *roster.added)
    if asked.models and not is_chosen:
        return None
    usual = 0 if is_chosen else roster.min_share
    return usual if asked.min_share is None else asked.min_share


def choose_field(scores: Scores, asked: Eligibility) -> Field:
    roster, share, account = scores.roster, _shares(scores), Account()
    roster.require([*asked.models, *filter(None, [asked.baseline])])
    baseline, chosen = asked.baseline or roster.baseline, {*asked.models, *roster.added}
    is_ranked, below = np.zeros(len(scores.models), bool), []
    for index, model in enumerate(scores.models):
        if share[index] and (needed := share_needed(roster, asked, model)) is not None:
            is_ranked[index] = share[index] >= needed - 1e-12
            below += [] if is_ranked[index] else [(model, float(share[index]))]
    if below:
        cut = roster.min_share if asked.min_share is None else asked.min_share
        named = _with_shares(sorted(below, key=lambda pair: -pair[1]), 200)
        account += noted(f"Below the cut of {cut * 100:g}% of tasks: {named}.", topic=Topic.RANKING)
    scored = {model for model, part in zip(scores.models, share, strict=True) if part}
    if silent := sorted(chosen - scored):
        account += noted(f"No scored forecast here from {listing(silent, 60)}.")
    if not is_ranked.any():
        why = " ".join(scores.provenance.adding(account).notes()[:1])
        raise DataError(f"No model is left to rank. Lower --min-share. {why}")
    if few := [
        (m, float(s))
        for m, s in zip(scores.models, share * is_ranked, strict=True)
        if 0 < s < FEW_TASKS
    ]:
        named = _with_shares(sorted(few, key=lambda pair: pair[1]), 12)
        others = "them" if baseline not in dict(few) else "all but the baseline"
        way = f" --min-share 0.5 leaves {others} out." * any(m != baseline for m, _ in few)
        text = f"Ranked on under half of the tasks, so read with care: {named}.{way}"
        account += noted(text, topic=Topic.RANKING)
    kept = is_ranked[scores.model]
    unranked = int((~kept).sum())
    account += tallied(SCORED, -unranked) + tallied(UNRANKED, unranked)
    provenance = replace(scores.provenance.adding(account), baseline=baseline)
    ranked = replace(scores.where(kept), provenance=provenance, ranked_by=asked.rank_by)
    if asked.rank_by:
        _check_ranking_metric(ranked, asked.rank_by)
    return Field(
        impute(ranked, asked.impute, baseline) if asked.impute else ranked, share, baseline
    )
