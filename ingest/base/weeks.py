"""MMWR weeks, rounds and seasons."""

import re
from collections.abc import Iterator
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

    def sql(self, column: str) -> str:
        return f"{column} BETWEEN DATE '{self.start or date.min}' AND DATE '{self.end or date.max}'"


ALL_TIME = Window()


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


@lru_cache(maxsize=2**16)
def date_in_name(name: str) -> date | None:
    """The date in a file's name, written 2023-06-23 or 9-12-2022 (month first)."""
    if found := re.search(r"(?<!\d)((?:19|20)\d\d)-(\d\d)-(\d\d)(?!\d)", name):
        year, month, day = found.groups()
    elif found := re.search(r"(?<!\d)(\d\d?)-(\d\d?)-((?:19|20)\d\d)(?!\d)", name):
        month, day, year = found.groups()
    else:
        return None
    try:
        return date(int(year), int(month), int(day))
    except ValueError:
        return None
