"""Splitting scores into the groups of `--by`, and summing them round by round."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError, counted, unknown
from ingest.base.labels import natural_order
from scoring.evaluate.columns import KINDS_APART, unmarked
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import renumbered, seasons
from scoring.metrics.arrays import Flags, Floats, Ints
from scoring.metrics.skill import PairTotals, has_ratios, pair_totals
from scoring.request.account import SCORED, Account, Reason, noted, tallied

_NO_PHASE = Reason("without a phase", is_expected=True)


@dataclass
class Group:
    """Some of the scores, with their models numbered afresh."""

    labels: dict[str, Any]
    scores: Scores
    rows: Ints | slice
    trajectories: Ints | None = None
    """The number of each task's trajectory, where it is worked out once for many groups."""

    def __post_init__(self) -> None:
        self.task = self.scores.task[self.rows]
        self.present, self.model = renumbered(self.scores.model[self.rows])
        self.n = np.bincount(self.model)
        self.models = [self.scores.models[index] for index in self.present]
        self._pairs: dict[str, PairTotals] = {}

    def values(self, metric: str) -> Floats:
        """Each forecast's score. A trajectory's must count once, so its later rows are NaN."""
        values = self.scores.values(metric, self.rows)
        if self.scores.is_per_trajectory(metric):
            return np.where(self._repeats_its_trajectory, np.nan, values)
        return values

    @cached_property
    def _repeats_its_trajectory(self) -> Flags:
        numbers = self.scores.trajectories() if self.trajectories is None else self.trajectories
        assert numbers is not None
        rows = pd.DataFrame({"trajectory": numbers[self.task], "model": self.model})
        return np.asarray(rows.duplicated())

    def pairs(self, metric: str) -> PairTotals:
        """The pairs' totals behind a relative skill. No pair has any if a ratio means nothing."""
        if metric not in self._pairs:
            values = self.values(metric)
            usable = values if has_ratios(values) else np.full(len(values), np.nan)
            self._pairs[metric] = self.pair_totals(usable)
        return self._pairs[metric]

    @property
    def is_real(self) -> Flags:
        imputed = self.scores.imputed
        return np.ones(len(self.task), bool) if imputed is None else ~imputed[self.rows]

    @cached_property
    def ranking_metric(self) -> str:
        """Joined frames of scores may have a metric for only some of their groups."""
        tasks, kind = self.scores.tasks, self.scores.provenance.output_type
        kind = tasks["output_type"].iloc[self.task[0]] if "output_type" in tasks else kind
        names = self.scores.skill_metrics_of(kind)
        return next((name for name in names if not np.isnan(self.values(name)).all()), names[0])

    def mean(self, values: Floats) -> Floats:
        """Each model's mean of the values that are not NaN."""
        known, size = ~np.isnan(values), len(self.models)
        if known.all():
            return np.asarray(np.bincount(self.model, values, size) / self.n)
        totals = np.bincount(self.model[known], values[known], size)
        counts = np.bincount(self.model[known], minlength=size)
        return np.asarray(totals / np.where(counts > 0, counts, np.nan))

    def pair_totals(self, values: Floats) -> PairTotals:
        return pair_totals(self.task, self.model, values, len(self.models))

    def split(self, column: str) -> tuple[list[Any], list[Ints]]:
        """The values of a task column in order, and the positions of the forecasts with each."""
        codes, labels = self.scores.tasks[column].factorize(sort=True, use_na_sentinel=False)
        own = codes[self.task]
        order = np.argsort(own, kind="stable")
        starts = np.flatnonzero(np.diff(own[order], prepend=-1))
        return list(labels[own[order][starts]]), np.split(order, starts[1:])

    def pair_totals_by(self, parts: list[Ints], values: Floats) -> PairTotals:
        """`pair_totals` for each part, stacked on a first axis."""
        size = len(self.models)
        each = [pair_totals(self.task[p], self.model[p], values[p], size) for p in parts]
        return PairTotals(np.array([s.totals for s in each]), np.array([s.counts for s in each]))


def _in_natural_order(column: pd.Series) -> pd.Series:
    """Text as categories, so that the group wk9 comes before wk10."""
    if not pd.api.types.is_string_dtype(column.dtype):
        return column
    labels = sorted(column.dropna().unique(), key=natural_order)
    return column.astype(pd.CategoricalDtype(labels))


@dataclass(frozen=True)
class Grouping:
    """The groups that some scores fall into. Iterate over it for each of them."""

    scores: Scores
    keys: pd.DataFrame
    """Each task's values in the columns that tell the groups apart."""
    account: Account

    @property
    def columns(self) -> list[str]:
        return list(self.keys.columns)

    def __iter__(self) -> Iterator[Group]:
        if not self.columns:
            yield Group({}, self.scores, slice(None))
            return
        keys = self.keys.apply(_in_natural_order)
        number = keys.groupby(self.columns, dropna=False, observed=True).ngroup().to_numpy()
        own, trajectories = number[self.scores.task], self.scores.trajectories()
        order = np.argsort(own, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(own[order])) + 1):
            first = self.scores.task[rows[0]]
            labels = {name: column.iloc[first] for name, column in self.keys.items()}
            yield Group(labels, self.scores, rows, trajectories)


def _with_a_phase(scores: Scores) -> Scores:
    """Leave out the tasks whose phase cannot be known, and say so."""
    if scores.phase is None:
        raise UsageError(
            "A phase comes from the observations of the four weeks before a round, which these "
            "scores do not carry. Add a `phase` column to them, or ask the hub's leaderboard."
        )
    why = "a phase takes the observations of four weeks before the round, at the task's location"
    has_phase = pd.notna(scores.phase)[scores.task]
    if not has_phase.any():
        raise DataError(f"No scored task has a phase: {why}.")
    if has_phase.all():
        return scores
    is_real = True if scores.imputed is None else ~scores.imputed
    forecasts, tasks = (~has_phase & is_real).sum(), len(np.unique(scores.task[~has_phase]))
    account = tallied(SCORED, -forecasts) + tallied(_NO_PHASE, forecasts)
    account += noted(
        f"No phase, and so no place in this table, for {counted(tasks, 'task')}: {why}."
    )
    return replace(scores.where(has_phase), provenance=scores.provenance.adding(account))


def grouping(scores: Scores, by: tuple[str, ...] = ()) -> Grouping:
    """Group by the columns asked for, and by any across which a mean would mix units.

    `season` and `phase` are worked out, unless the tasks have a column of that name.
    """
    tasks, columns, account = scores.tasks, [name for name in by if name != "model_id"], Account()
    if "season" in columns and "season" not in tasks and "reference_date" in tasks:
        tasks = tasks.assign(season=seasons(tasks))
    if "phase" in columns and "phase" not in tasks:
        scores = _with_a_phase(scores)
        tasks = tasks.assign(phase=scores.phase)
    for name in columns:
        if name not in tasks:
            known = [*map(unmarked, scores.task_columns), "season", "phase"]
            raise unknown("column", unmarked(name), dict.fromkeys(known))
        if tasks[name].isna().all():
            account += noted(f"These tasks have no {name}, so they all fall in one group.")
    for name in KINDS_APART:
        if name in tasks and name not in columns and tasks[name].nunique() > 1:
            account += noted(f"Each {name} is ranked apart, since a mean would mix them.")
            columns.insert(0, name)
    return Grouping(scores, tasks[columns], account)
