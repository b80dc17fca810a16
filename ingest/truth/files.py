"""Reading a file of target data: a hub's own, or one that a user passes as `--truth`."""

import re
from datetime import date
from functools import partial
from pathlib import Path
from urllib.parse import unquote

from ingest.base import sql
from ingest.base.cells import column_key, is_blank, trimmed
from ingest.base.dates import epiweek_end, iso_date
from ingest.base.errors import FileError
from ingest.base.weeks import date_in_name
from ingest.hub.profile import Profile, TruthFiles
from ingest.hub.task_ids import (
    TargetNamer,
    expected_columns,
    pack_tasks,
    plain_value,
    target_columns,
)
from ingest.tables.sheet import Sheet, open_sheet
from ingest.truth.versions import set_incoming, settle_repeats

ANY_TARGET = ""
DATE_COLUMNS = (
    "target_end_date",
    "date",
    "target_date",
    "week_end_date",
    "week_ending_date",
    "truth_date",
)
EPIWEEK_COLUMNS = ("epiweek", "epi_week", "mmwr_week")
LOCATION_COLUMNS = ("location", "location_name", "state", "abbreviation", "fips")
VALUE_COLUMNS = ("oracle_value", "observation", "value", "observed")
_JOIN = "\x1f"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def partitions_of(path: Path) -> dict[str, str]:
    """The `column=value` folders above a file of a partitioned data set."""
    found = {}
    for folder in reversed(path.parent.parts):
        if not (pair := re.fullmatch(r"(\w+)=(.*)", folder)):
            break
        found[column_key(pair[1])] = "" if pair[2] == _NULL_PARTITION else unquote(pair[2])
    return found


def _round_columns(profile: Profile) -> list[str]:
    return list(dict.fromkeys((profile.round_column, "reference_date")))


def _needs_locations(profile: Profile, name: str) -> bool:
    """A file may do without, if the hub has one location or its observable unit has none."""
    is_excused = any(
        part.partition(".")[0] in profile.truth_without_location for part in name.split("/")
    )
    is_excused |= bool(profile.truth_without_location) and not name
    return (
        "location" in expected_columns(profile) and not is_excused and len(profile.locations) != 1
    )


def _date_columns(profile: Profile, entry: TruthFiles) -> tuple[str, ...]:
    own = column_key(entry.date_column) if entry.date_column else None
    named = (own, profile.truth_date_column, profile.end_column, *DATE_COLUMNS, *EPIWEEK_COLUMNS)
    return tuple(dict.fromkeys(filter(None, named)))


def _may_be_undated(sheet: Sheet, profile: Profile) -> bool:
    """Truth needs no date if it is matched on the round, or is of targets that have no weeks."""
    has_undated_target = any(not target.needs_horizon for target in profile.targets.values())
    return bool(
        sheet.first_of(profile.round_column) or (sheet.first_of("target") and has_undated_target)
    )


def _target_columns(profile: Profile) -> list[str]:
    """Truth may name its targets even where forecasts have no column for that."""
    return target_columns(profile) or ["target"]


def _value_columns(sheet: Sheet, entry: TruthFiles) -> dict[str, str]:
    """A wide file has a column for each target, though an old one may lack some."""
    if not entry.value_columns:
        return {"value": sheet.require(*VALUE_COLUMNS)}
    keys = list(map(column_key, entry.value_columns))
    sheet.require(*keys)
    return {f"value {n}": key for n, key in enumerate(keys) if key in sheet.columns}


def _choose(
    sheet: Sheet, profile: Profile, entry: TruthFiles, given: list[str], name: str
) -> dict[str, str]:
    """Choose the file's columns, under the names used from here on. `given` are its partition's."""
    dates, chosen = _date_columns(profile, entry), _value_columns(sheet, entry)
    is_dated = sheet.first_of(*dates) or entry.date_column or not _may_be_undated(sheet, profile)
    if is_dated and not set(given).intersection(dates):
        chosen["date"] = sheet.first_of(*dates) or sheet.require(*dates[:2], "epiweek")
    places = (column_key(entry.location_column),) if entry.location_column else LOCATION_COLUMNS
    if "location" in expected_columns(profile) and "location" not in given:
        if location := sheet.first_of(*places):
            chosen["location"] = location
        elif entry.location_column or _needs_locations(profile, name):
            sheet.require(*places[:2])
    optional = ["as_of", "output_type", "output_type_id", "horizon", *_round_columns(profile)]
    optional += [*profile.other_tasks, *(() if entry.value_columns else _target_columns(profile))]
    return chosen | {n: n for n in optional if n in sheet.columns and n not in chosen.values()}


