"""Scores of sample and point forecasts. `y` is (n,), and `x` is (n, samples) or (n, 1).

The CRPS and the energy score are those of Gneiting and Raftery (2007).
"""

import numpy as np

from scoring.metrics.arrays import Floats
from scoring.metrics.quantile import covers


def crps(y: Floats, x: Floats, _names: object = None) -> Floats:
    """mean |x - y| - sum |x - x'| / 2n^2. The "qd" form equals it, without the n^2 pairs."""
    import scoringrules

    return np.asarray(scoringrules.crps_ensemble(y, x, estimator="qd", backend="numpy"))


def energy_score(y: Floats, x: Floats, _names: object = None) -> float:
    """mean ||x - y|| - sum ||x - x'|| / 2n^2, for one trajectory: `y` is (h,), `x` is (h, n)."""
    from scipy.spatial.distance import pdist

    # scoringrules would hold all n * n * h differences at once.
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
