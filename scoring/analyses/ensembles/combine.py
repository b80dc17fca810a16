"""Combining `forecasts` of shape (tasks, members, k), which are NaN for an absent member.

`weights` has one for each member, or one for each task and member. It is above 0 wherever the
member answered. On each task, those who answered share the whole.
"""

import numpy as np

from scoring.metrics.arrays import Floats
from scoring.metrics.distribution import linear_pools

METHODS = ("median", "mean", "linear-pool")


def _median(forecasts: Floats) -> Floats:
    ordered = np.sort(forecasts, axis=1)  # NaN sorts last; far quicker than nanmedian
    count = (~np.isnan(forecasts[:, :, 0])).sum(axis=1)
    tasks = np.arange(len(forecasts))
    return np.asarray((ordered[tasks, (count - 1) // 2] + ordered[tasks, count // 2]) / 2)


def _weighted_median(forecasts: Floats, shares: Floats) -> Floats:
    """The value at which half of the weight is reached; at exactly half, midway to the next."""
    order = np.argsort(forecasts, axis=1)
    reached = np.take_along_axis(shares, order, axis=1).cumsum(axis=1)
    ordered = np.take_along_axis(forecasts, order, axis=1)
    low, high = (
        np.take_along_axis(ordered, (reached >= half).argmax(axis=1, keepdims=True), axis=1)
        for half in (0.5 - 1e-12, 0.5 + 1e-12)
    )
    return np.asarray((low + high)[:, 0] / 2)


def combine(
    forecasts: Floats,
    method: str,
    levels: Floats | None,
    floor: float = 0,
    weights: Floats | None = None,
) -> Floats:
    """The (tasks, k) ensemble. Probabilities have no `levels`; their pool is the mean."""
    own = np.broadcast_to(1.0 if weights is None else weights, forecasts.shape[:2])
    if method == "linear-pool" and levels is not None:
        answers = zip(forecasts, own, ~np.isnan(forecasts[:, :, 0]), strict=True)
        pools = (linear_pools(q[on], levels, w[None, on], floor) for q, w, on in answers)
        return np.array([pool[0] for pool in pools])
    if weights is None:
        mean = np.nanmean(forecasts, axis=1)
        combined = _median(forecasts) if method == "median" else mean
    else:
        shares = ~np.isnan(forecasts) * own[:, :, None]
        shares /= shares.sum(axis=1, keepdims=True)
        mean = np.nansum(forecasts * shares, axis=1)
        combined = _weighted_median(forecasts, shares) if method == "median" else mean
    if levels is not None:
        return combined
    # Medians of probabilities need not sum to 1, and may even all be 0.
    combined = np.where(combined.sum(axis=1, keepdims=True) > 0, combined, mean)
    return np.asarray(combined / combined.sum(axis=1, keepdims=True))


def without_each(
    forecasts: Floats,
    method: str,
    levels: Floats | None,
    floor: float = 0,
    weights: Floats | None = None,
) -> Floats:
    """For each task and member, the ensemble without it. NaN where it is absent, or alone."""
    present = ~np.isnan(forecasts[:, :, 0])
    present &= present.sum(axis=1, keepdims=True) > 1
    result = np.full(forecasts.shape, np.nan)
    own = np.broadcast_to(1.0 if weights is None else weights, present.shape)
    if method == "linear-pool" and levels is not None:
        for task in np.flatnonzero(present.any(axis=1)):
            q = forecasts[task, present[task]]
            others = (1 - np.eye(len(q))) * own[task, present[task]]
            result[task, present[task]] = linear_pools(q, levels, others, floor)
        return result
    for member in np.flatnonzero(present.any(axis=0)):
        others = np.delete(forecasts[present[:, member]], member, axis=1)
        theirs = None if weights is None else np.delete(own[present[:, member]], member, axis=1)
        result[present[:, member], member] = combine(others, method, levels, floor, theirs)
    return result
