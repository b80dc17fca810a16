"""Tasks as a table: spelling, numbering and describing them, and what each one's round asks for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ingest.base.errors import counted, listing
from ingest.base.labels import natural_order
from ingest.base.weeks import ALL_TIME, Window, season_of
from ingest.hub.profile import ROUND_NAME, Profile, Target
from ingest.workspace.frame_columns import follows_from
from scoring.metrics.arrays import Ints

ALL_AGES = "0-130"
ALONG_A_TRAJECTORY = ("horizon", "target_end_date")


def seasons(tasks: pd.DataFrame) -> Ints:
    codes, days = pd.factorize(tasks["reference_date"])
    return np.asarray(np.array([season_of(day.date()) for day in days], int)[codes])


def trajectory_numbers(tasks: pd.DataFrame) -> Ints:
    """The same number for the tasks that differ only in how far ahead they look."""
    across = [name for name in tasks if name not in ALONG_A_TRAJECTORY]
    fixed = [name for name in across if name in ("target", "reference_date", "location")]
    along = [*fixed, *(name for name in ALONG_A_TRAJECTORY if name in tasks)]
    across = [  # a column that merely follows the horizon, such as a week's number, is no path
        name
        for name in across
        if name in fixed or follows_from(tasks, name, fixed) or not follows_from(tasks, name, along)
    ]
    return np.asarray(tasks.groupby(across, dropna=False, sort=False, observed=True).ngroup())


def span(days: pd.Series) -> Window:
    days = days.dropna()
    return Window(days.min().date(), days.max().date()) if len(days) else ALL_TIME


def renumbered(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct small numbers, and each one's position among them. Far leaner than `unique`."""
    is_present = np.bincount(numbers) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present, dtype=np.int32) - 1)[numbers]


def describe(tasks: pd.DataFrame) -> str:
    """The rounds, locations and other values of some tasks, in a line."""
    rounds = tasks["reference_date"]
    first, last = rounds.min().date(), rounds.max().date()
    dates = f"{first} to {last}" if first != last else str(first)
    parts = [f"{counted(rounds.nunique(), 'round')} ({dates})"]
    for name in tasks.columns.difference(
        ["target", "reference_date", "target_end_date"], sort=False
    ):
        values = sorted(tasks[name].dropna().unique(), key=natural_order)
        label = name.replace("_", " ")
        if len(values) > 6:
            parts.append(counted(len(values), label))
        elif values:
            parts.append(f"{label}{'s' * (len(values) > 1)} {listing(values)}")
    return "; ".join(parts)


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
