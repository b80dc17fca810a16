"""Temporary twins of the store's tables.

Files that are only being tried, such as a user's own, are read into these and stay there. So is
truth at first, since DuckDB parses it, and a faulty file would abort the load's transaction.
"""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ingest.base import sql
from ingest.base.errors import FileError
from ingest.base.problems import EMPTY_FILE, UNREADABLE_FILE
from ingest.tables.content import EmptyFileError

TABLES = (
    "files",
    "forecast_values",
    "id_lists",
    "problems",
    "models",
    "populations",
    "truth_versions",
    "observations",
)
STAGED, STORED = "staged_", ""
"""The prefixes of the twins, and of the store's own tables."""


def begin(con: sql.Connection) -> None:
    twins = (f"CREATE OR REPLACE TEMP TABLE staged_{t} AS FROM {t} LIMIT 0" for t in TABLES)
    con.execute(";".join(twins))


def next_id(con: sql.Connection, table: str, key: str) -> int:
    highest = f"(SELECT max({key}) FROM {table}), (SELECT max({key}) FROM staged_{table})"
    return int(sql.value(con, f"SELECT greatest({highest}, 0) + 1"))


def file_problem(file_id: int, error: FileError) -> dict[str, Any]:
    """The row of `problems` for a file of which nothing could be used."""
    reason = EMPTY_FILE if isinstance(error, EmptyFileError) else UNREADABLE_FILE
    where = {"file_id": file_id, "line": error.line}
    return where | {"reason": reason, "message": error.cause, "n_rows": 0}


def export(con: sql.Connection, folder: Path) -> None:
    """Write the staged rows to files, since temporary tables cannot be shared."""
    for table in TABLES:
        if sql.value(con, f"SELECT count(*) FROM staged_{table}"):
            path = sql.literal(sql.path_text(folder / f"{table}.parquet"))
            con.execute(f"COPY staged_{table} TO {path} (FORMAT parquet)")


def take_over(con: sql.Connection, folder: Path, prefix: str) -> None:
    """Add what another connection has exported to the tables with this prefix."""
    for path in sorted(folder.glob("*.parquet")):
        rows = f"read_parquet({sql.file_list([path])}, hive_partitioning = false)"
        con.execute(f"INSERT INTO {prefix}{path.stem} FROM {rows}")


def copy_to_store(con: sql.Connection) -> None:
    for table in TABLES:
        con.execute(f"INSERT INTO {table} FROM staged_{table}")


def now() -> datetime:
    """The time in UTC, as the store writes it."""
    return datetime.now(UTC).replace(tzinfo=None)
