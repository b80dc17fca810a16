"""Reading a file of target data: a hub's own, or one that a user passes as `--truth`."""

import re
from datetime import date
from functools import partial
from pathlib import Path
from urllib.parse import unquote

from ingest.base import sql
from ingest.base.cells import is_blank
from ingest.base.dates import iso_date
from ingest.base.errors import FileError
from ingest.base.locations import STATE_NAMES, state_code
from ingest.base.weeks import date_in_name
from ingest.hub.profile import Profile
from ingest.hub.task_ids import (
    TargetNamer,
    expected_columns,
    pack_tasks,
    plain_value,
    target_columns,
)
from ingest.tables.sheet import Sheet, open_sheet
from ingest.target_data.versions import set_incoming, settle_repeats

ANY_TARGET = ""
_DATES = ("target_end_date", "date", "target_date", "week_end_date")
_VALUES = ("oracle_value", "observation", "value", "observed")
_JOIN = "\x1f"


def _partitions(path: Path) -> dict[str, str]:
    """The `column=value` folders above a file of a partitioned data set."""
    found = {}
    for folder in reversed(path.parent.parts):
        if not (pair := re.fullmatch(r"(\w+)=(.*)", folder)):
            break
        found[pair[1].lower()] = unquote(pair[2])
    return found


def _round_columns(profile: Profile) -> list[str]:
    return list(dict.fromkeys((profile.round_column, "reference_date")))


def _choose(sheet: Sheet, profile: Profile, given: list[str], date_column: str) -> dict[str, str]:
    """Choose the file's columns, under the names used from here on."""
    dates = (date_column, profile.end_column, *_DATES)
    chosen = {"value": sheet.require(*_VALUES)}
    is_dated = sheet.first_of(*dates) or not sheet.first_of(profile.round_column, "target")
    if is_dated and not set(given).intersection(dates):
        chosen["date"] = sheet.require(*dict.fromkeys(filter(None, dates)))
    if "location" in expected_columns(profile) and "location" not in given:
        chosen["location"] = sheet.require("location", "location_name")
    optional = ["as_of", "output_type", "output_type_id", "horizon", *_round_columns(profile)]
    optional += [*target_columns(profile), *profile.other_tasks]
    return chosen | {n: n for n in optional if n in sheet.columns and n not in chosen.values()}


def _combine(sheet: Sheet, into: str, names: list[str]) -> None:
    cells = f" || '{_JOIN}' || ".join(f"coalesce({sql.identifier(n)}, '')" for n in names)
    sheet.con.execute(
        f"ALTER TABLE sheet ADD COLUMN {into} VARCHAR; UPDATE sheet SET {into} = {cells}"
    )


def _respell_tasks(sheet: Sheet, profile: Profile, present: set[str], named: date | None) -> str:
    """Respell the further columns that rows are matched on, and return SQL for them."""
    round_column = next((name for name in _round_columns(profile) if name in present), "")
    names = [name for name in ("horizon", round_column, *profile.other_tasks) if name in present]
    if "age_group" in names:
        names.remove("age_group")
        sheet.respell("age_group", plain_value)
    if round_column:
        sheet.read_dates(round_column, named, blank_ok=True)

    def pack(text: str) -> str | None:
        values = dict(zip(names, map(plain_value, text.split(_JOIN)), strict=False))
        if day := iso_date(values.pop(round_column, None) or ""):
            values["reference_date"] = profile.reference_date(day).isoformat()
        return pack_tasks(profile, values)

    if names:
        _combine(sheet, "packed_tasks", names)
        sheet.respell("packed_tasks", pack)
    ages = "age_group" if "age_group" in present else "NULL"
    return f"{ages} AS age_group, {'packed_tasks' if names else 'NULL'} AS other_tasks"


def _outcomes_sql(rows: str, categories: list[str]) -> str:
    """Oracle rows mark a category or a cdf's thresholds with 1. Keep the outcome that they mark."""
    keys = "series, location, age_group, other_tasks, output_type, date, as_of"
    order = f"(coalesce(list_position({sql.text_list(categories)}, id), 0), id)"
    return f"""
        WITH cells AS ({rows})
        SELECT {keys}, value, category FROM cells WHERE output_type IS NULL
        UNION ALL SELECT {keys}, NULL, id FROM cells WHERE output_type = 'pmf' AND value = 1
        UNION ALL SELECT {keys},
            coalesce(min(TRY_CAST(id AS DOUBLE)) FILTER (value = 1), 'inf'::DOUBLE),
            arg_min(id, {order}) FILTER (value = 1)
        FROM cells WHERE output_type = 'cdf' AND value IS NOT NULL GROUP BY ALL
    """


def read_truth_file(
    con: sql.Connection, path: Path, profile: Profile, series: str, date_column: str = ""
) -> None:
    """Leave a file's observations in `incoming`. `series` names those without a target column."""
    named, partitions = date_in_name(path.name), _partitions(path)
    categories = [name for target in profile.targets.values() for name in target.categories]
    with open_sheet(con, path, {*_DATES, *_VALUES, *expected_columns(profile)}) as sheet:
        chosen = _choose(sheet, profile, list(partitions), date_column)
        sheet.take(chosen)
        present = set(chosen)
        for name, text in partitions.items():
            name = "date" if name in (date_column, profile.end_column, *_DATES) else name
            if name not in present:
                present.add(name)
                con.execute(
                    f"ALTER TABLE sheet ADD COLUMN {sql.identifier(name)} VARCHAR "
                    f"DEFAULT {sql.literal(text)}"
                )
        has_targets = present.intersection(target_columns(profile))
        for name in present.intersection(("date", "as_of")):
            sheet.read_dates(name, named, blank_ok=name == "as_of" or bool(has_targets))
        sheet.read_numbers("value", categories)
        if "location" in present:
            sheet.respell("location", lambda text: _spell_location(profile, text))
        if has_targets:
            _combine(sheet, "named_target", [n for n in target_columns(profile) if n in present])
            sheet.respell("named_target", partial(_name_target, TargetNamer(profile)))

        def cell(name: str) -> str:
            return name if name in present else "NULL::VARCHAR"

        kind = f"lower(trim({cell('output_type')}))"
        rows = f"""
            SELECT {"named_target" if has_targets else sql.literal(series)} AS series,
                {cell("location")} AS location, {_respell_tasks(sheet, profile, present, named)},
                CASE WHEN {kind} IN ('pmf', 'cdf') THEN {kind} END AS output_type,
                {cell("date")}::DATE AS date, {cell("as_of")}::DATE AS as_of,
                TRY_CAST(sheet.value AS DOUBLE) AS value,
                CASE WHEN TRY_CAST(sheet.value AS DOUBLE) IS NULL THEN sheet.value END AS category
        """
        if "output_type" in present:
            query = _outcomes_sql(f"{rows}, {cell('output_type_id')} AS id FROM sheet", categories)
        else:
            query = f"{rows} FROM sheet"
        set_incoming(con, query)
        settle_repeats(con, lambda number: sheet.line_of("value", f"{number:.15g}"))


def _name_target(namer: TargetNamer, cells: str) -> str:
    if target := namer(cells.split(_JOIN)):
        return target
    raise FileError("a row has no target. Fill it in, or remove the column.")


def _spell_location(profile: Profile, text: str) -> str | None:
    if is_blank(text) and text not in profile.locations:
        return None
    location = profile.spell_location(text)
    uses_codes = not profile.locations or any(code in STATE_NAMES for code in profile.locations)
    if uses_codes and location not in profile.locations and len(location) > 2:
        return state_code(location) or location
    return location
