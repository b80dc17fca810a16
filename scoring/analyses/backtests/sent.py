"""The hub's forecasts as they stood at their deadlines, and their scores at each later one.

Both classes read the store once, as they are made, and answer from memory after that.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError, counted
from ingest.base.weeks import ALL_TIME, Window, date_in_name
from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.listing import model_of
from ingest.workspace.truth import Observations
from scoring.analyses.ensembles.members import teams_models
from scoring.analyses.long_form import long_rows
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scorers import Scorer
from scoring.evaluate.scores import Scores
from scoring.forecasts.blocks import Block, read_blocks
from scoring.forecasts.hub_form import in_hub_form
from scoring.forecasts.selection import Selection
from scoring.forecasts.tasks import trajectory_numbers
from scoring.metrics.arrays import Flags, Metrics
from scoring.metrics.table import METRICS
from scoring.observed.truth import Truth
from scoring.request.account import LATE, UNOBSERVED, Account, noted
from scoring.request.session import Session

_MENDED_WITHIN = np.timedelta64(1, "D")
"""A file may count as it stood this long after its deadline, or after the hub made it."""
_KINDS_OF_METRIC = {"quantile": "quantile", "sample": "sample", "pmf": "ordinal", "cdf": "ordinal"}


def _on_time(session: Session, call: str) -> tuple[Pipeline | None, Account]:
    """The selection without late files, or None if that leaves nothing. Notes name the `call`."""
    try:
        pipeline = Pipeline(session)
    except UsageError as error:  # the backtest has already made the same selection with them
        return None, noted(f"{call} has no forecast that came in time. {error}")
    account, selection = session.of_the_past(), pipeline.selection
    if late := selection.provenance.account.counts.get(LATE):
        account += noted(
            f"{call} left out {counted(late, 'forecast')} that git shows only after the deadline. "
            "Unlike `score submissions`, it allows no day of grace."
        )
    dated = session.workspace.deadlines.rewind(session.request.rounds)
    if undated := set(np.unique(selection.file_id).tolist()) - dated.keys():
        account += noted(
            f"{call} could not tell whether {counted(len(undated), 'file')} came late or changed "
            "since, and kept them: that takes the hub's deadline and its full git history."
        )
    return pipeline, account


class TeamsForecasts:
    """Without the hub's own ensembles and baselines, which are made after the deadline."""

    def __init__(self, session: Session, tasks: pd.DataFrame) -> None:
        """`tasks` are those of any round. They give the columns of a round with no forecasts."""
        self._empty = tasks.head(0).reindex(columns=["model_id", *tasks, *OUTPUT_COLUMNS])
        self._blocks: list[Block] = []
        session.workspace.deadlines.forgo_grace()
        pipeline, self.account = _on_time(session, "known.forecasts()")
        if pipeline is None:
            return
        self._selection = selection = pipeline.selection
        workspace, target = session.workspace, selection.target.name
        is_teams = np.isin(selection.models, teams_models(workspace, target))[selection.model]
        self._blocks = list(read_blocks(workspace, selection, is_teams))
        self._tasks = in_hub_form(selection.tasks, workspace.profile, target)

    def of(self, day: date) -> pd.DataFrame:
        if not self._blocks:
            return self._empty.copy()
        selection = self._selection
        is_of_round = _rounds(selection)[selection.task] == np.datetime64(day)
        own = np.flatnonzero(is_of_round)
        blocks = [
            Block(np.searchsorted(own, rows[kept]), ids, values[kept])
            for rows, ids, values in self._blocks
            if (kept := is_of_round[rows]).any()
        ]
        if not blocks:
            return self._empty.copy()
        wide = self._tasks.take(selection.task[own]).reset_index(drop=True)
        wide.insert(0, "model_id", np.array(selection.models, object)[selection.model[own]])
        return long_rows(wide, selection.target.read_as.name, blocks)


def _rounds(selection: Selection) -> np.ndarray:
    return np.asarray(selection.tasks["reference_date"].to_numpy("datetime64[D]"))


