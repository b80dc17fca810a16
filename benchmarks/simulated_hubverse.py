"""Writing SIMULATED hubs in the shape of today's hubverse hubs."""

import json
import shutil
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import duckdb
from simulated_archive import LEVELS_23

from ingest.base.locations import STATE_NAMES

PLACES = ["US", *list(STATE_NAMES)[:52]]
TARGETS = ["wk inc hosp", "wk prop ed visits"]
SAMPLES = 100


@dataclass
class Hubverse:
    """Each file has quantiles of both targets. Every third model also sends samples of the first,
    which makes samples most of the rows. The time series has a version for each round."""

    root: Path
    models: int
    rounds: list[date]

    def _configure(self) -> None:
        days = [str(day) for day in self.rounds]
        ends = sorted({str(day + timedelta(weeks=h)) for day in self.rounds for h in range(4)})
        samples = {"type": "character", "min_samples_per_task": 1, "max_samples_per_task": SAMPLES}
        tasks = [
            {
                "task_ids": {
                    name: {"required": None, "optional": values}
                    for name, values in {
                        "reference_date": days,
                        "target": [target],
                        "horizon": [0, 1, 2, 3],
                        "target_end_date": ends,
                        "location": PLACES,
                    }.items()
                },
                "output_type": {
                    "quantile": {"output_type_id": {"required": LEVELS_23}},
                    "sample": {"output_type_id_params": samples},
                },
                "target_metadata": [
                    {"target_id": target, "target_keys": {"target": target}, "time_unit": "week"}
                ],
            }
            for target in TARGETS
        ]
        due = {"relative_to": "reference_date", "start": -6, "end": -3}
        entry = {"round_id": "reference_date", "model_tasks": tasks, "submissions_due": due}
        (self.root / "hub-config").mkdir(parents=True)
        (self.root / "hub-config/tasks.json").write_text(json.dumps({"rounds": [entry]}))
        (self.root / "hubscore.toml").write_text(f'simulated = true\nmain_target = "{TARGETS[0]}"')

    def _copy(self, query: str, name: str) -> None:
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        duckdb.execute(f"COPY ({query}) TO '{self.root / name}'")

    def _submit(self, index: int, day: date) -> None:
        model = f"Sim-m{index}" if index else "Sim-baseline"
        tasks = f"""
            SELECT DATE '{day}' AS reference_date, target, h AS horizon,
                DATE '{day}' + 7 * h::INT AS target_end_date, location
            FROM unnest({TARGETS}) t(target), unnest({PLACES}) p(location), range(4) r(h)
        """
        centre = f"300 + hash(location, horizon, '{day}', {index}) % 1000 / 1000 * {40 + index}"
        rows = f"""
            SELECT t.*, 'quantile' AS output_type, level::DOUBLE::VARCHAR AS output_type_id,
                round({centre} + 90 * level, 6)::DOUBLE AS value
            FROM ({tasks}) t, unnest({LEVELS_23}) q(level)
            UNION ALL SELECT t.*, 'sample', location || '-' || n, round({centre} + hash(n) % 90)
            FROM ({tasks}) t, range({SAMPLES * (index % 3 == 0)}) s(n) WHERE target = '{TARGETS[0]}'
            ORDER BY output_type, target, location, horizon, value
        """
        self._copy(rows, f"model-output/{model}/{day}-{model}.csv")

    def weeks(self, last: date) -> str:
        """SQL for three years of observations, as they stood after the week that ends on `last`."""
        return f"""
            SELECT target, DATE '{last}' - 7 * n::INT AS target_end_date, location,
                330 + hash(location, target_end_date) % 61 - (n < 2)::INT * 20 AS observation
            FROM unnest({TARGETS}) t(target), unnest({PLACES}) p(location), range(160) w(n)
        """

    def write(self) -> "Hubverse":
        if not self.root.exists():
            self._configure()
            versions = (
                f"SELECT DATE '{day}' - 3 AS as_of, * FROM ({self.weeks(day - timedelta(7))})"
                for day in self.rounds
            )
            self._copy(" UNION ALL ".join(versions), "target-data/time-series.parquet")
            final = self.weeks(self.rounds[-1] + timedelta(weeks=5))
            self._copy(final, "target-data/oracle-output.csv")
            for day in self.rounds:
                for index in range(self.models):
                    self._submit(index, day)
        return self


def saturdays(first: date, number: int) -> list[date]:
    return [first + timedelta(weeks=week) for week in range(number)]


def with_more_snapshots(rsv: Path, root: Path, number: int) -> Path:
    """The RSV hub, with its newest raw snapshot copied back in time until there are so many."""
    if not root.exists():
        shutil.copytree(rsv, root)
        snapshots = sorted((root / "auxiliary-data/rsv/rsv-net").glob("20*"))
        newest = snapshots[-1]
        day = date.fromisoformat(newest.name[:10])
        for week in range(1, number - len(snapshots) + 1):
            shutil.copy(
                newest, newest.with_name(f"{day - timedelta(weeks=week, days=1)}{newest.name[10:]}")
            )
    return root
