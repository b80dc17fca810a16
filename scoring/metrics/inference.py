"""Intervals and tests for scores that are correlated within and between rounds."""

import math
from statistics import NormalDist

import numpy as np

from scoring.metrics.arrays import Floats, Ints

RESAMPLES = 1000
LEVEL = 0.9
FEWEST_ROUNDS = 6
SEED = 20221015


def t_quantile(probability: float, freedom: float) -> float:
    """Student's t by its Cornish-Fisher series: importing SciPy would cost more than resampling."""
    z = NormalDist().inv_cdf(probability)
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


class BlockBootstrap:
    """Seeded resamples of a season, made of circular blocks of consecutive rounds."""

    def __init__(self, n_rounds: int) -> None:
        length = max(min(round(1.25 * math.sqrt(n_rounds)), n_rounds // 3), 1)
        blocks = math.ceil(n_rounds / length)
        starts = np.random.default_rng(SEED).integers(n_rounds, size=(RESAMPLES, blocks, 1))
        drawn = ((starts + np.arange(length)) % n_rounds).reshape(RESAMPLES, -1)[:, :n_rounds]
        self._weights = np.zeros((RESAMPLES, n_rounds))
        np.add.at(self._weights, (np.arange(RESAMPLES)[:, None], drawn), 1)
        # With so few blocks the resamples spread too little, and their spread is itself uncertain.
        upper, freedom = 0.5 + LEVEL / 2, max(n_rounds / length - 1, 3)
        self._widening = t_quantile(upper, freedom) / NormalDist().inv_cdf(upper)
        self._widening /= math.sqrt(1 - length / n_rounds)

    def totals(self, per_round: Floats | Ints) -> Floats:
        """From sums with rounds on the first axis, the totals with resamples on that axis."""
        return np.tensordot(self._weights, per_round, axes=1)

    def widened(self, estimate: Floats, resampled: Floats) -> Floats:
        return estimate + self._widening * (resampled - estimate)

    def widened_ratio(self, estimate: Floats, resampled: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            widened = estimate * (resampled / estimate) ** self._widening
        return np.where(estimate == 0, 0, widened)


def interval(resampled: Floats) -> tuple[Floats, Floats]:
    """The central range of (resamples, m) values in each column, leaving NaN out."""
    ordered = np.sort(resampled, axis=0)
    last = np.maximum((~np.isnan(resampled)).sum(axis=0) - 1, 0)
    cut = np.floor(last * (1 - LEVEL) / 2).astype(int)
    columns = np.arange(resampled.shape[1])
    return ordered[cut, columns], ordered[last - cut, columns]


def diebold_mariano(differences: Floats) -> tuple[float, float]:
    """The statistic and two-sided p-value for "the mean of per-round differences is 0".

    The long-run variance is the equal-weighted cosine estimate of Lazarus, Lewis, Stock and Watson
    (2018), from 0.4 T^(2/3) cosines. The statistic is then Student's t with as many degrees.
    """
    from scipy.special import stdtr

    rounds = len(differences)
    freedom = max(int(0.4 * rounds ** (2 / 3)), 1)
    angles = np.pi * np.outer(np.arange(1, freedom + 1), np.arange(rounds) + 0.5) / rounds
    variance = np.mean((math.sqrt(2 / rounds) * np.cos(angles) @ differences) ** 2)
    mean = differences.mean()
    if mean == 0:
        return 0.0, 1.0
    statistic = mean / math.sqrt(variance / rounds) if variance else math.copysign(math.inf, mean)
    return float(statistic), float(2 * stdtr(freedom, -abs(statistic)))


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. NaN stays NaN, and is not counted as a test."""
    tests = int((~np.isnan(p_values)).sum())
    order = np.argsort(p_values, kind="stable")[:tests]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(
        np.maximum.accumulate(p_values[order] * np.arange(tests, 0, -1)), 1
    )
    return adjusted
