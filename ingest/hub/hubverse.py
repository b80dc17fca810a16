"""The profile that a hubverse hub's configuration implies."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import combinations
from typing import Any

from ingest.base.cells import column_key
from ingest.base.dates import iso_date
from ingest.base.weeks import SUNDAY
from ingest.hub.config import ModelTask
from ingest.hub.settings import Settings
from ingest.hub.truth_files import STANDARD_NAMES

ROUND_COLUMNS = ("reference_date", "origin_date", "forecast_date", "nowcast_date")
END_COLUMNS = ("target_end_date", "target_date", "date")
OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")
TRUTH_FILES = [
    {"pattern": f"target-data/{name}{ending}"}
    for name in STANDARD_NAMES
    for ending in (".*", "/**/*")
]
_ORDERS = {"nominal": "none", "binary": "none", "compositional": "none", "date": "date"}


def listed(tasks: list[ModelTask], column: str) -> list[str]:
    """Every value that these entries allow in a column."""
    values = (v for task in tasks if column in task.task_ids for v in task.task_ids[column].all)
    return list(dict.fromkeys(values))


def _dates(tasks: list[ModelTask], column: str) -> set[date]:
    return set(filter(None, map(iso_date, listed(tasks, column))))


def targets_of(task: ModelTask) -> Iterator[tuple[str, dict[str, str], dict[str, Any]]]:
    """Each target's name, the task values that select it, and its metadata."""
    described = set()
    for metadata in task.targets:
        keys = {
            column_key(column): str(key[0] if isinstance(key, list) else key)
            for column, key in (metadata.get("target_keys") or {}).items()
        }
        name = keys["target"] if list(keys) == ["target"] else str(metadata["target_id"])
        described.add(keys.get("target"))
        yield name, keys, metadata
    for name in listed([task], "target"):
        if name not in described:
            yield name, {"target": name}, {}


def _units(entries: list[tuple[ModelTask, dict[str, Any]]]) -> Settings:
    """Find the task column that tells a target's several units apart."""
    units = [(task, str(metadata.get("target_units"))) for task, metadata in entries]
    rivals = [(a, b) for (a, one), (b, other) in combinations(units, 2) if one != other]
    for column in entries[0][0].task_ids:
        if column in ("unit", "units"):
            return {"unit_column": column}
        if rivals and not any(
            set(listed([a], column)) & set(listed([b], column)) for a, b in rivals
        ):
            by_value = {value: unit for task, unit in units for value in listed([task], column)}
            return {"unit_column": column, "units": by_value}
    return {}


def _target(keys: dict[str, str], entries: list[tuple[ModelTask, dict[str, Any]]]) -> Settings:
    metadata = entries[-1][1]
    outputs = [(name, kind) for task, _ in entries for name, kind in task.output_types.items()]
    levels = [set(map(float, kind.ids.required)) for name, kind in outputs if name == "quantile"]
    labelled = [kind.ids for name, kind in outputs if name in ("pmf", "cdf")]
    numeric = [kind for name, kind in outputs if name not in ("pmf", "cdf")]
    unit = str(metadata.get("target_units", "count"))
    step = metadata.get("time_unit", "week")
    return {
        "keys": keys,
        "unit": unit,
        "step": step if step in ("week", "day") else "other",
        "levels": sorted(round(level, 6) for level in set.intersection(*levels or [set()])),
        "categories": list(dict.fromkeys(label for ids in labelled for label in ids.all)),
        "order": _ORDERS.get(metadata.get("target_type", ""), "listed"),
        "needs_horizon": all(listed([task], "horizon") for task, _ in entries),
        "may_be_negative": any(
            kind.value.get("minimum", 0 if unit == "count" else -1) < 0 for kind in numeric
        ),
        "samples_are_trajectories": not any(
            "horizon" in (kind.samples.get("compound_taskid_set") or ()) for kind in numeric
        ),
        **_units(entries),
    }


