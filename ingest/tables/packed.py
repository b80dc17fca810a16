"""Tables inside other containers: gzip, zip, workbooks and Arrow files."""

import csv
import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO
from xml.parsers import expat

from ingest.base.cells import column_key
from ingest.base.errors import FileError, listing
from ingest.base.limits import MAX_FILE_BYTES, MAX_PARQUET_ROWS
from ingest.tables.content import EmptyFileError, head, too_large

_GZIP, _ZIP, _ARROW, _ARROW_STREAM = b"\x1f\x8b", b"PK\x03\x04", b"ARROW1", b"\xff\xff\xff\xff"
_TABLE_SUFFIXES = (".csv", ".tsv", ".json", ".parquet")
_MOST_TITLE_ROWS = 30
_MOST_EMPTY_CELLS = 5_000_000


def is_packed(path: Path) -> bool:
    return head(path, 6).startswith((_GZIP, _ZIP, _ARROW, _ARROW_STREAM))


def _copy(packed: IO[bytes] | gzip.GzipFile, plain: Path) -> None:
    with plain.open("wb") as copy:
        while chunk := packed.read(2**20):
            if copy.tell() + len(chunk) > MAX_FILE_BYTES:
                raise too_large("once decompressed, the file")
            copy.write(chunk)


def _gunzip(path: Path, plain: Path) -> None:
    try:
        with gzip.open(path) as packed:
            _copy(packed, plain)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise FileError("the gzip file is cut off or damaged. Download it again.") from error


def _cell_text(cell: object) -> object:
    """A workbook has no whole numbers, so the code 202401 would read 202401.0."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


class _SheetExtent:
    """The rectangle that a worksheet's filled cells span, measured without building it."""

    def __init__(self, xml: IO[bytes]) -> None:
        self.filled = self.rows = self.columns = self._row = self._column = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._meet
        parser.ParseFile(xml)

    def _meet(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "is"):
            self.filled += 1
            self.rows, self.columns = max(self.rows, self._row), max(self.columns, self._column)
        elif tag in ("row", "c"):
            # One that does not give its place follows the one before.
            place = re.fullmatch(r"([A-Z]{0,9})([0-9]{1,12})", attributes.get("r", "").upper())
            self._row = int(place[2]) if place else self._row + (tag == "row")
            self._column = 0 if place or tag == "row" else self._column + 1
            for letter in place[1] if place else "":
                self._column = 26 * self._column + ord(letter) - ord("A") + 1


def _refuse_stray_cells(archive: zipfile.ZipFile) -> None:
    """The reader of workbooks takes memory for every cell up to the farthest, empty or not."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as xml:
                extent = _SheetExtent(xml)
            if extent.rows * extent.columns > 2 * extent.filled + _MOST_EMPTY_CELLS:
                raise FileError(
                    f"a sheet has only {extent.filled:,} cells, but they reach to row "
                    f"{extent.rows:,} and column {extent.columns:,}. Delete the stray cells "
                    "outside the table, or copy the table to a new workbook."
                )


def _convert_workbook(path: Path, plain: Path, expected: Collection[str]) -> None:
    """Take the sheet whose header has most of the expected columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    except CalamineError as error:
        raise FileError("the workbook is damaged. Save it again, or as CSV.") from error
    fits = {
        name: max(
            len({column_key(str(cell)) for cell in row}.intersection(expected))
            for row in rows[:_MOST_TITLE_ROWS]
        )
        for name, rows in sheets.items()
        if rows
    }
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if not best:
        raise EmptyFileError
    if len(best) > 1:
        raise FileError(f"the sheets {listing(best)} could each be the table. Keep one of them.")
    with plain.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([map(_cell_text, row) for row in sheets[best[0]]])


def _fit_of_member(archive: zipfile.ZipFile, name: str, expected: Collection[str]) -> int:
    """How many of the expected columns a packed file's first line names."""
    with archive.open(name) as packed:
        cells = packed.readline(2**16).decode("utf-8-sig", "replace").split(",")
    return len(set(map(column_key, cells)).intersection(expected))


def _unzip(path: Path, plain: Path, expected: Collection[str]) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise too_large("once decompressed, the file")
            if "xl/workbook.xml" in archive.namelist():
                _refuse_stray_cells(archive)
                return _convert_workbook(path, plain, expected)
            names = [PurePosixPath(n) for n in archive.namelist() if not n.endswith("/")]
            names = [name for name in names if not name.name.startswith(".")]  # macOS adds these
            tables = [name for name in names if name.suffix.lower() in _TABLE_SUFFIXES] or names
            fits = {name: _fit_of_member(archive, str(name), expected) for name in tables}
            tables = [name for name, fit in fits.items() if fit == max(fits.values())]
            if len(tables) != 1:
                raise FileError(
                    f"the zip file must hold one table, but holds {listing(tables, 8)}. Unpack it, "
                    "and give the file that you mean."
                )
            with archive.open(str(tables[0])) as packed:
                return _copy(packed, plain)
    except (zipfile.BadZipFile, EOFError, zlib.error, RuntimeError, KeyError, expat.error) as error:
        raise FileError(
            "the zip file or workbook is cut off, damaged or locked. Download it again, or save "
            "the table as CSV."
        ) from error


def _convert_arrow(path: Path, plain: Path) -> None:
    """Arrow becomes Parquet, which keeps the types of its columns."""
    import pyarrow as pa
    from pyarrow import parquet

    batches, rows = [], 0
    try:
        with path.open("rb") as file:
            if head(path, 6) == _ARROW:
                reader = pa.ipc.open_file(file)
                stream = map(reader.get_batch, range(reader.num_record_batches))
            else:
                reader = stream = pa.ipc.open_stream(file)
            for batch in stream:
                batch.validate(full=True)
                batches.append(batch)
                if (rows := rows + batch.num_rows) > MAX_PARQUET_ROWS:
                    break  # enough for the Parquet reader to refuse it
        with plain.open("wb") as copy:
            parquet.write_table(pa.Table.from_batches(batches, reader.schema), copy)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise FileError("the Arrow file is cut off or damaged. Write it again.") from error


@contextmanager
def unpacked(path: Path, expected: Collection[str]) -> Iterator[Path]:
    """Yield the file itself or, if it is packed, a temporary copy as text or Parquet."""
    if not is_packed(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        plain, start = Path(folder, "plain"), head(path, 4)
        if start.startswith(_GZIP):
            _gunzip(path, plain)
        elif start == _ZIP:
            _unzip(path, plain, expected)
        else:
            _convert_arrow(path, plain)
        yield plain
