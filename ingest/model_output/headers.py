"""A first look at submissions: their headers, their sizes and the rounds that they name."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from ingest.base import sql
from ingest.base.dates import iso_date
from ingest.base.errors import FileError
from ingest.hub.listing import HubFile
from ingest.hub.profile import Profile
from ingest.model_output.columns import find_columns
from ingest.model_output.grouping import Group
from ingest.tables.content import head
from ingest.tables.lines import may_end_inside_quotes
from ingest.tables.scan import Layout, csv_layout, is_file_fault, parquet_layouts
from ingest.tables.table import column_keys

_BYTES_TO_PEEK = 2048
_BYTES_PER_ROW = 70  # of a typical CSV, to weigh Parquet files alike


@dataclass
class FileHeader:
    file: HubFile
    layout: Layout | None
    """None if only the careful reader can tell."""
    weight: int
    start: bytes = b""


def _parquet_headers(con: sql.Connection, files: Sequence[HubFile]) -> Iterator[FileHeader]:
    try:
        found = parquet_layouts(con, [Path(file.on_disk) for file in files])
    except FileError:
        if len(files) == 1:
            yield FileHeader(files[0], None, files[0].size)
        else:
            yield from _parquet_headers(con, files[: len(files) // 2])
            yield from _parquet_headers(con, files[len(files) // 2 :])
        return
    for file in files:
        layout, rows = found[Path(file.on_disk)]
        yield FileHeader(file, layout, rows * _BYTES_PER_ROW)


def read_headers(con: sql.Connection, files: Sequence[HubFile]) -> list[FileHeader]:
    headers, parquet = [], []
    for file in files:
        try:
            start = (
                b""
                if file.escapes or not file.model_id
                else head(Path(file.on_disk), _BYTES_TO_PEEK)
            )
        except FileError:
            start = b""
        if file.model_in_rows is not None:
            start = b""  # only the careful reader takes one model's rows
        if "\\" in Path(file.on_disk).as_posix() or "\\" in file.path:
            start = b""  # DuckDB would take a backslash for a separator
        if start.startswith(b"PAR1"):
            parquet.append(file)
        else:
            headers.append(FileHeader(file, csv_layout(start), file.size, start))
    return headers + (list(_parquet_headers(con, parquet)) if parquet else [])


def group_by_layout(headers: Sequence[FileHeader], profile: Profile) -> list[Group]:
    """Group the files that DuckDB can try."""
    files: dict[tuple[Layout, str, str | None], list[HubFile]] = {}
    for header in headers:
        if header.layout:
            files.setdefault(
                (header.layout, header.file.folder, profile.round_named(header.file.name)), []
            ).append(header.file)
    groups: list[Group] = []
    for (layout, folder, round_name), members in files.items():
        try:
            columns = find_columns(profile, layout.header, folder)
        except FileError:
            continue
        groups.append(Group(len(groups), layout, columns, members, round_name))
    return groups


def _last_line(file: HubFile) -> bytes:
    with Path(file.on_disk).open("rb") as opened:
        opened.seek(max(file.size - _BYTES_TO_PEEK, 0))
        return opened.read(_BYTES_TO_PEEK).rstrip().rpartition(b"\n")[2]


def unless_quote_is_open(header: FileHeader) -> FileHeader:
    """Among many files, DuckDB drops all rows from a quote that never closes, and says nothing."""
    try:
        is_csv = header.layout and header.start
        is_open = is_csv and may_end_inside_quotes(Path(header.file.on_disk))
    except OSError:
        is_open = True  # the careful reader will say why
    return replace(header, layout=None) if is_open else header


def _end_dates(header: FileHeader, position: int, width: int) -> list[date | None]:
    """The dates in a column of a CSV file's first and last rows."""
    try:
        last = _last_line(header.file)
        lines = (line.decode().strip() for line in (header.start.split(b"\n")[1], last))
        return [iso_date(row[position]) if len(row) == width else None for row in csv.reader(lines)]
    except (OSError, IndexError, UnicodeError, csv.Error):
        return [None]


def peek_rounds(
    con: sql.Connection, files: Sequence[HubFile], profile: Profile
) -> dict[str, list[date]]:
    """The rounds of the files whose rounds are plain without reading them whole.

    A CSV file whose first and last rows agree is of that round. One whose rows differ may hold any.
    """
    headers = read_headers(con, files)
    by_path = {header.file.path: header for header in headers}
    dates: dict[str, list[date]] = {}
    for group in group_by_layout(headers, profile):
        name = group.columns.named("round")
        if name is None:
            dates |= {file.path: [file.named_date] for file in group.files if file.named_date}
        elif group.layout.parquet_types is None:
            position = column_keys(group.layout.header).index(name)
            for file in group.files:
                ends = _end_dates(by_path[file.path], position, len(group.layout.header))
                rounds = {day and profile.reference_date(day) for day in ends}
                if len(rounds) == 1 and ends[0]:
                    dates[file.path] = [ends[0]]
        else:
            scan = group.layout.scan([Path(file.on_disk) for file in group.files])
            query = f"SELECT DISTINCT file_index, {sql.identifier(name)}::VARCHAR FROM {scan}"
            try:
                found = sql.rows(con, query)
            except Exception as error:
                if not is_file_fault(error):
                    raise
                continue
            odd = {index for index, text in found if not iso_date(text or "")}
            for index, text in found:
                if index not in odd and (day := iso_date(text)):
                    dates.setdefault(group.files[index].path, []).append(day)
    return {path: list(map(profile.reference_date, days)) for path, days in dates.items()}
