"""Reading a hub's tables of locations: their populations, names and totals."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ingest.base.cells import NumberReader, column_key
from ingest.base.errors import FileError
from ingest.hub.geography import Geography
from ingest.hub.profile import Profile
from ingest.tables.reader import read_table
from ingest.tables.table import Table, missing_columns

_USUAL_COLUMNS = ("location", "population", "location_name", "abbreviation")
_NAME_COLUMNS = ("location_name", "geo_name", "name", "country")


def _codes(table: Table, profile: Profile) -> list[str]:
    """The `location` column, or else the one column that holds most of the hub's locations."""
    if "location" in table.columns:
        return table.cells("location")
    listed = set(profile.locations)
    columns = map(table.cells, table.columns)
    fitting = [cells for cells in columns if 2 * len(listed.intersection(cells)) > len(listed)]
    if len(fitting) != 1:
        raise missing_columns(["location"], table.header)
    return fitting[0]


def read_locations(path: Path, profile: Profile) -> dict[str, float | None]:
    """Each location in a table, with its population where there is one."""
    table = read_table(path, _USUAL_COLUMNS)
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    sizes = table.cells("population") if "population" in table.columns else [""] * len(table.rows)
    read = NumberReader(sizes, table.separator, whole=True)
    populations: dict[str, float | None] = {}
    for line, name, size in zip(table.lines, _codes(table, profile), sizes, strict=True):
        try:
            population = read(size)
        except ValueError as error:
            raise FileError(f"the population '{size}' is not a number. Mend it.", line) from error
        if populations.setdefault(profile.geography.spell(name), population) != population:
            raise FileError(f"location {name} has two populations. Keep one.", line)
    return populations


def _labels(table: Table, locations: list[str], columns: tuple[str, ...]) -> dict[str, str]:
    """Each location's cell in the first of these columns that the table has."""
    for name in columns:
        if name in table.columns:
            pairs = zip(locations, table.cells(name), strict=True)
            return {location: label for location, label in pairs if label}
    return {}


def with_tables(profile: Profile, paths: Iterable[Path]) -> Geography:
    """The profile's geography, with what these tables add. A later table outranks an earlier."""
    geography = profile.geography
    listed: list[str] = []
    names: dict[str, str] = {}
    abbreviations: dict[str, str] = {}
    totals = set(geography.totals)
    for path in paths:
        try:
            table = read_table(path, (*_USUAL_COLUMNS, *profile.totals_where))
            locations = list(map(geography.spell, _codes(table, profile)))
        except FileError:
            continue  # loading tells of the fault
        listed += locations
        names |= _labels(table, locations, _NAME_COLUMNS)
        abbreviations |= _labels(table, locations, ("abbreviation",))
        for column, mark in profile.totals_where.items():
            cells = _labels(table, locations, (column_key(column),))
            totals |= {place for place, cell in cells.items() if cell.casefold() == mark.casefold()}
    return replace(
        geography,
        listed=geography.listed or tuple(dict.fromkeys(listed)),
        totals=frozenset(totals),
        names=names,
        abbreviations=abbreviations,
    )
