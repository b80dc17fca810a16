"""A season's peak: the highest of the weeks that its peak-week forecasts list."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from ingest.base.dates import iso_date
from ingest.base.weeks import season_of
from ingest.hub.profile import Profile, Season
from scoring.forecasts.tasks import seasons


def peak_weeks(profile: Profile, season: int) -> list[date]:
    """From the profile; for a season that it lacks, from the categories in tasks.json."""
    span = profile.seasons.get(season, Season()).peak_weeks
    if span:
        return [day.date() for day in pd.date_range(*span, freq="7D")]
    listed = (t.categories for t in profile.targets.values() if t.derive == "peak_week")
    days = (iso_date(label) for labels in listed for label in labels)
    return sorted({day for day in days if day and season_of(day) == season})


def weeks_of_tasks(profile: Profile, tasks: pd.DataFrame) -> pd.DataFrame:
    """A row for each task and each week in which its peak may fall, indexed by the task."""
    places = tasks.drop(columns=["reference_date", "horizon", "target_end_date"])
    season = seasons(tasks)
    weeks = {year: peak_weeks(profile, int(year)) for year in np.unique(season)}
    grid = places.assign(target_end_date=[weeks[year] for year in season]).explode(
        "target_end_date"
    )
    return grid.dropna(subset="target_end_date").astype({"target_end_date": "datetime64[us]"})


def peaks(
    tasks: pd.DataFrame, weeks: pd.DataFrame, look_up: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    """Each task's peak `observation` and week (`category`), once all its weeks are observed."""
    grid = look_up(weeks.reset_index(drop=True)).set_axis(weeks.index)
    by_task = grid.groupby(level=0)
    height = by_task["observation"].max().where(by_task["observation"].count() == by_task.size())
    is_peak = grid["observation"].to_numpy() == height.reindex(grid.index).to_numpy()
    days = weeks.loc[is_peak, "target_end_date"].dt.strftime("%Y-%m-%d").groupby(level=0)
    return pd.DataFrame(
        {
            "observation": height.reindex(tasks.index),
            "category": days.first().astype(object).reindex(tasks.index),
            "version": by_task["version"].max().reindex(tasks.index, fill_value=-1),
            "is_excluded": by_task["is_excluded"].any().reindex(tasks.index, fill_value=False),
            "is_tied": days.size().reindex(tasks.index, fill_value=0) > 1,
        }
    )
