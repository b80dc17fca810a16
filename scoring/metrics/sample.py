"""Scores of sample and point forecasts. `y` is (n,), and `x` is (n, samples) or (n, 1).

The CRPS and the energy score are those of Gneiting and Raftery (2007).
"""

import numpy as np

from scoring.metrics.arrays import Floats
from scoring.metrics.quantile import covers, wis


def crps(y: Floats, x: Floats, _names: object = None) -> Floats:
    """mean |x - y| - sum |x - x'| / 2n^2.

    That is the WIS of the sorted samples at the levels (i - 1/2) / n, which needs no n^2 pairs.
    """
    n = x.shape[1]
    return wis(y, np.sort(x, axis=1), (np.arange(n) + 0.5) / n)


def dispersion(_y: Floats, x: Floats, _names: object = None) -> Floats:
    """The part of the CRPS for spread: what it would be if the samples' median were observed."""
    return crps(np.median(x, axis=1), x)


def _miss(y: Floats, x: Floats, sign: int) -> Floats:
    """The CRPS beyond its dispersion, where the median lies on this side of the observation."""
    median = np.median(x, axis=1)
    beyond = (np.abs(x - y[:, None]) - np.abs(x - median[:, None])).mean(axis=1)
    return np.where(sign * (median - y) > 0, np.maximum(beyond, 0), 0)


def overprediction(y: Floats, x: Floats, _names: object = None) -> Floats:
    return _miss(y, x, 1)


def underprediction(y: Floats, x: Floats, _names: object = None) -> Floats:
    return _miss(y, x, -1)


def bias(y: Floats, x: Floats, _names: object = None) -> Floats:
    """1 - 2 (P(x < y) + P(x = y) / 2)."""
    return np.asarray(np.sign(x - y[:, None]).mean(axis=1))


def se_mean(y: Floats, x: Floats, _names: object = None) -> Floats:
    """(the samples' mean - y)^2."""
    return np.asarray((x.mean(axis=1) - y) ** 2)


def dss(y: Floats, x: Floats, _names: object = None) -> Floats:
    """Dawid and Sebastiani's (y - mean)^2 / v + ln v. NaN where the samples are all equal."""
    variance = np.where(np.ptp(x, axis=1) > 0, x.var(axis=1), np.nan)
    return np.asarray(se_mean(y, x) / variance + np.log(variance))


def variogram_score(y: Floats, x: Floats, _names: object = None) -> float:
    """Scheuerer and Hamill's sum over i, j of (|yi - yj|^0.5 - mean |xi - xj|^0.5)^2."""
    expected = np.sqrt(np.abs(x[:, None] - x)).mean(axis=2)
    return float(((np.sqrt(np.abs(y[:, None] - y)) - expected) ** 2).sum())


def energy_score(y: Floats, x: Floats, _names: object = None) -> float:
    """mean ||x - y|| - sum ||x - x'|| / 2n^2, for one trajectory: `y` is (h,), `x` is (h, n)."""
    from scipy.spatial.distance import pdist

    return float(np.linalg.norm(x.T - y, axis=1).mean() - pdist(x.T).sum() / x.shape[1] ** 2)


def ae_median(y: Floats, x: Floats, _names: object = None) -> Floats:
    """|y - the samples' median|."""
    return np.asarray(np.abs(y - np.median(x, axis=1)))


def interval_coverage(y: Floats, x: Floats, _names: object, percent: float) -> Floats:
    """Whether y lies between the samples' linearly interpolated quantiles."""
    lower, upper = np.quantile(x, [(100 - percent) / 200, (100 + percent) / 200], axis=1)
    return covers(y, lower, upper)


def ae_point(y: Floats, x: Floats, _names: object = None) -> Floats:
    """|y - x|."""
    return np.asarray(np.abs(y - x[:, 0]))


def se_point(y: Floats, x: Floats, _names: object = None) -> Floats:
    """(y - x)^2."""
    return np.asarray((y - x[:, 0]) ** 2)
