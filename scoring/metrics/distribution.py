"""The distribution that quantiles stand for: a cdf that is linear between them."""

import numpy as np

from scoring.metrics.arrays import Floats, Ints

_DRAWS = 2_500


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


def linear_pools(q: Floats, levels: Floats, members: Floats, floor: float = 0) -> Floats:
    """The quantiles of mixtures of (m, k) forecasts, one for each row of weights in `members`."""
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


def flat_quantiles(
    last: float, changes: Floats, steps: Ints, levels: Floats, rng: np.random.Generator
) -> Floats:
    """For each k in `steps`: `last` plus the sum of k draws from changes and their negatives."""
    pool = np.concatenate([changes, -changes]) if len(changes) else np.zeros(1)
    paths = np.zeros((steps.max() + 1, _DRAWS))
    paths[1:] = pool[rng.integers(len(pool), size=(steps.max(), _DRAWS))].cumsum(axis=0)
    # The sums are symmetric about 0, so their sizes give both sides, and the median is exact.
    sizes = np.sort(np.abs(paths[steps]), axis=1)
    positions = np.minimum(np.abs(2 * levels - 1) * _DRAWS, _DRAWS - 1).astype(int)
    return np.asarray(last + np.sign(levels - 0.5) * sizes[:, positions])


def pit_shares(y: Floats, q: Floats) -> Floats:
    """How each observation is shared among the k + 1 bins that its (n, k) quantiles make.

    One that lies on a quantile is shared equally between the bins that meet there.
    """
    first, last = (q < y[:, None]).sum(axis=1), (q <= y[:, None]).sum(axis=1)
    bins = np.arange(q.shape[1] + 1)
    is_inside = (first[:, None] <= bins) & (bins <= last[:, None])
    return np.asarray(is_inside / is_inside.sum(axis=1, keepdims=True))


def sample_pit_shares(y: Floats, x: Floats, edges: Floats) -> Floats:
    """As `pit_shares`, for bins of probability. Ties spread from P(x < y) to P(x <= y)."""
    low, high = (x < y[:, None]).mean(axis=1)[:, None], (x <= y[:, None]).mean(axis=1)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        reached = np.nan_to_num((edges - low) / (high - low), nan=0.5).clip(0, 1)
    reached[:, 0], reached[:, -1] = 0, 1
    return np.asarray(np.diff(reached, axis=1))
