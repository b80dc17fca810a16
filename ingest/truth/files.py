"""Reading a file of target data: a hub's own, or one that a user passes as `--truth`.

The file's columns are copied under working names of ours, such as `date` and `task 0`, so that no
name of a hub's own ever reaches the SQL.
"""

import re
from collections.abc import Callable, Collection
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from ingest.base import sql
from ingest.base.cells import BLANKS, column_key, is_blank, trimmed
from ingest.base.dates import iso_date, last_day_of_week, without_time
from ingest.base.errors import FileError
from ingest.base.weeks import date_in_name
from ingest.hub.config import ROUND_COLUMNS
from ingest.hub.profile import Profile, TruthFiles
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import (
    TargetNamer,
    expected_columns,
    pack_tasks,
    plain_value,
    target_columns,
)
from ingest.tables.sheet import Sheet, open_sheet
from ingest.tables.table import missing_columns
from ingest.truth.columns import (
    DATE_COLUMNS,
    KNOWN_COLUMNS,
    VALUE_COLUMNS,
    ColumnMatcher,
    DayReader,
    HubTerms,
)
from ingest.truth.versions import set_incoming, settle_repeats

__all__ = ["ANY_TARGET", "DATE_COLUMNS", "VALUE_COLUMNS", "partitions_of", "read_truth_file"]

ANY_TARGET = ""
_OTHER_AS_OF = ("asof", "as_of_date", "issue_date", "report_time", "version_date")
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


def _needs_locations(profile: Profile, name: str) -> bool:
    """A file may do without, if the hub has one location or its observable unit has none."""
    is_excused = any(
        part.partition(".")[0] in profile.truth_without_location for part in name.split("/")
    )
    is_excused |= bool(profile.truth_without_location) and not name
    return (
        "location" in expected_columns(profile) and not is_excused and len(profile.locations) != 1
    )


def _may_be_undated(columns: list[str], profile: Profile) -> bool:
    """Truth needs no date if it is matched on the round, or is of targets that have no weeks."""
    has_undated_target = any(not target.needs_horizon for target in profile.targets.values())
    return profile.round_column in columns or ("target" in columns and has_undated_target)


class _Parts(NamedTuple):
    """Which of a file's columns play which part."""

    values: list[str]
    date: list[str]
    targets: list[str]
    tasks: list[str]
    """`horizon` and the hub's further task columns, but for `age_group`."""
    single: dict[str, str]
    """Any of `location`, `age_group`, `round`, `as_of`, `output_type` and `output_type_id`."""

    @property
    def by_working_name(self) -> dict[str, str]:
        several = {"value": self.values, "date": self.date, "target": self.targets}
        return self.single | {
            f"{part} {position}": column
            for part, columns in (several | {"task": self.tasks}).items()
            for position, column in enumerate(columns)
        }


def _working_names(part: str, columns: list[str]) -> list[str]:
    return [f"{part} {position}" for position in range(len(columns))]


def _find_parts(
    sheet: Sheet, matcher: ColumnMatcher, profile: Profile, entry: TruthFiles, name: str
) -> _Parts:
    """`name` is the file's in the hub, and is empty for a user's file."""
    wanted = [*map(column_key, entry.value_columns)] or VALUE_COLUMNS
    # A wide file has a column for each target, though an old one may lack some.
    # All those of a user's file are read, to see that they agree.
    if not (values := matcher.take(*wanted)[: None if entry.value_columns or not name else 1]):
        raise missing_columns([" or ".join(wanted)], sheet.header)
    own_date = entry.date_column and column_key(entry.date_column)
    named_dates = (own_date, profile.truth_date_column, profile.end_column)
    dates = matcher.date(*named_dates) or [n for n in matcher.tasks if n in DATE_COLUMNS][:1]
    if not dates and (own_date or not _may_be_undated(sheet.columns, profile)):
        names = dict.fromkeys(filter(None, (*named_dates, "date", "epiweek")))
        raise missing_columns([" or ".join(names)], sheet.header)

    single = {"round": matcher.take(profile.round_column, "reference_date")}
    if "location" in expected_columns(profile):
        own = entry.location_column and column_key(entry.location_column)
        single["location"] = matcher.take(own) if own else matcher.location()
        if not single["location"] and (own or _needs_locations(profile, name)):
            raise missing_columns([own or "location or location_name"], sheet.header)
    single["as_of"] = matcher.take("as_of", *(() if name else _OTHER_AS_OF))
    if not name and not single["as_of"]:  # Delphi's older names
        is_delphis = "time_value" in sheet.columns
        single["as_of"] = matcher.take("issue", "version") if is_delphis else matcher.issue()
    single["age_group"] = [column for column in matcher.tasks if column == "age_group"]
    single |= {part: matcher.take(part) for part in ("output_type", "output_type_id")}
    single |= {f"where {name}": matcher.take(column_key(name)) for name in entry.rows_where}
    if entry.value_columns:
        targets = []
    elif name:  # truth may name its targets even where forecasts have no column for that
        targets = matcher.take(*target_columns(profile) or ["target"])
    else:
        targets = matcher.target()
    further = [column for column in matcher.tasks if column not in ("age_group", *dates)]
    tasks = [*matcher.take("horizon"), *further]
    return _Parts(values, dates, targets, tasks, {p: c[0] for p, c in single.items() if c})


