"""The profile that a hubverse hub's configuration implies."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import PurePosixPath

from ingest.base.cells import column_key, is_blank
from ingest.base.dates import iso_date
from ingest.base.weeks import SUNDAY
from ingest.hub.config import ROUND_COLUMNS, ModelTask, RoundConfig, listed, listed_dates
from ingest.hub.config_targets import target_settings
from ingest.hub.profile import ORIGIN
from ingest.hub.settings import Settings
from ingest.hub.task_ids import SAMPLE_COLUMNS

ORACLE = "oracle-output"
STANDARD_NAMES = ("time-series", ORACLE)
END_COLUMNS = ("target_end_date", "target_date", "date")
OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")
TRUTH_FILES = [
    {"pattern": f"target-data/{name}{ending}"}
    for name in STANDARD_NAMES
    for ending in (".*", "/**/*")
]


def _is_whole_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[0-9]+", text))


def _bears_out_horizons(task: ModelTask, round_column: str, end_column: str) -> bool | None:
    """Whether the listed dates show that a target's date is its origin plus its horizon."""
    origin = ORIGIN if listed([task], ORIGIN) else round_column
    ends = set(listed_dates([task], end_column))
    units = {target.get("time_unit", "week") for target in task.targets} or {"week"}
    days = 1 if "day" in units else 7
    horizons = [int(text) for text in listed([task], "horizon") if _is_whole_number(text)]
    origins = listed_dates([task], origin)
    implied = {day + timedelta(days * horizon) for day in origins for horizon in horizons}
    if not (ends and implied):
        return None
    if "month" in units:  # a month may be named by any of its days
        return False
    is_usual = origin == "reference_date" and end_column in END_COLUMNS
    return implied <= ends or (is_usual and bool(implied & ends))


def _end_date_follows_horizon(rounds: list[RoundConfig], end_column: str) -> bool:
    verdicts = {
        _bears_out_horizons(task, entry.date_column or "", end_column)
        for entry in rounds
        for task in entry.tasks
    } - {None}
    return all(verdicts) if verdicts else rounds[0].date_column == "reference_date"


def _deadline(entry: RoundConfig, day: date) -> Settings | None:
    column = entry.due_column
    stated = listed_dates(entry.tasks, column)
    if column and (column == entry.date_column or len(stated) != 1):
        after = "forecast_date" if column == entry.date_column else f"column:{column}"
        return {"after": after, "days": entry.due["end"]}
    window = entry.window(stated[0] if stated else None)
    return {"after": "forecast_date", "days": (window[1] - day).days} if window else None


def _deadlines(rounds: list[RoundConfig]) -> Iterator[Settings]:
    """Each rule holds until the next. The first also serves the rounds that have been dropped."""
    before = None
    for day, position in sorted((day, n) for n, e in enumerate(rounds) for day in e.dates):
        if (rule := _deadline(rounds[position], day)) and rule != before:
            # A Sunday's round may be named by the Saturday before.
            since = day - timedelta(day.weekday() == SUNDAY)
            yield rule | {
                "is_window": True,
                "since": date.min if not before and rounds[position].due_column else since,
            }
            before = rule


def _without_location(target_data: Settings) -> list[str]:
    """The kinds of target data whose observable unit has no location."""
    usual = target_data.get("observable_unit")
    units = {n: (target_data.get(n) or {}).get("observable_unit") or usual for n in STANDARD_NAMES}
    return [name for name, unit in units.items() if unit and "location" not in unit]


def _literal_values(tasks: list[ModelTask], columns: list[str]) -> Settings:
    """The listed values that look empty, as the region `NA` does.

    One that stands alone in its list is R's way to say that a model task has no such column.
    """
    lists = (listed([task], column) for task in tasks for column in columns)
    found = {text for values in lists if len(values) > 1 for text in values if is_blank(text)}
    return {"literal_values": sorted(found - {""})} if found - {""} else {}


def schema_of(entry: RoundConfig) -> Settings:
    """A model task may leave a column null, and then a file of that task alone can do without."""
    return {
        "columns": [*entry.columns, *OUTPUT_COLUMNS],
        "optional": [c for c in entry.columns if not all(listed([t], c) for t in entry.tasks)],
        "round_column": entry.date_column,
        "from_config": True,
    }


def _round(entry: RoundConfig) -> Settings:
    """A round that only the names of its files identify keeps those names."""
    names = [text for text in entry.ids if not iso_date(text)] if not entry.id_column else []
    return {"dates": entry.dates, "names": names, "targets": target_settings(entry.tasks)}


def implied_settings(rounds: list[RoundConfig], admin: Settings, target_data: Settings) -> Settings:
    tasks = [task for entry in rounds for task in entry.tasks]
    columns = list(dict.fromkeys(column for entry in rounds for column in entry.columns))
    round_columns = [entry.date_column for entry in rounds if entry.date_column]
    round_column = next(iter(round_columns), ROUND_COLUMNS[0])
    date_col = column_key(str(target_data.get("date_col") or "")) or None
    ends = (name for name in (date_col, *END_COLUMNS) if name not in round_columns)
    end_column = next((name for name in ends if name in columns), None) or END_COLUMNS[0]

    targets = target_settings(tasks)
    scorable = [name for name in targets if not targets[name]["is_compositional"]]
    with_quantiles = [name for name in scorable if "quantile" in targets[name]["types_in_config"]]
    standard = {end_column, "target", "horizon", "location", *SAMPLE_COLUMNS}
    standard.update(column for target in targets.values() for column in target["keys"])
    own = {column for e in rounds for column in e.columns if column != e.date_column}
    other_tasks = [column for column in columns if column in own - standard]
    weekdays = {day.weekday() for day in listed_dates(tasks, round_column)}
    time_units = {about.get("time_unit") or "week" for task in tasks for about in task.targets}
    schemas = list(map(schema_of, rounds))
    described = list(map(_round, rounds))
    return {
        "name": str(admin.get("name") or "hubverse hub"),
        "folders": [str(PurePosixPath(admin.get("model_output_dir") or "model-output"))],
        "timezone": admin.get("timezone") or "America/New_York",
        "round_column": round_column,
        "end_column": end_column,
        # Hubs that date a round by a Sunday alone count their weeks to Saturdays.
        "rounds_on_saturday": weekdays == {SUNDAY}
        and end_column not in columns
        and "week" in {target["step"] for target in targets.values()}
        and time_units <= {"week"},
        "end_date_follows_horizon": _end_date_follows_horizon(rounds, end_column),
        "horizons_are_text": not all(map(_is_whole_number, listed(tasks, "horizon"))),
        "other_tasks": other_tasks,
        **_literal_values(tasks, other_tasks),
        "spellings": {k: v for task in tasks for k, v in task.spellings.items() if k != v},
        "locations": listed(tasks, "location"),
        "forms": [schema for n, schema in enumerate(schemas) if schema not in schemas[:n]],
        "targets": targets,
        "rounds": described if len(rounds) > 1 or described[0]["names"] else [],
        "main_target": next(iter([*with_quantiles, *scorable, *targets]), ""),
        "truth": TRUTH_FILES,
        "truth_date_column": date_col,
        "truth_without_location": _without_location(target_data),
        "deadlines": list(_deadlines(rounds)),
        "guide": {"extensions": admin.get("file_format") or ["csv", "parquet"]},
    }
