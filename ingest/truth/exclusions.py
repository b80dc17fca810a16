"""Reading a list of observations that are to be left out."""

from pathlib import Path

from ingest.base.cells import is_blank
from ingest.base.dates import DateReader, epiweek_end
from ingest.base.errors import FileError
from ingest.hub.profile import Exclusion, Profile
from ingest.tables.content import EmptyFileError
from ingest.tables.reader import read_table
from ingest.tables.table import missing_columns
from ingest.truth.files import DATE_COLUMNS, EPIWEEK_COLUMNS, LOCATION_COLUMNS


def read_exclusions(path: Path, profile: Profile) -> list[Exclusion]:
    """A row has a date. If it leaves its location or target blank, it means them all."""
    date_columns = (profile.end_column, *DATE_COLUMNS, *EPIWEEK_COLUMNS)
    try:
        table = read_table(path, {*date_columns, *LOCATION_COLUMNS, "target"})
    except EmptyFileError:
        return []  # a list of anomalies may well be empty
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    date_column = next((name for name in date_columns if name in table.columns), None)
    if date_column is None:
        raise missing_columns(["target_end_date or date"], table.header)

    def cells(*names: str) -> list[str | None]:
        name = next((name for name in names if name in table.columns), None)
        texts = table.cells(name) if name else [""] * len(table.rows)
        return [None if is_blank(t) and t not in profile.locations else t for t in texts]

    texts = table.cells(date_column)
    read_date = epiweek_end if date_column in EPIWEEK_COLUMNS else DateReader(texts)
    others = cells(*LOCATION_COLUMNS), cells("target"), cells("age_group")
    exclusions = []
    for line, text, location, target, age_group in zip(table.lines, texts, *others, strict=True):
        if not (day := read_date(text)):
            raise FileError(f"'{text[:60]}' is not a date. Write dates as YYYY-MM-DD.", line)
        exclusions.append(Exclusion(day, location, target, age_group))
    return exclusions
