"""Intervals for a leaderboard, from resampling blocks of whole rounds."""

import numpy as np

from ingest.base.errors import UsageError
from scoring.metrics.arrays import Floats
from scoring.metrics.inference import FEWEST_ROUNDS, LEVEL, RESAMPLES, BlockBootstrap, interval
from scoring.metrics.skill import PairTotals, ranks, relative_skill, scaled_to
from scoring.metrics.table import COVERAGES
from scoring.ranking.groups import Group
from scoring.request.account import Account, noted
from scoring.request.notes import IntervalMethod, TooFewRounds


def _skill(
    group: Group, by_round: PairTotals, bootstrap: BlockBootstrap, baseline: str | None
) -> dict[str, Floats]:
    estimate = relative_skill(PairTotals(*(sums.sum(axis=0) for sums in by_round)))
    resampled = relative_skill(PairTotals(*map(bootstrap.totals, by_round)))
    widened = bootstrap.widened_ratio(estimate, resampled)
    metric = group.scores.skill_metrics[0]
    found = {
        f"{metric}_relative_skill": widened,
        # A model that a resample misses keeps its place, so that the others' ranks stay comparable.
        "rank": ranks(np.where(np.isnan(widened), estimate, widened)).astype(float),
    }
    if baseline in group.models:
        found[f"{metric}_scaled_relative_skill"] = scaled_to(widened, group.models.index(baseline))
    return found


def intervals(group: Group, baseline: str | None) -> tuple[dict[str, Floats], Account]:
    """The `_low` and `_high` columns for the ranking skill, the rank and each coverage."""
    scores, size = group.scores, len(group.models)
    if "reference_date" not in scores.tasks:
        raise UsageError(
            "Uncertainty resamples rounds, so the scores need a reference_date column."
        )
    metric = scores.skill_metrics[0]
    coverages = [name for name in COVERAGES if name in scores.metrics]
    names = [
        "rank",
        f"{metric}_relative_skill",
        *[f"{metric}_scaled_relative_skill"] * bool(baseline),
    ]
    resampled = {name: np.full((1, size), np.nan) for name in (*names, *coverages)}
    _, rounds = group.split("reference_date")
    answered = np.array([np.bincount(group.model[rows], minlength=size) > 0 for rows in rounds])
    is_enough = answered.sum(axis=0) >= FEWEST_ROUNDS
    account = Account() if is_enough.all() else noted(TooFewRounds(FEWEST_ROUNDS))
    if is_enough.any():
        account += noted(IntervalMethod(LEVEL, RESAMPLES))
        bootstrap = BlockBootstrap(len(rounds))
        resampled |= _skill(
            group, group.pair_totals_by(rounds, group.values(metric)), bootstrap, baseline
        )
        for name in coverages:
            values = group.values(name)
            hits, counts = (
                np.array([np.bincount(group.model[rows], each[rows], size) for rows in rounds])
                for each in (np.nan_to_num(values), ~np.isnan(values))
            )
            with np.errstate(invalid="ignore"):
                coverage = bootstrap.totals(hits) / bootstrap.totals(counts)
            resampled[name] = np.clip(bootstrap.widened(group.mean(values), coverage), 0, 1)
    return {
        f"{name}_{side}": np.where(is_enough, bound, np.nan)
        for name, values in resampled.items()
        for side, bound in zip(("low", "high"), interval(values), strict=True)
    }, account
