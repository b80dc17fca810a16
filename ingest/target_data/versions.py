"""Dated versions of observations.

A reader of truth leaves its rows in the temporary table `incoming`. This module checks them and
stages them as versions.
"""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from ingest.base import sql
from ingest.base.errors import FileError
from ingest.store.staging import next_id, now

KEYS = "series, location, age_group, other_tasks, output_type, date"
# A simulated hub's snapshots must never pass for versions of the real source.
NOT_SIMULATED = """coalesce(file_id NOT IN (
    SELECT file_id FROM files JOIN hubs USING (hub_id) WHERE profile ->> 'simulated' = 'true'
), true)"""


def set_incoming(con: sql.Connection, query: str) -> None:
    """Fill `incoming` from a query that names some of its columns."""
    con.execute(
        "CREATE OR REPLACE TEMP TABLE incoming (series VARCHAR, location VARCHAR, "
        "age_group VARCHAR, other_tasks VARCHAR, output_type VARCHAR, date DATE, value DOUBLE, "
        "category VARCHAR, as_of DATE)"
    )
    con.execute(f"INSERT INTO incoming BY NAME {query}")


def settle_repeats(
    con: sql.Connection, line_of: Callable[[float], int | None] = lambda _: None
) -> None:
    """Keep one row for each observation. Two different values are an error."""
    query = f"SELECT count(DISTINCT hash({KEYS}, as_of)) < count(*) FROM incoming"
    if not sql.value(con, query):
        return
    clashes = sql.rows(
        con,
        f"""
        SELECT concat_ws(', ', nullif(series, ''), 'location ' || location,
                'age group ' || age_group,
                other_tasks, date::VARCHAR, 'as of ' || as_of),
            list(DISTINCT value ORDER BY value) FILTER (value IS NOT NULL),
            list(DISTINCT category ORDER BY category) FILTER (category IS NOT NULL)
        FROM incoming GROUP BY {KEYS}, as_of
        HAVING min(value) <> max(value) OR min(category) <> max(category) ORDER BY ALL
        """,
    )
    if clashes:
        observation, numbers, categories = clashes[0]
        values = " and ".join(categories or [f"{number:.15g}" for number in numbers])
        others = f", and {len(clashes) - 1:,} more are like it" if len(clashes) > 1 else ""
        raise FileError(
            f"there are two values for one observation ({observation}): {values}{others}. "
            "Keep one row for each, or add the column that tells them apart.",
            line_of(numbers[-1]) if numbers else None,
        )
    con.execute(
        f"CREATE OR REPLACE TEMP TABLE incoming AS SELECT {KEYS}, min(value) AS value, "
        "min(category) AS category, as_of FROM incoming GROUP BY ALL"
    )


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
        version |= dating(version["as_of"], version["last_date"])
    sql.append(con, "staged_truth_versions", versions)
    con.execute(
        f"INSERT INTO staged_observations BY NAME SELECT CASE {' '.join(cases)} END AS version_id, "
        "* EXCLUDE (as_of) FROM incoming"
    )
    return versions
