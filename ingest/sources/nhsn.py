"""NHSN: weekly flu, COVID-19 and RSV admissions by jurisdiction, from 2024-25 on."""

from ingest.base.locations import NATION
from ingest.sources.source import Socrata, Source, read_saturdays, read_states, series_in
from ingest.tables.sheet import Sheet

_COUNTS = {
    "flu": ("totalconfflunewadm", "total_influenza_admissions"),
    "covid": ("totalconfc19newadm", "total_covid_19_admissions"),
    "rsv": ("totalconfrsvnewadm", "total_rsv_admissions"),
}
# Each column's name in the API, then in an export.
_COLUMNS = {
    "date": ("weekendingdate", "week_ending_date"),
    "location": ("jurisdiction", "geographic_aggregation"),
    **_COUNTS,
}


def _read(sheet: Sheet, _: str) -> str:
    counts = series_in(sheet, _COUNTS)
    sheet.take({name: sheet.require(*_COLUMNS[name]) for name in ("date", "location")} | counts)
    sheet.drop_totals(["date", "location"], next(iter(counts)))
    read_saturdays(sheet, "date")
    read_states(sheet, "location", {"usa": NATION, "region": None})
    for name in counts:
        sheet.read_numbers(name, whole=True)
    return " UNION ALL ".join(
        f"SELECT '{name}' AS series, location, date, {name} AS value FROM sheet "
        "WHERE location IS NOT NULL"
        for name in counts
    )


SOURCES = [
    Source(
        name,
        tuple(api for api, _ in _COLUMNS.values()),
        _read,
        Socrata("https://data.cdc.gov", dataset),
    )
    for name, dataset in (("nhsn", "ua7e-t2fy"), ("nhsn-preliminary", "mpgq-jmmr"))
]
