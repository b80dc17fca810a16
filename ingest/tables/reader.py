"""Reading any supported file into a `Table`."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ingest.base.cells import trimmed
from ingest.base.errors import FileError
from ingest.tables.content import EmptyFileError, encoding_of, kind_of, whole_content
from ingest.tables.delimited import read_delimited
from ingest.tables.packed import unpacked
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


def _type_name(arrow_type: str) -> str:
    """A column's type as SQL names it, which is how messages give it."""
    kinds = {"string": "VARCHAR", "date": "DATE", "timestamp": "TIMESTAMP", "bool": "BOOLEAN"}
    kinds |= {"int64": "BIGINT", "int": "INTEGER", "null": "INTEGER"}
    return next((name for kind, name in kinds.items() if kind in arrow_type), arrow_type.upper())


def _read_parquet(path: Path) -> Table:
    from ingest.tables.arrow import read_parquet  # slow to import

    read = read_parquet(whole_content(path))
    keys = read.cells.column_names
    columns = [[texts[code] for code in codes.tolist()] for codes, texts in map(read.coded, keys)]
    stored = [getattr(kind, "value_type", kind) for kind in read.cells.schema.types]
    types = {key: _type_name(str(kind)) for key, kind in zip(keys, stored, strict=True)}
    rows = list(zip(*columns, strict=True))
    return Table(list(read.header), list(rows), read.lines.tolist(), types=types)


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
