"""Dates, as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from epiweeks import Week

from ingest.base.errors import FileError, UsageError

_TIME = re.compile(
    r"(?:T|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(\d\d?)[ -]([a-z]{3})[a-z]*\.?[ ,-]+(\d{4}|\d\d)", re.IGNORECASE)
_NAME_DAY = re.compile(r"(?:[a-z]+, )?([a-z]{3})[a-z]*\.? (\d\d?),? (\d{4})", re.IGNORECASE)
_YEAR_NAME_DAY = re.compile(r"(\d{4}) ([a-z]{3})[a-z]* (\d\d?)", re.IGNORECASE)
# Midnight in a zone east of Greenwich, written in UTC, falls late on the day before.
_EASTERN_MIDNIGHT = re.compile(
    r"[T ](?:1[1-9]|2[0-3]):(?:00|15|30)(?::00(?:\.0+)?)? ?(?:Z|UTC|\+00:?0*)$"
)
_WEEK = re.compile(r"((?:19|20)\d\d)(?:[ _-]?E?W(\d\d?)|[ _-]?(\d\d))(?:\.0+)?", re.IGNORECASE)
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


@lru_cache(maxsize=2**13)
def iso_date(text: str) -> date | None:
    """Read exactly YYYY-MM-DD."""
    return _made(*text.split("-")) if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII) else None


def is_week(text: str) -> bool:
    """Whether a text is written as a year and a week: 202401, 2024-W01 or 2024w1."""
    return bool(_WEEK.fullmatch(text.strip()))


def last_day_of_week(text: str, system: Literal["cdc", "iso"] = "cdc") -> date | None:
    """The Saturday of an MMWR week, or the Sunday of an ISO week. None if there is no such week."""
    found = _WEEK.fullmatch(text.strip())
    try:
        return Week(int(found[1]), int(found[2] or found[3]), system).enddate() if found else None
    except ValueError:
        return None


def today() -> date:
    """In UTC, so that it does not depend on the machine's time zone."""
    return datetime.now(UTC).date()


def option_date(given: date | str | None, option: str) -> date | None:
    """Read a date that a user passed as an argument."""
    if given is None:
        return None
    day = iso_date(without_time(given) if isinstance(given, str) else str(given)[:10])
    if day is None:
        raise UsageError(f"{option} takes a date written YYYY-MM-DD, not '{given}'.")
    return day


def without_time(text: str) -> str:
    """A timestamp's date as it is written. A version of 16:00 UTC is of that day."""
    return _TIME.sub("", text.strip())


def _readings(text: str) -> tuple[date | None, date | None]:
    """A text's date if months come first, and if days do."""
    is_next_day = bool(_EASTERN_MIDNIGHT.search(text.strip()))
    text = without_time(text)
    if found := _YEAR_LAST.fullmatch(text):
        return _made(found[3], found[1], found[2]), _made(found[3], found[2], found[1])
    day = None
    if found := _YEAR_FIRST.fullmatch(text):
        day = _made(*filter(None, found.groups()))
        day = day + timedelta(days=1) if day and is_next_day else day
    elif found := _YEAR_NAME_DAY.fullmatch(text):
        day = _made(found[1], _month(found[2]), found[3])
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

    def __init__(
        self, texts: Iterable[str] = (), named: date | None = None, weekday: int | None = None
    ) -> None:
        """`named` is the date in the file's name, and `weekday` the day that names its weeks."""
        pairs = [pair for pair in map(_readings, set(texts)) if any(pair)]
        readings = [{pair[order] for pair in pairs} for order in (0, 1)]
        possible = {
            order: {day for day in days if day}
            for order, days in enumerate(readings)
            if None not in days
        }
        for clue in (
            lambda days: named in days,
            _is_regular,
            lambda days: {day.weekday() for day in days} == {weekday},
        ):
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
