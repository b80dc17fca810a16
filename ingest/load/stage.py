"""Staging any of a hub's files, each under its own id."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from ingest.base import sql
from ingest.base.errors import FileError
from ingest.fetch.history import git_in
from ingest.fetch.lfs import MOST_POINTER_BYTES, follow_pointer, is_pointer
from ingest.hub.listing import HubFile, openable
from ingest.hub.location_table import read_locations
from ingest.hub.metadata import read_metadata, salvage_metadata
from ingest.hub.profile import Profile
from ingest.hub.recognition import Hub
from ingest.model_output.stage import FileSummary, stage_submissions
from ingest.sources import read_source_file
from ingest.store import staging
from ingest.tables.table import MissingColumnError
from ingest.truth.census import stage_census
from ingest.truth.hub_files import stage_hub_truth


def _stage_metadata(con: sql.Connection, files: Sequence[HubFile]) -> None:
    models, problems = [], []
    for file in files:
        try:
            fields = read_metadata(openable(file))
        except FileError as error:
            problems.append(staging.file_problem(file.file_id, error))
            fields = {} if file.escapes else salvage_metadata(openable(file))
        metadata = json.dumps(fields, default=str, skipkeys=True)
        models.append({"file_id": file.file_id, "model_id": file.model_id, "metadata": metadata})
    sql.append(con, "staged_models", models)
    sql.append(con, "staged_problems", problems)


def _stage_locations(con: sql.Connection, path: Path, file_id: int, profile: Profile) -> int:
    try:
        sizes = read_locations(path, profile)
    except MissingColumnError:
        if profile.location_files != Profile.location_files:
            raise
        return 0  # no profile named this file, so it may be a table of another kind
    records = [
        {"file_id": file_id, "location": location, "population": population}
        for location, population in sizes.items()
    ]
    sql.append(con, "staged_populations", records)
    return len(records)


def _stage_table(con: sql.Connection, hub: Hub, file: HubFile) -> int:
    """Stage a file of truth, locations or the census, and return how many rows it gave."""
    try:
        path = openable(file)
        if file.kind == "truth":
            return stage_hub_truth(con, hub, file, path, read_source_file)
        stage = stage_census if file.kind == "census" else _stage_locations
        return stage(con, path, file.file_id, hub.profile)
    except FileError as error:
        sql.append(con, "staged_problems", [staging.file_problem(file.file_id, error)])
        return 0


def _stage_supporting(
    side: sql.Connection, hub: Hub, files: Sequence[HubFile], folder: Path
) -> dict[int, FileSummary]:
    """Stage all but submissions into `folder`, and close `side` to free its memory."""
    with sql.prepared(side) as con:
        staging.begin(con)
        _stage_metadata(con, [file for file in files if file.kind == "metadata"])
        sizes = [0 if file.kind == "metadata" else _stage_table(con, hub, file) for file in files]
        staging.export(con, folder)
    return {f.file_id: FileSummary(f.sha256(), n) for f, n in zip(files, sizes, strict=True)}


def _from_lfs(
    con: sql.Connection, hub: Hub, files: Sequence[HubFile], folder: Path, prefix: str
) -> Iterator[HubFile]:
    """The files, with a copy of its content in place of each pointer. Those that fail are noted."""
    for file in files:
        if file.escapes or file.size >= MOST_POINTER_BYTES or not is_pointer(Path(file.on_disk)):
            yield file
            continue
        try:
            copy = follow_pointer(git_in(hub), Path(file.on_disk), folder / str(file.file_id))
        except FileError as error:
            sql.append(con, f"{prefix}problems", [staging.file_problem(file.file_id, error)])
        else:
            yield replace(file, on_disk=str(copy), size=copy.stat().st_size)


def _record(file: HubFile, contents: FileSummary, profile: Profile) -> dict[str, Any]:
    record: dict[str, Any] = {
        "file_id": file.file_id,
        "path": file.path,
        "kind": file.kind,
        "is_current": True,
        "stamp": file.stamp,
        "sha256": contents.sha256,
        "loaded_at": staging.now(),
        "model_id": file.model_id,
        "file_date": file.named_date or contents.last_date,
        "n_rows": contents.n_rows,
    }
    first, last = contents.first_date or file.named_date, contents.last_date or file.named_date
    if file.kind == "submission":
        record["retro"] = file.is_retro
        if first and last:
            record["first_round"] = profile.reference_date(first)
            record["last_round"] = profile.reference_date(last)
            record["forecast_date"] = first
    return record


def stage_files(
    con: sql.Connection, hub: Hub, files: Sequence[HubFile], prefix: str = staging.STAGED
) -> list[dict[str, Any]]:
    """Write the files' contents. Return their rows of `files`, for the caller to complete."""
    files = sorted(files, key=lambda f: (f.kind == "submission", f.named_date or date.max, f.path))
    for file_id, file in enumerate(files, staging.next_id(con, "files", "file_id")):
        file.file_id = file_id
    others = [file for file in files if file.kind != "submission"]
    # Truth takes many small queries, so it is staged beside the submissions, by another connection.
    with tempfile.TemporaryDirectory(prefix="hubscore-") as name, ThreadPoolExecutor(1) as pool:
        folder = Path(name)
        supporting = others and pool.submit(_stage_supporting, con.cursor(), hub, others, folder)
        submissions = list(_from_lfs(con, hub, files[len(others) :], folder, prefix))
        summaries = stage_submissions(con, submissions, hub.profile, prefix)
        summaries |= supporting.result() if supporting else {}
        staging.take_over(con, folder, prefix)
    return [
        _record(file, summaries.get(file.file_id, FileSummary(None)), hub.profile)
        | {"is_out_of_reach": file.file_id not in summaries}
        for file in files
    ]
