"""Choosing the observation for each place and date among the versions that were known.

Scoring, rate change, peaks, revisions, plots and the report all get their truth from `choose`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from ingest.base import sql
from ingest.base.weeks import Window
from ingest.target_data.series import SeriesRule, Version, observed_query
from ingest.target_data.steps import WrongStep, find_wrong_steps


@dataclass(frozen=True)
class Observations:
    """In both tables, `version` is a position in `versions`, and the higher one outranks."""

    versions: list[Version]
    table: pd.DataFrame
    overruled: pd.DataFrame
    """What other files say of the weeks that the oracle decides."""
    oracle_span: Window | None
    wrong_steps: list[WrongStep]
    """Daily rows where weeks are needed, or the reverse. They were not used."""
    hidden_history: tuple[str, ...] = ()
    """The files of which it could not be known what they said on the date asked about."""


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

    span, is_overruled = oracle_span(ranked), pd.Series(False, table.index)
    if span:
        days = table["target_end_date"].to_numpy("datetime64[D]")
        first, last = pd.Series([span.start, span.end]).to_numpy("datetime64[D]")
        is_other = table["version"] < sum(not version.is_oracle for version in ranked)
        is_overruled = is_other & ~((days < first) | (days > last))
    return Observations(ranked, table[~is_overruled], table[is_overruled], span, wrong_steps)
