"""The forgiving reader of delimited text: any encoding, separator, title or empty rows."""

import csv
from collections.abc import Collection, Iterator
from inspect import GEN_CLOSED, getgeneratorstate
from itertools import chain, islice, repeat
from pathlib import Path
from typing import TextIO

from ingest.base.cells import INVISIBLE, column_key
from ingest.base.errors import FileError
from ingest.base.limits import MAX_LINE_BYTES
from ingest.tables.content import EmptyFileError, encoding_of
from ingest.tables.table import Table, column_keys

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 30


def _lines(file: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES + 1), ""), 1):
        if len(line) > MAX_LINE_BYTES:
            raise FileError(
                f"the line is over the limit of {MAX_LINE_BYTES >> 20} MB. "
                "Check that this is a table with one row on each line.",
                number,
            )
        yield line


def _find_header(lines: list[str], expected: Collection[str]) -> tuple[int, str]:
    """The line and separator that give most of the expected columns, else most cells."""

    def fit(candidate: tuple[int, str]) -> tuple[int, bool, int, int]:
        index, separator = candidate
        keys = [column_key(cell) for cell in lines[index].split(separator)]
        return len(set(keys).intersection(expected)), any(keys), -index, len(keys)

    return max(((i, separator) for i in range(len(lines)) for separator in _SEPARATORS), key=fit)


def _parse(lines: Iterator[str], expected: Collection[str], encoding: str) -> Table:
    top = list(islice(lines, _MOST_TITLE_LINES))
    if not top:
        raise EmptyFileError
    skipped, separator = _find_header(top, expected)
    source = (text for text in chain(top[skipped:], lines))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        table = Table(next(reader), header_line=line, separator=separator, encoding=encoding)
        width = len(column_keys(table.header))
        # Spreadsheets pad lines with separators, so unnamed last columns may be left off.
        named = max((i for i, name in enumerate(table.header, 1) if name.strip()), default=0)
        line = skipped + reader.line_num + 1
        for row in reader:
            cells = list(map(str.strip, row, repeat(INVISIBLE)))
            if not any(cells):
                table.empty_lines.append(line)
            elif len(cells) != width and (len(cells) < named or any(cells[width:])):
                table.ragged[line] = len(cells)
            elif getgeneratorstate(source) == GEN_CLOSED:  # only an open quote reads past the end
                table.ragged[line] = None
            else:
                table.rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
                table.lines.append(line)
            last = skipped + reader.line_num
            if last > line and sum(cell.count(separator) for cell in row) >= width - 1 > 0:
                raise csv.Error("an open quote swallows the rows after it")
            line = last + 1
    except csv.Error as error:
        raise FileError(
            f"the row cannot be split into cells ({error}). Check its quotes and its length.",
            line,
        ) from error
    return table


def read_delimited(path: Path, expected: Collection[str]) -> Table:
    encoding = encoding_of(path)
    try:
        with path.open(encoding=encoding, newline="") as file:
            return _parse(_lines(file), expected, encoding)
    except UnicodeError as error:
        raise FileError(
            "the text is cut off, or is not in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
        ) from error
