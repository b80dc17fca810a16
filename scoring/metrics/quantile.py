"""Scores of quantile forecasts. `y` is (n,), `q` is (n, k), and `levels` is (k,), ascending.

The weighted interval score and its parts are those of Bracher, Ray, Gneiting and Reich (2021).
The parts are sums over K intervals [l, u] of coverage 1 - a and the median m, divided by K + 1/2.
There are none where the levels do not pair up.
"""

import numpy as np

from scoring.metrics.arrays import Floats


def position(levels: Floats, level: float) -> int | None:
    found = np.flatnonzero(np.abs(levels - level) < 1e-9)
    return int(found[0]) if found.size else None


def wis(y: Floats, q: Floats, levels: Floats) -> Floats:
    """The mean over levels t of 2 (1{y < q} - t)(q - y)."""
    errors = q - y[:, None]
    slopes = (errors > 0) - levels
    # einsum multiplies and sums each row in one pass, with no array of products.
    return np.asarray(np.einsum("nk,nk->n", slopes, errors) * 2 / len(levels))


def _interval_ends(q: Floats) -> tuple[Floats, Floats]:
    half = (q.shape[1] + 1) // 2
    return q[:, :half], q[:, ::-1][:, :half]


def _over_intervals(terms: Floats, levels: Floats) -> Floats | None:
    if np.abs(levels + levels[::-1] - 1).max() > 2e-6:
        return None
    if len(levels) % 2:
        terms[:, -1] *= 0.5  # the median is half an interval
    return np.asarray(terms.sum(axis=1) / (len(levels) / 2))


def overprediction(y: Floats, q: Floats, levels: Floats) -> Floats | None:
    """The part of WIS for forecasting too high: (l - y)+ of each interval, and (m - y)+ / 2."""
    return _over_intervals(np.maximum(_interval_ends(q)[0] - y[:, None], 0), levels)


def underprediction(y: Floats, q: Floats, levels: Floats) -> Floats | None:
    """The part of WIS for forecasting too low: (y - u)+ of each interval, and (y - m)+ / 2."""
    return _over_intervals(np.maximum(y[:, None] - _interval_ends(q)[1], 0), levels)


def dispersion(y: Floats, q: Floats, levels: Floats) -> Floats | None:
    """The part of WIS for wide intervals: (a / 2)(u - l) of each."""
    lower, upper = _interval_ends(q)
    return _over_intervals((upper - lower) * levels[: lower.shape[1]], levels)


def bias(y: Floats, q: Floats, levels: Floats) -> Floats | None:
    """0 at the median; below it 1 - 2 max{t: q <= y}; above it 1 - 2 min{t: q >= y}."""
    if (middle := position(levels, 0.5)) is None:
        return None
    median = q[:, middle]
    highest_below = np.append(0, levels)[(q <= y[:, None]).sum(axis=1)]
    lowest_above = np.append(levels, 1)[(q < y[:, None]).sum(axis=1)]
    return np.where(y == median, 0, 1 - 2 * np.where(y < median, highest_below, lowest_above))


def ae_median(y: Floats, q: Floats, levels: Floats) -> Floats | None:
    """|y - m|."""
    middle = position(levels, 0.5)
    return None if middle is None else np.asarray(np.abs(y - q[:, middle]))


def covers(y: Floats, lower: Floats, upper: Floats) -> Floats:
    """1 where l <= y <= u, else 0."""
    return ((lower <= y) & (y <= upper)).astype(np.float32)


def interval_coverage(y: Floats, q: Floats, levels: Floats, percent: float) -> Floats | None:
    """Whether the central interval of this nominal coverage holds the observation."""
    lower, upper = (position(levels, 0.5 + side * percent / 200) for side in (-1, 1))
    return None if lower is None or upper is None else covers(y, q[:, lower], q[:, upper])


def round_outward(q: Floats, levels: Floats) -> Floats:
    """Floor the levels below 0.5, ceil those above, and round the median half to even."""
    return np.where(levels < 0.5, np.floor(q), np.where(levels > 0.5, np.ceil(q), np.round(q)))
