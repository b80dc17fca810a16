"""RSV-NET: weekly RSV admission rates per 100,000, by site and age group."""

import re
from collections.abc import Collection

from ingest.base import sql
from ingest.base.cells import is_blank
from ingest.base.errors import FileError, listing
from ingest.base.locations import NATION
from ingest.sources.source import Socrata, Source, read_saturdays, read_states
from ingest.tables.sheet import Sheet

_COMMON = {"location": "state", "age_group": "age_category", "sex": "sex", "race": "race"}
_WIDE = _COMMON | {"date": "week_ending_date", "value": "rate"}
_LONG = _COMMON | {"date": "date", "value": "estimate"}
# A layout's own columns, with the value that marks a crude weekly rate in each.
_LONG_MARKS = {"date_type": "week ending date", "data_type": "weekly rate", "rate_type": "observed"}
_TYPE_MARK = {"type": "crude rate"}
_EVERYONE = "('all', 'overall', 'all sexes', 'all races', 'all race/ethnicities')"
_AGE_GROUPS = {
    "0-<1": "0-0.99",
    "1-4": "1-4",
    "5-17": "5-17",
    "18-49": "18-49",
    "50-64": "50-64",
    "65+": "65-130",
    "≥65": "65-130",
    ">=65": "65-130",
    "all": "0-130",
    "overall": "0-130",
}


def _layout(columns: Collection[str]) -> tuple[dict[str, str], dict[str, str]]:
    is_long = "estimate" in columns or "data_type" in columns
    if is_long:
        return _LONG, _LONG_MARKS
    return _WIDE, _TYPE_MARK if "type" in columns else {}


def _needed(columns: Collection[str]) -> list[str]:
    kept, marks = _layout(columns)
    return [*kept.values(), *marks]


def _age_group(label: str) -> str | None:
    return _AGE_GROUPS.get(re.sub(r"^-+|\s|years?|yrs?|ages", "", label.lower()))


def _check_age_groups(sheet: Sheet, labels: list[str]) -> None:
    """A renamed age group must not just stop matching, at the start of a file or part way."""
    query = "SELECT age_group, max(date) FROM sheet WHERE age_group IS NOT NULL GROUP BY 1"
    last_week = dict(sql.rows(sheet.con, query))
    newest = max(last_week.values(), default=None)
    gone = [g for g in dict.fromkeys(_AGE_GROUPS.values()) if last_week.get(g, "") != newest]
    if gone:
        raise FileError(
            f"the age group {listing(gone)} has vanished: it has no rate for the last week. Its "
            f"label may have changed; those not in use are {listing(labels)}. Restore the label, "
            "or upgrade hubscore."
        )


def _read(sheet: Sheet, _: str) -> str:
    kept, marks = _layout(sheet.columns)
    if missing := [name for name in _needed(sheet.columns) if name not in sheet.columns]:
        raise FileError(
            f"this is an unknown layout of RSV-NET: there is no column {listing(missing)} among "
            f"{listing(sheet.header, 20)}. Restore the column, or upgrade hubscore."
        )
    wanted = [f"lower(trim({name})) IN {_EVERYONE}" for name in ("sex", "race")]
    wanted += [f"lower(trim({name})) = '{mark}'" for name, mark in marks.items()]
    sheet.take(kept | {name: name for name in marks}, " AND ".join(wanted))
    labels = sheet.distinct("age_group")
    if not labels:
        raise FileError(
            "this is an unknown layout of RSV-NET, or an empty file: no row is a crude weekly "
            f"rate for all sexes and races. Check the values of {listing(['sex', 'race', *marks])}."
        )
    sheet.respell("age_group", _age_group, labels)
    sheet.respell("date", lambda text: None if is_blank(text) else text)
    sheet.con.execute("DELETE FROM sheet WHERE age_group IS NULL OR date IS NULL")  # season totals
    read_saturdays(sheet, "date")
    _check_age_groups(sheet, [label for label in labels if not _age_group(label)])
    read_states(sheet, "location", {"rsv-net": NATION, "entire network": NATION})
    sheet.read_numbers("value")
    return "SELECT 'rate' AS series, location, age_group, date, value FROM sheet"


SOURCES = [
    Source(
        "rsvnet",
        (*_WIDE.values(), *_LONG.values()),
        _read,
        Socrata("https://data.cdc.gov", "29hc-w46k", choose_columns=_needed),
    )
]
