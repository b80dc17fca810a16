"""A season's peak: the highest of the weeks that its peak-week forecasts list."""

from datetime import date

import numpy as np
import pandas as pd

from ingest.base.dates import iso_date
from ingest.base.weeks import season_of
from ingest.hub.profile import Profile, Season
from scoring.forecasts.tasks import seasons
from scoring.observed.matching import match


def peak_weeks(profile: Profile, season: int) -> list[date]:
    """From the profile; for a season that it lacks, from the categories in tasks.json."""
    span = profile.seasons.get(season, Season()).peak_weeks
    if span:
        return [day.date() for day in pd.date_range(*span, freq="7D")]
    listed = (t.categories for t in profile.targets.values() if t.derive == "peak_week")
    days = (iso_date(label) for labels in listed for label in labels)
    return sorted({day for day in days if day and season_of(day) == season})


def peaks(profile: Profile, tasks: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Each task's peak `observation` and week (`category`), once all its weeks are observed."""
    found = pd.DataFrame(
        {"observation": np.nan, "category": None, "version": -1, "is_tied": False}, tasks.index
    )
    place = [c for c in tasks if c not in ("reference_date", "horizon", "target_end_date")]
    season = seasons(tasks)
    for year in np.unique(season):
        weeks = peak_weeks(profile, int(year))
        if not weeks:
            continue
        own = tasks.loc[season == year, place]
        days = pd.to_datetime(weeks).astype(table["target_end_date"].dtype)
        grid = match(own.merge(pd.DataFrame({"target_end_date": days}), how="cross"), table)
        counts = grid["observation"].to_numpy().reshape(len(own), len(weeks))
        height = counts.max(axis=1)  # NaN while any week is missing
        week = np.array(list(map(str, weeks)), object)[counts.argmax(axis=1)]
        found.loc[own.index, "observation"] = height
        found.loc[own.index, "category"] = np.where(np.isnan(height), None, week)
        found.loc[own.index, "version"] = (
            grid["version"].to_numpy().reshape(counts.shape).max(axis=1)
        )
        found.loc[own.index, "is_tied"] = (counts == height[:, None]).sum(axis=1) > 1
    return found
