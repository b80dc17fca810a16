"""A hub's location tables and its census by single year of age."""

import re
from pathlib import Path

from ingest import sql
from ingest.errors import FileError
from ingest.hubs.profile import Profile
from ingest.locations import NATION
from ingest.tables.cells import NumberReader
from ingest.tables.reader import read_table
from ingest.tables.sheet import open_sheet
from ingest.tables.table import missing_columns

_CENSUS_TOTAL = 999


def read_locations(path: Path, profile: Profile) -> dict[str, float | None]:
    """Each location in a table, with its population where there is one."""
    table = read_table(path, ("location", "population", "location_name", "abbreviation"))
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    if "location" not in table.columns:
        raise missing_columns(["location"], table.header)
    sizes = table.cells("population") if "population" in table.columns else [""] * len(table.rows)
    read = NumberReader(sizes, table.separator, whole=True)
    populations: dict[str, float | None] = {}
    for line, name, size in zip(table.lines, table.cells("location"), sizes, strict=True):
        try:
            population = read(size)
        except ValueError as error:
            raise FileError(f"the population '{size}' is not a number. Mend it.", line) from error
        if populations.setdefault(profile.spell_location(name), population) != population:
            raise FileError(f"location {name} has two populations. Keep one.", line)
    return populations


def stage_locations(con: sql.Connection, path: Path, file_id: int, profile: Profile) -> int:
    records = [
        {"file_id": file_id, "location": location, "population": population}
        for location, population in read_locations(path, profile).items()
    ]
    sql.append(con, "staged_populations", records)
    return len(records)


def stage_census(con: sql.Connection, path: Path, file_id: int, profile: Profile) -> int:
    """Sum single years of age into the hub's age groups, for each year's estimate."""
    with open_sheet(con, path, ("state", "sex", "age")) as sheet:
        years = {
            found[1]: name
            for name in sheet.columns
            if (found := re.match(r"popest(?:imate)?(\d{4})", name))
            and int(found[1]) <= (profile.census_last_year or int(found[1]))
        }
        if not years:
            raise missing_columns(["POPEST followed by a year"], sheet.header)
        sheet.take({name: sheet.require(name) for name in ("state", "sex", "age")} | years)
        for name in ("state", "sex", "age", *years):
            sheet.read_numbers(name, whole=True)
    groups = [
        (group, *(int(float(age)) for age in group.split("-")))
        for group in profile.census_age_groups
    ]
    sql.create_temp(con, "age_groups", {"name": "VARCHAR", "low": "INT", "high": "INT"}, groups)
    return int(
        sql.value(
            con,
            f"""
            INSERT INTO staged_populations
            SELECT {file_id},
                if(state::DOUBLE = 0, '{NATION}', lpad(state::DOUBLE::INT::VARCHAR, 2, '0')),
                name, year::INT, sum(people::DOUBLE)
            FROM (UNPIVOT sheet ON {", ".join(map(sql.identifier, years))}
                INTO NAME year VALUE people)
            JOIN age_groups ON age::DOUBLE BETWEEN low AND high
            WHERE sex::DOUBLE = 0 AND age::DOUBLE <> {_CENSUS_TOTAL}
            GROUP BY ALL
            """,
        )
    )
