"""Scores of sample and point forecasts. `y` is (n,), and `x` is (n, samples).

The CRPS and the energy score are those of Gneiting and Raftery (2007).
"""

import numpy as np
import scoringrules
from scipy.spatial.distance import pdist

from scoring.arrays import Floats, Metrics
from scoring.metrics import COVERAGES
from scoring.metrics.quantile import covers


def crps(y: Floats, x: Floats) -> Floats:
    """mean |x - y| - sum |x - x'| / 2n^2. The "qd" form equals it, without the n^2 pairs."""
    return np.asarray(scoringrules.crps_ensemble(y, x, estimator="qd", backend="numpy"))


def energy_score(y: Floats, x: Floats) -> float:
    """mean ||x - y|| - sum ||x - x'|| / 2n^2, for one trajectory: `y` is (h,), `x` is (h, n)."""
    # scoringrules would hold all n * n * h differences at once.
    return float(np.linalg.norm(x.T - y, axis=1).mean() - pdist(x.T).sum() / x.shape[1] ** 2)


def sample_scores(y: Floats, x: Floats) -> Metrics:
    scores = {"crps": crps(y, x), "ae_median": np.abs(y - np.median(x, axis=1))}
    for name, coverage in COVERAGES.items():
        lower, upper = np.quantile(x, [(100 - coverage) / 200, (100 + coverage) / 200], axis=1)
        scores[name] = covers(y, lower, upper)
    return scores


def point_scores(y: Floats, point: Floats) -> Metrics:
    return {"ae_point": np.abs(y - point), "se_point": (y - point) ** 2}
