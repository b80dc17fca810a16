"""Scores of probabilities. `outcome` is (n,), an index into the columns of `p`, which is (n, k).

The ranked probability score is Epstein's (1969), and the Brier score Brier's (1950).
"""

import numpy as np

from scoring.metrics.arrays import Floats, Ints

LOG_SCORE_CAP = 10


def rescaled(p: Floats) -> Floats:
    """Clip probabilities to [0, 1], and make each row sum to 1."""
    clipped = np.clip(p, 0, 1)
    return np.asarray(clipped / clipped.sum(axis=1, keepdims=True))


def rps(outcome: Ints, p: Floats, _categories: object = None) -> Floats:
    """The sum of (cumulative probability - cumulative outcome)^2, not divided by anything."""
    has_happened = outcome[:, None] <= np.arange(p.shape[1])
    return np.asarray(((p.cumsum(axis=1) - has_happened) ** 2).sum(axis=1))


def brier(outcome: Ints, p: Floats, _categories: object = None) -> Floats:
    """The sum over categories of (p - outcome)^2."""
    happened = outcome[:, None] == np.arange(p.shape[1])
    return np.asarray(((p - happened) ** 2).sum(axis=1))


def log_score(outcome: Ints, p: Floats, _categories: object = None) -> Floats:
    """-ln p(outcome), capped so that one probability of 0 does not decide a ranking."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(0 - np.log(p[np.arange(len(p)), outcome]), LOG_SCORE_CAP))


def cdf_bins(cumulative: Floats) -> Floats:
    """The (n, k + 1) probabilities of the bins that a cdf's k thresholds make."""
    return np.diff(np.clip(cumulative, 0, 1), axis=1, prepend=0, append=1)
