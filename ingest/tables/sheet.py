"""A truth or source file as a DuckDB table of text, respelled so that plain casts are safe."""

import csv
import math
import re
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

from ingest.base import sql
from ingest.base.cells import BLANKS, NumberReader, column_key, is_blank, trimmed, unquoted
from ingest.base.dates import DateReader, iso_date
from ingest.base.errors import FileError
from ingest.base.limits import MAX_LINE_BYTES
from ingest.tables.arrow import open_parquet
from ingest.tables.content import EmptyFileError, head, kind_of
from ingest.tables.packed import unpacked
from ingest.tables.reader import read_table
from ingest.tables.scan import Layout, csv_layout, damaged_parquet, is_file_fault
from ingest.tables.table import Table, column_keys, missing_columns, refuse_repeats

TOTALS = re.compile(r"(?i)(grand |season )?(totals?|sum):?")
"""What a spreadsheet calls its last row."""


_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d{4}-?W\d|^(19|20)\d{4}$")


def without_totals(table: Table) -> Table:
    """Drop a last row that begins with `Total`. One that has a date is of a place called so."""
    last = list(filter(None, table.rows[-1])) if table.rows else []
    if not last or not TOTALS.fullmatch(last[0]) or any(map(_DATE.search, last)):
        return table
    return replace(table, rows=table.rows[:-1], lines=table.lines[:-1])


def _parquet_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        return Layout(tuple(open_parquet(file).schema_arrow.names), is_parquet=True)


