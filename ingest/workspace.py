"""One hub's part of the store, opened for reading.

This is all that `scoring` sees. Files that are only being tried (a truth file, a researcher's own
model, a DataFrame) go into temporary tables, and the `hub_*` views show them with the stored ones.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ingest import sql
from ingest.errors import DataError, FileError, UsageError, located
from ingest.hubs.hub import Hub
from ingest.hubs.listing import HubFile, is_submission, model_in_name, stamped
from ingest.hubs.profile import Profile
from ingest.hubs.stage import stage_files
from ingest.store import staging
from ingest.store.connection import open_store
from ingest.truth.choice import FILE
from ingest.truth.files import ANY_TARGET, read_truth_file
from ingest.truth.versions import NOT_SIMULATED, stage_versions


@dataclass
class Workspace:
    con: sql.Connection
    hub: Hub
    hub_id: int
    commit: str | None
    state: list[str] = field(default_factory=list)
    """Changes whenever anything that can be read here does."""
    added_models: set[str] = field(default_factory=set)

    @property
    def profile(self) -> Profile:
        return self.hub.profile

    def try_truth(self, path: Path, name: str | None = None) -> None:
        """Stage a user's truth file. Rows without an `as_of` count at any date."""
        name = name or sql.path_text(path.name)
        try:
            read_truth_file(self.con, path, self.profile, ANY_TARGET)
            details = {"source": FILE, "origin": name, "is_raw": False}
            stage_versions(self.con, lambda as_of, _: details | {"as_of": as_of or date.min})
        except FileError as error:
            raise DataError(located(name, error.line, error.cause)) from error
        with path.open("rb") as file:
            self.state += [name, hashlib.file_digest(file, "sha256").hexdigest()]

    def try_submissions(self, files: Sequence[HubFile]) -> None:
        records = stage_files(self.con, self.hub, files)
        for record in records:
            record["hub_id"] = self.hub_id
            self.state += [record["path"], record["model_id"], str(record["sha256"])]
            self.added_models.add(record["model_id"])
        sql.append(self.con, "staged_files", records)

    def try_models(self, paths: Sequence[Path]) -> None:
        """Stage a researcher's own files, which must not pose as one of the hub's models."""
        files = [file for path in paths for file in _own_files(path)]
        taken = set(self.models()).intersection(file.model_id for file in files)
        if taken:
            raise UsageError(
                f"The hub already has a model named {min(taken)}. Name the files that you add "
                "YYYY-MM-DD-team-model with another team or model."
            )
        self.try_submissions(files)

    def models(self) -> list[str]:
        """Every model with a submission, in any round."""
        return sql.column(
            self.con,
            "SELECT model_id FROM (SELECT model_id FROM hub_files WHERE kind = 'submission' AND "
            "is_current UNION SELECT model_id FROM unread_files WHERE hub_id = ?) "
            "WHERE model_id IS NOT NULL ORDER BY 1",
            self.hub_id,
        )


def _own_files(given: Path) -> list[HubFile]:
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


@contextmanager
def open_workspace(hub: Hub, home: Path | None) -> Iterator[Workspace]:
    """Open a hub that `sync` has loaded. With no home, there is only what is tried."""
    with open_store(home) as con:
        query = "SELECT hub_id, git_commit FROM hubs WHERE folder = ?"
        hub_id, commit = next(iter(sql.rows(con, query, sql.path_text(hub.root))), (0, None))
        staging.begin(con)
        every = f"SELECT file_id FROM files WHERE hub_id = {hub_id}"
        own = f"file_id IN ({every} AND is_current)"
        kept = {
            "files": f"hub_id = {hub_id}",
            "truth_versions": f"in_force AND ({NOT_SIMULATED} OR file_id IN ({every}))",
            "models": own,
            "populations": own,
        }
        con.execute(
            ";".join(
                f"CREATE TEMP VIEW hub_{table} AS FROM {table} WHERE {kept.get(table, 'true')} "
                f"UNION ALL FROM staged_{table}"
                for table in staging.TABLES
            )
        )
        state = [sql.value(con, "SELECT state FROM store"), str(hub_id)]
        yield Workspace(con, hub, hub_id, commit, state)
