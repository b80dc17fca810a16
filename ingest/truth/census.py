"""Populations by age group, from a census by single year of age."""

import re
from pathlib import Path

from ingest.base import sql
from ingest.base.locations import NATION
from ingest.hub.profile import Profile
from ingest.tables.sheet import open_sheet
from ingest.tables.table import missing_columns

_CENSUS_TOTAL = 999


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
