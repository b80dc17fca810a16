"""HealthData.gov: daily flu and COVID-19 admissions by state, until spring 2024."""

from ingest.sources.source import Socrata, Source, read_states, series_in
from ingest.tables.sheet import Sheet

_COUNTS = {
    "flu": "previous_day_admission_influenza_confirmed",
    "adults": "previous_day_admission_adult_covid_confirmed",
    "children": "previous_day_admission_pediatric_covid_confirmed",
}
_COLUMNS = {"date": "date", "location": "state", **_COUNTS}


def _read(sheet: Sheet, _: str) -> str:
    counts = series_in(sheet, {name: [column] for name, column in _COUNTS.items()})
    if "flu" not in counts:  # COVID-19 takes both of its columns
        sheet.require(_COUNTS["adults"])
        sheet.require(_COUNTS["children"])
    sheet.take({"date": sheet.require("date"), "location": sheet.require("state")} | counts)
    sheet.read_dates("date")
    read_states(sheet, "location", {})
    for name in counts:
        sheet.read_numbers(name, whole=True)
    series = {"flu": "flu::DOUBLE"} if "flu" in counts else {}
    if "adults" in counts and "children" in counts:
        both = "adults::DOUBLE + children::DOUBLE"
        series["covid"] = f"coalesce({both}, adults::DOUBLE, children::DOUBLE)"
    return " UNION ALL ".join(
        f"SELECT '{name}' AS series, location, date, {value} AS value FROM sheet"
        for name, value in series.items()
    )


SOURCES = [
    Source(
        "healthdata",
        tuple(_COLUMNS.values()),
        _read,
        Socrata("https://healthdata.gov", "g62h-syeh", archive="qqte-vkut"),
    )
]
