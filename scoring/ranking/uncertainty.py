"""What `--uncertainty` adds to a leaderboard: intervals, and which models could be best."""

from typing import Any

import numpy as np

from ingest.base.errors import UsageError
from scoring.metrics.arrays import Flags, Floats, Ints
from scoring.metrics.inference import FEWEST_ROUNDS, LEVEL, confidence_set, spread_of
from scoring.metrics.skill import PairTotals, links, relative_skill, rounds_in_skill, scaled_skill
from scoring.metrics.table import COVERAGES
from scoring.ranking.groups import Group
from scoring.request.account import Account, Topic, noted

Bounds = tuple[Floats, Floats]

TOO_FEW_ROUNDS = (
    f"Intervals and tests need {FEWEST_ROUNDS} rounds or more in which models meet and do not all "
    "score 0, and are empty with fewer: neighbouring rounds are too alike to show how much a "
    "score varies."
)
INTERVAL_METHOD = f"Intervals are {LEVEL:.0%} ones, from how the scores vary between rounds."
_SET_METHOD = (
    f"The models that could be best are a {LEVEL:.0%} model confidence set: these rounds do not "
    "rule them out."
)


def _columns(name: str, bounds: Bounds) -> dict[str, Floats]:
    return {f"{name}_low": bounds[0], f"{name}_high": bounds[1]}


def _coverage_bounds(group: Group, name: str, rounds: list[Ints]) -> Bounds:
    values, size = group.values(name), len(group.models)
    hits, counts = (
        np.array([np.bincount(group.model[rows], each[rows], size) for rows in rounds])
        for each in (np.nan_to_num(values), ~np.isnan(values))
    )
    share, total = group.mean(values), np.maximum(counts.sum(axis=0), 1)
    spread = spread_of((hits - share * counts) / total, counts / total)
    return spread.of_share(share, total, (counts > 0).sum(axis=0))


def _scaled_bounds(pairs: PairTotals, influence: Floats, weights: Floats, baseline: int) -> Bounds:
    """Scaled skill is uncertain both through the model and through the baseline."""
    spread = spread_of(influence - influence[:, [baseline]], weights + weights[:, [baseline]])
    has_rounds = (weights > 0).sum(axis=0) >= FEWEST_ROUNDS
    is_judged = has_rounds & has_rounds[baseline]
    return spread.of_ratio(np.where(is_judged, scaled_skill(pairs, baseline), np.nan))


def uncertainty_of(
    group: Group, baseline: str | None, is_unlinked: Flags
) -> tuple[dict[str, Any], Account]:
    """The `_low` and `_high` columns for rank, ranking skill and coverage, and `could_be_best`.

    A model that `is_unlinked` to the baseline has no place among the others, so neither has it a
    range of ranks, nor can it be said whether it could be best.
    """
    if "reference_date" not in group.scores.tasks:
        raise UsageError("Intervals compare rounds, so the scores need a reference_date column.")
    metric, (_, rounds) = group.ranking_metric, group.split("reference_date")
    pairs = group.pairs(metric)
    skill = relative_skill(pairs)
    influence, weights = rounds_in_skill(group.pair_totals_by(rounds, group.values(metric)))
    spread = spread_of(influence, weights)
    is_judged = spread.is_known & ~is_unlinked & ~np.isnan(skill)

    low, high = spread.rank_range(np.where(is_unlinked, np.nan, skill))
    columns: dict[str, Any] = _columns(
        "rank", (np.where(is_judged, low, np.nan), np.where(is_judged, high, np.nan))
    )
    columns |= _columns(f"{metric}_relative_skill", spread.of_ratio(skill))
    if baseline:
        bounds: Bounds = np.full(len(skill), np.nan), np.full(len(skill), np.nan)
        if baseline in group.models:
            bounds = _scaled_bounds(pairs, influence, weights, group.models.index(baseline))
        columns |= _columns(f"{metric}_scaled_relative_skill", bounds)
    for name in COVERAGES:
        if name in group.scores.metrics:
            columns |= _columns(name, _coverage_bounds(group, name, rounds))
    rivals = links(pairs) & np.outer(is_judged, is_judged)
    could_be_best = confidence_set(skill, influence, weights, rivals)
    columns["could_be_best"] = [
        bool(could) if known else None
        for could, known in zip(could_be_best, is_judged, strict=True)
    ]

    account = Account() if spread.is_known.all() else noted(TOO_FEW_ROUNDS)
    if is_judged.any():
        account += noted(INTERVAL_METHOD, _SET_METHOD, topic=Topic.METHOD)
    return columns, account