def _take(sheet: Sheet, columns: dict[str, str], partitions: dict[str, str]) -> None:
    """Copy the columns. Those that the file lacks are given by the folders that it is in."""
    sheet.take({name: column for name, column in columns.items() if column in sheet.columns})
    for name, column in columns.items():
        if column not in sheet.columns:
            text = sql.literal(partitions[column]) if partitions[column] else "NULL"
            sheet.con.execute(
                f"ALTER TABLE sheet ADD COLUMN {sql.identifier(name)} VARCHAR DEFAULT {text}"
            )


def _keep_last_of_each_day(sheet: Sheet, parts: _Parts) -> None:
    """Versions go by days, so of an archive's reports of one day the last stands."""
    keys = [n for n in parts.by_working_name if n != "as_of" and not n.startswith("value ")]
    same = ", ".join([*map(sql.identifier, keys), "left(as_of, 10)"])
    sheet.con.execute(
        "DELETE FROM sheet WHERE rowid IN (SELECT rowid FROM sheet "
        "WHERE regexp_matches(as_of, '^[0-9-]{10}[T ][0-9]{2}:') "
        f"QUALIFY as_of < max(as_of) OVER (PARTITION BY {same}))"
    )


def _drop_other_rows(sheet: Sheet, parts: _Parts, entry: TruthFiles) -> None:
    """Keep the rows that the profile counts as observations, such as the final ones."""
    for name, wanted in entry.rows_where.items():
        if f"where {name}" in parts.single:
            cell = f"lower(trim({sql.identifier(f'where {name}')}))"
            sheet.con.execute(
                f"DELETE FROM sheet WHERE {cell} IS DISTINCT FROM lower({sql.literal(wanted)})"
            )


def _refuse_rival_values(sheet: Sheet, parts: _Parts) -> None:
    """A user's file may have a second column of values only if that says the same, or nothing."""
    for position, rival in enumerate(parts.values[1:], 1):
        query = f"""
            SELECT coalesce(one, ''), other
            FROM (SELECT trim("value 0") AS one, trim("value {position}") AS other FROM sheet)
            WHERE NOT list_contains({sql.text_list(sorted(BLANKS))}, lower(other))
                AND one IS DISTINCT FROM other
                AND (TRY_CAST(one AS DOUBLE) = TRY_CAST(other AS DOUBLE)) IS NOT TRUE
            LIMIT 1
        """
        for one, other in sql.rows(sheet.con, query):
            raise FileError(
                f"the columns {parts.values[0]} and {rival} could each be what was observed, and "
                f"they differ: '{one[:60]}' and '{other[:60]}'. Keep one."
            )


def _end_weeks_of_versions(sheet: Sheet, parts: _Parts) -> None:
    """A version that is named by a week counts from that week's last day."""
    is_iso = any("iso" in column for column in parts.date)

    def spell(text: str) -> str:
        day = last_day_of_week(text, "iso" if is_iso else "cdc")
        is_like_a_month = re.fullmatch(r"\d+-\d+", text)
        return day.isoformat() if day and not is_like_a_month else text

    sheet.respell("as_of", spell)


