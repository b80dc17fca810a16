"""Scores of forecasts, held compactly: an archive has millions."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ingest.base.output_types import OUTPUT_TYPES
from ingest.hub.geography import Geography
from scoring.evaluate.columns import DETAILS, KINDS_APART, marked, with_own_names
from scoring.forecasts.roster import Roster
from scoring.forecasts.targets import OF_SHARES
from scoring.forecasts.tasks import trajectory_numbers
from scoring.metrics.arrays import Flags, Floats, Ints, Metrics
from scoring.metrics.table import metric_named, with_skill
from scoring.request.provenance import Provenance

__all__ = ["KINDS_APART", "Scores"]

EVERY_ROW = slice(None)


@dataclass(frozen=True)
class Scores:
    """`task`, `model` and `retro` have an entry for each forecast, by task and then by model."""

    tasks: pd.DataFrame
    """A row for each task: `target`, the hub's task columns, any `unit`, and the outcome."""
    models: list[str]
    task: Ints
    model: Ints
    retro: Flags
    metrics: Metrics
    """Read these with `values`. A subset shares the arrays of the whole, to save memory."""
    roster: Roster
    provenance: Provenance
    ranked_by: str | None = None
    """The metric that a user chose to rank by."""
    positions: Ints | None = None
    """In a subset, where each forecast stands in the arrays of `metrics`."""
    imputed: Flags | None = None
    """Which scores stand for a forecast that was never made, if any do."""
    phase: np.ndarray | None = None
    """For each row of `tasks`: rising, falling, steady, or None where that cannot be known."""
    geography: Geography = field(default_factory=Geography)

    @property
    def task_columns(self) -> list[str]:
        return [name for name in self.tasks.columns if name not in DETAILS]

    @property
    def skill_metrics(self) -> list[str]:
        """The metrics that get a relative skill. Models are ranked by the first."""
        return self.skill_metrics_of(self.provenance.output_type)

    def skill_metrics_of(self, output_type: object) -> list[str]:
        kind = OUTPUT_TYPES.get(str(output_type))
        first = [
            n for n in (self.ranked_by, kind.ranked_by if kind else None) if n and n in self.metrics
        ]
        return list(dict.fromkeys([*first, *with_skill(self.metrics)])) or list(self.metrics)[:1]

    @cached_property
    def _is_of_shares(self) -> Flags:
        """For each task, whether its target is compositional. Joined frames may hold both kinds."""
        if "output_type" in self.tasks:
            return np.asarray(self.tasks["output_type"].astype(str).str.endswith(OF_SHARES), bool)
        return np.array([self.provenance.output_type.endswith(OF_SHARES)])

    def is_per_trajectory(self, metric: str) -> bool:
        """Whether a score is shared by a trajectory's forecasts. Shares have their own energy."""
        return metric_named(metric).is_per_trajectory and not self._is_of_shares.all()

    def trajectories(self) -> Ints | None:
        """The number of each task's trajectory, if any of the metrics is one of trajectories."""
        if not any(map(self.is_per_trajectory, self.metrics)):
            return None
        numbers = trajectory_numbers(self.tasks[self.task_columns])
        return np.where(self._is_of_shares, len(numbers) + np.arange(len(numbers)), numbers)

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
            imputed=None if self.imputed is None else self.imputed[rows],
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
        if self.imputed is not None:
            frame["imputed"] = self.imputed[order]
        # On every row, so that they survive when frames are joined.
        if "output_type" not in frame:
            frame["output_type"] = self.provenance.output_type
        scale = self.provenance.scale.name
        if marked("scale") not in frame:
            frame["scale"] = frame.get("scale", scale)
        elif scale != "natural":  # the hub's own column has to tell that too
            frame[marked("scale")] = frame[marked("scale")].astype(str) + f" ({scale})"
        if self.phase is not None and "phase" not in frame:
            frame["phase"] = self.phase[self.task[order]]
        return with_own_names(frame)
