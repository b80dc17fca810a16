"""A hub's deadlines and late files, by the rules in `ingest.load.deadlines`."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ingest.base import sql
from ingest.base.errors import DataError, counted, listing
from ingest.base.weeks import WEEK, Window, date_in_name
from ingest.fetch.git import GitError
from ingest.fetch.history import Change, checkout_of, fetch_missing, uncommitted, write_content
from ingest.fetch.sending import Sent, Versions, sent_versions
from ingest.hub.listing import HubFile, is_submission, model_of, stamped, submission_patterns
from ingest.hub.recognition import Hub
from ingest.load.deadlines import (
    DeadlineRules,
    RoundDeadline,
    SentFile,
    WasObserved,
    is_late,
    standing_version,
)
from ingest.store.staging import now
from ingest.workspace.own_inputs import stage_own_submissions

__all__ = ["Arrival", "Deadlines", "RoundDeadline"]


class Arrival(NamedTuple):
    path: str
    arrived_at: datetime | None
    is_late: bool | None


class Deadlines:
    """Git is asked only when one of these questions is, since a long history takes seconds."""

    def __init__(
        self,
        con: sql.Connection,
        hub: Hub,
        hub_id: int,
        is_hubs_own: Callable[[str], bool],
        was_observed: WasObserved,
    ) -> None:
        self._con, self._hub, self._hub_id = con, hub, hub_id
        self._is_hubs_own, self._was_observed = is_hubs_own, was_observed
        self._rewound: dict[int, bool] | None = None
        self._lost: list[str] = []
        self.git_failure: str | None = None
        """Git's reason, if it could not give the submissions' history."""

    @cached_property
    def _versions(self) -> Versions:
        hub = self._hub
        try:
            if not self._hub_id or (checkout := checkout_of(hub)) is None:
                return {}
            versions = sent_versions(hub, checkout)
            edited = uncommitted(hub, submission_patterns(hub.profile))
        except GitError as error:
            self.git_failure = str(error)
            return {}
        for path in edited & versions.keys():  # what is not committed counts as sent just now
            content = "not committed" if (hub.root / path).exists() else None
            versions[path].append(Sent(Change(path, None, None, content), now(), True))
        return versions

    @cached_property
    def _stored(self) -> dict[str, tuple[int, date]]:
        """Each current submission's id, and the date in its rows."""
        query = (
            "SELECT path, file_id, forecast_date FROM files "
            "WHERE hub_id = ? AND is_current AND kind = 'submission' AND forecast_date NOTNULL"
        )
        return {row[0]: row[1:] for row in sql.rows(self._con, query, self._hub_id)}

    def _stated_dates(self) -> dict[int, date]:
        """Each file's date in the column that its deadline counts from, if not its round's."""
        profile = self._hub.profile
        after = (rule.after.partition(":")[2] for rule in profile.deadlines)
        cells = [
            "target_end_date"
            if name == profile.end_column
            else f"TRY_CAST(other_tasks ->> {sql.literal(profile.column_name(name))} AS DATE)"
            for name in dict.fromkeys(filter(None, after))
        ]
        stated = f"min(coalesce({', '.join(cells)}))"
        query = f"SELECT file_id, {stated} FROM hub_forecast_values GROUP BY 1"
        return dict(sql.rows(self._con, query)) if cells else {}

    @cached_property
    def _files(self) -> dict[date, list[SentFile]]:
        """By round, the stored submissions and those that only git knows."""
        profile, stated = self._hub.profile, self._stated_dates()
        by_round: dict[date, list[SentFile]] = {}
        for path in sorted({*self._stored, *self._versions}):
            name, model = PurePosixPath(path).name, model_of(profile, path)
            file_id, day = self._stored.get(path, (0, date_in_name(name)))
            if day and model and is_submission(name):
                file = SentFile(
                    path,
                    model,
                    profile.reference_date(day),
                    profile.deadline_utc(day, stated.get(file_id)),
                    self._versions.get(path, ()),
                    self._is_hubs_own(model),
                    HubFile(path, "", "submission").is_retro,
                )
                by_round.setdefault(file.reference_date, []).append(file)
        return by_round

    @cached_property
    def _rules(self) -> DeadlineRules:
        profile = self._hub.profile
        first_outcomes = sql.rows(
            self._con,
            f"""
            SELECT reference_date, min(target_end_date) FROM hub_forecast_values
            WHERE coalesce(horizon >= {profile.first_horizon}, target_end_date >= reference_date)
                AND file_id IN (SELECT file_id FROM hub_files WHERE is_current) GROUP BY 1
            """,
        )
        query = "SELECT DISTINCT committed_at FROM truth_commits WHERE hub_id = ? AND blob NOTNULL"
        updates = sql.column(self._con, query, self._hub_id)
        return DeadlineRules(
            profile, self._files, dict(first_outcomes), updates, self._was_observed
        )

    def of_round(self, day: date) -> RoundDeadline | None:
        """The deadline of a round that has been loaded. None if the hub has none."""
        return self._rules.of_round(day)

    def notes(self, rounds: Iterable[date]) -> Iterator[str]:
        """Which of these rounds had another deadline than usual, and what `rewind` lacked."""
        profile, by_basis = self._hub.profile, dict[str, list[str]]()
        for day in sorted(set(rounds)):
            if deadline := self.of_round(day):
                shown = f"{day} (to {profile.local_date(deadline.at)})"
                by_basis.setdefault(deadline.basis, []).append(shown)
        if self._lost:
            yield (
                f"Left out, since git could not give them as they stood at the deadline: "
                f"{listing(self._lost, 5)}."
            )
        if extended := by_basis.get("extension"):
            yield (
                f"Most teams' files came after the deadline in round {listing(extended, 12)}, so "
                "it is taken to have been extended. A profile's round_deadlines can state it."
            )
        for basis, stand_in in (("arrivals", "files' arrival"), ("round's date", "date")):
            if basis in by_basis:
                yield (
                    "The hub's submissions_due window was still open when the first horizon was "
                    f"observed, and so is no deadline. The round's {stand_in} stands in for round "
                    f"{listing(by_basis[basis], 3)}."
                )

    def arrivals(self) -> list[Arrival]:
        """When each stored submission first came. For a lost folder, as the store last noted."""
        if not self._hub.root.is_dir():
            query = f"SELECT {', '.join(Arrival._fields)} FROM arrivals WHERE hub_id = ?"
            return [Arrival(*row) for row in sql.rows(self._con, query, self._hub_id)]
        return [
            Arrival(file.path, file.first and file.first.time, is_late(file, self.of_round(day)))
            for day, files in self._files.items()
            for file in files
            if file.versions and file.path in self._stored
        ]

    def lateness(self) -> dict[int, bool]:
        """By `file_id`: whether a file first came after its deadline, where that can be told.

        One that only replaced a punctual file of its model, such as in another format, did not.
        """
        late, punctual = self._lateness_of_each(), set()
        for day, files in self._files.items():
            gone = (f for f in files if f.versions and f.versions[-1].change.blob is None)
            punctual |= {(day, f.model) for f in gone if is_late(f, self.of_round(day)) is False}
        for file in (file for files in self._files.values() for file in files):
            if file.path in self._stored and (file.reference_date, file.model) in punctual:
                late[self._stored[file.path][0]] = False
        return late

    def _lateness_of_each(self) -> dict[int, bool]:
        return {
            self._stored[path][0]: late
            for path, _, late in self.arrivals()
            if late is not None and path in self._stored
        }

    def _stage_earlier(self, earlier: dict[Change, SentFile]) -> list[int]:
        try:
            fetch_missing(self._hub, earlier)
        except GitError as error:
            raise DataError(
                f"--on-time needs {counted(len(earlier), 'file')} as they stood at their "
                f"deadlines, and git cannot fetch them ({error}). A partial clone needs its "
                "remote for that."
            ) from error
        files = []
        with tempfile.TemporaryDirectory(prefix="hubscore-") as folder:
            for number, (change, file) in enumerate(earlier.items()):
                try:
                    path = write_content(self._hub, change, Path(folder, str(number)))
                except GitError as error:
                    self.git_failure = str(error)
                    self._lost.append(file.path)
                else:
                    files.append(HubFile(file.path, str(path), "submission", model_id=file.model))
            stage_own_submissions(self._con, self._hub, self._hub_id, list(map(stamped, files)))
        return [file.file_id for file in files]

    def forgo_grace(self) -> None:
        """From here on, take each commit's time as exact: it may not have been there any sooner."""
        for day, files in self._files.items():
            self.of_round(day)  # whether a deadline was extended is still judged with the grace
            files[:] = [
                replace(file, versions=[sent._replace(is_exact=True) for sent in file.versions])
                for file in files
            ]

    def rewind(self, rounds: Window) -> dict[int, bool]:
        """From here on, show each file of these rounds as it stood at its deadline.

        Return, as `lateness` does, which had nothing standing then. Only this connection sees
        the change. Files that were rewritten or deleted since are read from git.
        """
        if self._rewound is not None:
            return self._rewound
        self._rewound, earlier = self._lateness_of_each(), dict[Change, SentFile]()
        for day in filter(rounds.widened(WEEK).holds, self._files):
            for file in self._files[day] if (deadline := self.of_round(day)) else ():
                assert deadline
                stood = standing_version(file, deadline)
                if stood is None or stood.change.blob == file.versions[-1].change.blob:
                    continue
                file_id, _ = self._stored.get(file.path, (0, None))
                if stood.change.blob is None:  # it had been withdrawn, and came again later
                    self._rewound[file_id] = True
                elif file_id or rounds.holds(day):
                    earlier[stood.change] = file
                    self._con.execute("INSERT INTO rewound_files VALUES (?)", [file_id])
        if earlier:
            self._rewound |= dict.fromkeys(self._stage_earlier(earlier), False)
        return self._rewound
