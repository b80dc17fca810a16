"""Temporary twins of the store's tables.

A faulty file would abort a DuckDB transaction, so files are read into these first. A load then
copies them over in one transaction; files that are only being tried are read from where they are.
"""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

from ingest.base import sql

TABLES = (
    "files",
    "forecasts",
    "problems",
    "models",
    "populations",
    "truth_versions",
    "observations",
)


def begin(con: sql.Connection) -> None:
    for table in TABLES:
        con.execute(f"CREATE OR REPLACE TEMP TABLE staged_{table} AS FROM {table} LIMIT 0")


def next_id(con: sql.Connection, table: str, key: str) -> int:
    highest = f"(SELECT max({key}) FROM {table}), (SELECT max({key}) FROM staged_{table})"
    return int(sql.value(con, f"SELECT greatest({highest}, 0) + 1"))


def hand_over(giver: sql.Connection, taker: sql.Connection) -> None:
    """Add one connection's staged rows to another's. Temporary tables cannot be shared."""
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        for table in TABLES:
            if sql.value(giver, f"SELECT count(*) FROM staged_{table}"):
                path = Path(folder, table)
                giver.execute(
                    f"COPY staged_{table} TO {sql.literal(sql.path_text(path))} (FORMAT parquet)"
                )
                taker.execute(
                    f"INSERT INTO staged_{table} FROM read_parquet({sql.file_list([path])}, "
                    "hive_partitioning = false)"
                )


def copy_to_store(con: sql.Connection) -> None:
    for table in TABLES:
        con.execute(f"INSERT INTO {table} FROM staged_{table}")


def now() -> datetime:
    """The time in UTC, as the store writes it."""
    return datetime.now(UTC).replace(tzinfo=None)
