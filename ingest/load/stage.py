"""Staging any of a hub's files, each under its own id."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

from ingest.base import sql
from ingest.base.errors import FileError
from ingest.hub.listing import HubFile
from ingest.hub.location_table import read_locations
from ingest.hub.metadata import read_metadata, salvage_metadata
from ingest.hub.profile import Profile
from ingest.hub.recognition import Hub
from ingest.model_output.headers import FileHeader, read_headers
from ingest.model_output.stage import Contents, file_problem, openable, stage_submissions
from ingest.store import staging
from ingest.tables.table import MissingColumnError
from ingest.truth.census import stage_census
from ingest.truth.hub_files import stage_hub_truth

_WORTH_A_THREAD = 2**22  # bytes of submissions


def _stage_metadata(con: sql.Connection, files: Sequence[HubFile]) -> None:
    models, problems = [], []
    for file in files:
        try:
            fields = read_metadata(openable(file))
        except FileError as error:
            problems.append(file_problem(file, error))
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


def _stage_table(con: sql.Connection, hub: Hub, file: HubFile) -> Contents:
    try:
        path = openable(file)
        if file.kind == "truth":
            return Contents(stage_hub_truth(con, hub, file, path))
        stage = stage_census if file.kind == "census" else _stage_locations
        return Contents(stage(con, path, file.file_id, hub.profile))
    except FileError as error:
        sql.append(con, "staged_problems", [file_problem(file, error)])
        return Contents()


def _stage_supporting(
    con: sql.Connection, hub: Hub, files: Sequence[HubFile]
) -> dict[int, Contents]:
    _stage_metadata(con, [file for file in files if file.kind == "metadata"])
    return {file.file_id: _stage_table(con, hub, file) for file in files if file.kind != "metadata"}


def _stage_contents(
    con: sql.Connection, hub: Hub, headers: list[FileHeader], others: Sequence[HubFile]
) -> dict[int, Contents]:
    if not others or sum(header.weight for header in headers) < _WORTH_A_THREAD:
        return stage_submissions(con, headers, hub.profile) | _stage_supporting(con, hub, others)
    # Many small queries on small files leave a core idle, so they run beside the big scan.
    with sql.prepared(con.cursor()) as side, ThreadPoolExecutor(1) as pool:
        staging.begin(side)
        supporting = pool.submit(_stage_supporting, side, hub, others)
        contents = stage_submissions(con, headers, hub.profile) | supporting.result()
        staging.hand_over(side, con)
    return contents


def _record(file: HubFile, contents: Contents, profile: Profile) -> dict[str, Any]:
    record: dict[str, Any] = {
        "file_id": file.file_id,
        "path": file.path,
        "kind": file.kind,
        "is_current": True,
        "stamp": file.stamp,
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


def stage_files(con: sql.Connection, hub: Hub, files: Sequence[HubFile]) -> list[dict[str, Any]]:
    """Stage the files' contents. Return their records, for the caller to complete and stage."""
    files = sorted(files, key=lambda f: (f.kind == "submission", f.named_date or date.max, f.path))
    for file_id, file in enumerate(files, staging.next_id(con, "files", "file_id")):
        file.file_id = file_id
    headers = read_headers(con, [file for file in files if file.kind == "submission"])
    others = [file for file in files if file.kind != "submission"]
    with ThreadPoolExecutor(1) as pool:
        hashing = pool.submit(lambda: [file.sha256() for file in files])
        contents = _stage_contents(con, hub, headers, others)
    return [
        _record(file, contents.get(file.file_id, Contents()), hub.profile) | {"sha256": sha256}
        for file, sha256 in zip(files, hashing.result(), strict=True)
    ]
