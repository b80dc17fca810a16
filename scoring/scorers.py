"""Scoring a block of forecasts, for each output type."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ingest.hubs.profile import Target
from ingest.tables.dates import iso_date
from scoring.arrays import Flags, Floats, Ints, Metrics
from scoring.metrics import categorical, quantile
from scoring.observed import rate_change
from scoring.observed.outcomes import Outcomes

UNKNOWN_CATEGORY = "with a category that has no place in the order"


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


@dataclass
class Scorer:
    output_type: str
    target: Target
    outcomes: Outcomes
    observed: Floats
    """The observations, on the scale of the forecasts."""

    def shown(self) -> np.ndarray:
        """The `observed` column."""
        if self.output_type.startswith("pmf"):
            return self.outcomes.category
        by_label = self.output_type == "cdf" and not np.isfinite(self.observed).any()
        return self.outcomes.category if by_label else self.observed

    def __call__(self, task: Ints, ids: list[Any], values: Floats) -> tuple[Metrics, Flags | None]:
        """The scores and, if some forecasts have a category that is not known, the others."""
        y = self.observed[task]
        if self.output_type == "quantile":
            return quantile.quantile_scores(y, values, np.array(ids)), None
        if self.output_type == "cdf":
            return self._cdf(task, ids, values)
        if self.output_type.startswith("pmf"):
            return self._pmf(task, *self.probabilities(task, ids, values))
        from scoring.metrics import sample

        if self.output_type == "sample":
            return sample.sample_scores(y, values), None
        return sample.point_scores(y, values[:, 0]), None

    def probabilities(self, task: Ints, ids: list[Any], values: Floats) -> tuple[list[str], Floats]:
        """A block's categories and probabilities, worked out from quantiles if it holds those."""
        if self.outcomes.change_bounds is None:
            return ids, values
        bounds = (bound[task] for bound in self.outcomes.change_bounds)
        return list(rate_change.CATEGORIES), rate_change.probabilities(
            values, np.array(ids), *bounds
        )

    def _pmf(self, task: Ints, ids: list[str], values: Floats) -> tuple[Metrics, Flags | None]:
        labels = self.outcomes.category[task]
        order = category_order(self.target, {*ids, *labels})
        if not set(ids) <= set(order):
            return {}, np.zeros(len(task), bool)
        outcome = pd.Index(order).get_indexer(labels)
        is_ordered = self.target.order == "date" or (
            self.target.order == "listed" and bool(self.target.categories)
        )
        p = spread_over(order, ids, values)
        return categorical.categorical_scores(outcome, p, is_ordered), outcome >= 0

    def _cdf(self, task: Ints, ids: list[Any], values: Floats) -> tuple[Metrics, Flags | None]:
        """The outcome is the first threshold that is not below the observation."""
        y, known = self.observed[task], None
        if isinstance(ids[0], str):
            labels = self.outcomes.category[task]
            order = pd.Index(category_order(self.target, {*ids, *labels[pd.notna(labels)]}))
            thresholds, place = order.get_indexer(ids), order.get_indexer(labels)
            is_beyond = pd.isna(labels) & np.isinf(y)
            known = ((place >= 0) | is_beyond) & (thresholds >= 0).all()
            y = np.where(is_beyond, np.inf, place)
        else:
            thresholds, known = np.array(ids), ~np.isnan(y)
        outcome = np.minimum(np.searchsorted(thresholds, y.round(6)), len(ids))
        return categorical.categorical_scores(outcome, categorical.cdf_bins(values), True), known
