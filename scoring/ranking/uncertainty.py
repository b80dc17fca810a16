"""Intervals for a leaderboard, from how the scores vary between blocks of whole rounds."""

import numpy as np

from ingest.base.errors import UsageError
from scoring.metrics.arrays import Floats
from scoring.metrics.inference import FEWEST_ROUNDS, LEVEL, Spread
from scoring.metrics.skill import PairTotals, influence_on_skill, relative_skill, scaled_to
from scoring.metrics.table import COVERAGES
from scoring.ranking.groups import Group
from scoring.request.account import Account, Topic, noted

Bounds = dict[str, tuple[Floats, Floats]]

TOO_FEW_ROUNDS = (
    f"Intervals and tests need {FEWEST_ROUNDS} rounds or more, and are empty with fewer: "
    "neighbouring rounds are too alike to show how much a score varies."
)
INTERVAL_METHOD = (
    f"Intervals are {LEVEL:.0%} ones, from how the scores vary between blocks of rounds."
)


def _skill(group: Group, by_round: PairTotals, baseline: str | None) -> Bounds:
    skill = relative_skill(PairTotals(*(sums.sum(axis=0) for sums in by_round)))
    influence, metric = influence_on_skill(by_round), group.ranking_metric
    sizes, counts = (np.diagonal(sums, axis1=1, axis2=2) for sums in by_round)
    # A model's skill rests only on the rounds in which it met another.
    rounds = (by_round.counts.sum(axis=2) > counts).sum(axis=0)
    rounds = rounds if len(skill) > 1 else (counts > 0).sum(axis=0)
    spread = Spread(influence, rounds, sizes)
    bounds = {"rank": spread.rank_range(skill), f"{metric}_relative_skill": spread.of_ratio(skill)}
    if baseline:
        nothing = skill * np.nan
        bounds[f"{metric}_scaled_relative_skill"] = nothing, nothing
    if baseline in group.models:
        at = group.models.index(baseline)
        shared, both = np.minimum(rounds, rounds[at]), sizes + sizes[:, [at]]
        against = Spread(influence - influence[:, [at]], shared, both)
        bounds[f"{metric}_scaled_relative_skill"] = against.of_ratio(scaled_to(skill, at))
    return bounds


def intervals(group: Group, baseline: str | None) -> tuple[dict[str, Floats], Account]:
    """The `_low` and `_high` columns for the ranking skill, the rank and each coverage."""
    scores, size = group.scores, len(group.models)
    if "reference_date" not in scores.tasks:
        raise UsageError("Intervals compare rounds, so the scores need a reference_date column.")
    _, rounds = group.split("reference_date")
    by_round = group.pair_totals_by(rounds, group.values(group.ranking_metric))
    bounds = _skill(group, by_round, baseline)
    for name in (name for name in COVERAGES if name in scores.metrics):
        values = group.values(name)
        hits, counts = (
            np.array([np.bincount(group.model[rows], each[rows], size) for rows in rounds])
            for each in (np.nan_to_num(values), ~np.isnan(values))
        )
        share, total = group.mean(values), np.maximum(counts.sum(axis=0), 1)
        spread = Spread((hits - share * counts) / total, (counts > 0).sum(axis=0), 1.0 * counts)
        bounds[name] = spread.of_share(share, total)
    is_empty = np.isnan(bounds["rank"][0])
    account = noted(TOO_FEW_ROUNDS) if is_empty.any() else Account()
    return {
        f"{name}_{side}": bound
        for name, pair in bounds.items()
        for side, bound in zip(("low", "high"), pair, strict=True)
    }, account if is_empty.all() else account + noted(INTERVAL_METHOD, topic=Topic.METHOD)
