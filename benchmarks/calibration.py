"""How often `compare`'s 90% interval covers, and its 5% test rejects, for equally good models.

The scores are simulated: 30 rounds, 10 locations and 4 horizons. Usage: calibration.py [SEASONS]
"""

import sys

import numpy as np

from scoring.analyses.comparison import judge_pair

ROUNDS, LOCATIONS, HORIZONS = 30, 10, 4
WEEKS = ROUNDS + HORIZONS


def persistent(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> np.ndarray:
    """A stationary first-order autoregression along the first axis, with variance 1."""
    series = rng.normal(size=shape)
    for week in range(1, len(series)):
        series[week] = memory * series[week - 1] + np.sqrt(1 - memory**2) * series[week]
    return series


def round_totals(rng: np.random.Generator, memory: float, wave: float) -> np.ndarray:
    """Two models' total absolute errors in each round.

    An error sums the shocks of the weeks up to its target, so neighbouring rounds share shocks.
    Half of a shock's variance is common to all locations, and half to both models.
    """
    shocks = sum(
        persistent(rng, (WEEKS, models, places), memory)
        for models in (1, 2)
        for places in (1, LOCATIONS)
    )
    size = 1 + wave * np.exp(-(((np.arange(WEEKS) - 12) / 5) ** 2) / 2)
    totals = np.zeros((ROUNDS, 2))
    for horizon in range(1, HORIZONS + 1):
        errors = sum(shocks[step : step + ROUNDS] for step in range(horizon))
        totals += np.abs(errors).sum(axis=2) * size[horizon - 1 : horizon - 1 + ROUNDS, None]
    return totals.T


def rates(seasons: int, memory: float, wave: float) -> tuple[float, float]:
    rng = np.random.default_rng(1)
    verdicts = [judge_pair(*round_totals(rng, memory, wave)) for _ in range(seasons)]
    covers = np.mean([v["ratio_low"] <= 1 <= v["ratio_high"] for v in verdicts])
    return float(covers), float(np.mean([v["p_value"] < 0.05 for v in verdicts]))


if __name__ == "__main__":
    print("| Weekly autocorrelation | Errors at the peak | Interval covers | Test rejects |")
    print("|---:|---|---:|---:|")
    for memory in (0, 0.5, 0.8):
        for wave in (0, 4):
            covers, rejects = rates(int(sys.argv[1]) if len(sys.argv) > 1 else 4000, memory, wave)
            peak = f"{1 + wave} times as large" if wave else "no larger"
            print(f"| {memory} | {peak} | {covers:.1%} | {rejects:.1%} |")
