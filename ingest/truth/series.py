"""The SQL that takes each observation from its newest version, and counts it as a hub does."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from ingest.base import sql
from ingest.base.errors import DataError
from ingest.base.locations import NATION
from ingest.base.weeks import ALL_TIME, WEEK, Window, is_covered, weeks_between
from ingest.hub.profile import TruthRule

ANY_DATE = date.min
"""The date of a user's own truth, which counts whatever the date asked about."""
_STRATUM = ("age_group", "other_tasks", "output_type")
_PLACE = ", ".join(("location", *_STRATUM))


@dataclass(frozen=True)
class Version:
    version_id: int
    as_of: date
    source: str
    origin: str
    first_date: date | None
    last_date: date | None
    weekdays: int = 0
    """A bit for each day of the week on which it has a row."""
    is_raw: bool = False
    is_dated: bool = True
    is_oracle: bool = False
    precedence: int = 0
    snapshots: str | None = None
    """For a snapshot: the newest file of its series, which stands for the series."""
    age: int = 0
    """For a snapshot: how many of its series are newer."""

    @property
    def observed_until(self) -> date:
        """A week that had not ended by a version's date is not observed in it."""
        return date.max if self.as_of == ANY_DATE else self.as_of

    @property
    def span(self) -> Window:
        return Window(self.first_date, self.last_date and min(self.last_date, self.observed_until))


@dataclass(frozen=True)
class SeriesRule:
    """A hub's rule for counting a target, with what it is applied to."""

    rule: TruthRule
    names: tuple[str, ...]
    """The series' name and, if it serves this target, that of rows which name no target."""
    target_step: str

    @property
    def holds_series(self) -> str:
        return f"series IN ({', '.join(map(sql.literal, self.names))})"

    @property
    def step(self) -> str:
        """The step that the rows must have."""
        steps = {"as_given": self.target_step, "sum": "day", "daily_change": "day"}
        return steps.get(self.rule.combine, "other")


class WrongStep(NamedTuple):
    origin: str
    version_ids: tuple[int, ...]
    location: str | None
    """None for the whole file."""
    found: str
    example: date


def _make_calendar(con: sql.Connection, versions: Sequence[Version]) -> None:
    days = [day for version in versions for day in (version.first_date, version.last_date) if day]
    weeks = weeks_between(min(days) - WEEK, max(days) + WEEK) if days else ()
    records = [(week.enddate(), week.year) for week in weeks]
    sql.create_temp(con, "weeks", {"saturday": "DATE", "mmwr_year": "INTEGER"}, records)
    con.execute(
        "CREATE OR REPLACE TEMP TABLE calendar AS "
        "SELECT saturday - back::INT AS date, saturday, mmwr_year FROM weeks, range(7) days(back)"
    )


def _same(columns: Sequence[str], one: str, other: str) -> str:
    return " AND ".join(f"{one}.{name} IS NOT DISTINCT FROM {other}.{name}" for name in columns)


def _change(days: int, kept: str = "true") -> str:
    return f"""
        SELECT now.* REPLACE (now.value - was.value AS value, greatest(now.rank, was.rank) AS rank,
            coalesce(now.conflict, was.conflict) AS conflict)
        FROM shifted now JOIN shifted was
            ON was.date + {days} = now.date AND {_same(("location", *_STRATUM), "now", "was")}
        WHERE {kept}
    """


def _total(rule: TruthRule) -> str:
    """A value that is missing through a conflict never adds 0."""
    if rule.null_adds_zero:
        return "if(count(conflict) = 0, coalesce(sum(value), 0), NULL)"
    return "if(count(value) = count(*), sum(value), NULL)"


