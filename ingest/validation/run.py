"""Validating the files that a user names, or all that a pull request changed."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base.errors import UsageError
from ingest.base.sql import path_text
from ingest.fetch.clone import fetch_rounds
from ingest.fetch.locate import locate
from ingest.hub.listing import is_submission
from ingest.store.connection import home_folder
from ingest.validation.files import FileChecker
from ingest.validation.findings import Finding, Findings
from ingest.validation.models import is_metadata
from ingest.validation.pull_request import check_changes

if TYPE_CHECKING:
    import pandas as pd

Files = str | Path | Sequence[str | Path]


def _files_in(given: Path) -> list[Path]:
    """A folder stands for its submissions and metadata. One that has none fails as it is."""
    inside = sorted(path for path in given.rglob("*") if path.is_file()) if given.is_dir() else []
    return [path for path in inside if is_submission(path.name) or is_metadata(path)] or [given]


def check_files(
    files: Files,
    hub: str | Path,
    previous: str | Path | None = None,
    changed_since: str | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> dict[str, list[Finding]]:
    paths = [Path(files)] if isinstance(files, str | Path) else [Path(file) for file in files]
    if changed_since is not None:
        if paths or previous or not Path(hub).is_dir():
            raise UsageError("--changed-since takes the hub's folder, and finds the files itself.")
        return check_changes(Path(hub), changed_since, Path(profile) if profile else None)
    paths = [path for given in paths for path in _files_in(given)]
    if previous and len(paths) != 1:
        raise UsageError("--previous is the earlier version of one file. Give just that file.")
    found = locate(hub, home_folder(home), profile)
    if found.is_fetched:
        fetch_rounds(found, None)
    checker, checked = FileChecker(found), {}
    for given in paths:
        findings = Findings(path_text(given))
        path = given.absolute().parent.resolve() / given.name
        if is_metadata(path) or path.parent.name == "model-metadata":
            checker.check_metadata(path, findings)
        else:
            checker.check_submission(path, findings, Path(previous) if previous else None)
        checked[findings.file] = findings.in_order()
    return checked


def validate(
    files: Files,
    hub: str | Path,
    *,
    previous: str | Path | None = None,
    changed_since: str | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> "pd.DataFrame":
    """Check submissions or metadata files, or folders of them, against a hub's rules.

    Returns a row for each kind of problem in each file, with its `severity`, first `line`, `count`,
    `message` and `remedy`. A file passes if none has the severity `error`. With no files and
    `changed_since`, it checks what has changed since that commit, under the rules of that time.
    """
    import pandas as pd

    checked = check_files(files, hub, previous, changed_since, profile, home)
    rows = [asdict(finding) for findings in checked.values() for finding in findings]
    table = pd.DataFrame(rows, columns=[field.name for field in fields(Finding)])
    return table.astype({"line": "Int64", "count": int})
