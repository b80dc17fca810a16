"""NYC Health's syndromic surveillance: daily emergency visits for influenza-like illness."""

from ingest.base.errors import FileError, listing
from ingest.base.locations import NYC_BOROUGHS, LocationSpeller
from ingest.sources.source import Source
from ingest.tables.sheet import Sheet
from ingest.tables.table import missing_columns

_COLUMNS = {
    "syndrome": "ind1name",
    "location": "dim1value",
    "ages": "dim2value",
    "date": "date",
    "metric": "select_metric",
}


def _read(sheet: Sheet, _: str) -> str:
    columns = {name: sheet.require(column) for name, column in _COLUMNS.items()}
    # The export leaves its value column unnamed.
    unnamed = [name for name in sheet.columns if name.startswith("unnamed")]
    after_metric = [
        c for c in sheet.columns[sheet.columns.index("select_metric") :] if c in unnamed
    ]
    value = sheet.first_of("value", "count", *after_metric, *unnamed)
    if value is None:
        raise missing_columns(["of counts (the unnamed last one)"], sheet.header)
    sheet.take(columns | {"value": value}, "lower(trim(ages)) = 'all age groups'")
    syndromes, metrics = sheet.distinct("syndrome"), sheet.distinct("metric")
    if not syndromes:
        raise FileError("no row is for 'All age groups'. Export that age group too.")
    if any("ili" not in name.lower() for name in syndromes):
        raise FileError(f"the export is of {listing(map(repr, syndromes))}. Export ILI alone.")
    if any(name.strip().lower() != "count" for name in metrics):
        raise FileError(f"the export's metric is {listing(metrics)}. Export counts.")
    sheet.read_dates("date")
    sheet.read_numbers("value", whole=True)
    spell = LocationSpeller([*NYC_BOROUGHS, "Unknown"])
    sheet.respell("location", lambda t: "NYC" if t.strip().lower() == "citywide" else spell(t))
    return "SELECT 'ili' AS series, location, date, value FROM sheet"


SOURCES = [
    Source(
        "nyc",
        tuple(_COLUMNS.values()),
        _read,
        by_hand="Export daily ILI counts by borough from NYC Health's EpiQuery",
    )
]
