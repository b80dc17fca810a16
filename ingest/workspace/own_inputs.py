"""What a user brings to one call: a truth file, a model of their own, or a DataFrame.

These go through the hub's readers into temporary tables, so the store never changes for them.
"""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base import sql
from ingest.base.errors import DataError, FileError, UsageError, located
from ingest.hub.listing import HubFile, stamped
from ingest.hub.recognition import Hub
from ingest.tables.content import EmptyFileError
from ingest.tables.reader import read_table
from ingest.tables.sheet import without_totals
from ingest.tables.table import Table
from ingest.truth import own_truth
from ingest.truth.columns import KNOWN_COLUMNS
from ingest.truth.exclusions import RANGE_COLUMNS, Exclusions, profile_exclusions, read_exclusions
from ingest.truth.files import partitions_of
from ingest.truth.own_truth import faults_in
from ingest.workspace.added import (
    AddedFile,
    by_model,
    files_at,
    in_hub_terms,
    of_unknown_targets,
    refuse_merged_models,
)
from ingest.workspace.frames import (
    as_table,
    with_plain_columns,
    write_parquet,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class OwnInputs:
    forecasts: pd.DataFrame | None = None
    """Forecasts that stand in place of a hub."""
    added: Sequence[Path | pd.DataFrame] = ()
    truth: Path | pd.DataFrame | None = None
    exclude: Path | pd.DataFrame | None = None


def _stage_truth_file(con: sql.Connection, hub: Hub, path: Path, name: str) -> list[str]:
    own_truth.stage_own_truth(con, hub, path, name)
    with path.open("rb") as file:
        return [name, repr(partitions_of(path)), hashlib.file_digest(file, "sha256").hexdigest()]


def stage_own_truth(con: sql.Connection, hub: Hub, truth: Path | pd.DataFrame) -> list[str]:
    """Return what identifies this truth, for the key of the cache."""
    if isinstance(truth, Path):
        return _stage_truth_file(con, hub, truth, sql.path_text(truth.name))
    if truth.empty:
        raise DataError("The truth DataFrame has no rows. Pass one that has.")
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        path = Path(folder, "truth.parquet")
        write_parquet(con, with_plain_columns(truth), path)
        return _stage_truth_file(con, hub, path, "the truth DataFrame")


def stage_own_submissions(
    con: sql.Connection, hub: Hub, hub_id: int, files: Sequence[HubFile]
) -> list[str]:
    """Return what identifies these files, for the key of the cache."""
    from ingest.load.stage import stage_files  # the readers are slow to import

    records = [record | {"hub_id": hub_id} for record in stage_files(con, hub, files)]
    sql.append(con, "staged_files", records)
    return [str(record[key]) for record in records for key in ("path", "model_id", "sha256")]


def _files_of_frame(con: sql.Connection, frame: pd.DataFrame, folder: Path) -> list[HubFile]:
    files = []
    for model, rows in frame.groupby("model_id", observed=True):
        path = Path(tempfile.mkdtemp(dir=folder), "rows.parquet")
        write_parquet(con, rows.drop(columns="model_id"), path)
        name = f"the rows of {model}"
        file = HubFile(name, str(path), "submission", model_id=str(model), has_any_rounds=True)
        files.append(stamped(file))
    return files


def stage_forecast_frame(con: sql.Connection, hub: Hub, hub_id: int, frame: pd.DataFrame) -> None:
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        stage_own_submissions(con, hub, hub_id, _files_of_frame(con, frame, Path(folder)))


def _require_forecasts(con: sql.Connection, files: Sequence[HubFile]) -> None:
    """Unlike one of a hub's many files, an added one that gives nothing is an error."""
    giving = set(sql.column(con, "SELECT DISTINCT file_id FROM staged_forecast_values"))
    for file in files:
        if file.file_id not in giving:
            query = "SELECT line, message FROM staged_problems WHERE file_id = ? ORDER BY ALL"
            line, cause = sql.rows(con, query, file.file_id)[0]
            raise DataError(
                f"--add got no forecast of {file.model_id} from {located(file.name, line, cause)}"
            )


def stage_added(
    con: sql.Connection,
    hub: Hub,
    hub_id: int,
    added: Sequence[Path | pd.DataFrame],
    hub_models: Sequence[str],
) -> tuple[set[str], list[str], list[str]]:
    """A researcher's own forecasts. Return their models, what identifies them, and any notes."""
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        read: list[AddedFile] = []
        for given in added:
            if isinstance(given, Path):
                read += (by_model(file, hub, Path(folder)) for file in files_at(given))
            else:
                frame, notes = in_hub_terms(given, hub, "the added DataFrame")
                read.append(AddedFile(_files_of_frame(con, frame, Path(folder)), notes))
        files = [part for file in read for part in file.parts]
        models = {str(file.model_id) for file in files}
        if taken := models.intersection(hub_models):
            raise UsageError(
                f"The hub already has a model named {min(taken)}. Give yours another model_id, or "
                "name its files YYYY-MM-DD-team-model with another team or model."
            )
        state = stage_own_submissions(con, hub, hub_id, files)
    for parts, _, lines_for_each in read:
        if lines_for_each > 1:  # a fault is told by its line in the user's file
            con.execute(
                f"UPDATE staged_problems SET line = (line - 1) // {lines_for_each} + 1 "
                f"WHERE list_contains({[part.file_id for part in parts]}, file_id)"
            )
    _require_forecasts(con, files)
    refuse_merged_models(con, files)
    # A folder of weekly files would say the same of each.
    alike = {note.rpartition(": ")[2]: note for file in reversed(read) for note in file.notes}
    notes = [*alike.values(), *of_unknown_targets(con, hub, files)]
    return models, [*state, *notes], notes


def read_list(given: Path | pd.DataFrame, expected: Collection[str]) -> Table:
    """A short table in which every row counts, but for a last row of totals."""
    table = read_table(given, expected) if isinstance(given, Path) else as_table(given)
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    return without_totals(table)


def exclusions(hub: Hub, given: Path | pd.DataFrame | None) -> Exclusions:
    """The profile's and the user's, spelled as the hub spells them."""
    found = Exclusions()
    if given is not None:
        name = sql.path_text(given.name) if isinstance(given, Path) else "the exclusions"
        found = Exclusions(notes=(f"{name} has no rows, so it leaves nothing out.",))
        with faults_in(name), suppress(EmptyFileError):  # a list of anomalies may well be empty
            expected = {*KNOWN_COLUMNS, *RANGE_COLUMNS, hub.profile.end_column}
            found = read_exclusions(read_list(given, expected), hub, name)
    return replace(found, listed=(*profile_exclusions(hub), *found.listed))
