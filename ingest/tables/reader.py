"""Reading any supported file into a `Table`."""

import json
import os
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from ingest.base import sql
from ingest.base.cells import INVISIBLE, trimmed
from ingest.base.errors import FileError
from ingest.tables.content import EmptyFileError, encoding_of, kind_of
from ingest.tables.delimited import read_delimited
from ingest.tables.packed import unpacked
from ingest.tables.scan import damaged_parquet, is_file_fault, parquet_layouts
from ingest.tables.table import Table, column_keys


def read_table(path: Path, expected: Collection[str]) -> Table:
    """Read any kind of table. `expected` columns help to find the header."""
    with unpacked(path, expected) as plain:
        kind = kind_of(plain)
        if kind == "text":
            table = read_delimited(plain, expected)
        else:
            table = _read_parquet(plain) if kind == "parquet" else _read_json(plain)
    if not table.rows and not table.ragged:
        raise EmptyFileError
    return table


@cache
def _empty_database(process: int) -> sql.Connection:
    """Starting one takes longer than reading a small file. A forked process needs its own."""
    return duckdb.connect(config={"threads": 1, "enable_external_file_cache": False})


def _read_parquet(path: Path) -> Table:
    with sql.prepared(_empty_database(os.getpid()).cursor()) as con:
        layout, _ = parquet_layouts(con, [path])[path]
        scan = layout.scan([path])
        try:
            types = {name: kind for name, kind, *_ in sql.rows(con, f"DESCRIBE FROM {scan}")}
            cells = f"coalesce(trim(COLUMNS(*)::VARCHAR, {sql.literal(INVISIBLE)}), '')"
            rows = sql.rows(con, f"SELECT {cells} FROM {scan}")
        except Exception as error:
            if not is_file_fault(error):
                raise
            raise damaged_parquet() from error
    return Table(list(layout.header), list(rows), list(range(1, len(rows) + 1)), types=types)


def _parse_json(text: str) -> Any:
    """Parse one document, or one on each line. Numbers stay as they were written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [decoder.decode(line) for line in text.split("\n") if line.strip()]


def _read_json(path: Path) -> Table:
    try:
        records = _parse_json(path.read_text(encoding_of(path)))
    except (ValueError, RecursionError) as error:
        raise FileError("the JSON is cut off or malformed. Download it again.") from error
    if not isinstance(records, list) or not all(isinstance(row, dict) for row in records):
        said = records.get("message") if isinstance(records, dict) else None
        raise FileError(
            f"this is a server's error ({str(said)[:200]}), not data. Download it again."
            if said
            else "the JSON is not a list of rows. Supply one object for each row."
        )
    # Servers leave null fields out, so no one row need have every column.
    header = list(dict.fromkeys(name for record in records for name in record))
    column_keys(header)
    rows = [
        ["" if record.get(name) is None else trimmed(str(record[name])) for name in header]
        for record in records
    ]
    return Table(header, list(rows), list(range(1, len(rows) + 1)))
