"""JHU CSSE: cumulative COVID-19 deaths and cases by county, with one column a day."""

from ingest.base import sql
from ingest.base.dates import DateReader
from ingest.base.errors import FileError
from ingest.base.locations import NATION
from ingest.sources.source import Source, read_states
from ingest.tables.sheet import Sheet
from ingest.tables.table import missing_columns, refuse_repeats

_FIRST_COUNTY, _LAST_COUNTY = 1001, 79999
_SHIPS = {"diamond princess": None, "grand princess": None}  # they count for the nation alone


def _day_columns(sheet: Sheet) -> dict[str, str]:
    """Each day's column, under its ISO date."""
    read = DateReader(sheet.header)
    dated = zip(map(read, sheet.header), sheet.columns, strict=True)
    days = [(day.isoformat(), column) for day, column in dated if day]
    if not days:
        raise missing_columns(["named by a date"], sheet.header)
    refuse_repeats([day for day, _ in days], [day.replace("-", "_") for day, _ in days])
    return dict(days)


def _read(sheet: Sheet, file_name: str) -> str:
    # Of the two files, only the one of deaths has populations.
    is_deaths = "population" in sheet.columns or "death" in file_name.lower()
    days = _day_columns(sheet)
    places = {"fips": sheet.require("fips"), "state": sheet.require("province_state")}
    sheet.take(places | {"uid": sheet.require("uid", "combined_key")} | days)
    con = sheet.con
    repeated = "SELECT uid FROM sheet GROUP BY uid HAVING count(*) > 1 ORDER BY 1"
    if sql.column(con, repeated):
        con.execute("CREATE OR REPLACE TEMP TABLE sheet AS SELECT DISTINCT * FROM sheet")
    for uid in sql.column(con, repeated):
        raise FileError(
            f"there are two values for one observation: {uid} has two rows that differ. Keep one.",
            sheet.line_of("uid", uid or ""),
        )
    sheet.read_numbers("fips")
    read_states(sheet, "state", _SHIPS)
    con.execute(
        f"""
        CREATE OR REPLACE TEMP TABLE sheet AS
        SELECT fips::DOUBLE AS fips, state, unnest({sql.text_list(days)}::DATE[]) AS date,
            unnest([{", ".join(map(sql.identifier, days))}]) AS value
        FROM sheet
        """
    )
    sheet.read_numbers("value", whole=True)
    total = "if(count(value) = count(*), sum(value::DOUBLE), NULL) AS value"
    return f"""
        SELECT '{"deaths" if is_deaths else "cases"}' AS series, * FROM (
            SELECT '{NATION}' AS location, date, {total} FROM sheet GROUP BY date
            UNION ALL SELECT state, date, {total} FROM sheet
            WHERE state IS NOT NULL GROUP BY state, date
            UNION ALL SELECT lpad(fips::INT::VARCHAR, 5, '0'), date, value::DOUBLE FROM sheet
            WHERE fips BETWEEN {_FIRST_COUNTY} AND {_LAST_COUNTY}
        )
    """


SOURCES = [
    Source(
        "jhu",
        ("uid", "fips", "province_state"),
        _read,
        folder_url="https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/"
        "csse_covid_19_data/csse_covid_19_time_series",
        file_names=("time_series_covid19_deaths_US.csv", "time_series_covid19_confirmed_US.csv"),
    )
]
