"""The population behind each task."""

import numpy as np
import pandas as pd

from ingest.workspace.workspace import Workspace
from scoring.forecasts.tasks import ALL_AGES, seasons
from scoring.metrics.arrays import Floats
from scoring.request.account import Account, Topic, noted


def _by_age(census: pd.DataFrame, tasks: pd.DataFrame) -> Floats:
    # An MMWR week belongs to the year that holds its Wednesday.
    years = (tasks["target_end_date"] - pd.Timedelta(days=3)).dt.year
    keys = tasks.assign(year=years.clip(census["year"].min(), census["year"].max()))
    keys = keys[["location", "age_group", "year"]]
    return np.asarray(keys.merge(census, how="left")["population"], float)


def populations(workspace: Workspace, tasks: pd.DataFrame) -> tuple[Floats, Account]:
    """From the census by age where the hub has one, else from the season's location table."""
    found, account = np.full(len(tasks), np.nan), Account()
    if "location" not in tasks:
        return found, account
    listed = workspace.populations()
    if "age_group" in tasks and workspace.profile.census_file:
        return _by_age(listed[listed["year"].notna()], tasks), account
    listed = listed[listed["year"].isna() & (listed["population"] > 0)]
    tables = {path: t.set_index("location")["population"] for path, t in listed.groupby("path")}
    season = seasons(tasks)
    for year in np.unique(season):
        label = f"{year}{(year + 1) % 100:02}"
        paths = [name.replace("{season}", label) for name in workspace.profile.location_files]
        places = tasks["location"][season == year]
        fitting = (
            path for path in paths if path in tables and places.isin(tables[path].index).any()
        )
        if path := next(fitting, None):
            found[season == year] = places.map(tables[path])
            account += noted(f"Populations for season {year} are from {path}.", topic=Topic.METHOD)
    if "age_group" in tasks:
        found[(tasks["age_group"].notna() & (tasks["age_group"] != ALL_AGES)).to_numpy()] = np.nan
    return found, account
