"""Splitting scores into the groups of `--by`, and summing them round by round."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ingest.errors import unknown
from scoring.arrays import Floats, Ints
from scoring.metrics.skill import Shared, shared_totals
from scoring.observed.populations import seasons
from scoring.scores import Scores
from scoring.tasks import renumbered


@dataclass
class Group:
    """Some of the scores, with their models numbered afresh."""

    labels: dict[str, Any]
    scores: Scores
    rows: Ints | slice

    def __post_init__(self) -> None:
        self.task = self.scores.task[self.rows]
        self.present, self.model = renumbered(self.scores.model[self.rows])
        self.n = np.bincount(self.model)
        self.models = [self.scores.models[index] for index in self.present]

    def values(self, metric: str) -> Floats:
        return self.scores.metrics[metric][self.rows]

    def mean(self, values: Floats) -> Floats:
        """Each model's mean of the values that are not NaN."""
        known, size = ~np.isnan(values), len(self.models)
        if known.all():
            return np.asarray(np.bincount(self.model, values, size) / self.n)
        totals = np.bincount(self.model[known], values[known], size)
        counts = np.bincount(self.model[known], minlength=size)
        return np.asarray(totals / np.where(counts > 0, counts, np.nan))

    def shared(self, values: Floats) -> Shared:
        return shared_totals(self.task, self.model, values, len(self.models))

    def split(self, column: str) -> tuple[list[Any], list[Ints]]:
        """The values of a task column in order, and the positions of the forecasts with each."""
        codes, labels = self.scores.tasks[column].factorize(sort=True, use_na_sentinel=False)
        own = codes[self.task]
        order = np.argsort(own, kind="stable")
        starts = np.flatnonzero(np.diff(own[order], prepend=-1))
        return list(labels[own[order][starts]]), np.split(order, starts[1:])

    def shared_by(self, parts: list[Ints], values: Floats) -> Shared:
        """`shared` for each part, stacked on a first axis."""
        size = len(self.models)
        each = [shared_totals(self.task[p], self.model[p], values[p], size) for p in parts]
        return Shared(np.array([s.totals for s in each]), np.array([s.counts for s in each]))


def group_columns(scores: Scores, by: tuple[str, ...]) -> list[str]:
    """The columns asked for, and any across which a mean would mix units."""
    tasks, columns = scores.tasks, [name for name in by if name != "model_id"]
    if "season" in columns and "season" not in tasks and "reference_date" in tasks:
        tasks["season"] = seasons(tasks)
    for name in columns:
        if name not in tasks:
            raise unknown("column", name, dict.fromkeys([*scores.task_columns, "season"]))
    for name in ("unit", "output_type", "target"):
        if name in tasks and name not in columns and tasks[name].nunique() > 1:
            scores.about.note(f"Each {name} is ranked apart, since a mean would mix them.")
            columns.insert(0, name)
    return columns


def groups(scores: Scores, columns: list[str]) -> Iterator[Group]:
    if not columns:
        yield Group({}, scores, slice(None))
        return
    number = scores.tasks.groupby(columns, dropna=False, observed=True).ngroup().to_numpy()
    own = number[scores.task]
    order = np.argsort(own, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(own[order])) + 1):
        first = scores.task[rows[0]]
        yield Group({name: scores.tasks[name].iloc[first] for name in columns}, scores, rows)
