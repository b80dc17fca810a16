"""How often the 90% intervals cover, and the 5% test rejects, in seasons of 4 to 40 rounds.

The scores are simulated, at 10 locations and 4 horizons. Usage: calibration.py [SEASONS]
"""

import sys

import numpy as np
from scipy.stats import norm

from scoring.analyses.comparison import judge_pair
from scoring.metrics.inference import Spread
from scoring.metrics.skill import PairTotals, influence_on_skill, relative_skill

LOCATIONS, HORIZONS = 10, 4
ERROR_SIZES = 1.08 ** np.arange(8)
"""Eight models, each 8% worse than the one before, so their true ranks are 1 to 8."""


def persistent(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """A stationary first-order autoregression along the first axis, with variance 1."""
    series = rng.normal(size=shape)
    for week in range(1, len(series)):
        series[week] = memory * series[week - 1] + np.sqrt(1 - memory**2) * series[week]
    return series


def season(
    rng: np.random.Generator, rounds: int, memory: float, wave: float
) -> tuple[np.ndarray, np.ndarray]:
    """Equally good models' total absolute errors in each round, and the hits of a 90% interval.

    An error sums the shocks of the weeks up to its target, so neighbouring rounds share shocks.
    Half of a shock's variance is common to all locations, and half to all models.
    """
    weeks, models = rounds + HORIZONS, len(ERROR_SIZES)
    shocks = sum(
        persistent(rng, (weeks, sharing, places), memory)
        for sharing in (1, models)
        for places in (1, LOCATIONS)
    )
    size = 1 + wave * np.exp(-(((np.arange(weeks) - 12) / 5) ** 2) / 2)
    totals, hits = np.zeros((2, rounds, models))
    for horizon in range(1, HORIZONS + 1):
        errors = np.abs(sum(shocks[step : step + rounds] for step in range(horizon)))
        totals += errors.sum(axis=2) * size[horizon - 1 : horizon - 1 + rounds, None]
        lags = np.abs(np.subtract.outer(range(horizon), range(horizon)))
        hits += (errors < norm.ppf(0.95) * np.sqrt(4 * (memory**lags).sum())).sum(axis=2)
    return totals, hits


def verdicts(totals: np.ndarray, hits: np.ndarray) -> list[float]:
    """Whether ratio, skills, ranks and coverages are covered, the test rejects, and the width."""
    pair, (rounds, models) = judge_pair(totals[:, 0], totals[:, 1]), totals.shape
    if np.isnan(pair["ratio_low"]):
        return [np.nan] * 6
    sizes, each = totals * ERROR_SIZES, np.full(models, rounds)
    sums = np.repeat(sizes[:, :, None], models, axis=2)
    by_round = PairTotals(sums, np.ones_like(sums))
    skill = relative_skill(PairTotals(*(part.sum(axis=0) for part in by_round)))
    spread = Spread(influence_on_skill(by_round), each, sizes)
    counts = np.full(hits.shape, LOCATIONS * HORIZONS)
    share, n = hits.sum(axis=0) / counts.sum(axis=0), counts.sum(axis=0)
    truths = (
        (spread.of_ratio(skill), ERROR_SIZES / np.exp(np.log(ERROR_SIZES).mean())),
        (spread.rank_range(skill), np.arange(1, models + 1)),
        (Spread((hits - share * counts) / n, each, counts).of_share(share, n), 0.9),
    )
    return [
        pair["ratio_low"] <= 1 <= pair["ratio_high"],
        *(np.mean((low <= true) & (true <= high)) for (low, high), true in truths),
        pair["p_value"] < 0.05,
        np.log(pair["ratio_high"] / pair["ratio_low"]),
    ]


def rates(seasons: int, rounds: int, memory: float, wave: float) -> np.ndarray:
    rng = np.random.default_rng(1)
    return np.mean([verdicts(*season(rng, rounds, memory, wave)) for _ in range(seasons)], axis=0)


if __name__ == "__main__":
    seasons = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("Each cell: without a peak / with errors five times as large at a peak.\n")
    print(
        "| Autocorrelation | Rounds | Ratio | Skill | Rank | Coverage | Test rejects | Log width |"
    )
    print("|---:|---:|" + "---:|" * 6)
    for memory in (0.5, 0.8):
        for rounds in (4, 6, 8, 12, 20, 30, 40):
            both = np.array([rates(seasons, rounds, memory, wave) for wave in (0, 4)]).T
            cells = [f"{100 * a:.0f} / {100 * b:.0f}" for a, b in both[:-1]]
            cells += ["{:.2f} / {:.2f}".format(*both[-1])]
            cells = ["none" if "nan" in cell else cell for cell in cells]
            print(f"| {memory} | {rounds} | {' | '.join(cells)} |", flush=True)
