"""What each task's own round asks for, since the entries of tasks.json may differ."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ingest.hub.profile import ROUND_NAME, Profile, Target
from scoring.metrics.arrays import Ints


@dataclass(frozen=True)
class TargetByRound:
    variants: list[Target]
    variant: Ints
    """For each task, a position in `variants`."""

    def parts(self, task: Ints) -> Iterator[tuple[Target, Ints | slice]]:
        """Split some tasks by what their rounds ask for."""
        if len(self.variants) == 1:
            yield self.variants[0], slice(None)
            return
        for number in np.unique(self.variant[task]):
            yield self.variants[number], np.flatnonzero(self.variant[task] == number)


def target_by_round(profile: Profile, name: str, tasks: pd.DataFrame) -> TargetByRound:
    variants: list[Target] = []
    variant = np.zeros(len(tasks), int)
    names = tasks[ROUND_NAME].fillna("") if ROUND_NAME in tasks else ""
    rounds = tasks[["reference_date"]].assign(name=names)
    for (day, round_name), rows in rounds.groupby(list(rounds.columns)).indices.items():
        target = profile.target(name, pd.Timestamp(day).date(), round_name or None)
        if target not in variants:
            variants.append(target)
        variant[rows] = variants.index(target)
    return TargetByRound(variants or [profile.target(name)], variant)
