"""Choosing the observation for each place and date among the versions that were known.

Scoring, rate change, peaks, revisions, plots and the report all get their truth from `choose`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from ingest.base import sql
from ingest.base.weeks import Window
from ingest.truth.matching import TruthRows, beside
from ingest.truth.rules import FILE, HUB
from ingest.truth.series import ANY_DATE, SeriesRule, Version, WrongStep, observed_query

_MOST_FILES_NAMED = 4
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


@dataclass(frozen=True)
class Observations:
    """What was known of a target at one time."""

    versions: list[Version]
    """A row's `version` is a position in this list, and the higher one outranks."""
    rows: TruthRows
    overruled: TruthRows
    """What other files say of the weeks that the oracle decides."""
    oracle_span: Window | None
    wrong_steps: list[WrongStep]
    """Daily rows where weeks are needed, or the reverse. They were not used."""
    hidden_history: tuple[str, ...] = ()
    """The files of which it could not be known what they said on the date asked about."""

    @property
    def table(self) -> pd.DataFrame:
        """The task columns and the `observation`, as users see them."""
        return beside(self.rows.keys, self.rows.values[["observation"]])

    def look_up(
        self, tasks: pd.DataFrame, output_type: str = "", fill: bool = False
    ) -> pd.DataFrame:
        """Each task's `observation`, `category`, `conflict` and `version` (-1 if there is none).

        With `fill`, other files give a week that the oracle skips.
        """
        found = self.rows.match(tasks, output_type)
        if fill and len(self.overruled) and (is_skipped := found["version"] < 0).any():
            found = found.mask(is_skipped, self.overruled.match(tasks, output_type), axis=0)
        return found


def _standing(version: Version) -> tuple[bool, date, bool, int, str]:
    """The oracle comes before all. Then the newest, and on one date the dated, version wins."""
    return version.is_oracle, version.as_of, version.is_dated, version.precedence, version.origin


def oracle_span(versions: Sequence[Version]) -> Window | None:
    """From the oracle's first week to its last, if there is an oracle."""
    spans = [version.span for version in versions if version.is_oracle]
    if not spans:
        return None
    first = min(span.start or date.min for span in spans)
    return Window(first, max(span.end or date.max for span in spans))


def choose(
    con: sql.Connection, series: Sequence[tuple[SeriesRule, list[Version]]], dates: Window
) -> Observations:
    """`series` pairs each way of counting a target with the versions that it applies to."""
    ranked = sorted((v for _, versions in series for v in versions), key=_standing)
    # The partitions of one file share a rank, so that two values among them are a conflict.
    rank_of = {_standing(version): rank for rank, version in enumerate(ranked)}
    tables, wrong_steps = list[pd.DataFrame](), []
    for rule, versions in series:
        wrong = find_wrong_steps(con, versions, rule)
        wrong_steps += wrong
        for is_oracle in (False, True):
            ranks = {v: rank_of[_standing(v)] for v in versions if v.is_oracle == is_oracle}
            if ranks or not tables:
                query = observed_query(con, ranks, rule, dates, wrong)
                tables.append(con.execute(f"{query} ORDER BY ALL").df())
    table = pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)

    if not (span := oracle_span(ranked)):
        rows = TruthRows.of(table)
        return Observations(ranked, rows, rows.where(slice(0)), None, wrong_steps)
    days = table["target_end_date"].to_numpy("datetime64[D]")
    first, last = pd.Series([span.start, span.end]).to_numpy("datetime64[D]")
    is_other = table["version"] < sum(not version.is_oracle for version in ranked)
    is_overruled = is_other & ~((days < first) | (days > last))
    rows, overruled = TruthRows.of(table[~is_overruled]), TruthRows.of(table[is_overruled])
    return Observations(ranked, rows, overruled, span, wrong_steps)


def name_versions(versions: list[Version]) -> str:
    """The files that some versions are in, each with the newest of its dates, newest first."""
    names: dict[tuple[str, str], list[date]] = {}
    for version in sorted(versions, key=lambda v: (v.is_oracle, v.as_of), reverse=True):
        names.setdefault((version.origin, version.source), []).append(version.as_of)
    short = [origin.replace("\\", "/").rsplit("/", 1)[-1] for origin, _ in names]
    parts = []
    for name, ((origin, source), days) in zip(short, names.items(), strict=True):
        file = name if short.count(name) == 1 else origin
        owner = "" if source in (HUB, FILE) else f"{source} "
        dates = f"{days[-1]} to {days[0]}" if days[-1] not in (days[0], ANY_DATE) else days[0]
        parts.append(file if days[0] == ANY_DATE else f"{owner}as of {dates} ({file})")
    more = len(parts) - _MOST_FILES_NAMED
    return "; ".join(parts[:_MOST_FILES_NAMED]) + (f"; and {more} more" if more > 0 else "")
