"""One hub's part of the store, with what the user brought to this call, opened for reading."""

from __future__ import annotations

import json
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ingest.base import sql
from ingest.base.weeks import Window
from ingest.hub.metadata import is_hubs_own
from ingest.hub.recognition import Hub
from ingest.load.history import GitState
from ingest.sources import read_source_file
from ingest.store import staging
from ingest.truth.editions import HubTruthFiles
from ingest.truth.rules import FILE, HUB
from ingest.truth.unscored import UnscoredLists
from ingest.workspace import inventory, own_inputs
from ingest.workspace.deadlines import Deadlines
from ingest.workspace.inventory import StoredProblems

if TYPE_CHECKING:
    import pandas as pd

    from ingest.truth.target_truth import TargetTruth
    from ingest.workspace.forecasts import StoredForecasts


def _create_views(con: sql.Connection, hub_id: int) -> None:
    """Each `hub_*` view shows this hub's stored rows together with the staged ones."""
    staging.begin(con)
    con.execute("CREATE TEMP TABLE rewound_files (file_id INTEGER)")
    current = f"file_id IN (SELECT file_id FROM files WHERE hub_id = {hub_id} AND is_current)"
    kept = {
        "files": f"hub_id = {hub_id} AND file_id NOT IN (FROM rewound_files)",
        "models": current,
        "populations": current,
    }
    views = [
        f"hub_{table} AS FROM {table} WHERE {kept.get(table, 'true')} UNION ALL FROM staged_{table}"
        for table in staging.TABLES
    ]
    views.append(f"hub_unread AS FROM unread_files WHERE hub_id = {hub_id}")
    views.append(
        "hub_submissions AS SELECT model_id, path, first_round, last_round FROM hub_files "
        "WHERE kind = 'submission' AND is_current UNION ALL "
        "SELECT model_id, path, first_round, last_round FROM hub_unread WHERE kind = 'submission'"
    )
    con.execute(";".join(f"CREATE TEMP VIEW {view}" for view in views))


