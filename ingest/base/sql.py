"""Small helpers over DuckDB that keep users' text as text."""

import glob
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection, InvalidInputException

Connection = DuckDBPyConnection


def literal(text: object) -> str:
    return "'" + str(text).replace("\0", "").replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def text_list(values: Iterable[object]) -> str:
    return f"[{', '.join(map(literal, values))}]::VARCHAR[]"


def path_text(path: str | Path) -> str:
    """A path as DuckDB spells it: in UTF-8, whatever the locale."""
    return os.fsencode(path).decode("utf-8", "backslashreplace")


def file_list(paths: Iterable[Path]) -> str:
    """A list of files for a reader, each matching itself alone."""
    return f"[{', '.join(literal(glob.escape(path_text(p.absolute()))) for p in paths)}]"


def prepared(con: Connection) -> Connection:
    """Make a connection independent of the machine's time zone, and turn off DuckDB's own
    progress bar, which would write among the results."""
    con.execute("SET TimeZone = 'UTC'")
    with suppress(InvalidInputException):  # in a notebook without widgets, where it is off already
        con.execute("SET enable_progress_bar = false")
    return con


def rows(con: Connection, query: str, *parameters: object) -> list[tuple[Any, ...]]:
    return con.execute(query, list(parameters)).fetchall()


def column(con: Connection, query: str, *parameters: object) -> list[Any]:
    return [row[0] for row in rows(con, query, *parameters)]


def value(con: Connection, query: str, *parameters: object) -> Any:
    """The first cell of the result, or None."""
    return next(iter(column(con, query, *parameters)), None)


def _from_json(types: Mapping[str, str]) -> str:
    # One JSON parameter is far quicker than a parameter for each cell, and needs no pandas.
    return (
        f"SELECT unnest(record) FROM unnest(from_json(?, {literal(json.dumps([types]))})) t(record)"
    )


def create_temp(
    con: Connection, name: str, types: Mapping[str, str], records: Iterable[Sequence[object]]
) -> None:
    """Make a temporary table from rows of Python values."""
    payload = json.dumps([dict(zip(types, row, strict=True)) for row in records], default=str)
    con.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {_from_json(types)}", [payload])


def append(con: Connection, table: str, records: Sequence[Mapping[str, object]]) -> None:
    """Add rows to a table. Columns that a record lacks are NULL."""
    if records:
        described = con.execute(f"FROM {table} LIMIT 0").description or []
        types = {name: str(kind) for name, kind, *_ in described}
        con.execute(f"INSERT INTO {table} {_from_json(types)}", [json.dumps(records, default=str)])


def append_arrow(con: Connection, table: str, arrow_table: object) -> None:
    con.register("arrow_rows", arrow_table)
    con.execute(f"INSERT INTO {table} BY NAME FROM arrow_rows")
    con.unregister("arrow_rows")
