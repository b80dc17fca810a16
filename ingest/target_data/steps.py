"""Telling daily rows from weekly ones, since neither may stand for the other."""

from collections.abc import Sequence

from ingest.base import sql
from ingest.target_data.series import SeriesRule, Version, WrongStep

__all__ = ["WrongStep", "find_wrong_steps"]

_FEWEST_DAYS = {"week": 7, "month": 28}


def _too_frequent(
    con: sql.Connection, origin: str, ids: tuple[int, ...], rule: SeriesRule
) -> list[WrongStep]:
    """The locations at which most rows follow the one before sooner than a step allows."""
    found = sql.rows(
        con,
        f"""
        SELECT location, min(gap), arg_min(date, (gap, date)) FROM (
            SELECT location, date, lead(date) OVER (PARTITION BY location ORDER BY date) - date gap
            FROM (SELECT DISTINCT location, date FROM hub_observations
                WHERE list_contains({list(ids)}, version_id) AND {rule.holds_series})
        )
        GROUP BY location HAVING 2 * count_if(gap < {_FEWEST_DAYS[rule.step]}) > count(gap)
        ORDER BY location
        """,
    )
    return [
        WrongStep(origin, ids, location, "daily" if gap < 7 else "weekly", day)
        for location, gap, day in found
    ]


def find_wrong_steps(
    con: sql.Connection, versions: Sequence[Version], rule: SeriesRule
) -> list[WrongStep]:
    files: dict[str, list[Version]] = {}
    for version in versions:
        if version.last_date and not version.is_raw:  # a source's own reader knows its step
            files.setdefault(version.origin, []).append(version)
    wrong = []
    for origin, own in files.items():
        ids, weekdays = tuple(version.version_id for version in own), 0
        for version in own:
            weekdays |= version.weekdays
        days = sorted({day for v in own for day in (v.first_date, v.last_date) if day})
        is_one_weekday = weekdays.bit_count() == 1
        if rule.step == "day" and is_one_weekday and len(days) > 1:
            wrong.append(WrongStep(origin, ids, None, "weekly", days[0]))
        elif rule.step == "month" or (rule.step == "week" and not is_one_weekday):
            wrong += _too_frequent(con, origin, ids, rule)
    return wrong
