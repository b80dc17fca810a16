"""NSSP: the weekly share of emergency visits that were for flu, COVID-19 or RSV, by state."""

from ingest.base.errors import FileError
from ingest.base.locations import NATION
from ingest.sources.source import Socrata, Source, read_saturdays, read_states, series_in
from ingest.tables.sheet import Sheet

_PERCENTAGES = {
    "flu": ("percent_visits_influenza",),
    "covid": ("percent_visits_covid",),
    "rsv": ("percent_visits_rsv",),
}
_PLACE_AND_WEEK = {"date": "week_end", "location": "geography", "county": "county"}


def _read(sheet: Sheet, _: str) -> str:
    series = series_in(sheet, _PERCENTAGES)
    columns = {name: sheet.require(column) for name, column in _PLACE_AND_WEEK.items()}
    sheet.take(columns | series, "lower(trim(county)) = 'all'")
    if not sheet.distinct("county"):
        raise FileError("no row has the county 'All'. Export the states' own rows too.")
    read_saturdays(sheet, "date")
    read_states(sheet, "location", {"united states": NATION})
    for name in series:
        sheet.read_numbers(name, percent=True)
    return " UNION ALL ".join(
        f"SELECT '{name}' AS series, location, date, round({name}::DOUBLE / 100, 12) AS value "
        "FROM sheet"
        for name in series
    )


SOURCES = [
    Source(
        "nssp",
        (*_PLACE_AND_WEEK.values(), *(column for (column,) in _PERCENTAGES.values())),
        _read,
        Socrata("https://data.cdc.gov", "rdmq-nq56", where="county='All'"),
    )
]
