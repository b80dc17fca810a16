"""What a user brings to one call: a truth file, a model of their own, or a DataFrame.

These go through the hub's readers into temporary tables, so the store never changes for them.
"""

from __future__ import annotations

import hashlib
import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base import sql
from ingest.base.cells import NumberReader, is_blank
from ingest.base.errors import DataError, FileError, UsageError, located
from ingest.hub.listing import HubFile, is_submission, model_in_name, stamped
from ingest.hub.profile import Exclusion
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import TargetNamer, expected_columns
from ingest.load.stage import stage_files
from ingest.tables.reader import read_table
from ingest.tables.table import missing_columns
from ingest.truth.exclusions import read_exclusions
from ingest.truth.files import partitions_of, read_truth_file
from ingest.truth.rules import FILE
from ingest.truth.series import ANY_DATE
from ingest.truth.versions import stage_versions
from ingest.workspace.frames import as_model_output, with_plain_columns, write_parquet

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class OwnInputs:
    forecasts: pd.DataFrame | None = None
    """Forecasts that stand in place of a hub."""
    added: Sequence[Path | pd.DataFrame] = ()
    truth: Path | pd.DataFrame | None = None
    exclude: Path | None = None


def _stage_truth_file(con: sql.Connection, hub: Hub, path: Path, name: str) -> list[str]:
    try:
        read_truth_file(con, path, hub.profile)
        details = {"source": FILE, "origin": name, "is_raw": False}
        # Rows without an `as_of` count at any date.
        stage_versions(con, lambda as_of, _: details | {"as_of": as_of or ANY_DATE})
    except FileError as error:
        raise DataError(located(name, error.line, error.cause)) from error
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


def _by_model(file: HubFile, hub: Hub) -> list[HubFile]:
    """A `model_id` column outranks the file's name, and may name several models."""
    try:
        table = read_table(Path(file.on_disk), expected_columns(hub.profile))
    except FileError as error:
        raise DataError(located(file.name, error.line, error.cause)) from error
    if "model_id" not in table.columns:
        return [file]
    return [
        replace(file, path=f"{model}/{file.name}", model_id=model, model_in_rows=cell)
        for cell in dict.fromkeys(table.cells("model_id"))
        for model in [file.model_id if is_blank(cell) else cell]
    ]


def _files_at(given: Path) -> list[HubFile]:
    inside = [path for path in sorted(given.rglob("*")) if is_submission(path.name)]
    paths = [path for path in (inside if given.is_dir() else [given]) if path.is_file()]
    if not paths:
        raise UsageError(f"--add found no forecast file at {given}. Give a file or a folder.")
    files = []
    for path in paths:
        name = sql.path_text(path.name)
        fallback = path.absolute().parent.name if given.is_dir() else path.name.split(".")[0]
        model = model_in_name(name) or sql.path_text(fallback)
        files.append(stamped(HubFile(f"{model}/{name}", str(path), "submission", model_id=model)))
    return files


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
                files += (part for file in _files_at(given) for part in _by_model(file, hub))
            else:
                files += _files_of_frame(con, as_model_output(given), Path(folder))
        models = {str(file.model_id) for file in files}
        if taken := models.intersection(hub_models):
            raise UsageError(
                f"The hub already has a model named {min(taken)}. Give yours another model_id, or "
                "name its files YYYY-MM-DD-team-model with another team or model."
            )
        state = stage_own_submissions(con, hub, hub_id, files)
    _require_forecasts(con, files)
    return models, state


def read_weights(path: Path) -> dict[str, float]:
    weights: dict[str, float] = {}
    try:
        table = read_table(path, {"model_id", "weight"})
        if missing := [name for name in ("model_id", "weight") if name not in table.columns]:
            raise missing_columns(missing, table.header)
        for line in table.ragged:
            raise FileError(table.ragged_cause(line), line)
        read = NumberReader(cells := table.cells("weight"), table.separator)
        for line, model, cell in zip(table.lines, table.cells("model_id"), cells, strict=True):
            try:
                weight = read(cell)
            except ValueError:
                weight = None
            if weight is None or not 0 <= weight < math.inf:
                raise FileError(f"the weight is '{cell[:60]}'. Give a number from 0 up.", line)
            if not model:
                raise FileError("the row names no model. Fill in its model_id.", line)
            if weights.setdefault(model, weight) != weight:
                raise FileError(f"{model} has two weights. Keep one.", line)
    except FileError as error:
        raise DataError(located(str(path), error.line, error.cause)) from error
    return weights


def exclusions(hub: Hub, path: Path | None) -> tuple[Exclusion, ...]:
    """The profile's and the user's, spelled as the hub spells them."""
    profile, name_target = hub.profile, TargetNamer(hub.profile).by_name
    try:
        listed = [*profile.exclude, *(read_exclusions(path, profile) if path else ())]
    except FileError as error:
        raise DataError(located(str(path), error.line, error.cause)) from error
    return tuple(
        replace(
            each,
            location=each.location and profile.spell_location(each.location),
            target=each.target and name_target(each.target),
        )
        for each in listed
    )
