"""Intervals for a leaderboard, from resampling blocks of whole rounds."""

import numpy as np

from ingest.errors import UsageError
from scoring.arrays import Floats
from scoring.groups import Group
from scoring.metrics import COVERAGES
from scoring.metrics.inference import FEWEST_ROUNDS, LEVEL, RESAMPLES, BlockBootstrap, interval
from scoring.metrics.skill import Shared, ranks, relative_skill, scaled_to

TOO_FEW = f"Intervals and tests need {FEWEST_ROUNDS} rounds or more, and are empty with fewer."
METHOD = f"Intervals are {LEVEL:.0%} ones, from {RESAMPLES:,} resamples of blocks of whole rounds."


def _skill(
    group: Group, by_round: Shared, bootstrap: BlockBootstrap, baseline: str | None
) -> dict[str, Floats]:
    estimate = relative_skill(Shared(*(sums.sum(axis=0) for sums in by_round)))
    resampled = relative_skill(Shared(*map(bootstrap.totals, by_round)))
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


def intervals(group: Group, baseline: str | None) -> dict[str, Floats]:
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
    if not is_enough.all():
        scores.about.note(TOO_FEW)
    if is_enough.any():
        scores.about.note(METHOD)
        bootstrap = BlockBootstrap(len(rounds))
        resampled |= _skill(
            group, group.shared_by(rounds, group.values(metric)), bootstrap, baseline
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
    }
