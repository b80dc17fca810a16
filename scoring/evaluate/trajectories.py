"""Scores over the horizons that a sample's name ties together."""

import numpy as np
import pandas as pd

from scoring.forecasts.tasks import trajectory_numbers
from scoring.metrics.arrays import Flags, Floats, Ints, Metrics
from scoring.metrics.table import METRICS, score_all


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
