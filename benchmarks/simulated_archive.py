"""Writing a large SIMULATED hub in the COVID-19 hub's layout."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import duckdb

from ingest.base.locations import STATE_NAMES

FIRST_MONDAY = date(2020, 8, 3)
LEVELS_23 = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
LEVELS_7 = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]


@dataclass
class Archive:
    """Deaths by state at 23 levels or, with counties, cases by county at 7."""

    root: Path
    models: int
    rounds: int
    counties: int = 0

    def __post_init__(self) -> None:
        states = list(STATE_NAMES)[:52]
        self.places = [f"{states[n % 52]}{n // 52 + 1:03}" for n in range(self.counties)] or states
        self.levels = LEVELS_7 if self.counties else LEVELS_23
        self.kind = "case" if self.counties else "death"
        self.rows = self.models * self.rounds * len(self.places) * 4 * len(self.levels)

    def monday(self, number: int) -> date:
        return FIRST_MONDAY + timedelta(weeks=number)

    def _copy(self, query: str, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        duckdb.execute(f"COPY ({query}) TO '{path}'", {"places": self.places})

    def _path(self, index: int, number: int) -> Path:
        model = f"Sim-m{index}" if index else "COVIDhub-baseline"
        return self.root / "data-processed" / model / f"{self.monday(number)}-{model}.csv"

    def _copy_first_round(self, index: int, number: int) -> None:
        """The same values under later dates, which is far quicker than making new ones."""
        content = self._path(index, 0).read_bytes()
        for days in (26, 19, 12, 5, 0):  # the latest first, so that none is moved twice
            old, new = (self.monday(n) + timedelta(days) for n in (0, number))
            content = content.replace(str(old).encode(), str(new).encode())
        self._path(index, number).write_bytes(content)

    def write_round(self, number: int) -> None:
        day = self.monday(number)
        for index in range(self.models):
            if number and self._path(index, 0).exists():
                self._copy_first_round(index, number)
                continue
            error = f"(hash(location, h, {number}, {index}) % 1000 / 1000 - 0.5) * {40 + index}"
            self._copy(
                f"""
                SELECT DATE '{day}' AS forecast_date, h || ' wk ahead inc {self.kind}' AS target,
                    DATE '{day}' - 2 + 7 * h::INT AS target_end_date, location, 'quantile' AS type,
                    quantile, round(700 + {error} + 90 * (quantile - 0.5), 6) AS value
                FROM unnest($places) p(location), range(1, 5) r(h),
                    unnest({self.levels}) q(quantile)
                ORDER BY location, h, quantile
                """,
                self._path(index, number),
            )

    def write(self) -> "Archive":
        if not self.root.exists():
            self._copy(
                f"""
                SELECT DATE '{FIRST_MONDAY}' - 1 + day::INT AS date, location,
                    70 + hash(location, day) % 61 AS value
                FROM unnest($places) p(location), range({7 * (self.rounds + 5)}) d(day)
                """,
                self.root / "data-truth" / f"truth-Incident {self.kind.title()}s.csv",
            )
            for number in range(self.rounds):
                self.write_round(number)
        return self
