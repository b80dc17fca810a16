"""What a user brings to one call: a truth file, a model of their own, or a DataFrame.

These go through the hub's readers into temporary tables, so the store never changes for them.
"""

from __future__ import annotations

import csv
import hashlib
import math
import re
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base import sql
from ingest.base.cells import NumberReader, is_blank
from ingest.base.errors import DataError, FileError, UsageError, located
from ingest.base.progress import log
from ingest.hub.config import ROUND_COLUMNS
from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.listing import HubFile, is_submission, model_in_name, stamped
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import expected_columns, target_columns
from ingest.load.stage import stage_files
from ingest.tables.content import EmptyFileError
from ingest.tables.reader import read_table
from ingest.tables.sheet import TOTALS
from ingest.tables.table import Table, missing_columns
from ingest.truth import own_truth
from ingest.truth.columns import KNOWN_COLUMNS, ColumnMatcher, HubTerms, model_named
from ingest.truth.exclusions import RANGE_COLUMNS, Exclusions, profile_exclusions, read_exclusions
from ingest.truth.files import partitions_of
from ingest.workspace.frames import (
    as_model_output,
    as_table,
    as_text,
    with_plain_columns,
    write_parquet,
)

if TYPE_CHECKING:
    import pandas as pd

_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d{4}-?W\d|^(19|20)\d{4}$")
_ENDINGS = re.compile(
    r"(?i)(\.(csv|tsv|txt|json|parquet|arrow|feather|xlsx?|zip|gz|gzip|snappy|zstd?|lz4|brotli))+$"
)


@dataclass(frozen=True)
class OwnInputs:
    forecasts: pd.DataFrame | None = None
    """Forecasts that stand in place of a hub."""
    added: Sequence[Path | pd.DataFrame] = ()
    truth: Path | pd.DataFrame | None = None
    exclude: Path | pd.DataFrame | None = None


@contextmanager
def _faults_in(name: str) -> Iterator[None]:
    """Put a file's name before its fault."""
    try:
        yield
    except FileError as error:
        raise DataError(located(name, error.line, error.cause)) from error


def _without_totals(table: Table) -> Table:
    """Drop a last row that begins with `Total`. One that has a date is of a place called so."""
    last = list(filter(None, table.rows[-1])) if table.rows else []
    if not last or not TOTALS.fullmatch(last[0]) or any(map(_DATE.search, last)):
        return table
    return replace(table, rows=table.rows[:-1], lines=table.lines[:-1])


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


def _match_forecasts(
    columns: Sequence[str], cells_of: Callable[[str], Collection[str]], hub: Hub, name: str
) -> tuple[tuple[str, ...], dict[str, str]]:
    """The columns that name a row's model, and the hub's name for any that goes by another."""
    matcher, expected = (
        ColumnMatcher(columns, cells_of, HubTerms(hub)),
        expected_columns(hub.profile),
    )
    matcher.take(*OUTPUT_COLUMNS, *ROUND_COLUMNS, "horizon")
    matcher.take(*expected - {"location", *target_columns(hub.profile)})
    matcher.date()
    models, renamed = matcher.model(), {}
    if "location" in expected:
        renamed = dict.fromkeys(matcher.location()[:1], "location")
    if len(targets := matcher.target()) == len(own := target_columns(hub.profile)) == 1:
        renamed[targets[0]] = own[0]
    for note in matcher.settle_values("--add"):
        log.warning("%s: %s", name, note, extra={"is_shown": True})
    return models, {old: new for old, new in renamed.items() if old != new}


def _in_hub_terms(frame: pd.DataFrame, hub: Hub) -> pd.DataFrame:
    frame, name = as_model_output(frame), "the added DataFrame"
    with _faults_in(name):
        _, renamed = _match_forecasts(
            list(frame.columns),
            lambda column: as_text(frame[column]).dropna().unique().tolist(),
            hub,
            name,
        )
    return frame.rename(columns=renamed)