def _stack_values(sheet: Sheet, entry: TruthFiles, wide: list[str], namer: TargetNamer) -> None:
    """Make a wide file long, with the columns `named_target` and `value`."""
    targets, columns = list(entry.value_columns.values()), ", ".join(map(sql.identifier, wide))
    names = sql.text_list(namer.by_name(targets[int(name.split()[1])]) for name in wide)
    sheet.con.execute(
        f"CREATE OR REPLACE TEMP TABLE sheet AS SELECT * EXCLUDE ({columns}), "
        f"unnest({names}) AS named_target, unnest([{columns}]) AS value FROM sheet"
    )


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
        cells = (plain_value(trimmed(cell), profile.literal_values) for cell in text.split(_JOIN))
        values = dict(zip(names, cells, strict=False))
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
    con: sql.Connection,
    path: Path,
    profile: Profile,
    entry: TruthFiles | None = None,
    name: str = "",
) -> None:
    """Leave a file's observations in `incoming`.

    A hub's file has an `entry` in the profile and a `name` in the hub. In a user's own file, two
    values for one observation are an error.
    """
    is_users, entry = entry is None, entry or TruthFiles(path.name)
    series, dates = entry.series or ANY_TARGET, _date_columns(profile, entry)
    named, partitions = date_in_name(path.name), partitions_of(path)
    categories = [name for target in profile.targets.values() for name in target.categories]
    with open_sheet(
        con,
        path,
        {*dates, *map(column_key, entry.value_columns), *VALUE_COLUMNS, *expected_columns(profile)},
    ) as sheet:
        chosen = _choose(sheet, profile, entry, list(partitions), name)
        sheet.take(chosen)
        present = set(chosen)
        for column, text in partitions.items():
            column = "date" if column in dates else column
            if column not in present:
                present.add(column)
                con.execute(
                    f"ALTER TABLE sheet ADD COLUMN {sql.identifier(column)} VARCHAR "
                    f"DEFAULT {sql.literal(text) if text else 'NULL'}"
                )
        has_targets = present.intersection(_target_columns(profile))
        if chosen.get("date") in EPIWEEK_COLUMNS:
            sheet.respell("date", _spell_epiweek)
        for column in present.intersection(("date", "as_of")):
            sheet.read_dates(column, named, blank_ok=column == "as_of" or bool(has_targets))
        values = [column for column in chosen if column.partition(" ")[0] == "value"]
        for column in values:
            sheet.read_numbers(column, categories)
        if entry.value_columns:
            _stack_values(sheet, entry, values, TargetNamer(profile))
        if "location" in present:
            sheet.respell("location", lambda text: _spell_location(profile, text))
        if has_targets:
            _combine(sheet, "named_target", [n for n in _target_columns(profile) if n in present])
            sheet.respell("named_target", partial(_name_target, TargetNamer(profile)))

        def cell(name: str) -> str:
            return name if name in present else "NULL::VARCHAR"

        kind = f"lower(trim({cell('output_type')}))"
        location = "coalesce(location, '')" if "location" in present else "NULL"
        names_targets = has_targets or entry.value_columns
        rows = f"""
            SELECT {"named_target" if names_targets else sql.literal(series)} AS series,
                {location} AS location, {_respell_tasks(sheet, profile, present, named)},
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
        if is_users and (conflict := settle_repeats(con)):
            raise conflict.as_error(sheet.line_of("value", f"{conflict.example_value or 0:.15g}"))


def _name_target(namer: TargetNamer, cells: str) -> str:
    if target := namer(list(map(trimmed, cells.split(_JOIN)))):
        return target
    raise FileError("a row has no target. Fill it in, or remove the column.")


def _spell_location(profile: Profile, text: str) -> str:
    """A blank stays empty, and so answers for no location."""
    return "" if is_blank(text) and text not in profile.locations else profile.spell_location(text)


def _spell_epiweek(text: str) -> str:
    if day := epiweek_end(text):
        return day.isoformat()
    raise FileError(f"'{text[:60]}' is not an MMWR week. Write it as 202401.")
