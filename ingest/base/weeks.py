"""MMWR weeks, rounds and seasons."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache

from epiweeks import Week

WEEK = timedelta(days=7)
MONDAY, SATURDAY, SUNDAY = 0, 5, 6
FIRST_MONTH_OF_SEASON = 8


@dataclass(frozen=True)
class Window:
    """A span of dates, ends included. An end that is None is open."""

    start: date | None = None
    end: date | None = None

    def holds(self, day: date) -> bool:
        return self.overlaps(day, day)

    def overlaps(self, first: date, last: date) -> bool:
        return (self.start or date.min) <= last and first <= (self.end or date.max)

    def widened(self, by: timedelta) -> "Window":
        return Window(self.start and self.start - by, self.end and self.end + by)

    def until(self, last: date) -> "Window":
        return Window(self.start, min(self.end or last, last))

    @classmethod
    def around(cls, windows: Iterable["Window"]) -> "Window":
        starts, ends = zip(*((window.start, window.end) for window in windows), strict=True)
        return cls(None if None in starts else min(starts), None if None in ends else max(ends))

    def sql(self, column: str) -> str:
        return f"{column} BETWEEN DATE '{self.start or date.min}' AND DATE '{self.end or date.max}'"


ALL_TIME = Window()


def is_covered(window: Window, spans: Iterable[Window]) -> bool:
    """Whether every day of a window lies in one of the spans."""
    first_open, last = window.start or date.min, window.end or date.max
    for span in sorted(spans, key=lambda span: span.start or date.min):
        if span.holds(first_open):
            if (span.end or date.max) >= last:
                return True
            first_open = (span.end or last) + timedelta(days=1)
    return first_open > last


def week_end(day: date) -> date:
    """The Saturday that names the MMWR week of a day."""
    return Week.fromdate(day).enddate()


@cache
def round_saturday(forecast_date: date) -> date:
    """The Saturday that horizons count from: the one before, for a Sunday or a Monday."""
    saturday = week_end(forecast_date)
    return saturday - WEEK if forecast_date.weekday() in (SUNDAY, MONDAY) else saturday


def weeks_between(first: date, last: date) -> Iterator[Week]:
    week = Week.fromdate(first)
    while week.startdate() <= last:
        yield week
        week += 1


def season_of(day: date) -> int:
    """The year in which a day's season began."""
    return day.year - (day.month < FIRST_MONTH_OF_SEASON)


def whole_season(season: int) -> Window:
    start = date(season, FIRST_MONTH_OF_SEASON, 1)
    return Window(start, start.replace(year=season + 1) - timedelta(days=1))


_DATES_IN_NAMES = (
    re.compile(r"(?<!\d)(?P<year>(?:19|20)\d\d)-(?P<month>\d\d)-(?P<day>\d\d)(?!\d)"),
    re.compile(r"(?<!\d)(?P<month>\d\d?)-(?P<day>\d\d?)-(?P<year>(?:19|20)\d\d)(?!\d)"),
    re.compile(r"(?<![^\W_])(?P<year>20\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?![^\W_])"),
)


def _find_date(name: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.search(name) for pattern in _DATES_IN_NAMES)), None)


@lru_cache(maxsize=2**16)
def date_in_name(name: str) -> date | None:
    """The date in a file's name, written 2023-06-23, 9-12-2022 (month first) or 20230623."""
    found = _find_date(name)
    try:
        return date(*(int(found[part]) for part in ("year", "month", "day"))) if found else None
    except ValueError:
        return None


def without_date(name: str) -> str:
    found = _find_date(name)
    return name[: found.start()] + name[found.end() :] if found else name