def _copy_as(table: Table, header: Sequence[str], models: Sequence[str], path: Path) -> None:
    """Write a table under another header, with a `model_id`. Each row stays on its line."""
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer, written = csv.writer(file, delimiter=table.separator), table.header_line or 1
        file.write("\r\n" * (written - 1))
        writer.writerow([*header, "model_id"])
        for line, row, model in zip(table.lines, table.rows, models, strict=True):
            file.write("\r\n" * (line - written - 1))
            writer.writerow([*row, model])
            written = line


def _by_model(file: HubFile, hub: Hub, folder: Path) -> list[HubFile]:
    """A column of models outranks the file's name, and may name several."""
    with _faults_in(file.name):
        whole = read_table(Path(file.on_disk), expected_columns(hub.profile))
        table = _without_totals(whole)
        naming, renamed = _match_forecasts(table.columns, table.cells, hub, file.name)
        if not naming and not renamed and table is whole:
            return [file]
        if naming == ("model_id",):
            models = table.cells("model_id")
        else:
            rows = zip(*map(table.cells, naming), strict=True)
            models = [model_named(cells) for cells in rows] or [""] * len(table.rows)
        if renamed or naming != ("model_id",) or table is not whole:
            copy = Path(tempfile.mkdtemp(dir=folder), f"{file.name}.csv")
            header = [renamed.get(name, name) for name in table.columns]
            _copy_as(table, ["" if n == "model_id" else n for n in header], models, copy)
            file = stamped(replace(file, on_disk=str(copy)))
    return [
        replace(file, path=f"{model}/{file.name}", model_id=model, model_in_rows=cell)
        for cell in dict.fromkeys(models)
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
        fallback = path.absolute().parent.name if given.is_dir() else _ENDINGS.sub("", path.name)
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


def _refuse_merged_models(con: sql.Connection, files: Sequence[HubFile]) -> None:
    """Files whose model was only guessed from a name are not one model, if they share a task."""
    guessed = {
        file.file_id: file
        for file in files
        if not (file.has_any_rounds or file.model_in_rows or model_in_name(file.name))
    }
    for model in {file.model_id for file in guessed.values()}:
        if len(own := [n for n, file in guessed.items() if file.model_id == model]) < 2:
            continue
        query = f"""
            SELECT min(file_id), max(file_id) FROM staged_forecast_values
            WHERE list_contains({own}, file_id)
            GROUP BY target, forecast_date, horizon, target_end_date, location, age_group,
                other_tasks, output_type
            HAVING min(file_id) < max(file_id) LIMIT 1
        """
        for pair in sql.rows(con, query):
            raise UsageError(
                f"{' and '.join(guessed[n].name for n in pair)} answer the same task, and would "
                f"both be the model {model}. Give each a model_id column, or add each file under "
                "a name of its own."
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
                    part for file in _files_at(given) for part in _by_model(file, hub, Path(folder))
                )
            else:
                files += _files_of_frame(con, _in_hub_terms(given, hub), Path(folder))
        models = {str(file.model_id) for file in files}
        if taken := models.intersection(hub_models):
            raise UsageError(
                f"The hub already has a model named {min(taken)}. Give yours another model_id, or "
                "name its files YYYY-MM-DD-team-model with another team or model."
            )
        state = stage_own_submissions(con, hub, hub_id, files)
    _require_forecasts(con, files)
    _refuse_merged_models(con, files)
    return models, state


def _read_list(given: Path | pd.DataFrame, expected: Collection[str]) -> Table:
    """A short table in which every row counts, but for a last row of totals."""
    table = read_table(given, expected) if isinstance(given, Path) else as_table(given)
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    return _without_totals(table)


def read_weights(given: Path | pd.DataFrame) -> dict[str, float]:
    """Each model's weight, from a table with a row for each."""
    weights: dict[str, float] = {}
    with _faults_in(str(given) if isinstance(given, Path) else "the weights"):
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
        with _faults_in(name), suppress(EmptyFileError):  # a list of anomalies may well be empty
            expected = {*KNOWN_COLUMNS, *RANGE_COLUMNS, hub.profile.end_column}
            found = read_exclusions(_read_list(given, expected), hub, name)
    return replace(found, listed=(*profile_exclusions(hub), *found.listed))
