"""The population behind each task."""

import numpy as np
import pandas as pd

from ingest import sql
from ingest.weeks import season_of
from ingest.workspace import Workspace
from scoring.about import About
from scoring.arrays import Floats, Ints
from scoring.tasks import ALL_AGES


def seasons(tasks: pd.DataFrame) -> Ints:
    codes, days = pd.factorize(tasks["reference_date"])
    return np.asarray(np.array([season_of(day.date()) for day in days], int)[codes])


def _by_age(workspace: Workspace, tasks: pd.DataFrame) -> Floats:
    census = workspace.con.execute(
        "SELECT location, age_group, year, population FROM hub_populations WHERE year IS NOT NULL"
    ).df()
    # An MMWR week belongs to the year that holds its Wednesday.
    years = (tasks["target_end_date"] - pd.Timedelta(days=3)).dt.year
    keys = tasks.assign(year=years.clip(census["year"].min(), census["year"].max()))
    keys = keys[["location", "age_group", "year"]]
    return np.asarray(keys.merge(census, how="left")["population"], float)


def populations(workspace: Workspace, tasks: pd.DataFrame, about: About) -> Floats:
    """From the census by age where the hub has one, else from the season's location table."""
    found = np.full(len(tasks), np.nan)
    if "location" not in tasks:
        return found
    if "age_group" in tasks and workspace.profile.census_file:
        return _by_age(workspace, tasks)
    tables: dict[str, dict[str, float]] = {}
    for path, location, population in sql.rows(
        workspace.con,
        "SELECT path, location, population FROM hub_populations JOIN hub_files USING (file_id) "
        "WHERE year IS NULL AND population > 0",
    ):
        tables.setdefault(path, {})[location] = population
    season = seasons(tasks)
    for year in np.unique(season):
        label = f"{year}{(year + 1) % 100:02}"
        paths = [name.replace("{season}", label) for name in workspace.profile.location_files]
        if path := next((path for path in paths if path in tables), None):
            found[season == year] = tasks["location"][season == year].map(tables[path])
            about.note(f"Populations for season {year} are from {path}.")
    if "age_group" in tasks:
        found[(tasks["age_group"].notna() & (tasks["age_group"] != ALL_AGES)).to_numpy()] = np.nan
    return found
