"""Reading a file into an Arrow table that knows the line of each row.

Arrow itself reads Parquet and plain CSV, with text as dictionary codes, so that Python sees each
distinct spelling once. Any other file goes through the lenient reader into the same form.
"""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from ingest.base.cells import INVISIBLE, column_key, trimmed
from ingest.base.errors import FileError
from ingest.base.limits import MAX_FILE_BYTES, MAX_LINE_BYTES, MAX_PARQUET_ROWS
from ingest.tables.content import EmptyFileError, too_large
from ingest.tables.scan import csv_layout, damaged_parquet
from ingest.tables.table import Table, column_keys, ragged_cause

PARQUET_FAULTS = (pa.ArrowException, OSError, UnicodeError)
_TEXT_AS_CODES = pa.dictionary(pa.int32(), pa.string())
_BYTES_PARSED_AT_ONCE = 2**23
_CELLS_CAST_AT_ONCE = 2**16  # an odd cell slows only so many others
_PLAIN_NUMBER = r"^-?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?$"


class Coded(NamedTuple):
    """A column of text. Row n has the cell `spellings[codes[n]]`."""

    codes: np.ndarray
    spellings: list[str]


def _as_text(column: pa.Array) -> list[str]:
    """Cells of any type as a CSV file would have them, without their padding."""
    if pa.types.is_timestamp(column.type) and column.type.tz:
        column = column.cast(pa.timestamp(column.type.unit, "UTC"))
    try:
        column = column if column.type == pa.string() else column.cast(pa.string())
        cells = column.to_numpy(zero_copy_only=False).tolist()
    except PARQUET_FAULTS as error:
        raise damaged_parquet() from error
    if column.null_count:
        cells = [cell or "" for cell in cells]
    return list(map(str.strip, cells, repeat(INVISIBLE)))


