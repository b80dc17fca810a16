"""What a user brings to one call: a truth file, a model of their own, or a DataFrame.

These go through the hub's readers into temporary tables, so the store never changes for them.
"""

from __future__ import annotations

import hashlib
import math
import tempfile
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base import sql
from ingest.base.cells import NumberReader
from ingest.base.errors import DataError, FileError, UsageError, located
from ingest.hub.listing import HubFile, stamped
from ingest.hub.recognition import Hub
from ingest.tables.content import EmptyFileError
from ingest.tables.reader import read_table
from ingest.tables.sheet import without_totals
from ingest.tables.table import Table, missing_columns
from ingest.truth import own_truth
from ingest.truth.columns import KNOWN_COLUMNS, ColumnMatcher, model_named
from ingest.truth.exclusions import RANGE_COLUMNS, Exclusions, profile_exclusions, read_exclusions
from ingest.truth.files import partitions_of
from ingest.truth.own_truth import faults_in
from ingest.workspace.added import by_model, files_at, in_hub_terms, refuse_merged_models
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
) -> tuple[set[str], list[str]]:
    """A researcher's own forecasts. Return their models, and what identifies them."""
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        files: list[HubFile] = []
        for given in added:
            if isinstance(given, Path):
                files += (
                    part for file in files_at(given) for part in by_model(file, hub, Path(folder))
                )
            else:
                files += _files_of_frame(con, in_hub_terms(given, hub), Path(folder))
        models = {str(file.model_id) for file in files}
        if taken := models.intersection(hub_models):
            raise UsageError(
                f"The hub already has a model named {min(taken)}. Give yours another model_id, or "
                "name its files YYYY-MM-DD-team-model with another team or model."
            )
        state = stage_own_submissions(con, hub, hub_id, files)
    _require_forecasts(con, files)
    refuse_merged_models(con, files)
    return models, state


def _read_list(given: Path | pd.DataFrame, expected: Collection[str]) -> Table:
    """A short table in which every row counts, but for a last row of totals."""
    table = read_table(given, expected) if isinstance(given, Path) else as_table(given)
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    return without_totals(table)


def read_weights(given: Path | pd.DataFrame) -> dict[str, float]:
    """Each model's weight, from a table with a row for each."""
    weights: dict[str, float] = {}
    with faults_in(str(given) if isinstance(given, Path) else "the weights"):
        table = _read_list(given, {*KNOWN_COLUMNS, "weight"})
        matcher = ColumnMatcher(table.columns, table.cells)
        found = {"model_id": matcher.model(), "weight": matcher.take("weight", "weights")}
        if missing := [name for name, columns in found.items() if not columns]:
            raise missing_columns(missing, table.header)
        matcher.settle_list("--weights")
        models = map(model_named, zip(*map(table.cells, found["model_id"]), strict=True))
        cells = table.cells(found["weight"][0])
        read = NumberReader((cell.rstrip("% ") for cell in cells), table.separator)
        for line, model, cell in zip(table.lines, models, cells, strict=True):
            try:
                weight = read(cell.rstrip("% "))
            except ValueError:
                weight = None
            if weight is None or not 0 <= weight < math.inf:
                raise FileError(f"the weight is '{cell[:60]}'. Give a number from 0 up.", line)
            if not model:
                raise FileError("the row names no model. Fill in its model_id.", line)
            weight /= 100 if cell.endswith("%") else 1
            if weights.setdefault(model, weight) != weight:
                raise FileError(f"{model} has two weights. Keep one.", line)
    return weights


def exclusions(hub: Hub, given: Path | pd.DataFrame | None) -> Exclusions:
    """The profile's and the user's, spelled as the hub spells them."""
    found = Exclusions()
    if given is not None:
        name = sql.path_text(given.name) if isinstance(given, Path) else "the exclusions"
        found = Exclusions(notes=(f"{name} has no rows, so it leaves nothing out.",))
        with faults_in(name), suppress(EmptyFileError):  # a list of anomalies may well be empty
            expected = {*KNOWN_COLUMNS, *RANGE_COLUMNS, hub.profile.end_column}
            found = read_exclusions(_read_list(given, expected), hub, name)
    return replace(found, listed=(*profile_exclusions(hub), *found.listed))
