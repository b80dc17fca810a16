"""Having DuckDB read a plain CSV or Parquet file of observations, with sniffing off."""

import csv
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import duckdb

from ingest.base import sql
from ingest.base.errors import FileError
from ingest.base.limits import MAX_LINE_BYTES
from ingest.tables.table import column_keys

# What DuckDB raises for a faulty file. Running out of memory or disk is no file's fault.
READ_ERRORS = (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError)


def is_file_fault(error: Exception) -> bool:
    if isinstance(error, duckdb.IOException):
        return not re.search(r"(?i)could not (write|truncate)|no space left", str(error))
    return isinstance(error, (*READ_ERRORS, UnicodeError)) or type(error) is duckdb.Error


@dataclass(frozen=True)
class Layout:
    """A file's header and format."""

    header: tuple[str, ...]
    is_parquet: bool = False

    def scan(self, path: Path) -> str:
        """SQL for the file's rows, with columns named by their keys."""
        keys = column_keys(self.header)
        files = f"{sql.file_list([path])}, hive_partitioning = false"
        if self.is_parquet:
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


def damaged_parquet() -> FileError:
    return FileError("the Parquet file is cut off or damaged. Write or download it again.")
