"""Writing the simulated season as a hubverse hub, with raw daily rows for its truth."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from typing import Any

from ingest.base.errors import DataError
from ingest.base.locations import STATE_ABBREVIATIONS
from ingest.base.weeks import WEEK
from ingest.demo import simulation as sim
from ingest.hub.settings import build_profile, known_hubs
from ingest.sources import find_source
from ingest.store.connection import home_folder

EDITION = 2  # raise it when the simulation changes, so that homes write it anew
COUNTS, CHANGE = "wk inc flu hosp", "wk flu hosp rate change"
_HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
_Daily = dict[tuple[str, date], int]


def _write(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def _categories() -> tuple[str, ...]:
    return build_profile(known_hubs()["flusight"]).targets[CHANGE].categories


def _model_task(target: str, kind: str, ids: Iterable[object], unit: str) -> dict[str, Any]:
    values = {
        "reference_date": list(map(str, sim.ROUNDS)),
        "target": [target],
        "horizon": sim.HORIZONS,
        "location": list(sim.POPULATIONS),
        "target_end_date": sorted({str(r + WEEK * h) for r in sim.ROUNDS for h in sim.HORIZONS}),
    }
    output = {
        "output_type_id": {"required": list(ids)},
        "is_required": False,
        "value": {"minimum": 0},
    }
    metadata = {"target_id": target, "target_keys": {"target": target}, "target_units": unit}
    return {
        "task_ids": {
            name: {"required": None, "optional": listed} for name, listed in values.items()
        },
        "output_type": {kind: output},
        "target_metadata": [metadata | {"time_unit": "week"}],
    }


def _change_probabilities(values: list[float], base: int, population: int) -> list[float]:
    """A rough-and-ready reading of the quantiles, as a team might make."""
    cuts = [base + rate * population / 100_000 for rate in (-3, -1.5, 1.5, 3)]
    below = [0, *(sum(value < cut for value in values) for cut in cuts), len(values)]
    return [(high - low + 0.2) / (len(values) + 1) for low, high in pairwise(below)]


def _rows(
    model: sim.Model | None, daily: _Daily, day: date, categories: tuple[str, ...]
) -> Iterator[str]:
    yield _HEADER
    for location, horizon, values in sim.quantiles(model, daily, day):
        base = sim.week_total(daily, location, day - WEEK)
        chances = _change_probabilities(values, base, sim.POPULATIONS[location])
        is_faulty = model is sim.MODELS[2] and (day, location, horizon) == (sim.ROUNDS[12], "06", 2)
        if is_faulty:  # the one faulty file: two quantiles change places
            values[12], values[13] = values[13], values[12]
        task = f"{horizon},{day + WEEK * horizon},{location}"
        for level, value in zip(sim.LEVELS, values, strict=True):
            yield f"{day},{COUNTS},{task},quantile,{level},{value}"
        for category, chance in zip(categories, chances, strict=True):
            yield f"{day},{CHANGE},{task},pmf,{category},{chance:.12f}"


def _write_hub(root: Path) -> None:
    daily, categories = sim.daily_admissions(), _categories()
    tasks = [
        _model_task(COUNTS, "quantile", sim.LEVELS, "count"),
        _model_task(CHANGE, "pmf", categories, "category"),
    ]
    due = {"relative_to": "reference_date", "start": -6, "end": -3}
    hub_round = {"round_id": "reference_date", "model_tasks": tasks, "submissions_due": due}
    _write(root / "hub-config" / "tasks.json", [json.dumps({"rounds": [hub_round]}, indent=1)])
    _write(
        root / "hubscore.toml", [files("ingest.demo").joinpath("hubscore.toml").read_text("utf-8")]
    )
    _write(root / "README.md", ["Everything here is SIMULATED. `score --demo` wrote it."])
    sizes = (f"{location},{size}" for location, size in sim.POPULATIONS.items())
    _write(root / "auxiliary-data" / "locations.csv", ["location,population", *sizes])

    header = ",".join(find_source("healthdata").columns)
    for as_of in [day - timedelta(3) for day in sim.ROUNDS[6::5]] + [
        sim.FIRST_DAY + timedelta(sim.DAYS + 24)
    ]:
        rows = (
            f"{day},{STATE_ABBREVIATIONS[location]},{sim.reported(count, day, as_of)},NA,NA"
            for (location, day), count in daily.items()
            if day < as_of
        )
        _write(root / "raw-data" / f"simulated-{as_of}.csv", [header, *rows])
    for model in (None, *sim.MODELS):
        name = model.name if model else sim.BASELINE
        fields = [f"team_abbr: Sim\nmodel_abbr: {name[4:]}\ndesignated_model: true\nlicense: mit"]
        _write(root / "model-metadata" / f"{name}.yml", fields)
        for day in sim.ROUNDS[model.first_round if model else 0 :]:
            _write(
                root / "model-output" / name / f"{day}-{name}.csv",
                _rows(model, daily, day, categories),
            )


def demo_hub(*, home: str | Path | None = None) -> Path:
    """Write the simulated hub under the home, unless it is there, and return its folder."""
    own = home_folder(home) / "demo"
    root = own / f"simulated-hub-{EDITION}"
    try:
        if not root.exists():
            own.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".new-", dir=own) as folder:
                _write_hub(Path(folder, "hub"))
                Path(folder, "hub").rename(root)
    except OSError as error:
        if not root.exists():  # else a run beside this one wrote it first
            raise DataError(
                f"Cannot write to {own} ({error.strerror}). Use another --home."
            ) from error
    return root
