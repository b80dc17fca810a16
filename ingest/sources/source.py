"""What a truth source is. Each source's module defines `SOURCES`, a list of these."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ingest.base import sql
from ingest.base.cells import is_blank
from ingest.base.errors import FileError, listing
from ingest.base.locations import NATION, state_code
from ingest.base.progress import log
from ingest.base.weeks import SATURDAY
from ingest.tables.sheet import Sheet, open_sheet
from ingest.truth.versions import set_incoming


@dataclass(frozen=True)
class Socrata:
    host: str
    dataset: str
    archive: str | None = None
    """The data set that lists past versions."""
    choose_columns: Callable[[Collection[str]], list[str]] | None = None
    """For a layout that changes: given the columns that exist, name those needed."""
    where: str | None = None
    """A condition in Socrata's query language, so that the server sends only the rows needed."""


@dataclass(frozen=True)
class Source:
    name: str
    """Up to any hyphen, this is also the key of its rule in a profile's `truth` table."""
    columns: tuple[str, ...]
    read: Callable[[Sheet, str], str]
    """Given a file and its name, return SQL for series, location, age_group, date and value."""
    socrata: Socrata | None = None
    folder_url: str | None = None
    file_names: tuple[str, ...] = ()
    by_hand: str | None = None
    """For a source with no address: how a person gets the file."""

    def read_file(self, con: sql.Connection, path: Path) -> None:
        """Leave a file's observations in `incoming`."""
        with open_sheet(con, path, self.columns) as sheet:
            set_incoming(con, self.read(sheet, path.name))


def series_in(sheet: Sheet, columns: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The column of each series that a file has. An export may hold only some."""
    found = {name: column for name, each in columns.items() if (column := sheet.first_of(*each))}
    if not found:
        sheet.require(*(names[0] for names in columns.values()))
    if absent := [names[0] for name, names in columns.items() if name not in found]:
        log.warning(
            "The file has no column %s, so it gives only its other series.", listing(absent)
        )
    return found


def read_states(sheet: Sheet, name: str, others: Mapping[str, str | None]) -> None:
    """Respell state names as codes. `others` maps the beginnings of names that are no state's."""
    new = []

    def spell(text: str) -> str | None:
        if is_blank(text):
            raise FileError("a row has no state. Fill it in, or download the file again.")
        for start, code in {NATION.lower(): NATION, **others}.items():
            if text.strip().casefold().startswith(start) and not state_code(text):
                return code
        if not state_code(text):
            new.append(text.strip())
        return state_code(text) or text.strip()

    sheet.respell(name, spell)
    if new:
        log.warning("These places have no FIPS code, and keep their names: %s.", listing(new))


def read_saturdays(sheet: Sheet, name: str) -> None:
    """Read a column of the dates on which MMWR weeks end."""
    sheet.read_dates(name, weekday=SATURDAY)
    for text in sheet.distinct(name):
        if (day := date.fromisoformat(text)).weekday() != SATURDAY:
            raise FileError(
                f"the week ending {day} ends on a {day:%A}, but MMWR weeks end on Saturdays. "
                "Check that this is the weekly data set.",
                sheet.line_of(name, text),
            )
