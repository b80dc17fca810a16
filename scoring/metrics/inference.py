"""Intervals and tests for scores that are correlated within and between rounds.

One method, `Spread`, is behind them all, so that an interval and its test agree.
benchmarks/calibration.py shows how often they err, and how often they find a real difference.
"""

from typing import NamedTuple

import numpy as np

from scoring.metrics.arrays import Flags, Floats
from scoring.metrics.skill import ranks

LEVEL = 0.9
FEWEST_ROUNDS = 6
_DRAWS, _SEED = 2000, 20221015
_MEMORY = 0.7
"""The correlation between neighbouring rounds that is allowed for."""
_ROUNDS_PER_COSINE = 4
_ROUNDING_ERROR = 1e-12


class Spread(NamedTuple):
    """How far each of m estimates could be off in another season. Make one with `spread_of`."""

    error: Floats
    """The standard error. NaN where the rounds are too few."""
    freedom: Floats
    """The degrees of freedom of Student's t."""
    deviations: Floats
    """At [t, i]: how far round t alone lies from estimate i, or 0 if it has no part in it."""

    @property
    def is_known(self) -> Flags:
        return np.asarray(~np.isnan(self.error))

    @property
    def _critical(self) -> Floats:
        from scipy.special import stdtrit

        return np.asarray(stdtrit(self.freedom, 0.5 + LEVEL / 2))

    def of_ratio(self, ratio: Floats) -> tuple[Floats, Floats]:
        """The interval of a ratio, where the estimate is its logarithm."""
        factor = np.exp(self._critical * self.error)
        return ratio / factor, ratio * factor

    def test(self, ratio: Floats) -> tuple[Floats, Floats]:
        """The statistic and two-sided p-value for "the true ratio is 1".

        The p-value is below 1 - LEVEL exactly when `of_ratio` leaves out 1.
        """
        from scipy.special import stdtr

        with np.errstate(divide="ignore", invalid="ignore"):
            statistic = np.log(ratio) / self.error
        is_tied = self.is_known & (np.abs(ratio - 1) < _ROUNDING_ERROR)
        statistic = np.where(is_tied, 0, statistic)
        return statistic, 2 * stdtr(self.freedom, -np.abs(statistic))

    def of_share(self, share: Floats, n: Floats, rounds: Floats) -> tuple[Floats, Floats]:
        """Wilson's interval for a share of n forecasts, from as many trials as would vary so much.

        A share of 0 or 1 shows no variation, so each of its rounds is taken as one trial.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            trials = np.minimum(share * (1 - share) / self.error**2, n)
            trials = np.where((share == 0) | (share == 1), rounds, trials)
            pull = self._critical**2 / trials
        reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
        low, high = ((share + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
        return low.clip(0, share), high.clip(share, 1)

    def joint_draws(self) -> Floats:
        """Seeded standard normal draws for each estimate, which move together as its rounds do."""
        noise = np.random.default_rng(_SEED).normal(size=(_DRAWS, len(self.deviations)))
        size = np.linalg.norm(self.deviations, axis=0)
        return np.asarray(noise @ (self.deviations / np.where(size > 0, size, 1)))

    def rank_range(self, skill: Floats) -> tuple[Floats, Floats]:
        """The central range of each rank, when all skills vary together as their intervals say."""
        from scipy.special import ndtri

        # A model with too few rounds for an interval keeps its skill in every draw.
        reach = np.where(self.is_known, self._critical * self.error, 0) / ndtri(0.5 + LEVEL / 2)
        drawn = np.sort(ranks(skill * np.exp(self.joint_draws() * reach)), axis=0)
        cut, own = round(_DRAWS * (1 - LEVEL) / 2), ranks(skill)
        low, high = np.minimum(drawn[cut], own), np.maximum(drawn[-1 - cut], own)
        return np.where(self.is_known, low, np.nan), np.where(self.is_known, high, np.nan)


def spread_of(influence: Floats, weights: Floats) -> Spread:
    """Judge m estimates, each of them a weighted mean over rounds, by how its rounds differ.

    At [t, i], `weights` is the part of estimate i that round t makes up, and `influence` is how
    far that round pulls it. A round of weight 0 is passed over.
    """
    takes_part = weights > 0
    weights = weights / np.where(takes_part.any(axis=0), weights.sum(axis=0), 1)
    deviations = np.divide(influence, weights, out=np.zeros(weights.shape), where=takes_part)
    rounds = takes_part.sum(axis=0)
    error, freedom = np.full((2, len(rounds)), np.nan)
    for count in np.unique(rounds[rounds >= FEWEST_ROUNDS]):
        alike = rounds == count
        own = takes_part.T & alike[:, None]
        error[alike], freedom[alike] = _error_and_freedom(
            deviations.T[own].reshape(-1, count), weights.T[own].reshape(-1, count)
        )
    return Spread(error, freedom, deviations)


def _error_and_freedom(deviations: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The standard errors and degrees of freedom of weighted means, each a row of T rounds.

    How much rounds vary is learnt from all of them alike, so a peak cannot swamp it. It is read
    from their slow swings, as in the cosine estimate of Lazarus, Lewis, Stock and Watson (2018).
    A season is too short for that alone. So, after Bell and McCaffrey (2002), its bias and its
    degrees of freedom are worked out for these weights, in rounds that are correlated by _MEMORY.
    """
    count = deviations.shape[1]
    rounds = np.arange(count)
    orders = np.arange(1, max(round(count / _ROUNDS_PER_COSINE), 2) + 1)
    cosines = np.sqrt(2 / count) * np.cos(np.pi * np.outer(rounds + 0.5, orders) / count)
    # The slowest swing is the gap between the plain and the weighted mean: the peak against the
    # rest of the season.
    seen = deviations.sum(axis=1) ** 2 / count + ((deviations @ cosines) ** 2).sum(axis=1)

    # The covariances that those swings would have, if each round had variance 1.
    correlation = _MEMORY ** np.abs(rounds[:, None] - rounds)
    gap = np.sqrt(count) * (1 / count - weights)
    of_gap = (gap @ correlation * gap).sum(axis=1)
    of_cosines = cosines.T @ correlation @ cosines
    between = gap @ correlation @ cosines
    expected = of_gap + np.trace(of_cosines)
    squares = of_gap**2 + 2 * (between**2).sum(axis=1) + (of_cosines**2).sum()

    of_weighted_mean = (weights @ correlation * weights).sum(axis=1)
    return np.sqrt(of_weighted_mean * seen / expected), expected**2 / squares