def _combined(rule: TruthRule) -> str:
    saturdays = "(SELECT saturday FROM calendar)"
    return {
        "as_given": "FROM shifted",
        "saturday": f"FROM shifted WHERE date IN {saturdays}",
        "sum": f"""
            SELECT {_PLACE}, saturday AS date, {_total(rule)} AS value, NULL::VARCHAR AS category,
                min(conflict) AS conflict, max(rank) AS rank
            FROM shifted JOIN calendar USING (date) GROUP BY ALL HAVING count(*) = 7
        """,
        "weekly_change": _change(7, f"now.date IN {saturdays}"),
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
            SELECT {_PLACE}, date, value * population / 100000 AS value, category, conflict, rank
            FROM combined JOIN calendar USING (date)
            JOIN hub_populations USING (location, age_group)
            WHERE year = least(greatest(mmwr_year, {years[0]}), {years[1]})
        )
        FROM counts UNION ALL
        SELECT location, total, other_tasks, output_type, date,
            list_sum(list(value ORDER BY age_group)), NULL, NULL, max(rank)
        FROM counts JOIN age_sums ON age_group = part
        GROUP BY location, total, other_tasks, output_type, date, parts HAVING count(value) = parts
    """


def _with_nation(rule: TruthRule) -> str:
    """Add the national total, for dates on which no jurisdiction that has begun is missing."""
    counts = f"NOT list_contains({sql.text_list([NATION, '', *rule.nation_without])}, location)"
    stratum = ", ".join(_STRATUM)
    return f"""
        FROM combined UNION ALL
        SELECT '{NATION}', {stratum}, date, value, NULL, conflict, rank FROM (
            SELECT {stratum}, date, {_total(rule)} AS value, min(conflict) AS conflict,
                max(rank) AS rank, count({"*" if rule.null_adds_zero else "value"}) AS reporting
            FROM combined WHERE {counts} GROUP BY ALL
        ) totals
        WHERE reporting = (
            SELECT count(*)
            FROM (SELECT {_PLACE}, min(date) AS began FROM shifted WHERE {counts} GROUP BY ALL) own
            WHERE began <= totals.date AND {_same(_STRATUM, "own", "totals")}
        )
    """


_IS_WITHDRAWN = """EXISTS (
    FROM ranks newer WHERE newer.snapshots = ranks.snapshots AND newer.age < ranks.age
        AND coalesce(date BETWEEN newer.first_day AND newer.last_day, true)
)"""


def _not_wholly_withdrawn(ranks: Mapping[Version, int]) -> dict[Version, int]:
    """A snapshot whose every date is spanned by newer ones has nothing left, and is not scanned."""
    kept: dict[Version, int] = {}
    for version in sorted(ranks, key=lambda version: version.age):
        newer = (v.span for v in kept if v.snapshots == version.snapshots and v.age < version.age)
        if not (version.age and is_covered(Window(version.first_date, version.last_date), newer)):
            kept[version] = ranks[version]
    return kept


def _unusable(versions: Iterable[Version], wrong_steps: Sequence[WrongStep]) -> str:
    """SQL for the rows that a newer snapshot has withdrawn, or that have the wrong step."""
    cases = [_IS_WITHDRAWN] if any(version.age for version in versions) else []
    places: dict[tuple[int, ...], list[str | None]] = {}
    for wrong in wrong_steps:
        places.setdefault(wrong.version_ids, []).append(wrong.location)
    for ids, names in places.items():
        there = "true" if None in names else f"list_contains({sql.text_list(names)}, location)"
        cases.append(f"(list_contains({list(ids)}, version_id) AND {there})")
    return " OR ".join(cases) or "false"


def _newest(
    ranks: Mapping[Version, int], series: SeriesRule, dates: Window, wrong: Sequence[WrongStep]
) -> str:
    """Each observation from the newest version that has it. An explicit NA is an answer."""
    shift = series.rule.shift_days
    rows = f"""
        SELECT {_PLACE}, date + {shift} AS date, value, category, conflict, rank
        FROM hub_observations JOIN ranks USING (version_id)
        WHERE {series.holds_series} AND NOT ({_unusable(ranks, wrong)})
            AND (date IS NULL OR ({dates.sql("date")} AND date + {shift} <= observed_until))
    """
    if len(ranks) == 1:
        return rows
    if len(set(ranks.values())) < len(ranks):
        rows = f"""
            SELECT {_PLACE}, date, rank, min(category) AS category,
                if(min(value) = max(value) AND count(conflict) = 0, min(value), NULL) AS value,
                if(min(value) <> max(value), printf('%g and %g', min(value), max(value)),
                    min(conflict)) AS conflict
            FROM ({rows}) GROUP BY ALL
        """
    newest = (f"arg_max_null({name}, rank) AS {name}" for name in ("value", "category", "conflict"))
    return (
        f"SELECT {_PLACE}, date, {', '.join(newest)}, max(rank) AS rank FROM ({rows}) GROUP BY ALL"
    )


def dates_needed(rule: TruthRule, dates: Window) -> Window:
    """The rows that counting some dates takes."""
    if rule.add_nation:  # the nation needs each jurisdiction's first day, however long ago
        return ALL_TIME
    margin = timedelta(abs(rule.shift_days)) + WEEK * (rule.combine != "as_given")
    return dates.widened(margin)


def observed_query(
    con: sql.Connection,
    ranks: Mapping[Version, int],
    series: SeriesRule,
    dates: Window,
    wrong_steps: Sequence[WrongStep],
) -> str:
    """SQL that applies a rule to ranked versions. Run it before the next call."""
    rule, ranks = series.rule, _not_wholly_withdrawn(ranks)
    types = {"version_id": "INTEGER", "rank": "INTEGER", "snapshots": "VARCHAR", "age": "INTEGER"}
    types |= dict.fromkeys(("observed_until", "first_day", "last_day"), "DATE")
    records = [
        (v.version_id, rank, v.snapshots, v.age, v.observed_until, v.span.start, v.span.end)
        for v, rank in ranks.items()
    ]
    sql.create_temp(con, "ranks", types, records)
    if rule.combine != "as_given" or rule.from_rates:
        _make_calendar(con, list(ranks))
    result = "FROM combined"
    if ranks and (rule.from_rates or rule.add_nation):
        result = _from_rates(con, rule) if rule.from_rates else _with_nation(rule)
    return f"""
        WITH shifted AS ({_newest(ranks, series, dates_needed(rule, dates), wrong_steps)}),
            combined AS ({_combined(rule)})
        SELECT {_PLACE}, date AS target_end_date, value AS observation, category, conflict,
            rank AS version
        FROM ({result}) WHERE date IS NULL OR {dates.sql("date")}
    """