class Workspace:
    """`open_workspace` makes one."""

    def __init__(
        self,
        con: sql.Connection,
        hub: Hub,
        home: Path | None,
        own: own_inputs.OwnInputs,
        git: GitState | None,
        rounds: Window | None = None,
    ) -> None:
        self._con, self.hub, self.profile = con, hub, hub.profile
        self.home = home
        """None for a DataFrame, which needs no store."""
        query = f"SELECT hub_id, git_commit FROM hubs WHERE {hub.row_in_store}"
        self._hub_id, commit = next(iter(sql.rows(con, query)), (0, None))
        self.commit: str | None = commit
        _create_views(con, self._hub_id)
        self._git, self._truth_kind = git, HUB if own.truth is None else FILE
        self.deadlines = Deadlines(con, hub, self._hub_id, self._is_hubs_own, self._was_observed)
        self.problems = StoredProblems(con)

        self._truth_files = HubTruthFiles(con, hub, self._hub_id, read_source_file, rounds)
        self.unscored = UnscoredLists(hub, self.profile.unscored_files)

        # The day counts too, since it dates a change that is not committed.
        state = [sql.value(con, "SELECT state FROM store"), str(self._hub_id)]
        state += [repr(hub.overlay), str(self.profile.today()), str(self.missing_history)]
        state.append(self.unscored.state)
        if own.forecasts is not None:
            own_inputs.stage_forecast_frame(con, hub, self._hub_id, own.forecasts)
        if own.truth is not None:
            state += own_inputs.stage_own_truth(con, hub, own.truth)
        self.exclusions = own_inputs.exclusions(hub, own.exclude)
        self.state = (*state, repr(self.exclusions))
        """Changes whenever anything that can be read here does."""
        self.added_models: tuple[str, ...] = ()
        self.notes_on_added = self.add_forecasts(own.added) if own.added else []

    def add_forecasts(self, added: Sequence[Path | pd.DataFrame]) -> list[str]:
        """Show these beside the hub's own, and return any notes. The store does not change."""
        hub, taken = self.hub, self.models()
        models, state, notes = own_inputs.stage_added(self._con, hub, self._hub_id, added, taken)
        self.added_models = tuple(sorted(models.union(self.added_models)))
        self.state = (*self.state, *state)
        return notes

    @cached_property
    def forecasts(self) -> StoredForecasts:
        from ingest.workspace.forecasts import StoredForecasts  # loading needs no pandas

        return StoredForecasts(self._con)

    @property
    def git_failure(self) -> str | None:
        """Git's reason, if it has failed in this call."""
        return self.deadlines.git_failure or (self._git.failure if self._git else None)

    @property
    def missing_history(self) -> str | None:
        """A sentence on why the hub's past cannot be had, if it cannot."""
        git = GitState(failure=self.git_failure) if self.git_failure else self._git
        why = git and git.why_history_is_missing()
        return f"The hub's git history is missing, in whole or in part: {why}." if why else None

    @cached_property
    def _baseline_and_metadata(self) -> tuple[str, dict[str, dict[str, Any]]]:
        models = set(self.models()) - set(self.added_models)
        baseline = self.profile.baseline_among(models, self.profile.main_target)
        return baseline or "", self.model_metadata()

    def _is_hubs_own(self, model: str) -> bool:
        baseline, metadata = self._baseline_and_metadata
        return is_hubs_own(model, metadata.get(model, {}), self.profile.own_models, baseline)

    def _was_observed(self, day: date, by: date) -> bool:
        truth = self.truth(self.profile.main_target_on(day), self._truth_kind)
        return truth.had_observed(day, by)

    def keeps_earlier_truth(self) -> bool:
        """Whether the truth has several dated versions: in its rows, its files' names or git."""
        query = f"""
            SELECT (SELECT count(DISTINCT coalesce(stated_as_of, file_date)) > 1
                    FROM hub_truth_versions LEFT JOIN hub_files USING (file_id)
                    WHERE hub_id = {self._hub_id} OR file_id IS NULL)
                OR EXISTS (FROM hub_unread WHERE kind = 'truth')
                OR (SELECT count(DISTINCT git_commit) > 1 FROM truth_commits
                    WHERE hub_id = {self._hub_id})
        """
        return bool(sql.value(self._con, query))

    def models(self) -> list[str]:
        """Every model with a submission, in any round."""
        query = "SELECT DISTINCT model_id FROM hub_submissions WHERE model_id NOTNULL ORDER BY 1"
        return sql.column(self._con, query)

    def models_ever_seen(self) -> list[str]:
        """Also those whose files are gone, or that have only metadata."""
        query = "SELECT DISTINCT model_id FROM hub_files WHERE model_id IS NOT NULL"
        return sorted({*sql.column(self._con, query), *self.models()})

    def model_metadata(self) -> dict[str, dict[str, Any]]:
        found = sql.rows(
            self._con,
            "SELECT m.model_id, metadata FROM hub_models m JOIN hub_files USING (file_id) "
            "ORDER BY path",
        )
        return {model: json.loads(text) for model, text in found}

    def model_history(self, model_id: str, rounds: Window) -> pd.DataFrame:
        return inventory.model_history(self._con, model_id, rounds, self.deadlines.arrivals())

    def listed_locations(self) -> set[str]:
        """The locations in the hub's tables of locations."""
        return set(sql.column(self._con, "SELECT DISTINCT location FROM hub_populations"))

    def populations(self) -> pd.DataFrame:
        """The `path`, `location` and `population`; from a census, also `age_group` and `year`."""
        return self._con.execute(
            "SELECT path, location, age_group, year, population FROM hub_populations "
            "JOIN hub_files USING (file_id)"
        ).df()

    def truth(
        self, target: str, kind: str, oracle_only: bool = False, rewritten_on: date | None = None
    ) -> TargetTruth:
        """A target's truth from the hub's files, a source or the user's own."""
        from ingest.truth.target_truth import TargetTruth

        return TargetTruth(
            self._con, self.profile, self._truth_files, target, kind, oracle_only, rewritten_on
        )
