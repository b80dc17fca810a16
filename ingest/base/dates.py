"""Dates, as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise

from ingest.base.errors import FileError, UsageError

_TIME = re.compile(
    r"(?:T|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(\d\d?)[ -]([a-z]{3})[a-z]*\.?[ ,-]+(\d{4}|\d\d)", re.IGNORECASE)
_NAME_DAY = re.compile(r"(?:[a-z]+, )?([a-z]{3})[a-z]*\.? (\d\d?),? (\d{4})", re.IGNORECASE)
_SERIAL = re.compile(r"([3-6]\d{4})(?:\.0+)?")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SPREADSHEET_EPOCH = date(1899, 12, 30)
EARLIEST, LATEST = date(1900, 1, 1), date(2199, 12, 31)


def _made(year: str, month: str | int, day: str) -> date | None:
    try:
        made = date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None
    return made if EARLIEST <= made <= LATEST else None


def _month(name: str) -> int:
    return _MONTHS.index(name.lower()) + 1 if name.lower() in _MONTHS else 0


def iso_date(text: str) -> date | None:
    """Read exactly YYYY-MM-DD."""
    return _made(*text.split("-")) if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII) else None


def option_date(given: date | str | None, option: str) -> date | None:
    """Read a date that a user passed as an argument."""
    if given is None:
        return None
    day = iso_date(given if isinstance(given, str) else str(given)[:10])
    if day is None:
        raise UsageError(f"{option} takes a date written YYYY-MM-DD, not '{given}'.")
    return day


def _readings(text: str) -> tuple[date | None, date | None]:
    """A text's date if months come first, and if days do."""
    text = _TIME.sub("", text.strip())
    if found := _YEAR_LAST.fullmatch(text):
        return _made(found[3], found[1], found[2]), _made(found[3], found[2], found[1])
    day = None
    if found := _YEAR_FIRST.fullmatch(text):
        day = _made(*filter(None, found.groups()))
    elif found := _DAY_NAME.fullmatch(text):
        day = _made(found[3], _month(found[2]), found[1])
    elif found := _NAME_DAY.fullmatch(text):
        day = _made(found[3], _month(found[1]), found[2])
    elif found := _SERIAL.fullmatch(text):
        day = _SPREADSHEET_EPOCH + timedelta(days=int(found[1]))
    return day, day


def _is_regular(days: set[date]) -> bool:
    steps = {(later - earlier).days for earlier, later in pairwise(sorted(days))}
    return steps in ({1}, {7})


class DateReader:
    """Reads the dates of one file, telling day from month by all of them and by its name."""

    def __init__(self, texts: Iterable[str] = (), named: date | None = None) -> None:
        pairs = [pair for pair in map(_readings, set(texts)) if any(pair)]
        readings = [{pair[order] for pair in pairs} for order in (0, 1)]
        possible = {
            order: {day for day in days if day}
            for order, days in enumerate(readings)
            if None not in days
        }
        for clue in (lambda days: named in days, _is_regular):
            possible = {order: days for order, days in possible.items() if clue(days)} or possible
        self._order = next(iter(possible)) if len(possible) == 1 else None

    def __call__(self, text: str) -> date | None:
        """Return None for what is no date."""
        readings = _readings(text)
        if self._order is not None:
            return readings[self._order]
        month_first, day_first = readings
        if month_first and day_first and month_first != day_first:
            raise FileError(
                f"the date '{text}' is ambiguous: it could be {month_first} or {day_first}, and "
                "neither the file's name nor its other rows tell day from month. Write dates as "
                "YYYY-MM-DD."
            )
        return month_first or day_first