def _in_one_piece(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _as_codes(column: pa.ChunkedArray) -> pa.DictionaryArray:
    """A null gets a code too."""
    cells = _in_one_piece(column)
    if pa.types.is_null(cells.type):
        cells = cells.cast(pa.string())
    if pa.types.is_dictionary(cells.type) and cells.null_count:
        cells = cells.dictionary_decode()
    if not pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_encode(null_encoding="encode")
    return cells


def coded(column: pa.ChunkedArray) -> Coded:
    cells = _as_codes(column)
    return Coded(cells.indices.to_numpy(), _as_text(cells.dictionary))


def _plain_numbers(column: pa.ChunkedArray) -> np.ndarray:
    """Each cell's number, where Arrow can read it. The others are NaN."""
    if column.type != pa.float64() and not pa.types.is_integer(column.type):
        column = column.cast(pa.string())  # single precision's 0.1 stays 0.1 by way of text
    parts = [np.zeros(0)]
    for start in range(0, len(column), _CELLS_CAST_AT_ONCE):
        cells = column.slice(start, _CELLS_CAST_AT_ONCE)
        try:
            numbers = cells.cast(pa.float64(), safe=False)
        except pa.ArrowInvalid:
            is_plain = compute.match_substring_regex(cells, _PLAIN_NUMBER)
            numbers = compute.if_else(is_plain, cells, None).cast(pa.float64())
        parts.append(numbers.to_numpy())
    return parts[1] if len(parts) == 2 else np.concatenate(parts)


@dataclass(frozen=True)
class Rows:
    """A file's cells, of which the column `value` is expected to hold numbers."""

    header: tuple[str, ...]
    cells: pa.Table
    """The columns go by their keys."""
    lines: np.ndarray
    values: np.ndarray
    """Not finite where the cell is not plainly a number, so that its text must be looked at."""
    separator: str = ","
    ragged: dict[int, str] = field(default_factory=dict)
    """The lines that have too few or too many cells, each with a message. They are no rows."""

    @classmethod
    def of(cls, header: Sequence[str], cells: pa.Table, lines: np.ndarray, **more: Any) -> "Rows":
        has_values = "value" in cells.column_names
        values = _plain_numbers(cells["value"]) if has_values else np.full(len(lines), np.nan)
        return cls(tuple(header), cells, lines, values, **more)

    @classmethod
    def from_table(cls, table: Table) -> "Rows":
        """The same form for what the lenient reader gives."""
        cells = pa.table({key: pa.array(table.cells(key), pa.string()) for key in table.columns})
        ragged = {line: table.ragged_cause(line) for line in table.ragged}
        lines = np.array(table.lines, int)
        return cls.of(table.header, cells, lines, separator=table.separator, ragged=ragged)

    def coded(self, name: str, rows: np.ndarray | None = None) -> Coded:
        """A column, or some rows of it."""
        return coded(self.cells[name] if rows is None else self.cells[name].take(rows))

    def cell(self, name: str, row: int) -> str:
        codes, spellings = coded(self.cells[name].slice(row, 1))
        return spellings[int(codes[0])]


def open_parquet(source: Any) -> Any:
    """Open a Parquet file that is flat and within the limits, without reading its rows."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(source)
        about, schema = file.metadata, file.schema_arrow
        size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
    except PARQUET_FAULTS as error:
        raise damaged_parquet() from error
    if size > MAX_FILE_BYTES:
        raise too_large("once decompressed, the file")
    if about.num_rows > MAX_PARQUET_ROWS:
        raise FileError(f"the file is over the limit of {MAX_PARQUET_ROWS:,} rows. Split it.")
    if not len(schema) or any(map(pa.types.is_nested, schema.types)):
        raise FileError("the Parquet file has nested columns, or none. Write a flat table.")
    return file


def read_parquet(content: bytes) -> Rows:
    from pyarrow import parquet

    file = open_parquet(pa.BufferReader(content))
    names = [name for name in file.schema_arrow.names if column_key(name) != "value"]
    try:
        file = parquet.ParquetFile(
            pa.BufferReader(content), metadata=file.metadata, read_dictionary=names
        )
        cells = file.read(use_threads=False)
        cells.validate(full=True)
        if not cells.num_rows:
            raise EmptyFileError
        keys, lines = column_keys(cells.column_names), np.arange(1, cells.num_rows + 1)
        columns = zip(keys, cells.columns, strict=True)
        table = {key: column if key == "value" else _as_codes(column) for key, column in columns}
        return Rows.of(cells.column_names, pa.table(table), lines)
    except PARQUET_FAULTS as error:
        raise damaged_parquet() from error


class _UnevenLines:
    """Takes the lines that Arrow finds to have too few or too many cells."""

    def __init__(self, header: Sequence[str]) -> None:
        self._header = header
        self.skipped: list[int] = []
        self.ragged: dict[int, str] = {}

    def __call__(self, row: Any) -> str:
        if trimmed(row.text):
            cells = next(csv.reader(row.text.splitlines()[:1], skipinitialspace=True), [""])
            is_split_alike = len(cells) == row.actual_columns and row.text.count('"') % 2 == 0
            # Spreadsheets add and drop empty cells at the end, which the lenient reader allows.
            is_padded = not (trimmed(cells[-1]) and trimmed(self._header[-1]))
            if is_padded or not is_split_alike or "\n" in row.text or "\r" in row.text:
                return "error"
            self.ragged[row.number] = ragged_cause(len(cells), len(self._header))
        self.skipped.append(row.number)
        return "skip"


def _are_tangled(texts: Iterable[pa.Array]) -> bool:
    """Whether a cell holds a quote or a line end. Then rows and lines need not be in step."""
    for cells in texts:
        written = (cells.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
        if b'"' in written or b"\n" in written or b"\r" in written:
            return True
        if len(written) > MAX_LINE_BYTES and max(map(len, _as_text(cells))) > MAX_LINE_BYTES:
            return True
    return False


def _without_empty_rows(rows: Rows, suspects: np.ndarray) -> Rows:
    for name in rows.cells.column_names:
        codes, spellings = rows.coded(name, suspects)
        suspects = suspects[np.array([not text for text in spellings])[codes]]
        if not suspects.size:
            return rows
    kept = np.delete(np.arange(len(rows.lines)), suspects)
    return replace(
        rows, cells=rows.cells.take(kept), lines=rows.lines[kept], values=rows.values[kept]
    )


def _is_utf8(content: bytes) -> bool:
    """Arrow's own check comes too late: it prints a traceback for an uneven line that is not."""
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def read_plain_csv(content: bytes) -> Rows | None:
    """None unless it is UTF-8 with commas, its header first, and each row on a line of its own."""
    layout = csv_layout(content[: min(content.find(b"\n") + 1, MAX_LINE_BYTES)])
    ends_inside_quotes = content[content.rfind(b"\n") + 1 :].count(b'"') % 2
    if layout is None or ends_inside_quotes or b"\0" in content[:8192]:
        return None
    keys, uneven = column_keys(layout.header), _UnevenLines(layout.header)
    if "value" not in keys or not _is_utf8(content):
        return None
    types = dict.fromkeys(keys, _TEXT_AS_CODES) | {"value": pa.string()}
    try:
        cells = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(
                use_threads=False, block_size=_BYTES_PARSED_AT_ONCE, skip_rows=1, column_names=keys
            ),
            arrow_csv.ParseOptions(ignore_empty_lines=False, invalid_row_handler=uneven),
            arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pa.ArrowException:
        return None
    lines = np.arange(2, 2 + cells.num_rows + len(uneven.skipped))
    lines = np.delete(lines, np.array(uneven.skipped) - 2) if uneven.skipped else lines
    rows = Rows.of(layout.header, cells, lines, ragged=uneven.ragged)

    texts = [part.dictionary for key in keys if key != "value" for part in cells[key].chunks]
    if (odd := np.flatnonzero(np.isnan(rows.values))).size:
        texts += cells["value"].take(odd).chunks
        rows = _without_empty_rows(rows, odd)
    return None if _are_tangled(texts) or not rows.lines.size else rows


def read_plain(content: bytes) -> Rows | None:
    """A Parquet or plain CSV file. None if the file is for the lenient reader."""
    return read_parquet(content) if content.startswith(b"PAR1") else read_plain_csv(content)
