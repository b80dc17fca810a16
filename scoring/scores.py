"""Scores of forecasts, held compactly: an archive has millions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ingest.errors import DataError, listing
from scoring.about import About
from scoring.arrays import Flags, Ints, Metrics
from scoring.metrics import COVERAGES

METRICS = (
    *("wis", "overprediction", "underprediction", "dispersion", "bias", "crps", "energy_score"),
    *("ae_median", *COVERAGES, "rps", "brier", "log_score", "ae_point", "se_point"),
)
DETAILS = ("observed", "count_change", "rate_change")
"""Columns that describe a task's outcome, and do not tell tasks apart."""


@dataclass
class Scores:
    """The arrays have an entry for each forecast, in order of task and then of model."""

    tasks: pd.DataFrame
    models: list[str]
    task: Ints
    model: Ints
    retro: Flags
    metrics: Metrics
    about: About

    @property
    def task_columns(self) -> list[str]:
        return [name for name in self.tasks.columns if name not in DETAILS]

    @property
    def skill_metrics(self) -> list[str]:
        """The metrics that get a relative skill. Models are ranked by the first."""
        names = ["wis", "crps", "rps", "log_score", "brier", "ae_point", "se_point", "ae_median"]
        if self.about.output_type == "mean":
            names.insert(0, "se_point")
        return [name for name in dict.fromkeys([*names, "energy_score"]) if name in self.metrics]

    def where(self, kept: Flags) -> "Scores":
        if kept.all():
            return self
        metrics = {name: values[kept] for name, values in self.metrics.items()}
        arrays = {name: getattr(self, name)[kept] for name in ("task", "model", "retro")}
        return replace(self, metrics=metrics, **arrays)

    def narrowed(self, kept: Flags) -> "Scores":
        """`where`, but giving up this object's metrics one by one, so as not to hold them twice."""
        if kept.all():
            return self
        metrics = {name: self.metrics.pop(name)[kept] for name in list(self.metrics)}
        return replace(self.where(kept), metrics=metrics)

    def only(self, metric: str) -> "Scores":
        """One metric, for a side calculation whose notes must not reach the result's."""
        about = replace(self.about, notes=[], retrospective=False)
        return replace(self, metrics={metric: self.metrics[metric]}, about=about)

    def to_frame(self) -> pd.DataFrame:
        """One row for each forecast, by model and then task."""
        order = np.argsort(self.model, kind="stable")
        frame = self.tasks.take(self.task[order]).reset_index(drop=True)
        frame.insert(0, "model_id", pd.Series(self.models).take(self.model[order]).array)
        for name, values in self.metrics.items():
            frame[name] = values[order].astype(float)
        if self.about.retrospective:
            frame["retro"] = self.retro[order]
        return frame

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, about: About) -> "Scores":
        """Read `to_frame`'s rows. Any column that is no score or outcome is a task column."""
        metrics = [name for name in METRICS if name in frame]
        columns = [c for c in frame.columns if c not in (*METRICS, *DETAILS, "model_id", "retro")]
        if "model_id" not in frame or not metrics or not columns or frame.empty:
            raise DataError(
                "Scores need rows with model_id, task columns and a score such as wis; these have "
                f"{len(frame):,} rows of {listing(frame.columns)}. Use score_forecasts() to "
                "make them."
            )
        if frame.duplicated(["model_id", *columns]).any():
            raise DataError(
                "A model has two scores for one task. Keep the columns that name the task."
            )
        task = frame.groupby(columns, dropna=False, observed=True).ngroup().to_numpy()
        model, models = pd.factorize(frame["model_id"].astype(str), sort=True)
        order = np.lexsort((model, task))
        first = np.unique(task, return_index=True)[1]
        retro = frame["retro"].to_numpy(bool) if "retro" in frame else np.zeros(len(frame), bool)
        about.retrospective, about.hub_models = "retro" in frame, list(models)
        return cls(
            tasks=frame[columns].take(first).reset_index(drop=True),
            models=list(models),
            task=task[order],
            model=model[order],
            retro=retro[order],
            metrics={name: frame[name].to_numpy(float, na_value=np.nan)[order] for name in metrics},
            about=about,
        )
