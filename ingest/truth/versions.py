"""Dated versions of observations.

A reader of truth leaves its rows in the temporary table `incoming`. This module checks them and
stages them as versions.
"""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple

from ingest.base import sql
from ingest.base.errors import FileError
from ingest.store.staging import next_id, now

KEYS = "series, location, age_group, other_tasks, output_type, date"
_SAME_WITHIN = 1e-9


def set_incoming(con: sql.Connection, query: str) -> None:
    """Fill `incoming` from a query that names some of its columns."""
    con.execute(
        "CREATE OR REPLACE TEMP TABLE incoming (series VARCHAR, location VARCHAR, "
        "age_group VARCHAR, other_tasks VARCHAR, output_type VARCHAR, date DATE, value DOUBLE, "
        "category VARCHAR, conflict VARCHAR, as_of DATE)"
    )
    con.execute(f"INSERT INTO incoming BY NAME {query}")


class Conflict(NamedTuple):
    """Observations with two values."""

    cause: str
    n: int
    example_value: float | None

    def as_error(self, line: int | None = None) -> FileError:
        remedy = "Keep one row for each, or add the column that tells them apart, such as as_of."
        return FileError(f"{self.cause} {remedy}", line)


def settle_repeats(con: sql.Connection) -> Conflict | None:
    """Keep one row for each observation. One with two different values becomes missing."""
    query = f"SELECT count(DISTINCT hash({KEYS}, as_of)) < count(*) FROM incoming"
    if not sql.value(con, query):
        return None
    con.execute(
        f"""
        CREATE OR REPLACE TEMP TABLE incoming AS SELECT {KEYS}, as_of,
            CASE WHEN min(category) <> max(category) THEN min(category) || ' and ' || max(category)
                WHEN max(value) - min(value) > {_SAME_WITHIN} * abs(max(value))
                THEN printf('%.15g and %.15g', min(value), max(value)) END AS conflict,
            max(value) AS value, min(category) AS category
        FROM incoming GROUP BY ALL
        """
    )
    found = sql.rows(
        con,
        """
        SELECT concat_ws(', ', nullif(series, ''), 'location ' || location,
                'age group ' || age_group, other_tasks, date::VARCHAR, 'as of ' || as_of),
            conflict, value, count(*) OVER ()
        FROM incoming WHERE conflict IS NOT NULL ORDER BY ALL LIMIT 1
        """,
    )
    if not found:
        return None
    con.execute("UPDATE incoming SET value = NULL, category = NULL WHERE conflict IS NOT NULL")
    observation, values, highest, count = found[0]
    others = f", and {count - 1:,} more are like it" if count > 1 else ""
    cause = f"there are two values for one observation ({observation}): {values}{others}."
    return Conflict(cause, count, highest)


def describe_incoming(con: sql.Connection) -> list[dict[str, Any]]:
    """What each `as_of` in `incoming` covers, with a fingerprint that ignores the rows' order."""
    found = sql.rows(
        con,
        f"""
        SELECT as_of, list_sort(list(DISTINCT series)), min(date), max(date), count(*),
            sum(hash({KEYS}, value, category)::HUGEINT)::VARCHAR
        FROM incoming GROUP BY as_of ORDER BY as_of
        """,
    )
    if not found:
        raise FileError("the file holds no observations. Supply one that does.")
    names = ("as_of", "series", "first_date", "last_date", "n_rows", "fingerprint")
    return [dict(zip(names, row, strict=True)) for row in found]


def stage_versions(
    con: sql.Connection, dating: Callable[[date | None, date | None], Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """Stage a version for each `as_of`. `dating(as_of, last day)` gives its date and source."""
    versions, cases = describe_incoming(con), []
    for version_id, version in enumerate(versions, next_id(con, "truth_versions", "version_id")):
        given = f"= '{version['as_of']}'" if version["as_of"] else "IS NULL"
        cases.append(f"WHEN as_of {given} THEN {version_id}")
        version |= {"version_id": version_id, "in_force": True, "loaded_at": now()}
        version["stated_as_of"] = version["as_of"]
        version |= dating(version["as_of"], version["last_date"])
    sql.append(con, "staged_truth_versions", versions)
    con.execute(
        f"INSERT INTO staged_observations BY NAME SELECT CASE {' '.join(cases)} END AS version_id, "
        "* EXCLUDE (as_of) FROM incoming"
    )
    return versions