def _read_dates(sheet: Sheet, parts: _Parts, terms: HubTerms, named: date | None) -> list[str]:
    """Respell the columns of dates, and return any notes on how they were read."""
    if "as_of" in parts.single:
        sheet.respell("as_of", without_time)
    for name in parts.single.keys() & {"as_of", "round"}:
        sheet.read_dates(name, named, blank_ok=True)
    if not parts.date:
        return []
    if len(parts.date) > 1:
        sheet.combine("year and week", _working_names("date", parts.date), "W")
        sheet.con.execute('UPDATE sheet SET "date 0" = "year and week"')
    texts = sheet.distinct("date 0")
    if not (unusual := [text for text in texts if not iso_date(text)]):
        return []
    read = DayReader(parts.date, texts, terms, named)

    def spell(text: str) -> str | None:
        if not (day := read(text)) and not parts.targets:  # some targets have no dates
            raise FileError(f"'{text}' is not a date. Write dates as YYYY-MM-DD.")
        return day.isoformat() if day else None

    sheet.respell("date 0", spell, unusual)
    return read.notes


def _name_targets(sheet: Sheet, parts: _Parts, name_target: Callable[[list[str]], str]) -> None:
    """Add the column `series`."""

    def spell(cells: str) -> str:
        if target := name_target(list(map(trimmed, cells.split(_JOIN)))):
            return target
        raise FileError("a row has no target. Fill it in, or remove the column.")

    sheet.combine("series", _working_names("target", parts.targets), _JOIN)
    sheet.respell("series", spell)


def _stack_values(sheet: Sheet, parts: _Parts, entry: TruthFiles, namer: TargetNamer) -> None:
    """Make a wide file long, with the columns `series` and `value 0`."""
    targets = {column_key(column): target for column, target in entry.value_columns.items()}
    columns = ", ".join(map(sql.identifier, _working_names("value", parts.values)))
    names = sql.text_list(namer.by_name(targets[column]) for column in parts.values)
    sheet.con.execute(
        f"CREATE OR REPLACE TEMP TABLE sheet AS SELECT * EXCLUDE ({columns}), "
        f'unnest({names}) AS series, unnest([{columns}]) AS "value 0" FROM sheet'
    )


def _pack_tasks(sheet: Sheet, parts: _Parts, profile: Profile) -> str:
    """Pack the further columns that rows are matched on as forecasts do. Return SQL for them."""
    has_round = "round" in parts.single
    if not parts.tasks and not has_round:
        return "NULL"

    def pack(text: str) -> str | None:
        cells = [plain_value(trimmed(cell), profile.literal_values) for cell in text.split(_JOIN)]
        values = dict(zip(parts.tasks, cells, strict=False))
        if has_round and (day := iso_date(cells[-1] or "")):
            values["reference_date"] = profile.reference_date(day).isoformat()
        return pack_tasks(profile, values)

    names = [*_working_names("task", parts.tasks), *["round"] * has_round]
    sheet.combine("packed_tasks", names, _JOIN)
    sheet.respell("packed_tasks", pack)
    return "packed_tasks"


def _series_in_percent(sheet: Sheet, series: str) -> list[str]:
    """The series whose values are written as `1.25%`. One that is only partly so is an error."""
    found = sql.rows(
        sheet.con,
        f"""
        SELECT {series}, min(cell) FILTER ('%' IN cell), min(cell) FILTER ('%' NOT IN cell)
        FROM (SELECT *, "value 0" AS cell FROM sheet)
        WHERE regexp_matches(cell, '[1-9%]') GROUP BY 1 HAVING bool_or('%' IN cell)
        """,
    )
    for _, marked, plain in found:
        if plain:
            raise FileError(
                f"'{marked[:60]}' is a percentage, but '{plain[:60]}' may not be, so the units "
                "are in doubt. Write all the values alike.",
                sheet.line_of("value 0", plain),
            )
    return [name for name, _, _ in found]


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


def _fill_incoming(sheet: Sheet, parts: _Parts, profile: Profile, series: str) -> None:
    def cell(name: str) -> str:
        return sql.identifier(name) if name in parts.by_working_name else "NULL::VARCHAR"

    kind, number = f"lower(trim({cell('output_type')}))", 'TRY_CAST("value 0" AS DOUBLE)'
    location = "coalesce(location, '')" if "location" in parts.single else "NULL"
    rows = f"""
        SELECT {series} AS series, {location} AS location, {cell("age_group")} AS age_group,
            {_pack_tasks(sheet, parts, profile)} AS other_tasks,
            CASE WHEN {kind} IN ('pmf', 'cdf') THEN {kind} END AS output_type,
            {cell("date 0")}::DATE AS date, {cell("as_of")}::DATE AS as_of, {number} AS value,
            CASE WHEN {number} IS NULL THEN "value 0" END AS category
    """
    if "output_type" in parts.single:
        rows = f"{rows}, {cell('output_type_id')} AS id FROM sheet"
        set_incoming(sheet.con, _outcomes_sql(rows, _categories(profile)))
    else:
        set_incoming(sheet.con, f"{rows} FROM sheet")


