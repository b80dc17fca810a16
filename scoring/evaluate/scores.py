"""Scores of forecasts, held compactly: an archive has millions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scoring.forecasts.roster import Roster
from scoring.metrics.arrays import Flags, Floats, Ints, Metrics
from scoring.metrics.table import with_skill
from scoring.request.provenance import Provenance

DETAILS = ("observed", "count_change", "rate_change")
"""Columns that describe a task's outcome, and do not tell tasks apart."""
EVERY_ROW = slice(None)


@dataclass(frozen=True)
class Scores:
    """`task`, `model` and `retro` have an entry for each forecast, by task and then by model."""

    tasks: pd.DataFrame
    models: list[str]
    task: Ints
    model: Ints
    retro: Flags
    metrics: Metrics
    """Read these with `values`. A subset shares the arrays of the whole, to save memory."""
    roster: Roster
    provenance: Provenance
    ranked_by: str | None = None
    """The metric that ranks, where that is not the first in the table of metrics."""
    positions: Ints | None = None
    """In a subset, where each forecast stands in the arrays of `metrics`."""

    @property
    def task_columns(self) -> list[str]:
        return [name for name in self.tasks.columns if name not in DETAILS]

    @property
    def skill_metrics(self) -> list[str]:
        """The metrics that get a relative skill. Models are ranked by the first."""
        first = [self.ranked_by] if self.ranked_by and self.ranked_by in self.metrics else []
        return list(dict.fromkeys([*first, *with_skill(self.metrics)]))

    def values(self, metric: str, rows: Ints | slice = EVERY_ROW) -> Floats:
        return self.metrics[metric][rows if self.positions is None else self.positions[rows]]

    def where(self, kept: Flags) -> "Scores":
        if kept.all():
            return self
        rows = np.flatnonzero(kept).astype(np.int32)
        return replace(
            self,
            task=self.task[rows],
            model=self.model[rows],
            retro=self.retro[rows],
            positions=rows if self.positions is None else self.positions[rows],
        )

    def only(self, metric: str) -> "Scores":
        """One metric, for a calculation that needs no other."""
        return replace(self, metrics={metric: self.metrics[metric]})

    def to_frame(self) -> pd.DataFrame:
        """One row for each forecast, by model and then task."""
        order = np.argsort(self.model, kind="stable")
        frame = self.tasks.take(self.task[order]).reset_index(drop=True)
        frame.insert(0, "model_id", pd.Series(self.models).take(self.model[order]).array)
        for name in self.metrics:
            frame[name] = self.values(name, order).astype(float)
        if self.roster.retrospective:
            frame["retro"] = self.retro[order]
        return frame