class Sheet:
    """One file, from which `take` fills the temporary table `sheet`."""

    def __init__(
        self, con: sql.Connection, path: Path, expected: Collection[str], scratch: Path
    ) -> None:
        self.con = con
        self._path = self._scanned = path
        self._expected = expected
        self._scratch = scratch
        self._table: Table | None = None
        self._origins: dict[str, str] = {}
        kind = kind_of(path)
        layout = _parquet_layout(path) if kind == "parquet" else None
        if kind == "text":
            layout = csv_layout(head(path, MAX_LINE_BYTES))
            if layout and len(set(column_keys(layout.header)).intersection(expected)) < 2:
                layout = None
        self._layout = layout or self._rewrite()

    @property
    def header(self) -> Sequence[str]:
        return self._layout.header

    @property
    def columns(self) -> list[str]:
        return column_keys(self.header)

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self.columns), None)

    def require(self, *names: str) -> str:
        """The first of these columns that the file has."""
        if found := self.first_of(*names):
            return found
        raise missing_columns([" or ".join(names)], self.header)

    def cells_of(self, column: str) -> set[str]:
        """The texts in one of the file's own columns. Slow, so only for columns in doubt."""
        return set(self._read().cells(column))

    def _read(self) -> Table:
        self._table = self._table or read_table(self._path, self._expected)
        return self._table

    def _rewrite(self) -> Layout:
        """Pass the file through the forgiving reader, into a CSV that DuckDB accepts."""
        table = self._read()
        for line in table.ragged:
            raise FileError(table.ragged_cause(line), line)
        self._scanned = self._scratch / "clean.csv"
        with self._scanned.open("w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerows([table.columns, *table.rows])
        return Layout(tuple(table.header))

    def take(self, columns: Mapping[str, str], where: str = "true") -> None:
        """Copy the file's `columns` (new name: key), from the rows that meet `where`."""
        refuse_repeats(self.header, set(columns.values()))
        self._origins = dict(columns)
        cells = ", ".join(
            f"nullif({sql.identifier(key)}::VARCHAR, '') AS {sql.identifier(name)}"
            for name, key in columns.items()
        )
        names = ", ".join(map(sql.identifier, columns))
        try:
            taken = sql.value(
                self.con,
                f"CREATE OR REPLACE TEMP TABLE sheet AS FROM (SELECT {cells} FROM "
                f"{self._layout.scan(self._scanned)}) "
                f"WHERE coalesce({names}) IS NOT NULL AND ({where})",
            )
        except Exception as error:
            if not is_file_fault(error):
                raise
            if self._layout.is_parquet:
                raise damaged_parquet() from error
            if self._scanned != self._path:
                raise FileError("the rows cannot be read as a table. Save it as CSV.") from error
            self._layout = self._rewrite()
            self.take(columns, where)
            return
        if where == "true" and not taken:
            raise EmptyFileError

    def line_of(self, name: str, text: str) -> int | None:
        """The first line with this text in a column. Slow, so only for messages."""
        if self._layout.is_parquet or name not in self._origins:
            return None
        table = self._read()
        cells = table.cells(self._origins[name])
        return table.lines[cells.index(text.strip())] if text.strip() in cells else None

    def distinct(self, name: str, where: str = "true") -> list[str]:
        query = f"SELECT DISTINCT coalesce({sql.identifier(name)}, '') FROM sheet WHERE {where}"
        return sorted(sql.column(self.con, query))

    def respell(
        self, name: str, spell: Callable[[str], str | None], texts: list[str] | None = None
    ) -> None:
        """Apply a Python function to a column, once for each distinct text."""
        changes = []
        for text in self.distinct(name) if texts is None else texts:
            try:
                spelled = spell(trimmed(text))
            except FileError as error:
                raise FileError(error.cause, self.line_of(name, text)) from error
            if (spelled or None) != (text or None):
                changes.append((text, spelled or None))
        if changes:
            sql.create_temp(self.con, "respelled", {"was": "VARCHAR", "now": "VARCHAR"}, changes)
            cell = f"sheet.{sql.identifier(name)}"
            self.con.execute(
                f"UPDATE sheet SET {sql.identifier(name)} = respelled.now FROM respelled "
                f"WHERE coalesce({cell}, '') = respelled.was"
            )

    def combine(self, into: str, names: Sequence[str], between: str) -> None:
        """Add a column that joins some others, so that they can be respelled together."""
        cells = f" || {sql.literal(between)} || ".join(
            f"coalesce({sql.identifier(name)}, '')" for name in names
        )
        column = sql.identifier(into)
        self.con.execute(
            f"ALTER TABLE sheet ADD COLUMN {column} VARCHAR; UPDATE sheet SET {column} = {cells}"
        )

    def drop_totals(self, labels: Sequence[str], number: str) -> bool:
        """Drop a spreadsheet's row of totals, and tell whether there was one.

        It has `Total` for its date, which is the first of the `labels`, or as its only label. With
        no label at all, its `number` must be the sum of the others.
        """
        said = f"trim(concat({', '.join(map(sql.identifier, labels))}))"
        label = f"coalesce(trim({sql.identifier(labels[0])}), {said})"
        value = f"TRY_CAST(replace({sql.identifier(number)}, ',', '') AS DOUBLE)"
        query = f"""
            DELETE FROM sheet WHERE regexp_full_match({label}, {sql.literal(TOTALS.pattern)})
                OR ({said} = '' AND abs(2 * {value} - (SELECT sum({value}) FROM sheet)) < 1e-6)
        """
        return bool(sql.value(self.con, query))

    def read_dates(
        self,
        name: str,
        named: date | None = None,
        blank_ok: bool = False,
        weekday: int | None = None,
    ) -> None:
        """Respell a column as YYYY-MM-DD. `named` and `weekday` help to tell day from month."""
        texts = self.distinct(name)
        unusual = [text for text in texts if not iso_date(text)]
        read = DateReader(map(trimmed, texts) if unusual else (), named, weekday)

        def spell(text: str) -> str | None:
            if day := read(text):
                return day.isoformat()
            if blank_ok and is_blank(text):
                return None
            raise FileError(f"'{text[:60]}' is not a date. Write dates as YYYY-MM-DD.")

        self.respell(name, spell, unusual)

    def read_numbers(
        self, name: str, words: Collection[str] = (), whole: bool = False, percent: bool = False
    ) -> None:
        """Respell a column as finite numbers or NULL. Only `words` may stay text.

        `whole` says that they are counts. With `percent`, `1.25%` is read as 1.25.
        """

        def bare(text: str) -> str:
            return unquoted(text).removesuffix("%").rstrip() if percent else text

        separator = self._table.separator if self._table else ","
        cell = sql.identifier(name)
        texts = self.distinct(name, f"NOT coalesce(isfinite(TRY_CAST({cell} AS DOUBLE)), false)")
        evidence: Collection[str] = ()
        if separator != "," or any(text.casefold() not in BLANKS for text in texts):
            evidence = texts = self.distinct(name)
        if self._table and separator != ",":
            evidence = {cell for row in self._table.rows for cell in row}
        read = NumberReader(map(bare, evidence), separator, whole)
        allowed = {column_key(word): word for word in words}

        def spell(text: str) -> str | None:
            if is_blank(text) and text.strip() in words:
                return text.strip()  # a category such as `none`
            try:
                number = read(bare(text))
            except ValueError:
                if column_key(text) in allowed:
                    return allowed[column_key(text)]
                number = math.inf
            if number is not None and not math.isfinite(number):
                raise FileError(f"'{text[:60]}' is not a number. Write a number, or NA.")
            return None if number is None else repr(number)

        self.respell(name, spell, texts)


@contextmanager
def open_sheet(con: sql.Connection, path: Path, expected: Collection[str]) -> Iterator[Sheet]:
    with (
        unpacked(path, expected) as plain,
        tempfile.TemporaryDirectory(prefix="hubscore-") as scratch,
    ):
        yield Sheet(con, plain, expected, Path(scratch))
