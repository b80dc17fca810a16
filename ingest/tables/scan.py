"""Having DuckDB read a plain CSV or Parquet file of observations, with sniffing off."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import duckdb

from ingest.base import sql
from ingest.base.errors import FileError
from ingest.base.limits import MAX_FILE_BYTES, MAX_LINE_BYTES, MAX_PARQUET_ROWS
from ingest.tables.content import too_large
from ingest.tables.table import column_keys

# What DuckDB raises for a faulty file. Running out of memory or disk is no file's fault.
READ_ERRORS = (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError)


def is_file_fault(error: Exception) -> bool:
    if isinstance(error, duckdb.IOException):
        return not re.search(r"(?i)could not (write|truncate)|no space left", str(error))
    return isinstance(error, (*READ_ERRORS, UnicodeError)) or type(error) is duckdb.Error


@dataclass(frozen=True)
class Layout:
    """A header. Files that share one are read in a single scan."""

    header: tuple[str, ...]
    parquet_types: tuple[str, ...] | None = None

    def scan(self, paths: Sequence[Path]) -> str:
        """SQL for the files' rows, with columns named by their keys."""
        keys = column_keys(self.header)
        files = f"{sql.file_list(paths)}, hive_partitioning = false"
        if self.parquet_types is not None:
            return f"read_parquet({files}) AS cells({', '.join(map(sql.identifier, keys))})"
        columns = ", ".join(f"{sql.literal(key)}: 'VARCHAR'" for key in keys)
        return (
            f"read_csv({files}, columns = {{{columns}}}, header = true, auto_detect = false, "
            f"delim = ',', quote = '\"', escape = '\"', compression = 'none', "
            f"max_line_size = {MAX_LINE_BYTES})"
        )


def csv_layout(start: bytes) -> Layout | None:
    """The header in a file's first bytes, if it is a whole line of UTF-8 with commas."""
    line, newline, _ = start.partition(b"\n")
    return _layout_of(line) if newline else None


@lru_cache(maxsize=64)  # thousands of files share a few headers
def _layout_of(line: bytes) -> Layout | None:
    try:
        header = next(csv.reader([line.decode("utf-8-sig").removesuffix("\r")], strict=True))
    except (UnicodeError, csv.Error):
        return None
    return Layout(tuple(header)) if len(header) > 1 and b"\0" not in line else None


def parquet_layouts(con: sql.Connection, paths: Sequence[Path]) -> dict[Path, tuple[Layout, int]]:
    """Each file's layout and number of rows. Raise if one is damaged or over a limit."""
    files = sql.file_list(paths)
    try:
        schema = sql.rows(
            con,
            "SELECT file_name, name, concat_ws(' ', type, converted_type, logical_type), "
            f"coalesce(num_children, 0) FROM parquet_schema({files})",
        )
        sizes = sql.rows(
            con,
            "SELECT file_name, sum(total_uncompressed_size), sum(num_values) "
            f"FILTER (column_id = 0) FROM parquet_metadata({files}) GROUP BY ALL",
        )
    except Exception as error:
        if not is_file_fault(error):
            raise
        raise damaged_parquet() from error
    if any(size > MAX_FILE_BYTES for _, size, _ in sizes):
        raise too_large("once decompressed, the file")
    if any(count > MAX_PARQUET_ROWS for _, _, count in sizes):
        raise FileError(f"the file is over the limit of {MAX_PARQUET_ROWS:,} rows. Split it.")
    fields = defaultdict(list)
    for file_name, *described in schema:
        fields[Path(file_name)].append(described)
    counts = {Path(file_name): count for file_name, _, count in sizes}
    layouts = {}
    for path in paths:
        key = Path(sql.path_text(path.absolute()))
        if len(fields[key]) < 2 or any(children for _, _, children in fields[key][1:]):
            raise FileError("the Parquet file has nested columns, or none. Write a flat table.")
        names, types, _ = zip(*fields[key][1:], strict=True)  # the first is the schema's root
        layouts[path] = Layout(names, types), counts.get(key, 0)
    return layouts


def damaged_parquet() -> FileError:
    return FileError("the Parquet file is cut off or damaged. Write or download it again.")
