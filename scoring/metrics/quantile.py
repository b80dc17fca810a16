"""Scores of quantile forecasts. `y` is (n,), `q` is (n, k), and `levels` is (k,), ascending.

The weighted interval score and its parts are those of Bracher, Ray, Gneiting and Reich (2021).
"""

import numpy as np
import scoringrules

from scoring.arrays import Floats, Metrics
from scoring.metrics import COVERAGES


def position(levels: Floats, level: float) -> int | None:
    found = np.flatnonzero(np.abs(levels - level) < 1e-9)
    return int(found[0]) if found.size else None


def wis(y: Floats, q: Floats, levels: Floats) -> Floats:
    """The mean over levels t of 2 (1{y < q} - t)(q - y).

    Not scoringrules' `weighted_interval_score`: in 0.10 and 0.11 its numpy backend adds m / 2
    in place of |y - m| / 2.
    """
    losses = scoringrules.quantile_score(y[:, None], q, levels, backend="numpy")
    return np.asarray(2 * losses.mean(axis=1))


def levels_pair_up(levels: Floats) -> bool:
    return bool(np.allclose(levels + levels[::-1], 1, rtol=0, atol=2e-6))


def wis_parts(y: Floats, q: Floats, levels: Floats) -> Metrics:
    """Over K intervals [l, u] of coverage 1 - a, each divided by K + 1/2:

    dispersion = sum of (a / 2)(u - l); overprediction = sum of (l - y)+, plus (m - y)+ / 2;
    underprediction likewise. There are no parts where the levels do not pair up.
    """
    if not levels_pair_up(levels):
        return {}
    count = len(levels)
    half = (count + 1) // 2
    lower, upper = q[:, :half], q[:, ::-1][:, :half]
    weights = np.where(np.arange(half) == count // 2, 0.5, 1)  # the median is half an interval
    sums = {
        "overprediction": np.maximum(lower - y[:, None], 0) * weights,
        "underprediction": np.maximum(y[:, None] - upper, 0) * weights,
        "dispersion": (upper - lower) * levels[:half],
    }
    return {name: terms.sum(axis=1) / (count / 2) for name, terms in sums.items()}


def bias(y: Floats, q: Floats, levels: Floats, median: Floats) -> Floats:
    """0 at the median; below it 1 - 2 max{t: q <= y}; above it 1 - 2 min{t: q >= y}."""
    highest_below = np.append(0, levels)[(q <= y[:, None]).sum(axis=1)]
    lowest_above = np.append(levels, 1)[(q < y[:, None]).sum(axis=1)]
    return np.where(y == median, 0, 1 - 2 * np.where(y < median, highest_below, lowest_above))


def covers(y: Floats, lower: Floats, upper: Floats) -> Floats:
    """1 where l <= y <= u, else 0."""
    return ((lower <= y) & (y <= upper)).astype(np.float32)


def round_outward(q: Floats, levels: Floats) -> Floats:
    """Floor the levels below 0.5, ceil those above, and round the median half to even."""
    return np.where(levels < 0.5, np.floor(q), np.where(levels > 0.5, np.ceil(q), np.round(q)))


def quantile_scores(y: Floats, q: Floats, levels: Floats) -> Metrics:
    """Every score that these levels allow."""
    scores = {"wis": wis(y, q, levels), **wis_parts(y, q, levels)}
    if (middle := position(levels, 0.5)) is not None:
        scores["bias"] = bias(y, q, levels, q[:, middle])
        scores["ae_median"] = np.abs(y - q[:, middle])
    for name, coverage in COVERAGES.items():
        lower, upper = (position(levels, 0.5 + side * coverage / 200) for side in (-1, 1))
        if lower is not None and upper is not None:
            scores[name] = covers(y, q[:, lower], q[:, upper])
    return scores