def _categories(profile: Profile) -> list[str]:
    return [name for target in profile.targets.values() for name in target.categories]


class TruthReading(NamedTuple):
    """What there is to know of a user's file, besides its rows."""

    notes: list[str]
    in_percent: list[str]
    """The series whose values were written with a `%`."""


def read_truth_file(
    con: sql.Connection, path: Path, hub: Hub, entry: TruthFiles | None = None, name: str = ""
) -> TruthReading:
    """Leave a file's observations in `incoming`.

    A hub's file has an `entry` in the profile and a `name` in the hub. A user's own is read more
    strictly: each column must be accounted for, and two values for one observation are an error.
    """
    is_users, entry = entry is None, entry or TruthFiles(path.name)
    profile, terms, namer = hub.profile, HubTerms(hub), TargetNamer(hub.profile)
    named_columns = filter(None, (entry.date_column, profile.truth_date_column))
    expected = {*map(column_key, (*named_columns, *entry.value_columns)), *VALUE_COLUMNS}
    with open_sheet(con, path, {*expected, *KNOWN_COLUMNS, *expected_columns(profile)}) as sheet:
        partitions = partitions_of(path)

        def cells_of(column: str) -> Collection[str]:
            return sheet.cells_of(column) if column in sheet.columns else [partitions[column]]

        columns = list(dict.fromkeys([*sheet.columns, *partitions]))
        matcher = ColumnMatcher(columns, cells_of, terms, by_contents=is_users)
        parts = _find_parts(sheet, matcher, profile, entry, name)
        notes = []
        if is_users:
            # What was observed is the same for every model, whenever it forecast.
            matcher.take(*matcher.model(), *ROUND_COLUMNS)
            notes = matcher.settle_values("--truth") + matcher.unused()
            notes += matcher.dates_passed_over(parts.date[0]) if parts.date else []
        _take(sheet, parts.by_working_name, partitions)
        _drop_other_rows(sheet, parts, entry)
        values = _working_names("value", parts.values)
        labels = [name for name in parts.by_working_name if name not in (*values, "date 0")]
        if is_users and parts.date and sheet.drop_totals(["date 0", *labels], values[0]):
            notes.append("The row of totals was left out.")

        if is_users:
            _refuse_rival_values(sheet, parts)
        if is_users and "as_of" in parts.single:
            _end_weeks_of_versions(sheet, parts)
        if parts.single.get("as_of") == "report_time":
            _keep_last_of_each_day(sheet, parts)
        notes += _read_dates(sheet, parts, terms, date_in_name(path.name))
        if "location" in parts.single:
            spell = terms.location if is_users else partial(_spell_location, profile)
            sheet.respell("location", spell)
        if "age_group" in parts.single:
            sheet.respell("age_group", partial(plain_value, literal=profile.literal_values))
        if parts.targets:
            _name_targets(sheet, parts, terms.target if is_users else namer)
        names_targets = parts.targets or entry.value_columns
        series = "series" if names_targets else sql.literal(entry.series or ANY_TARGET)
        in_percent = _series_in_percent(sheet, series) if is_users else []
        for column in values:
            sheet.read_numbers(column, _categories(profile), percent=is_users)
        if entry.value_columns:
            _stack_values(sheet, parts, entry, namer)

        _fill_incoming(sheet, parts, profile, series)
        if is_users and (conflict := settle_repeats(con)):
            line = sheet.line_of(values[0], f"{conflict.example_value or 0:.15g}")
            raise FileError(" ".join([conflict.as_error().cause, *notes]), line)
    return TruthReading(notes, in_percent)


def _spell_location(profile: Profile, text: str) -> str:
    """A blank stays empty, and so answers for no location."""
    return "" if is_blank(text) and text not in profile.locations else profile.geography.spell(text)
