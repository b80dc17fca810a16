"""Scoring a block of forecasts, for each output type."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.dates import iso_date
from ingest.base.errors import UsageError
from ingest.base.output_types import CDF, PMF, OutputType
from ingest.hub.profile import Target
from scoring.forecasts.tasks import TargetByRound, trajectory_numbers
from scoring.metrics import categorical
from scoring.metrics.arrays import Flags, Floats, Ints, Metrics
from scoring.metrics.table import METRICS, MetricFunction, score_all
from scoring.observed import rate_change
from scoring.observed.outcomes import Outcomes


def own_scores(
    functions: Mapping[str, MetricFunction], observed: np.ndarray, predicted: Floats, ids: Any
) -> Metrics:
    """Each function gets copies, so that it cannot change what the others see."""
    found = {}
    for name, function in functions.items():
        try:
            scores = function(observed.copy(), predicted.copy(), np.array(ids))
        except Exception as error:
            error.add_note(f"Raised in the metric '{name}'.")
            raise
        try:
            found[name] = np.asarray(scores, float).reshape(len(observed))
        except (TypeError, ValueError) as error:
            raise UsageError(
                f"The metric '{name}' must return one number for each of the {len(observed):,} "
                f"forecasts that it is given, but returned the shape {np.shape(scores)}."
            ) from error
    return found


def category_order(target: Target, labels: set[str]) -> list[str]:
    """The target's categories in order, with any of `labels` whose place can be told."""
    if target.order == "listed" and target.categories:
        return list(target.categories)
    if target.order != "date":
        return [*target.categories, *sorted(labels - set(target.categories))]
    days = sorted(filter(None, map(iso_date, labels)))
    if target.derive == "peak_week" and days:  # weeks that a forecast leaves out still count
        days += [day.date() for day in pd.date_range(days[0], days[-1], freq="7D")]
    return sorted({*map(str, days), *target.categories})


def spread_over(order: list[str], ids: list[str], values: Floats) -> Floats:
    """Probabilities with a column for each category. Those left out are 0."""
    spread = np.zeros((len(values), len(order)))
    spread[:, [order.index(label) for label in ids]] = categorical.rescaled(values)
    return spread


@dataclass(frozen=True)
class Scorer:
    output_type: OutputType
    target: TargetByRound
    outcomes: Outcomes
    observed: Floats
    """The observations, on the scale of the forecasts."""
    own_metrics: Mapping[str, MetricFunction] = field(default_factory=dict)

    def shown(self) -> np.ndarray:
        """The `observed` column."""
        if self.output_type is PMF:
            return self.outcomes.category
        by_label = self.output_type is CDF and not np.isfinite(self.observed).any()
        return self.outcomes.category if by_label else self.observed

    def __call__(self, task: Ints, ids: list[Any], values: Floats) -> tuple[Metrics, Flags | None]:
        """The scores and, if some forecasts have a category that is not known, the others."""
        if len(self.target.variants) == 1 or not self.output_type.is_probability:
            return self._score(self.target.variants[0], task, ids, values)
        metrics, is_known = Metrics(), np.ones(len(task), bool)
        for target, rows in self.target.parts(task):  # each round orders its own categories
            found, known = self._score(target, task[rows], ids, values[rows])
            is_known[rows] = True if known is None else known
            for name, scores in found.items():
                metrics.setdefault(name, np.full(len(task), np.nan))[rows] = scores
        return metrics, is_known

    def _score(
        self, target: Target, task: Ints, ids: list[Any], values: Floats
    ) -> tuple[Metrics, Flags | None]:
        if self.output_type is PMF:
            return self._pmf(target, task, *self.probabilities(task, ids, values))
        y = self.observed[task]
        own = (
            own_scores(self.own_metrics, self.shown()[task], values, ids)
            if self.own_metrics
            else {}
        )
        match self.output_type.ids:
            case "levels":
                return score_all("quantile", y, values, np.array(ids)) | own, None
            case "names":
                return score_all("sample", y, values, ids) | own, None
            case "thresholds":
                metrics, known = self._cdf(target, task, ids, values)
                return metrics | own, known
        return score_all("point", y, values, ids) | own, None

    def probabilities(self, task: Ints, ids: list[Any], values: Floats) -> tuple[list[str], Floats]:
        """A block's categories and probabilities, worked out from quantiles if it holds those."""
        if self.outcomes.change_bounds is None:
            return ids, values
        bounds = (bound[task] for bound in self.outcomes.change_bounds)
        return list(rate_change.CATEGORIES), rate_change.probabilities(
            values, np.array(ids), *bounds
        )

    def _pmf(
        self, target: Target, task: Ints, ids: list[str], values: Floats
    ) -> tuple[Metrics, Flags | None]:
        labels = self.outcomes.category[task]
        order = category_order(target, {*ids, *labels})
        if not set(ids) <= set(order):
            return {}, np.zeros(len(task), bool)
        outcome = pd.Index(order).get_indexer(labels)
        is_ordered = target.order == "date" or (
            target.order == "listed" and bool(target.categories)
        )
        p = spread_over(order, ids, values)
        metrics = score_all("ordinal" if is_ordered else "nominal", outcome, p, order)
        return metrics | own_scores(self.own_metrics, labels, p, order), outcome >= 0

    def _cdf(
        self, target: Target, task: Ints, ids: list[Any], values: Floats
    ) -> tuple[Metrics, Flags | None]:
        """The outcome is the first threshold that is not below the observation."""
        y, known = self.observed[task], None
        if isinstance(ids[0], str):
            labels = self.outcomes.category[task]
            order = pd.Index(category_order(target, {*ids, *labels[pd.notna(labels)]}))
            thresholds, place = order.get_indexer(ids), order.get_indexer(labels)
            is_beyond = pd.isna(labels) & np.isinf(y)
            known = ((place >= 0) | is_beyond) & (thresholds >= 0).all()
            y = np.where(is_beyond, np.inf, place)
        else:
            thresholds, known = np.array(ids), ~np.isnan(y)
        outcome = np.minimum(np.searchsorted(thresholds, y.round(6)), len(ids))
        return score_all("ordinal", outcome, categorical.cdf_bins(values), [*ids, np.inf]), known


class Trajectories:
    """A trajectory is a model's samples for all scored horizons of one round and place."""

    def __init__(self, tasks: pd.DataFrame, is_scored: Flags) -> None:
        self._path = trajectory_numbers(tasks)
        self._length = np.bincount(self._path, weights=is_scored)

    def score(self, task: Ints, file: Ints, y: Floats, samples: Floats) -> Metrics:
        """For forecasts with the same sample names: each one's trajectory's scores.

        NaN where horizons are missing, since a shorter trajectory would score better.
        """
        names = [name for name, metric in METRICS.items() if metric.is_per_trajectory]
        scores: Metrics = {name: np.full(len(task), np.nan) for name in names}
        keys = pd.DataFrame({"file": file, "path": self._path[task]})
        for (_, path), rows in keys.groupby(["file", "path"]).indices.items():
            if len(rows) == self._length[path]:
                for name, score in score_all("trajectory", y[rows], samples[rows], None).items():
                    scores[name][rows] = score
        return scores