def _settled_times(session: Session, selection: Selection) -> np.ndarray:
    """For each forecast, a time by which it had surely come, as far as git tells.

    The hub's own files are never late, though it may have made them months after their round.
    """
    workspace, profile = session.workspace, session.workspace.profile
    came: dict[tuple[str | None, date], datetime] = {}
    for path, at, _ in (arrivals := workspace.deadlines.arrivals()):
        if named := date_in_name(PurePosixPath(path).name):
            key = model_of(profile, path), profile.reference_date(named)
            came[key] = max(came.get(key, datetime.min), at or datetime.min)
    days, round_of_task = np.unique(_rounds(selection), return_inverse=True)
    teams = set(teams_models(workspace, selection.target.name))
    times = np.full((len(days), len(selection.models)), np.datetime64("NaT", "s"))
    for row, day in enumerate(days.tolist()):
        deadline = workspace.deadlines.of_round(day)
        due = deadline.at if deadline else datetime.min
        for column, model in enumerate(selection.models):
            is_dated_apart = arrivals and model not in teams
            made = came.get((model, day), datetime.max) if is_dated_apart else due
            times[row, column] = max(due, made)
    return np.asarray(times[round_of_task[selection.task], selection.model] + _MENDED_WITHIN)


class _TruthAtDeadline(Truth):
    """It gives only what it is handed, and excludes nothing: nobody yet knew what was wrong."""

    handed: Observations

    def known(self, dates: Window = ALL_TIME, as_of: date | None = None) -> Observations:
        return self.handed

    def is_excluded(self, tasks: pd.DataFrame) -> pd.Series:
        return pd.Series(False, tasks.index)


class EarlierScores:
    """From one round to the next, only the forecasts whose outcome changed are scored again."""

    def __init__(
        self,
        session: Session,
        truths: Mapping[date, Observations],
        deadlines: Mapping[date, datetime | None],
    ) -> None:
        """`truths` and `deadlines` are by round."""
        # A choice of rounds says where to forecast, and not which earlier ones were known.
        filters = {n: v for n, v in session.request.filters.items() if n != "reference_date"}
        pipeline, self.account = _on_time(session.asking(filters=filters), "known.scores()")
        self._pipeline, self._deadlines = pipeline, deadlines
        kind = _KINDS_OF_METRIC.get(session.request.output_type or "", "point")
        self._names = [name for name, metric in METRICS.items() if kind in metric.functions]
        if pipeline is None:
            return
        selection = pipeline.selection
        truth = pipeline.find_outcomes.truth = _TruthAtDeadline(session, selection.target.name)
        self._scorers: dict[date, Scorer] = {}
        for day, truth.handed in truths.items():
            self._scorers[day] = pipeline.scorer_as_of(None)
        self._blocks = list(pipeline.blocks(np.ones(len(selection.task), bool)))
        self._settled = _settled_times(session, selection)
        self._trajectory = trajectory_numbers(selection.tasks)
        self._metrics = Metrics()
        self._is_scored = np.zeros(len(selection.task), bool)
        self._scored_on = np.full(len(selection.tasks), None, object)

    def _rescore(self, pipeline: Pipeline, scorer: Scorer, is_observed: Flags) -> Scores:
        """Bring the kept scores up to date. A trajectory is scored whole, or not at all."""
        outcomes = scorer.shown().astype(object)
        outcomes[~is_observed] = None
        changed = self._trajectory[outcomes != self._scored_on]
        is_stale = np.isin(self._trajectory, changed)
        left_out = scorer.outcomes.left_out.also(~(is_stale & is_observed), UNOBSERVED)
        stale_only = replace(scorer, outcomes=replace(scorer.outcomes, left_out=left_out))
        fresh = pipeline.score_with(stale_only, self._blocks)
        rows = slice(None) if fresh.positions is None else fresh.positions
        self._is_scored[is_stale[pipeline.selection.task]] = False
        self._is_scored[rows] = True
        for name in {**self._metrics, **fresh.metrics}:
            kept = self._metrics.setdefault(name, np.full(len(self._is_scored), np.nan))
            kept[rows] = fresh.values(name) if name in fresh.metrics else np.nan
        self._scored_on = outcomes
        return fresh

    def known_at(self, day: date) -> pd.DataFrame:
        if (pipeline := self._pipeline) is None:
            return pd.DataFrame(columns=["model_id", "reference_date", "observed", *self._names])
        selection, scorer = pipeline.selection, self._scorers[day]
        is_earlier = _rounds(selection) < np.datetime64(day)
        fresh = self._rescore(pipeline, scorer, scorer.outcomes.left_out.kept & is_earlier)
        is_unsettled = self._settled > np.datetime64(self._deadlines[day] or day)
        unscored = {name: np.full(len(selection.task), np.nan) for name in self._names}
        scores = replace(
            fresh,
            tasks=pipeline.task_table(scorer),
            task=selection.task,
            model=selection.model,
            retro=selection.retro,
            metrics=self._metrics or unscored,
            positions=None,
        )
        return scores.where(self._is_scored & ~is_unsettled).to_frame()
