"""Scoring a block of compositional forecasts."""

from typing import Any

import numpy as np
import pandas as pd

from scoring.forecasts.selection import LACKING_CATEGORY
from scoring.forecasts.shares import SUM_TOLERANCE
from scoring.metrics.arrays import Flags, Floats, Ints, Metrics
from scoring.metrics.table import score_all
from scoring.observed.counts import ObservedCounts
from scoring.request.account import Reason

UNCOUNTED_CATEGORY = Reason("with a category that the truth lacks")
NOT_SHARES = Reason("with shares that are negative or do not sum to 1")
SHARE_FAULTS = (LACKING_CATEGORY, NOT_SHARES, UNCOUNTED_CATEGORY)


def _as_grid(ids: list[Any], values: Floats) -> tuple[pd.Index, Floats, bool]:
    """The categories, the shares as (forecasts, sets, categories), and whether set 0 is a mean.

    The other sets are the samples. NaN is where a set lacks a category.
    """
    category, categories = pd.factorize(pd.Index([label for label, _ in ids]), sort=True)
    names = sorted({name for _, name in ids}, key=lambda name: (name is not None, name))
    place = {name: number for number, name in enumerate(names)}
    grid = np.full((len(values), len(names), len(categories)), np.nan)
    grid[:, [place[name] for _, name in ids], category] = values
    return pd.Index(categories), grid, None in place


def score_shares(
    observed: ObservedCounts, task: Ints, ids: list[Any], values: Floats
) -> tuple[Metrics, dict[Reason, Flags]]:
    """The scores, and for each reason the forecasts that have none."""
    categories, grid, has_mean = _as_grid(ids, values)
    all_counts = pd.DataFrame(observed.counts[task], columns=observed.categories)
    counts = all_counts.reindex(columns=categories).to_numpy(float)
    not_given = all_counts.drop(columns=categories, errors="ignore").notna().to_numpy()
    is_off = (np.abs(grid.sum(axis=2) - 1) > SUM_TOLERANCE) | (grid < 0).any(axis=2)
    faults: dict[Reason, Any] = {
        LACKING_CATEGORY: not_given.any(axis=1) | np.isnan(grid).any(axis=(1, 2)),
        NOT_SHARES: is_off.any(axis=1),
        UNCOUNTED_CATEGORY: np.isnan(counts).any(axis=1),
    }
    is_sound = ~np.any(list(faults.values()), axis=0)
    if not is_sound.any():
        return {}, faults
    counts, grid = counts[is_sound], grid[is_sound]
    samples = grid[:, 1:] if has_mean else grid
    mean = grid[:, 0] if has_mean else samples.mean(axis=1)
    found = score_all("shares", counts, mean, categories)
    if samples.size:
        found |= score_all("share samples", counts, samples, categories)
    metrics: Metrics = {name: np.full(len(task), np.nan) for name in found}
    for name, scores in found.items():
        metrics[name][is_sound] = scores
    return metrics, faults