def _end_date_follows_horizon(tasks: list[ModelTask], round_column: str, end_column: str) -> bool:
    """Whether the listed dates bear out that a target's date is the round plus its horizon."""
    for task in tasks:
        rounds, ends = _dates([task], round_column), _dates([task], end_column)
        days = 1 if any(target.get("time_unit") == "day" for target in task.targets) else 7
        horizons = [int(h) for h in listed([task], "horizon") if h.lstrip("-").isdigit()]
        implied = {day + timedelta(days * horizon) for day in rounds for horizon in horizons}
        if ends and implied:
            return implied <= ends or (round_column == "reference_date" and bool(implied & ends))
    return round_column == "reference_date"


def _deadlines(tasks: list[ModelTask], round_column: str) -> Iterator[Settings]:
    for task in tasks:
        due, rounds = task.round.get("submissions_due") or {}, _dates([task], round_column)
        if isinstance(due.get("end"), int):
            since = min(rounds) - timedelta(1) if rounds and task is not tasks[0] else date.min
            yield {"after": "forecast_date", "days": due["end"], "since": since}
        elif last_day := iso_date(str(due.get("end"))):
            for day in sorted(rounds):
                since = day - timedelta(1)  # a Sunday's round is named by the Saturday before
                yield {"after": "forecast_date", "days": (last_day - day).days, "since": since}


def _without_location(target_data: Settings) -> list[str]:
    """The kinds of target data whose observable unit has no location."""
    usual = target_data.get("observable_unit")
    units = {n: (target_data.get(n) or {}).get("observable_unit") or usual for n in STANDARD_NAMES}
    return [name for name, unit in units.items() if unit and "location" not in unit]


def implied_settings(tasks: list[ModelTask], admin: Settings, target_data: Settings) -> Settings:
    columns = list(dict.fromkeys(column for task in tasks for column in task.task_ids))
    round_ids = [column_key(str(task.round.get("round_id"))) for task in tasks]
    dated = [name for name in (*round_ids, *ROUND_COLUMNS) if _dates(tasks, name)]
    round_column = next((n for n in (*dated, *ROUND_COLUMNS) if n in columns), ROUND_COLUMNS[0])
    end_column = next((name for name in END_COLUMNS if name in columns), END_COLUMNS[0])

    entries: dict[str, list[tuple[ModelTask, dict[str, Any]]]] = {}
    keys: dict[str, dict[str, str]] = {}
    for task in tasks:
        for name, target_keys, metadata in targets_of(task):
            entries.setdefault(name, []).append((task, metadata))
            keys[name] = target_keys
    targets = {name: _target(keys[name], entries[name]) for name in entries}
    with_quantiles = [n for n in entries if "quantile" in entries[n][0][0].output_types]
    standard = {round_column, end_column, "target", "horizon", "location"}
    standard.update(column for target_keys in keys.values() for column in target_keys)
    weekdays = {day.weekday() for day in _dates(tasks, round_column)}
    return {
        "name": str(admin.get("name") or "hubverse hub"),
        "folders": [admin.get("model_output_dir") or "model-output"],
        "timezone": admin.get("timezone") or "America/New_York",
        "round_column": round_column,
        "end_column": end_column,
        # Hubs that date a round by a Sunday alone count their weeks to Saturdays.
        "rounds_on_saturday": weekdays == {SUNDAY}
        and end_column not in columns
        and all(target["step"] == "week" for target in targets.values()),
        "end_date_follows_horizon": _end_date_follows_horizon(tasks, round_column, end_column),
        "other_tasks": [column for column in columns if column not in standard],
        "spellings": {k: v for task in tasks for k, v in task.spellings.items() if k != v},
        "locations": listed(tasks, "location"),
        "forms": [
            {
                "columns": [*columns, *OUTPUT_COLUMNS],
                "optional": [c for c in columns if any(c not in task.task_ids for task in tasks)],
                "from_config": True,
            }
        ],
        "targets": targets,
        "main_target": next(iter([*with_quantiles, *targets]), ""),
        "truth": TRUTH_FILES,
        "truth_date_column": column_key(str(target_data.get("date_col") or "")) or None,
        "truth_without_location": _without_location(target_data),
        "deadlines": list(_deadlines(tasks, round_column)),
        "guide": {"extensions": admin.get("file_format") or ["csv", "parquet"]},
    }
