"""The newest observations of the places that were forecast, and how they were revised."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ingest.base.errors import DataError
from ingest.base.weeks import WEEK, Window
from ingest.workspace.truth import ANY_DATE, Observations
from scoring.observed.truth import Truth

RECENT_WEEKS = 8
"""How far before a round an observation still counts as recent."""
MUCH_REVISED = 0.1
_NOT_OF_A_SERIES = ("reference_date", "horizon", "target_end_date")


def series_columns(tasks: pd.DataFrame) -> list[str]:
    """The columns that tell one series from another: the location, and any others."""
    return [name for name in tasks if name not in _NOT_OF_A_SERIES]


def _recent(tasks: pd.DataFrame) -> Window:
    return Window(tasks["reference_date"].max().date() - RECENT_WEEKS * WEEK, None)


def recent_observations(truth: Truth, known: Observations, tasks: pd.DataFrame) -> pd.DataFrame:
    """For each series of a round's tasks: `target_end_date`, `observation` and its `source`."""
    days = known.table[["target_end_date"]].dropna().drop_duplicates()
    days = days[days["target_end_date"] >= pd.Timestamp(_recent(tasks).start)]
    columns = [name for name in series_columns(tasks) if name in known.table]
    grid = tasks[columns].drop_duplicates().merge(days, how="cross") if columns else days
    grid = grid.reset_index(drop=True)
    found = truth.look_up(grid, known, fill=True)
    sources = np.array([*(version.source for version in known.versions), None], object)
    table = grid.assign(
        observation=found["observation"].mask(found["is_excluded"]),
        source=sources[found["version"]],
    )
    return table.dropna(subset="observation").sort_values("target_end_date", kind="stable")


def last_observed(truth: Truth, tasks: pd.DataFrame) -> pd.DataFrame:
    """Each series' newest observation before the first date that is forecast, and its date."""
    seen = recent_observations(truth, truth.required(_recent(tasks)), tasks)
    seen = seen[seen["target_end_date"] < tasks["target_end_date"].min()].drop(columns="source")
    columns = [name for name in series_columns(tasks) if name in seen]
    newest = seen.drop_duplicates(columns, keep="last") if columns else seen.tail(1)
    return newest.rename(columns={"target_end_date": "observed_on"})


@dataclass(frozen=True)
class Revisions:
    earlier: date
    newest: date
    compared: int
    """How many observations both versions have, from one source."""
    of_another_source: int
    large: pd.DataFrame
    """The series, `target_end_date`, `previous` and `observation`, the largest change first."""


def revisions_of_the_week(truth: Truth, tasks: pd.DataFrame) -> Revisions:
    """Compare the newest truth with what was known a week before it came out."""
    now = truth.required(_recent(tasks))
    newest = max(version.as_of for version in now.versions)
    then = truth.known(_recent(tasks), newest - WEEK) if newest > ANY_DATE else None
    earlier = max((version.as_of for version in then.versions), default=None) if then else None
    if then is None or earlier is None or earlier == ANY_DATE:
        raise DataError("No version of the truth from a week before the newest is on record.")
    before = recent_observations(truth, then, tasks)
    before = before.rename(columns={"observation": "previous", "source": "previous_source"})
    both = before.merge(recent_observations(truth, now, tasks))
    is_revision = both.pop("previous_source") == both.pop("source")
    if not is_revision.any():
        raise DataError(
            f"Whether any was revised cannot be told: the truth of {earlier} and that of {newest} "
            f"share no observation{' of one source' * (not both.empty)} from {RECENT_WEEKS} weeks "
            "before this round onwards."
        )
    both = both[is_revision]
    size = (both["observation"] - both["previous"]).abs()
    is_large = (size > 1e-9) & (size >= MUCH_REVISED * both["previous"].abs() - 1e-9)
    large = both.loc[size[is_large].sort_values(ascending=False, kind="stable").index]
    return Revisions(earlier, newest, len(both), int((~is_revision).sum()), large)
