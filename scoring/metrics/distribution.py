"""The distribution that quantiles stand for: a cdf that is linear between them."""

import numpy as np

from scoring.metrics.arrays import Flags, Floats


def with_tails(q: Floats, levels: Floats, floor: float = 0) -> tuple[Floats, Floats]:
    """Extend (n, k) quantiles to levels 0 and 1, along their outermost segments."""
    if len(levels) == 1:
        return np.repeat(q, 2, axis=1), np.array([0.0, 1.0])
    lowest = q[:, 0] - (q[:, 1] - q[:, 0]) * levels[0] / (levels[1] - levels[0])
    highest = q[:, -1] + (q[:, -1] - q[:, -2]) * (1 - levels[-1]) / (levels[-1] - levels[-2])
    lowest = np.minimum(np.maximum(lowest, floor), q[:, 0])
    return np.column_stack([lowest, q, highest]), np.concatenate([[0], levels, [1]])


def cdf(x: Floats, q: Floats, levels: Floats, inclusive: bool) -> Floats:
    """P(X <= x), or P(X < x), for one x in each row. They differ where quantiles are tied."""
    knots, probabilities = with_tails(q, levels)
    passed = (knots <= x[:, None] if inclusive else knots < x[:, None]).sum(axis=1)
    right = np.clip(passed, 1, knots.shape[1] - 1)
    low, high = (knots[np.arange(len(x)), index] for index in (right - 1, right))
    share = np.divide(x - low, high - low, out=np.zeros(len(x)), where=high > low)
    between = probabilities[right - 1] + share * (probabilities[right] - probabilities[right - 1])
    return np.where(passed == 0, 0, np.where(passed == knots.shape[1], 1, between))


def linear_pools(q: Floats, levels: Floats, members: Flags, floor: float = 0) -> Floats:
    """The quantiles of equal mixtures of (m, k) forecasts, one for each row of `members`."""
    knots, probabilities = with_tails(q, levels, floor)
    grid = np.unique(knots)
    # Both one-sided limits at every knot, so that tied quantiles are a jump.
    limits = np.empty((len(q), len(grid), 2))
    for member, own in enumerate(knots):
        limits[member, :, 0] = np.interp(-grid, -own[::-1], probabilities[::-1], left=1, right=0)
        limits[member, :, 1] = np.interp(grid, own, probabilities, left=0, right=1)
    mixtures = members @ limits.reshape(len(q), -1) / members.sum(axis=1, keepdims=True)
    mixtures = np.maximum.accumulate(mixtures.round(12), axis=1)
    pooled = [np.interp(-levels, -mix[::-1], np.repeat(grid, 2)[::-1]) for mix in mixtures]
    return np.maximum.accumulate(np.array(pooled), axis=1)
