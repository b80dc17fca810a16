"""Combining `forecasts` of shape (tasks, members, k), which are NaN for an absent member."""

import numpy as np

from scoring.metrics.arrays import Floats
from scoring.metrics.distribution import linear_pools

METHODS = ("median", "mean", "linear-pool")


def _median(forecasts: Floats) -> Floats:
    ordered = np.sort(forecasts, axis=1)  # NaN sorts last; far quicker than nanmedian
    count = (~np.isnan(forecasts[:, :, 0])).sum(axis=1)
    tasks = np.arange(len(forecasts))
    return np.asarray((ordered[tasks, (count - 1) // 2] + ordered[tasks, count // 2]) / 2)


def combine(forecasts: Floats, method: str, levels: Floats | None, floor: float = 0) -> Floats:
    """The (tasks, k) ensemble. Probabilities have no `levels`; their pool is the mean."""
    if method == "linear-pool" and levels is not None:
        answers = (members[~np.isnan(members[:, 0])] for members in forecasts)
        return np.array(
            [linear_pools(q, levels, np.ones((1, len(q)), bool), floor)[0] for q in answers]
        )
    mean = np.nanmean(forecasts, axis=1)
    combined = _median(forecasts) if method == "median" else mean
    if levels is not None:
        return combined
    # Medians of probabilities need not sum to 1, and may even all be 0.
    combined = np.where(combined.sum(axis=1, keepdims=True) > 0, combined, mean)
    return np.asarray(combined / combined.sum(axis=1, keepdims=True))


def without_each(forecasts: Floats, method: str, levels: Floats | None, floor: float = 0) -> Floats:
    """For each task and member, the ensemble without it. NaN where it is absent, or alone."""
    present = ~np.isnan(forecasts[:, :, 0])
    present &= present.sum(axis=1, keepdims=True) > 1
    result = np.full(forecasts.shape, np.nan)
    if method == "linear-pool" and levels is not None:
        for task in np.flatnonzero(present.any(axis=1)):
            q = forecasts[task, present[task]]
            result[task, present[task]] = linear_pools(
                q, levels, ~np.eye(len(q), dtype=bool), floor
            )
        return result
    for member in np.flatnonzero(present.any(axis=0)):
        others = np.delete(forecasts[present[:, member]], member, axis=1)
        result[present[:, member], member] = combine(others, method, levels)
    return result
