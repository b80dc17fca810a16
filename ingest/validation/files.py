"""Running every check on one file."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ingest.base.errors import DataError, FileError, listing, located
from ingest.base.sql import path_text
from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.location_table import read_locations
from ingest.hub.profile import SubmissionSchema
from ingest.hub.recognition import LINK_OUT, Hub, links_outside
from ingest.hub.task_ids import expected_columns
from ingest.model_output.columns import nearest_schema
from ingest.tables.reader import read_table
from ingest.tables.table import MissingColumnError
from ingest.validation import models, spelling, values
from ingest.validation.config import check_config
from ingest.validation.findings import Findings
from ingest.validation.guide import check_guide
from ingest.validation.hub_checks import END_DATE, hub_checks
from ingest.validation.names import Named, check_name, output_folder
from ingest.validation.spelling import check_column_types, hub_column_types
from ingest.validation.submission import WrittenSubmission, parse_submission, read_submission

_TYPES_IN_GUIDES: dict[str, str | None] = {"location": "character"}


class FileChecker:
    """Holds what a hub asks for, so that it is read once for many files."""

    def __init__(self, hub: Hub) -> None:
        self.hub, self._checks = hub, hub_checks(hub)

    @cached_property
    def _locations(self) -> dict[str, float | None]:
        """The locations in the hub's current tables, with populations."""
        found: dict[str, float | None] = {}
        for name in self.hub.profile.location_files:
            try:
                if path := self.hub.rules_file(name):
                    found = read_locations(path, self.hub.profile) | found
            except MissingColumnError:
                continue  # a table of some other kind
            except FileError as error:
                raise DataError(located(name, error.line, error.cause)) from error
        return found

    @cached_property
    def _column_types(self) -> dict[str, str | None]:
        return hub_column_types(self.hub)

    def _read(self, path: Path, named: Named, findings: Findings) -> WrittenSubmission | None:
        hub, profile, folder = self.hub, self.hub.profile, output_folder(path, self.hub)
        try:
            if path.is_relative_to(hub.root) and links_outside(hub.root, path):
                raise FileError(LINK_OUT)
            table = read_table(path, expected_columns(profile))
            spelling.check_text(path, table, findings)
            schema = nearest_schema(profile, table.columns, folder)
            if schema.from_config and named.entry and not named.is_past:
                schema = SubmissionSchema((*named.entry.columns, *OUTPUT_COLUMNS), from_config=True)
            spelling.check_header(table, schema, profile, findings)
            check_column_types(
                table, self._column_types if schema.from_config else _TYPES_IN_GUIDES, findings
            )
            if folder in profile.folders and schema.folder not in (None, folder):
                text = (
                    f"these columns are those of {schema.folder}/, so the file is misfiled. Move "
                    "it there"
                )
                findings.add("folder", text)
            return parse_submission(table, path.name, profile, folder)
        except FileError as error:
            if not isinstance(error, MissingColumnError):  # the header's check has said so
                findings.add("unreadable file", error.cause, error.line)
            return None

    def check_submission(
        self, path: Path, findings: Findings, previous: Path | None = None
    ) -> WrittenSubmission | None:
        hub, profile, checks = self.hub, self.hub.profile, self._checks
        named = check_name(path, hub, findings)
        submission = self._read(path, named, findings)
        if submission is None or submission.columns.form.needs_metadata:
            models.check_model(path, hub, named.model, checks, findings)
        if checks.not_run:
            text = (
                f"validations.yml also asks for {listing(checks.not_run)}, which hubscore does not "
                "run. Expect the hub to run them"
            )
            findings.add("not run", text, severity="warning")
        if submission is None:
            return None
        from_config = submission.columns.form.from_config
        if not from_config:  # a guide says how the target's date follows from its horizon
            checks = replace(checks, asked=checks.asked | {END_DATE: ()})
        spelling.check_cells(submission.table, submission.columns, profile, findings)
        values.check_faults(
            findings, submission, checks, profile.guide.retractions or bool(previous)
        )
        values.check_signs(findings, submission, profile)
        is_in_rows = not (named.entry and from_config) or bool(named.entry.id_column)
        values.check_dates(findings, submission, profile, named.day if is_in_rows else None)
        values.check_populations(findings, submission, profile, self._locations, checks)
        if from_config and named.entry:
            check_config(findings, submission, hub, named.entry, named.is_past, self._locations)
        else:
            check_guide(findings, submission, profile, profile.locations or self._locations)
        if previous:
            try:
                values.check_update(findings, submission, read_submission(previous, profile))
            except FileError as error:
                findings.add("previous file", error.cause, error.line, file=path_text(previous))
        return submission

    def check_metadata(self, path: Path, findings: Findings) -> None:
        models.check_metadata_file(path, self.hub, self._checks, findings)
