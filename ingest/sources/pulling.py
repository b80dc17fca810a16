"""Storing a source's data as a dated version."""

import hashlib
import tempfile
from datetime import date
from pathlib import Path
from typing import Any

from ingest.base import sql
from ingest.base.dates import today
from ingest.base.errors import DataError, FileError, UsageError, located
from ingest.base.progress import log
from ingest.base.weeks import date_in_name
from ingest.sources import find_source
from ingest.sources.source import Source
from ingest.store import staging
from ingest.store.connection import open_store, transaction
from ingest.truth.versions import settle_repeats, stage_versions


def _in_force(con: sql.Connection, source: Source, as_of: date) -> list[dict[str, Any]]:
    """The pull that stands on a date, for each of the source's files."""
    cursor = con.execute(
        "FROM truth_versions WHERE file_id IS NULL AND source = ? AND as_of <= ? QUALIFY 1 = "
        "row_number() OVER (PARTITION BY series ORDER BY as_of DESC, version_id DESC)",
        [source.name, as_of],
    )
    names = [name for name, *_ in cursor.description or ()]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def _stage_unchanged(con: sql.Connection, same: dict[str, Any], details: dict[str, Any]) -> None:
    """A pull that changed nothing still counts as that day's, and shares the earlier one's rows."""
    log.info(
        "%s is unchanged since the version of %s; nothing was added.", same["source"], same["as_of"]
    )
    if any(same[key] != details.get(key, same[key]) for key in ("as_of", "validators")):
        record = same | details | {"in_force": False, "loaded_at": staging.now()}
        record["same_as"] = same["same_as"] or same["version_id"]
        record["version_id"] = staging.next_id(con, "truth_versions", "version_id")
        sql.append(con, "staged_truth_versions", [record])


def _stage(con: sql.Connection, source: Source, path: Path, details: dict[str, Any]) -> None:
    try:
        source.read_file(con, path)
        if conflict := settle_repeats(con):
            raise conflict.as_error()
        with path.open("rb") as file:
            details["sha256"] = hashlib.file_digest(file, "sha256").hexdigest()
        details = {
            "source": source.name,
            "is_raw": True,
            "precedence": 0,
            "validators": None,
        } | details
        (version,) = stage_versions(con, lambda *_: details)
    except FileError as error:
        raise DataError(located(details["origin"], error.line, error.cause)) from error
    standing = _in_force(con, source, version["as_of"])
    same = next((v for v in standing if v["fingerprint"] == version["fingerprint"]), None)
    # A later pull with other series may have changed what the earlier one said.
    if same and not any(_outranks(other, same) for other in standing):
        for table in ("staged_truth_versions", "staged_observations"):
            con.execute(f"DELETE FROM {table} WHERE version_id = {version['version_id']}")
        _stage_unchanged(con, same, details)
    elif version["last_date"] > version["as_of"]:
        log.warning(
            "This version is dated %s but runs to %s. Check --as-of.",
            version["as_of"],
            version["last_date"],
        )


def _outranks(one: dict[str, Any], other: dict[str, Any]) -> bool:
    is_later = (one["as_of"], one["version_id"]) > (other["as_of"], other["version_id"])
    return is_later and not set(one["series"]).isdisjoint(other["series"])


def _earlier_validators(home: Path, source: Source, origin: str, as_of: date) -> str | None:
    """The validators of the version in force, if it came from this address."""
    with open_store(home) as con:
        standing = _in_force(con, source, as_of)
    return next(
        (version["validators"] for version in standing if version["origin"] == origin), None
    )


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
        files: list[tuple[Path | None, dict[str, Any]]] = []
        if file:
            day = as_of or date_in_name(file.name) or today()
            files.append((file, {"origin": sql.path_text(file.absolute()), "as_of": day}))
        else:
            from ingest.sources.download import Downloader

            until = as_of or today()
            downloader = Downloader(
                Path(folder), lambda u: _earlier_validators(home, source, u, until)
            )
            for got in downloader.get(source, url, as_of):
                details = {"origin": got.origin, "as_of": got.as_of}
                files.append(
                    (got.path, details | {"validators": got.validators} if got.path else details)
                )
        return _store(source, home, files)


def _store(
    source: Source, home: Path, files: list[tuple[Path | None, dict[str, Any]]]
) -> list[int]:
    """A file is None if the server said that it has not changed."""
    with open_store(home, write=True) as con:
        staging.begin(con)
        for path, details in files:
            if path:
                _stage(con, source, path, details)
                continue
            for version in _in_force(con, source, details["as_of"]):
                if version["origin"] == details["origin"]:
                    _stage_unchanged(con, version, details)
        staged = sql.rows(con, "SELECT version_id, same_as FROM staged_truth_versions")
        if staged:
            with transaction(con):
                staging.copy_to_store(con)
    return [version_id for version_id, same_as in staged if same_as is None]


def pull_if_lacking(name: str, home: Path, as_of: date | None) -> None:
    """Pull a source if the store has no pull of it."""
    with open_store(home) as con:
        query = "SELECT count(*) FROM truth_versions WHERE file_id IS NULL AND source = ?"
        held = sql.value(con, query, name)
    if not held:
        log.info("The store has no version of %s; pulling it.", name)
        pull_source(name, home, as_of=as_of)
