"""HealthData.gov: daily flu and COVID-19 admissions by state, until spring 2024."""

from ingest.sources.source import Socrata, Source, read_states
from ingest.tables.sheet import Sheet

_COUNTS = {
    "flu": "previous_day_admission_influenza_confirmed",
    "adults": "previous_day_admission_adult_covid_confirmed",
    "children": "previous_day_admission_pediatric_covid_confirmed",
}
_COLUMNS = {"date": "date", "location": "state", **_COUNTS}


def _read(sheet: Sheet, _: str) -> str:
    sheet.take({name: sheet.require(column) for name, column in _COLUMNS.items()})
    sheet.read_dates("date")
    read_states(sheet, "location", {})
    for name in _COUNTS:
        sheet.read_numbers(name, whole=True)
    return """
        SELECT 'flu' AS series, location, date, flu::DOUBLE AS value FROM sheet
        UNION ALL
        SELECT 'covid', location, date,
            coalesce(adults::DOUBLE + children::DOUBLE, adults::DOUBLE, children::DOUBLE)
        FROM sheet
    """


SOURCES = [
    Source(
        "healthdata",
        "healthdata",
        tuple(_COLUMNS.values()),
        _read,
        Socrata("https://healthdata.gov", "g62h-syeh", archive="qqte-vkut"),
    )
]
