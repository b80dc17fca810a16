"""Telling which rounds a submission holds, without reading it whole."""

import csv
import os
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache
from typing import Any

from ingest.base.dates import iso_date
from ingest.base.errors import FileError
from ingest.fetch.lfs import POINTER
from ingest.hub.listing import HubFile
from ingest.hub.profile import Profile
from ingest.model_output.columns import find_columns
from ingest.tables.scan import csv_layout
from ingest.tables.table import column_keys

_BYTES_TO_PEEK = 2048
RoundColumn = Callable[[tuple[str, ...], str], int | None]
"""Given a header and the file's folder, the position of the column that dates the round."""


def _dates_in_csv(file: HubFile, start: bytes, end: bytes, find: RoundColumn) -> list[date | None]:
    if start.startswith(POINTER):  # its content would have to be fetched, so its name must do
        return [file.named_date]
    if not (layout := csv_layout(start)):
        return [None]
    if (position := find(layout.header, file.folder)) is None:
        return [file.named_date]
    lines = start.split(b"\n", 2)[1], end.rstrip().rpartition(b"\n")[2]
    rows = csv.reader(line.decode().strip() for line in lines)
    return [iso_date(row[position]) if len(row) == len(layout.header) else None for row in rows]


def _span_in_footer(metadata: Any, position: int) -> list[date | None]:
    """The first and last date of each row group, where a Parquet file's statistics give them."""
    ends: list[date | None] = []
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        known = group.column(position).statistics
        if not known or not known.has_min_max or known.null_count != 0:
            return [None]
        # A timestamp's day may depend on its zone, which is the reader's to decide.
        is_plain = type(known.min) in (date, str)
        ends += [iso_date(str(end)) if is_plain else None for end in (known.min, known.max)]
    return ends


def _dates_in_parquet(file: HubFile, find: RoundColumn) -> list[date | None]:
    from ingest.tables.arrow import PARQUET_FAULTS, coded, open_parquet  # slow to import

    with open(file.on_disk, "rb") as opened:  # noqa: PTH123
        parquet = open_parquet(opened)
        header = tuple(parquet.schema_arrow.names)
        if (position := find(header, file.folder)) is None:
            return [file.named_date]
        try:
            if all(span := _span_in_footer(parquet.metadata, position)):
                return span
            column = parquet.read([header[position]], use_threads=False).column(0)
            return list(map(iso_date, coded(column).spellings))
        except PARQUET_FAULTS:
            return [None]


def _rounds(file: HubFile, profile: Profile, find: RoundColumn) -> set[date | None]:
    with open(file.on_disk, "rb", buffering=0) as opened:  # noqa: PTH123 (a Path costs as much)
        start = opened.read(_BYTES_TO_PEEK)
        opened.seek(-min(file.size, _BYTES_TO_PEEK), os.SEEK_END)
        end = opened.read()
    is_parquet = start.startswith(b"PAR1")
    dates = _dates_in_parquet(file, find) if is_parquet else _dates_in_csv(file, start, end, find)
    rounds = {day and profile.reference_date(day) for day in dates}
    # A CSV file whose first and last rows differ may hold any round between them in the file.
    return rounds if is_parquet or len(rounds) == 1 else {None}


def peek_rounds(files: Sequence[HubFile], profile: Profile) -> dict[str, list[date]]:
    """By path, rounds that include each file's first and last.

    A file that must be read to tell is left out.
    """

    @cache
    def round_column(header: tuple[str, ...], folder: str) -> int | None:
        name = find_columns(profile, header, folder).named("round")
        return column_keys(header).index(name) if name else None

    found = {}
    for file in files:
        if file.escapes or not file.model_id:
            continue
        try:
            rounds = _rounds(file, profile, round_column)
        except (OSError, FileError, UnicodeError, csv.Error):
            continue  # reading the file will tell why
        if rounds and None not in rounds:
            found[file.path] = sorted(filter(None, rounds))
    return found
