"""A file's cells as text, with the line that each row came from."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ingest.base.cells import column_key
from ingest.base.errors import FileError, listing
from ingest.base.limits import MAX_COLUMNS


@dataclass
class Table:
    header: list[str]
    """The column names as they were written."""
    rows: list[Sequence[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    header_line: int | None = None
    separator: str = ","
    encoding: str = "utf-8"
    ragged: dict[int, int | None] = field(default_factory=dict)
    """Lines with too few or too many cells, and how many they have, or None for a last line that
    ends inside a quote. They are not in `rows`."""
    empty_lines: list[int] = field(default_factory=list)
    types: dict[str, str] = field(default_factory=dict)
    """Each column's type, for Parquet."""

    @cached_property
    def columns(self) -> list[str]:
        return column_keys(self.header)

    def cells(self, name: str) -> list[str]:
        index = self.columns.index(name)
        return [row[index] for row in self.rows]

    def where(self, name: str, text: str) -> "Table":
        """The rows with this text in a column. Ragged lines go with the first row's."""
        kept = [position for position, cell in enumerate(self.cells(name)) if cell == text]
        return replace(
            self,
            rows=[self.rows[position] for position in kept],
            lines=[self.lines[position] for position in kept],
            ragged=self.ragged if kept[:1] == [0] else {},
        )

    def ragged_cause(self, line: int) -> str:
        if self.ragged[line] is None:
            return "the row ends inside a quote. The file may be cut off: mend that line."
        return ragged_cause(self.ragged[line], len(self.header))


def ragged_cause(cells: int | None, width: int) -> str:
    return (
        f"the row has {cells} cells but the header has {width}. The file may be cut off, or a "
        "cell may hold an unquoted separator: mend that line."
    )


def column_keys(header: Sequence[str]) -> list[str]:
    """A distinct key for each column. Unnamed and repeated ones are numbered."""
    if len(header) > MAX_COLUMNS:
        raise FileError(
            f"the file has {len(header):,} columns, over the limit of {MAX_COLUMNS:,}. "
            "Keep only the columns needed."
        )
    keys: dict[str, None] = {}
    for position, key in enumerate(map(column_key, header), 1):
        keys[key if key and key not in keys else f"unnamed {position}"] = None
    return list(keys)


def refuse_repeats(header: Sequence[str], used: Collection[str]) -> None:
    counts = Counter(map(column_key, header))
    if repeated := [key for key in sorted(used) if counts[key] > 1]:
        raise FileError(f"the column {listing(repeated)} appears twice. Keep one.")


class MissingColumnError(FileError):
    """A file lacks a column that it needs."""


def missing_columns(missing: Sequence[str], header: Sequence[str]) -> FileError:
    found = listing((repr(name[:60]) for name in header), most=20)
    return MissingColumnError(
        f"there is no column {listing(missing)}. The columns are {found}. "
        "Add the column, or give it back its name."
    )
