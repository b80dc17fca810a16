"""The energy score, over the horizons that a sample's name ties together."""

import numpy as np
import pandas as pd

from scoring.arrays import Flags, Floats, Ints
from scoring.metrics.sample import energy_score
from scoring.tasks import ALONG_A_TRAJECTORY


class Trajectories:
    """A trajectory is a model's samples for all scored horizons of one round and place."""

    def __init__(self, tasks: pd.DataFrame, is_scored: Flags) -> None:
        across = [name for name in tasks.columns if name not in ALONG_A_TRAJECTORY]
        self._path = tasks.groupby(across, dropna=False, sort=False).ngroup().to_numpy()
        self._length = np.bincount(self._path, weights=is_scored)

    def energy(self, task: Ints, file: Ints, y: Floats, samples: Floats) -> Floats:
        """For forecasts with the same sample names: each one's trajectory's score.

        NaN where horizons are missing, since a shorter trajectory would score better.
        """
        scores = np.full(len(task), np.nan)
        keys = pd.DataFrame({"file": file, "path": self._path[task]})
        for (_, path), rows in keys.groupby(["file", "path"]).indices.items():
            if len(rows) == self._length[path]:
                scores[rows] = energy_score(y[rows], samples[rows])
        return scores
