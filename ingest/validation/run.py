"""Running every check on each file."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base.errors import DataError, FileError, UsageError, located
from ingest.base.sql import path_text
from ingest.fetch.clone import fetch_rounds
from ingest.fetch.locate import locate
from ingest.hub.location_table import read_locations
from ingest.hub.recognition import LINK_OUT, Hub, links_outside
from ingest.hub.task_ids import expected_columns
from ingest.model_output.careful import Submission, parse_submission, read_submission
from ingest.model_output.columns import nearest_schema
from ingest.store.connection import home_folder
from ingest.tables.reader import read_table
from ingest.tables.table import MissingColumnError
from ingest.validation import models, spelling
from ingest.validation.config import check_config
from ingest.validation.findings import Finding, Findings
from ingest.validation.guide import check_guide
from ingest.validation.names import check_model_name, check_name
from ingest.validation.values import check_dates, check_faults, check_populations, check_update

if TYPE_CHECKING:
    import pandas as pd


def _locations(hub: Hub) -> dict[str, float | None]:
    """The hub's current table of locations, with populations."""
    for name in hub.profile.location_files:
        if (path := hub.root / name).is_file() and not links_outside(hub.root, path):
            try:
                return read_locations(path, hub.profile)
            except FileError as error:
                raise DataError(located(name, error.line, error.cause)) from error
    return {}


def _read(path: Path, hub: Hub, findings: Findings) -> Submission | None:
    profile, folder = hub.profile, path.parent.parent.name
    try:
        if path.is_relative_to(hub.root) and links_outside(hub.root, path):
            raise FileError(LINK_OUT)
        table = read_table(path, expected_columns(profile))
        spelling.check_text(path, table, findings)
        form = nearest_schema(profile, table.columns, folder)
        spelling.check_header(table, form, profile, findings)
        if folder in profile.folders and form.folder not in (None, folder):
            text = (
                f"these columns are those of {form.folder}/, so the file is misfiled. Move it there"
            )
            findings.add("folder", text)
        return parse_submission(table, path.name, profile, folder)
    except FileError as error:
        if not isinstance(error, MissingColumnError):  # the header's check has said so
            findings.add("unreadable file", error.cause, error.line)
        return None


def _check_submission(path: Path, hub: Hub, previous: Path | None, findings: Findings) -> None:
    named, model = check_name(path, hub, findings)
    submission = _read(path, hub, findings)
    if submission is None or submission.columns.form.needs_metadata:
        models.check_model(path, hub, model, findings)
    if submission is None:
        return
    profile, locations = hub.profile, _locations(hub)
    spelling.check_cells(submission.table, submission.columns, profile, findings)
    check_faults(findings, submission, may_retract=profile.guide.retractions or bool(previous))
    check_dates(findings, submission, profile, named)
    check_populations(findings, submission, profile, locations)
    if submission.columns.form.from_config:
        check_config(findings, submission, hub, locations)
    else:
        check_guide(findings, submission, profile, profile.locations or locations)
    if previous:
        try:
            check_update(findings, submission, read_submission(previous, profile))
        except FileError as error:
            findings.add("previous file", error.cause, error.line, file=path_text(previous))


def check_files(
    files: str | Path | Sequence[str | Path],
    hub: str | Path,
    previous: str | Path | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> dict[str, list[Finding]]:
    paths = [Path(files)] if isinstance(files, str | Path) else [Path(file) for file in files]
    if previous and len(paths) != 1:
        raise UsageError("--previous is the earlier version of one file. Give just that file.")
    found = locate(hub, home_folder(home), profile)
    if found.is_fetched:
        fetch_rounds(found, None)
    checked = {}
    for given in paths:
        findings = Findings(path_text(given))
        path = given.absolute().parent.resolve() / given.name
        if models.is_metadata(path):
            check_model_name(models.model_of(path), findings)
            models.check_metadata(path, found, models.model_of(path), path.parent, findings)
        else:
            _check_submission(path, found, Path(previous) if previous else None, findings)
        checked[findings.file] = findings.in_order()
    return checked


def validate(
    files: str | Path | Sequence[str | Path],
    hub: str | Path,
    *,
    previous: str | Path | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> "pd.DataFrame":
    """Check submissions or metadata files against a hub's rules, with no store.

    Returns a row for each kind of problem in each file, with its `severity`, first `line`, `count`,
    `message` and `remedy`. A file passes if none has the severity `error`.
    """
    import pandas as pd

    checked = check_files(files, hub, previous, profile, home)
    rows = [asdict(finding) for findings in checked.values() for finding in findings]
    table = pd.DataFrame(rows, columns=[field.name for field in fields(Finding)])
    return table.astype({"line": "Int64", "count": int})
