"""The observations that a hub counts from a stored series: as of a date, then by epiweek."""

from dataclasses import dataclass
from datetime import date, timedelta

from ingest.base import sql
from ingest.base.errors import DataError
from ingest.base.locations import NATION
from ingest.base.weeks import ALL_TIME, WEEK, Window, weeks_between
from ingest.hub.profile import TruthRule

_PLACE = "location, age_group, other_tasks, output_type"


@dataclass(frozen=True)
class Version:
    version_id: int
    as_of: date
    source: str
    origin: str
    first_date: date | None
    last_date: date | None
    series: list[str]


def _make_calendar(con: sql.Connection, versions: list[Version]) -> None:
    days = [day for version in versions for day in (version.first_date, version.last_date) if day]
    weeks = weeks_between(min(days) - WEEK, max(days) + WEEK) if days else ()
    records = [(week.enddate(), week.year) for week in weeks]
    sql.create_temp(con, "weeks", {"saturday": "DATE", "mmwr_year": "INTEGER"}, records)
    con.execute(
        "CREATE OR REPLACE TEMP TABLE calendar AS "
        "SELECT saturday - back::INT AS date, saturday, mmwr_year FROM weeks, range(7) days(back)"
    )


def _change(days: int, kept: str = "true") -> str:
    return f"""
        SELECT {_PLACE}, date, value - before AS value, category, greatest(rank, ranked) AS rank
        FROM shifted JOIN (
            SELECT location, date + {days} AS date, value AS before, rank AS ranked FROM shifted
        ) USING (location, date) JOIN calendar USING (date)
        WHERE {kept}
    """


def _combined(rule: TruthRule) -> str:
    total = (
        "coalesce(sum(value), 0)"
        if rule.null_adds_zero
        else "if(count(value) = 7, sum(value), NULL)"
    )
    return {
        "as_given": "FROM shifted",
        "saturday": "FROM shifted WHERE date IN (SELECT saturday FROM calendar)",
        "sum": f"""
            SELECT {_PLACE}, saturday AS date, {total} AS value, NULL::VARCHAR AS category,
                max(rank) AS rank
            FROM shifted JOIN calendar USING (date) GROUP BY ALL HAVING count(*) = 7
        """,
        "weekly_change": _change(7, "date = saturday"),
        "daily_change": _change(1),
    }[rule.combine]


def _from_rates(con: sql.Connection, rule: TruthRule) -> str:
    """Counts from rates per 100,000, on the census year nearest to the week's MMWR year."""
    years = sql.rows(con, "SELECT min(year), max(year) FROM hub_populations")[0]
    if years[0] is None:
        raise DataError(
            "These observations are rates, and the hub has no readable census file to turn them "
            "into counts. Restore the profile's census_file, or pass counts with --truth FILE."
        )
    sums = [(total, part, len(parts)) for total, parts in rule.age_sums.items() for part in parts]
    sql.create_temp(con, "age_sums", {"total": "VARCHAR", "part": "VARCHAR", "parts": "INT"}, sums)
    return f"""
        WITH counts AS (
            SELECT {_PLACE}, date, value * population / 100000 AS value, category, rank
            FROM combined JOIN calendar USING (date)
            JOIN hub_populations USING (location, age_group)
            WHERE year = least(greatest(mmwr_year, {years[0]}), {years[1]})
        )
        FROM counts UNION ALL
        SELECT location, total, other_tasks, output_type, date,
            list_sum(list(value ORDER BY age_group)), NULL, max(rank)
        FROM counts JOIN age_sums ON age_group = part
        GROUP BY location, total, other_tasks, output_type, date, parts HAVING count(value) = parts
    """


def _with_nation(rule: TruthRule) -> str:
    """Add the national total, for dates on which no jurisdiction that has begun is missing."""
    counts = f"NOT list_contains({sql.text_list([NATION, *rule.nation_without])}, location)"
    total = "coalesce(sum(value), 0)" if rule.null_adds_zero else "sum(value)"
    return f"""
        FROM combined UNION ALL
        SELECT '{NATION}', NULL, NULL, NULL, date, value, NULL, rank FROM (
            SELECT date, {total} AS value, max(rank) AS rank,
                count({"*" if rule.null_adds_zero else "value"}) AS reporting
            FROM combined WHERE {counts} GROUP BY date
        )
        WHERE reporting = (
            SELECT count(*)
            FROM (SELECT min(date) AS began FROM shifted WHERE {counts} GROUP BY location)
            WHERE began <= date
        )
    """


def _newest(versions: list[Version], rule: TruthRule, dates: Window) -> str:
    """Each observation from the newest version that has it."""
    chosen = f"""
        SELECT {_PLACE}, date + {rule.shift_days} AS date, value, category, rank
        FROM hub_observations JOIN ranks USING (version_id)
        WHERE series IN ({sql.literal(rule.series)}, '') AND (date IS NULL OR {dates.sql("date")})
    """
    if len(versions) == 1 and "" not in versions[0].series:
        return chosen
    return f"""
        SELECT {_PLACE}, date, arg_max_null(value, rank) AS value,
            arg_max_null(category, rank) AS category, max(rank) AS rank
        FROM ({chosen}) GROUP BY ALL
    """


def observed_query(
    con: sql.Connection, versions: list[Version], rule: TruthRule, dates: Window = ALL_TIME
) -> str:
    """SQL that applies a rule to versions, given oldest first. Run it before the next call.

    The result has a `rank` column: the position in `versions` of each observation's version.
    """
    sql.create_temp(
        con,
        "ranks",
        {"version_id": "INTEGER", "rank": "INTEGER"},
        [(version.version_id, rank) for rank, version in enumerate(versions)],
    )
    if rule.combine != "as_given" or rule.from_rates:
        _make_calendar(con, versions)
    # The nation needs each jurisdiction's first day, however long ago.
    needed = ALL_TIME if rule.add_nation else dates.widened(WEEK + timedelta(abs(rule.shift_days)))
    result = "FROM combined"
    if rule.from_rates or rule.add_nation:
        result = _from_rates(con, rule) if rule.from_rates else _with_nation(rule)
    return f"""
        WITH shifted AS ({_newest(versions, rule, needed)}), combined AS ({_combined(rule)})
        SELECT {_PLACE}, date AS target_end_date, value AS observation, category, rank
        FROM ({result}) WHERE date IS NULL OR {dates.sql("date")}
    """
