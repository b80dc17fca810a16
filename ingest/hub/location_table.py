"""A hub's table of locations and their populations."""

from pathlib import Path

from ingest.base.cells import NumberReader, column_key
from ingest.base.errors import FileError
from ingest.hub.profile import Profile
from ingest.tables.reader import read_table
from ingest.tables.table import missing_columns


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


def locations_where(path: Path, profile: Profile, marks: dict[str, str]) -> set[str]:
    """The locations whose rows have one of these values in these columns."""
    table = read_table(path, ("location", *marks))
    return {
        profile.spell_location(location)
        for column, mark in marks.items()
        if {"location", column_key(column)} <= set(table.columns)
        for location, cell in zip(
            table.cells("location"), table.cells(column_key(column)), strict=True
        )
        if cell.casefold() == mark.casefold()
    }
