"""Calling the metrics that a user brings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ingest.base.errors import UsageError
from scoring.metrics.arrays import Floats, Metrics
from scoring.metrics.table import MetricFunction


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
