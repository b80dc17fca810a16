"""Intervals and tests for scores that are correlated within and between rounds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scoring.metrics.arrays import Floats, Ints
from scoring.metrics.skill import ranks

LEVEL = 0.9
FEWEST_ROUNDS = 6
_DRAWS, _SEED = 1000, 20221015
_MOST_WIDENING_FOR_A_PEAK = 1.2
_WIDENING_FOR_SHARES = 1.12  # misses come in spells, and a season may have seen few of them


@dataclass(frozen=True)
class Spread:
    """How far m estimates could be off, judging by blocks of consecutive rounds.

    The variance is that of the circular block bootstrap (Politis and Romano, 1992), in closed form.
    benchmarks/calibration.py shows how often these intervals cover.
    """

    influence: Floats
    """At [t, i]: how far round t pulls estimate i. Each column sums to 0."""
    rounds: Ints
    """How many rounds each estimate rests on."""
    sizes: Floats
    """At [t, i]: the weight of round t in estimate i."""

    @cached_property
    def _blocks(self) -> Floats:
        """The pull of the block that starts at each round. Their squares sum to the variance."""
        rounds, n = np.maximum(self.rounds, FEWEST_ROUNDS), len(self.influence)
        length = np.minimum(np.rint(1.25 * np.sqrt(rounds)).astype(int), rounds // 3)
        running = np.cumsum(self.influence[np.arange(-1, n + length.max()) % n], axis=0)
        sums = np.take_along_axis(running, np.arange(n)[:, None] + length, axis=0) - running[:n]
        # Where a peak carries most of the score, there are in effect fewer rounds.
        unevenness = (
            rounds * (self.sizes**2).sum(axis=0) / np.maximum(self.sizes.sum(axis=0) ** 2, 1e-300)
        )
        widening = np.sqrt(unevenness).clip(1, _MOST_WIDENING_FOR_A_PEAK)
        return np.asarray(sums * widening / np.sqrt(length * (1 - length / rounds)))

    @cached_property
    def _critical(self) -> Floats:
        """Student's t, with the degrees of freedom that keep the coverage in a short season."""
        from scipy.special import stdtrit

        critical = stdtrit(0.4 + self.rounds / 9, 0.5 + LEVEL / 2)
        return np.where(self.rounds >= FEWEST_ROUNDS, critical, np.nan)

    @property
    def _variance(self) -> Floats:
        return np.asarray((self._blocks**2).sum(axis=0))

    def of_ratio(self, ratio: Floats) -> tuple[Floats, Floats]:
        """For influences on its logarithm."""
        factor = np.exp(self._critical * np.sqrt(self._variance))
        return ratio / factor, ratio * factor

    def of_share(self, share: Floats, n: Floats) -> tuple[Floats, Floats]:
        """Wilson's interval, for as many independent trials as would vary so much."""
        with np.errstate(divide="ignore", invalid="ignore"):
            trials = np.minimum(share * (1 - share) / self._variance, n)
            trials = np.where((share == 0) | (share == 1), self.rounds, trials)
            pull = (_WIDENING_FOR_SHARES * self._critical) ** 2 / trials
        reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
        low, high = ((share + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
        return low.clip(0, share), high.clip(share, 1)

    def rank_range(self, skill: Floats) -> tuple[Floats, Floats]:
        """The central range of each rank, when all skills vary together as their intervals say."""
        from scipy.special import ndtri

        noise = np.random.default_rng(_SEED).normal(size=(_DRAWS, len(self._blocks)))
        # A model with too few rounds for an interval keeps its skill.
        reach = np.nan_to_num(self._critical) / ndtri(0.5 + LEVEL / 2)
        drawn = np.sort(ranks(skill * np.exp(noise @ self._blocks * reach)), axis=0)
        cut, own = round(_DRAWS * (1 - LEVEL) / 2), ranks(skill)
        low, high = np.minimum(drawn[cut], own), np.maximum(drawn[-1 - cut], own)
        is_judged = self.rounds >= FEWEST_ROUNDS
        return np.where(is_judged, low, np.nan), np.where(is_judged, high, np.nan)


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
