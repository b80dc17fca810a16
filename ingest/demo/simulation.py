"""A simulated flu season, and simulated models of differing skill."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import NormalDist

from ingest.base.weeks import WEEK

SEED = 2022
FIRST_DAY = date(2022, 9, 4)
DAYS = 7 * 36
ROUNDS = [date(2022, 10, 15) + WEEK * week for week in range(26)]
HORIZONS = (0, 1, 2, 3)
LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
# Real state codes, so that the real source reader takes them; the populations are made up.
POPULATIONS = {
    "06": 30_000_000,
    "13": 10_000_000,
    "17": 12_000_000,
    "36": 20_000_000,
    "48": 28_000_000,
    "50": 700_000,
    "53": 8_000_000,
    "56": 600_000,
}


@dataclass(frozen=True)
class Model:
    """On the log scale: the error in its centre, the spread that it claims, and its lean."""

    name: str
    error: float
    spread: float
    lean: float = 0
    first_round: int = 0


BASELINE = "Sim-baseline"
MODELS = (
    Model("Sim-sharp", 0.10, 0.11),
    Model("Sim-steady", 0.17, 0.18),
    Model("Sim-vague", 0.17, 0.50),
    Model("Sim-overconfident", 0.25, 0.07),
    Model("Sim-high", 0.15, 0.18, lean=0.35),
    Model("Sim-latecomer", 0.12, 0.13, first_round=14),
)


def daily_admissions() -> dict[tuple[str, date], int]:
    """One wave in each state, on a low background."""
    rng, counts = random.Random(SEED), {}
    for location, population in POPULATIONS.items():
        peak, width, height = rng.uniform(90, 135), rng.uniform(20, 30), rng.uniform(0.9, 1.6)
        for day in range(DAYS):
            rate = 0.06 + height * math.exp(-(((day - peak) / width) ** 2) / 2)
            mean = rate * population / 100_000
            count = max(round(rng.gauss(mean, math.sqrt(mean) + 0.03 * mean)), 0)
            counts[location, FIRST_DAY + timedelta(day)] = count
    return counts


def week_total(daily: dict[tuple[str, date], int], location: str, saturday: date) -> int:
    return sum(daily[location, saturday - timedelta(back)] for back in range(7))


def reported(count: int, day: date, as_of: date) -> int:
    """Recent days are under-reported, and fill in over three weeks."""
    return round(count * min(0.8 + 0.01 * (as_of - day).days, 1))


def quantiles(
    model: Model | None, daily: dict[tuple[str, date], int], round_date: date
) -> Iterator[tuple[str, int, list[float]]]:
    """A model's forecasts for one round. The baseline, None, carries the last week forward."""
    rng = random.Random(f"{SEED} {model and model.name} {round_date}")
    shared = rng.gauss()  # a round's errors move together
    for location in POPULATIONS:
        own = rng.gauss()
        for horizon in HORIZONS:
            growth = math.sqrt(1 + horizon)
            centre = math.log1p(week_total(daily, location, round_date - WEEK))
            spread = 0.3 * growth
            if model:
                observed = week_total(daily, location, round_date + WEEK * horizon)
                centre = math.log1p(observed) + model.lean
                centre += model.error * growth * (0.5 * shared + 0.7 * own + 0.5 * rng.gauss())
                spread = model.spread * growth
            normal = NormalDist(centre, spread)
            yield (
                location,
                horizon,
                [round(max(math.expm1(normal.inv_cdf(p)), 0), 2) for p in LEVELS],
            )