def ratio_of(first: Floats, second: Floats) -> Floats:
    """first / second, but 1 where they are equal: both 0, or apart only by rounding."""
    is_equal = np.isclose(first, second, rtol=_ROUNDING_ERROR, atol=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(is_equal, 1, first / second)


def spread_of_ratio(first: Floats, second: Floats) -> Spread:
    """For the logarithms of m ratios of total scores. Both hold each round's total at [t, i]."""
    totals = np.array([first.sum(axis=0), second.sum(axis=0)])
    shares = np.array([first, second]) / np.where(totals > 0, totals, np.inf)[:, None]
    # No round can pull a ratio of 0 or infinity.
    influence = np.where((totals > 0).all(axis=0), shares[0] - shares[1], 0)
    return spread_of(influence, shares.mean(axis=0))


def _chance_evidence(spread: Spread) -> Floats:
    """Draws of how clear each difference would look among equally good models.

    A few rounds make pairs seem to move together more than they do. So part of each draw is
    independent of the others: all of it with the fewest rounds, and less with more.
    """
    rounds = np.maximum((spread.deviations != 0).sum(axis=0), FEWEST_ROUNDS)
    apart, together = FEWEST_ROUNDS / rounds, spread.joint_draws()
    alone = np.random.default_rng(_SEED + 1).normal(size=together.shape)
    return np.asarray(np.abs(np.sqrt(1 - apart) * together + np.sqrt(apart) * alone))


def confidence_set(skill: Floats, influence: Floats, weights: Floats, rivals: Flags) -> Flags:
    """Which models could be best: the model confidence set of Hansen, Lunde and Nason (2011).

    `influence` and `weights` are those of log skill, as for `spread_of`. `rivals` says at [i, j]
    whether two models can be compared. While the clearest difference among the models that are
    left is more than chance would give among so many pairs, the worse of those two is dropped.
    """
    from scipy.special import ndtri

    first, second = np.nonzero(np.triu(rivals, 1))
    spread = spread_of(
        influence[:, first] - influence[:, second], weights[:, first] + weights[:, second]
    )
    statistic, p_value = spread.test(ratio_of(skill[first], skill[second]))
    worse = np.where(statistic > 0, first, second)
    # Pairs differ in their degrees of freedom, so they are compared on the normal scale.
    evidence, by_chance = -ndtri(p_value / 2), _chance_evidence(spread)
    is_left = np.ones(len(skill), bool)
    while (pairs := np.flatnonzero(is_left[first] & is_left[second] & spread.is_known)).size:
        # The draws are few, so the bar is held between that of one test and Bonferroni's.
        lowest, highest = -ndtri((1 - LEVEL) / 2 / np.array([1, len(pairs)]))
        bar = np.quantile(by_chance[:, pairs].max(axis=1), LEVEL).clip(lowest, highest)
        clearest = pairs[evidence[pairs].argmax()]
        if evidence[clearest] <= bar:
            break
        is_left[worse[clearest]] = False
    return is_left


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. NaN stays NaN, and is not counted as a test."""
    tests = int((~np.isnan(p_values)).sum())
    order = np.argsort(p_values, kind="stable")[:tests]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(
        np.maximum.accumulate(p_values[order] * np.arange(tests, 0, -1)), 1
    )
    return adjusted
