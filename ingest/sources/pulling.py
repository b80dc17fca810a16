"""Storing a source's data as a dated version."""

import hashlib
import tempfile
from datetime import date
from pathlib import Path
from typing import Any

from ingest.base import sql
from ingest.base.errors import DataError, FileError, UsageError, located
from ingest.base.progress import log
from ingest.base.weeks import date_in_name
from ingest.sources import find_source
from ingest.sources.source import Source
from ingest.store import staging
from ingest.store.connection import open_store, transaction
from ingest.target_data.versions import NOT_SIMULATED, stage_versions


def _stage(con: sql.Connection, source: Source, path: Path, details: dict[str, Any]) -> None:
    """Stage a file, unless the version in force on its date holds the same observations."""
    try:
        source.read_file(con, path)
        with path.open("rb") as file:
            details["sha256"] = hashlib.file_digest(file, "sha256").hexdigest()
        details |= {"source": source.name, "is_raw": True, "precedence": 0}
        (version,) = stage_versions(con, lambda *_: details)
    except FileError as error:
        raise DataError(located(details["origin"], error.line, error.cause)) from error
    in_force = sql.rows(
        con,
        "SELECT fingerprint, as_of, file_id, version_id FROM truth_versions WHERE is_raw AND "
        "in_force AND source = ? AND series = ? AND as_of <= ? "
        "ORDER BY as_of DESC, precedence DESC, version_id DESC LIMIT 1",
        source.name,
        version["series"],
        version["as_of"],
    )
    fingerprint, as_of, file_id, version_id = in_force[0] if in_force else (None,) * 4
    # A hub's snapshot may be deleted, so it does not stand in for a pull.
    if fingerprint == version["fingerprint"] and file_id is None:
        log.info("%s is unchanged since the version of %s; nothing was added.", source.name, as_of)
        for table in ("staged_truth_versions", "staged_observations"):
            con.execute(f"DELETE FROM {table} WHERE version_id = {version['version_id']}")
        con.execute("INSERT INTO checked VALUES (?, ?)", [version_id, details.get("validators")])
    elif version["last_date"] > version["as_of"]:
        log.warning(
            "This version is dated %s but runs to %s. Check --as-of.",
            version["as_of"],
            version["last_date"],
        )


def _earlier_validators(home: Path, source: Source, origin: str, as_of: date) -> str | None:
    """The validators of the version in force, if it came from this address."""
    with open_store(home) as con:
        validators: str | None = sql.value(
            con,
            "SELECT validators FROM (FROM truth_versions WHERE is_raw AND in_force AND source = ? "
            "AND as_of <= ? QUALIFY 1 = row_number() OVER (PARTITION BY series ORDER BY "
            "as_of DESC, "
            "version_id DESC)) WHERE origin = ?",
            source.name,
            as_of,
            origin,
        )
    return validators


def pull_source(
    name: str,
    home: Path,
    file: Path | None = None,
    url: str | None = None,
    as_of: date | None = None,
) -> list[int]:
    """Read or download a source, and return the ids of the versions added."""
    source = find_source(name)
    if file and url:
        raise UsageError("Give --file or --url, not both.")
    with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
        files: list[tuple[Path, dict[str, Any]]] = []
        if file:
            day = as_of or date_in_name(file.name) or date.today()
            files.append((file, {"origin": sql.path_text(file.absolute()), "as_of": day}))
        else:
            from ingest.sources.download import Downloader

            until = as_of or date.today()
            downloader = Downloader(
                Path(folder), lambda u: _earlier_validators(home, source, u, until)
            )
            for got in downloader.get(source, url, as_of):
                details = {"origin": got.origin, "as_of": got.as_of, "validators": got.validators}
                if got.path:
                    files.append((got.path, details))
                else:
                    log.info("%s is unchanged; nothing was added.", got.origin)
        return _store(source, home, files) if files else []


def _store(source: Source, home: Path, files: list[tuple[Path, dict[str, Any]]]) -> list[int]:
    with open_store(home, write=True) as con:
        staging.begin(con)
        con.execute("CREATE OR REPLACE TEMP TABLE checked (id INTEGER, newer VARCHAR)")
        for path, details in files:
            _stage(con, source, path, details)
        added = sql.column(con, "SELECT version_id FROM staged_truth_versions")
        if added or sql.value(con, "SELECT count(newer) FROM checked"):
            with transaction(con):
                staging.copy_to_store(con)
                con.execute(
                    "UPDATE truth_versions SET validators = newer FROM checked "
                    "WHERE version_id = id AND newer IS NOT NULL AND validators IS NOT NULL"
                )
    return added


def pull_if_lacking(name: str, home: Path, as_of: date | None) -> None:
    """Pull a source if the store has no version of it."""
    with open_store(home) as con:
        query = f"SELECT count(*) FROM truth_versions WHERE in_force AND {NOT_SIMULATED}"
        held = sql.value(con, f"{query} AND is_raw AND source = ?", name)
    if not held:
        log.info("The store has no version of %s; pulling it.", name)
        pull_source(name, home, as_of=as_of)
