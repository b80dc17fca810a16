"""How often the tests, the model confidence set and the intervals err, and what they can detect.

The seasons are simulated: waves of 6 to 30 rounds, with scores that are correlated between rounds.
Usage: python -m benchmarks.calibration [SEASONS]
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.stats import norm

from scoring.metrics.inference import (
    FEWEST_ROUNDS,
    LEVEL,
    confidence_set,
    spread_of,
    spread_of_ratio,
)
from scoring.metrics.skill import PairTotals, relative_skill, rounds_in_skill

LOCATIONS, HORIZONS, MODELS = 10, 4, 8
PEAK = 20
"""Scores at the peak of a wave are this many times those before and after it."""
ROUNDS = (6, 8, 12, 20, 30)

Simulation = Callable[[np.random.Generator, int, int], np.ndarray]
"""From the numbers of rounds and seasons: equally good models' totals at [round, season, model]."""


def persistent(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """A stationary first-order autoregression along the first axis, with variance 1."""
    series = rng.normal(size=shape)
    for week in range(1, len(series)):
        series[week] = memory * series[week - 1] + np.sqrt(1 - memory**2) * series[week]
    return series


def wave(weeks: int, peak: float) -> np.ndarray:
    """Each week's size: 1 at both ends, and `peak` a little before the middle."""
    from_peak = (np.arange(weeks) - 0.45 * weeks) / (weeks / 7)
    return (1 + (peak - 1) * np.exp(-(from_peak**2) / 2))[:, None, None]


def errors_by_horizon(
    rng: np.random.Generator, rounds: int, seasons: int, memory: float
) -> list[np.ndarray]:
    """For each horizon, absolute errors at [round, season, model, location].

    An error sums the shocks of the weeks up to its target, so neighbouring rounds share shocks.
    Half of a shock's variance is common to all locations, and half to all models.
    """
    shocks = sum(
        persistent(rng, (rounds + HORIZONS, seasons, sharing, places), memory)
        for sharing in (1, MODELS)
        for places in (1, LOCATIONS)
    )
    sums = np.cumsum([shocks[step : step + rounds] for step in range(HORIZONS)], axis=0)
    return list(np.abs(sums))


def shared_shocks(
    rng: np.random.Generator, rounds: int, seasons: int, memory: float, peak: float = PEAK
) -> np.ndarray:
    """Total absolute errors, each as large as the wave in its target week."""
    size = wave(rounds + HORIZONS, peak)
    errors = errors_by_horizon(rng, rounds, seasons, memory)
    return sum(each.sum(axis=3) * size[step : step + rounds] for step, each in enumerate(errors))


def spells(rng: np.random.Generator, rounds: int, seasons: int, memory: float) -> np.ndarray:
    """Each model has good and bad spells of about 30%, and of twice that at the peak."""
    form = persistent(rng, (rounds, seasons, MODELS), memory)
    return wave(rounds, PEAK) * np.exp(0.3 * wave(rounds, 2) * form)


SIMULATIONS: dict[str, Simulation] = {
    "Shocks, 0.5": partial(shared_shocks, memory=0.5),
    "Shocks, 0.8": partial(shared_shocks, memory=0.8),
    "Shocks, 0.8, no wave": partial(shared_shocks, memory=0.8, peak=1),
    "Spells, 0.7": partial(spells, memory=0.7),
}


def told_apart(totals: np.ndarray, times_worse: float) -> float:
    """How often `compare` has p below 0.1, when one model is so many times worse than another.

    Every second model is paired with the next, so each season gives several pairs.
    """
    first, second = (totals[:, :, side::2].reshape(len(totals), -1) for side in (0, 1))
    second = times_worse * second
    _, p_value = spread_of_ratio(first, second).test(first.sum(axis=0) / second.sum(axis=0))
    return float(np.mean(p_value < 1 - LEVEL))


def _skill(season: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each model's skill, with the influence and weight of each round, if all answer every task."""
    sums = np.repeat(season[:, :, None], MODELS, axis=2)
    by_round = PairTotals(sums, np.ones_like(sums))
    whole = PairTotals(*(part.sum(axis=0) for part in by_round))
    return relative_skill(whole), *rounds_in_skill(by_round)


def confidence_sets(totals: np.ndarray, times_worse: np.ndarray) -> np.ndarray:
    """At [season, model]: whether it could be best."""
    rivals = np.ones((MODELS, MODELS), bool)
    seasons = np.moveaxis(totals * times_worse, 1, 0)
    return np.array([confidence_set(*_skill(season), rivals) for season in seasons])


def skills_and_ranks_missed(totals: np.ndarray) -> np.ndarray:
    """How often their intervals miss, when each model is 8% worse than the one before."""
    sizes = 1.08 ** np.arange(MODELS)
    true_skill, true_rank = sizes / np.exp(np.log(sizes).mean()), np.arange(1, MODELS + 1)
    misses = []
    for season in np.moveaxis(totals * sizes, 1, 0):
        skill, influence, weights = _skill(season)
        spread = spread_of(influence, weights)
        checks = (spread.of_ratio(skill), true_skill), (spread.rank_range(skill), true_rank)
        misses.append([np.mean((true < low) | (high < true)) for (low, high), true in checks])
    return np.mean(misses, axis=0)


def coverages_missed(rng: np.random.Generator, rounds: int, seasons: int, memory: float) -> float:
    """How often the interval around the coverage of a true 90% forecast interval misses 0.9."""
    hits = 0
    for weeks, errors in enumerate(errors_by_horizon(rng, rounds, seasons, memory), 1):
        lags = np.abs(np.subtract.outer(range(weeks), range(weeks)))
        hits += (errors < norm.ppf(0.95) * np.sqrt(4 * (memory**lags).sum())).sum(axis=3)
    shares = np.reshape(hits, (rounds, -1)) / (LOCATIONS * HORIZONS)
    share, n = shares.mean(axis=0), rounds * LOCATIONS * HORIZONS
    spread = spread_of((shares - share) / rounds, np.ones_like(shares))
    low, high = spread.of_share(share, np.array(n), np.array(rounds))
    return float(np.mean((low > 0.9) | (high < 0.9)))


def rates(simulation: Simulation, rounds: int, seasons: int) -> dict[str, float]:
    totals = simulation(np.random.default_rng(1), rounds, seasons)
    is_worse = np.arange(MODELS) >= MODELS // 2
    skill_missed, rank_missed = skills_and_ranks_missed(totals[:, : seasons // 4])
    return {
        "Test: size": told_apart(totals, 1),
        "Power, 1.5x": told_apart(totals, 1.5),
        "Power, 2x": told_apart(totals, 2),
        "Power, 4x": told_apart(totals, 4),
        "Set: size": 1 - confidence_sets(totals, np.ones(MODELS)).all(axis=1).mean(),
        **{
            f"Drops, {times}x": 1
            - confidence_sets(totals[:, : seasons // 4], times**is_worse)[:, is_worse].mean()
            for times in (2, 4)
        },
        "Skill missed": skill_missed,
        "Rank missed": rank_missed,
    }


def _print_table(headings: list[str], rows: list[list[str]]) -> None:
    print(f"| {' | '.join(headings)} |")
    print("|---|" + "---:|" * (len(headings) - 1))
    for row in rows:
        print(f"| {' | '.join(row + [''] * (len(headings) - len(row)))} |")
    print()


def main(seasons: int) -> None:
    rows = [["Any", f"under {FEWEST_ROUNDS}", "too few rounds"]]
    for name, simulation in SIMULATIONS.items():
        for rounds in ROUNDS:
            found = rates(simulation, rounds, seasons)
            rows.append([name, str(rounds), *(f"{100 * rate:.0f}" for rate in found.values())])
    _print_table(["Season", "Rounds", *found], rows)
    rng, rows = np.random.default_rng(1), []
    for memory in (0.5, 0.8):
        missed = [coverages_missed(rng, rounds, seasons, memory) for rounds in ROUNDS]
        rows.append([f"Shocks, {memory}", *(f"{100 * rate:.0f}" for rate in missed)])
    _print_table(["Coverage missed", *(f"{rounds} rounds" for rounds in ROUNDS)], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
