"""Rate-change categories, derived from weekly counts and populations."""

import numpy as np
import pandas as pd

from ingest.hub.profile import Profile
from scoring.forecasts.tasks import seasons
from scoring.metrics.arrays import Floats, Ints
from scoring.metrics.distribution import cdf

CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
_STABLE = CATEGORIES.index("stable")


def thresholds(profile: Profile, tasks: pd.DataFrame, population: Floats) -> pd.DataFrame:
    """Each task's `base_date`, and the changes in count that are `stable_below` and `large_from`.

    They are empty where the season has no rule for the horizon.
    """
    weeks, stable, large = np.full((3, len(tasks)), np.nan)
    season, horizon = seasons(tasks), tasks["horizon"].to_numpy(float, na_value=np.nan)
    for year in np.unique(season):
        rule = profile.change_rule(int(year))
        for step, rates in rule.rates.items() if rule else ():
            assert rule is not None
            rows = (season == year) & (horizon == step)
            weeks[rows] = rule.base_weeks_before
            for bound, rate, count in zip((stable, large), rates, rule.counts, strict=True):
                # Whole numbers until the one division, so a rate on a threshold is exactly on it.
                bound[rows] = np.maximum(round(rate * 10_000) * population[rows] / 1e9, count)
    base_date = tasks["reference_date"] - pd.to_timedelta(weeks * 7, unit="D")
    return pd.DataFrame(
        {
            "base_date": base_date.astype(tasks["reference_date"].dtype),
            "stable_below": stable,
            "large_from": np.maximum(stable, large),
        }
    )


def categorise(change: Floats, stable_below: Floats, large_from: Floats) -> Ints:
    """The position in CATEGORIES of each change in count."""
    steps = (np.abs(change) >= stable_below).astype(int) + (np.abs(change) >= large_from)
    return np.asarray(_STABLE + np.where(change < 0, -steps, steps))


def probabilities(
    q: Floats, levels: Floats, base: Floats, stable_below: Floats, large_from: Floats
) -> Floats:
    """The (n, 5) probabilities of CATEGORIES that quantiles of the target week's count imply."""
    cumulative = [
        cdf(base - large_from, q, levels, inclusive=True),
        cdf(base - stable_below, q, levels, inclusive=True),
        cdf(base + stable_below, q, levels, inclusive=False),
        cdf(base + large_from, q, levels, inclusive=False),
    ]
    return np.clip(np.diff(np.column_stack(cumulative), axis=1, prepend=0, append=1), 0, 1)
