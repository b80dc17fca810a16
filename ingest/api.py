"""The calls behind the `ingest` command. `ingest/__init__.py` exports them."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ingest import sql
from ingest.errors import DataError, UsageError, listing, located, unknown
from ingest.hubs.locate import locate
from ingest.hubs.plan import Wanted
from ingest.hubs.sync import sync
from ingest.inventory import holdings, log_problems
from ingest.locations import is_county
from ingest.sources import find_source
from ingest.sources.pulling import pull_source
from ingest.store.connection import home_folder, open_store
from ingest.tables.dates import option_date
from ingest.truth.choice import feeds_for, require_rule, source_rule
from ingest.truth.series import observed_query
from ingest.weeks import ALL_TIME, whole_season
from ingest.workspace import Workspace, open_workspace

if TYPE_CHECKING:
    import pandas as pd


def load_hub(
    hub: str | Path,
    *,
    season: int | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> "pd.DataFrame":
    """Load a hub's new and changed submissions, metadata and truth files into the store.

    `hub` is a known name, a folder or a git URL; a fetched hub is updated first. Returns the
    hub's row of `status()`.
    """
    folder = home_folder(home)
    found = locate(hub, folder, profile, update=True)
    sync(found, folder, Wanted(ALL_TIME if season is None else whole_season(season)), season)
    with open_workspace(found, folder) as workspace:
        log_problems(workspace)
        for path, line, message in sql.rows(
            workspace.con,
            "SELECT path, line, message FROM hub_problems JOIN hub_files USING (file_id) "
            "WHERE is_current AND kind = 'truth' AND reason LIKE '% file' ORDER BY path",
        ):
            raise DataError(f"{located(path, line, message)} The hub's other files were loaded.")
        return holdings(workspace.con, hubs=f"hub_id = {workspace.hub_id}", versions="false")


def pull(
    source: str,
    *,
    file: str | Path | None = None,
    url: str | None = None,
    as_of: date | str | None = None,
    home: str | Path | None = None,
) -> "pd.DataFrame":
    """Store a source's data as a dated version, from its own address, `url` or `file`.

    Returns the rows of `status()` for the versions added: none if the data is unchanged.
    """
    folder = home_folder(home)
    path = Path(file) if file else None
    with ThreadPoolExecutor(1) as pool:
        pool.submit(import_module, "pandas")  # for the result, while DuckDB works
        added = pull_source(source, folder, path, url, option_date(as_of, "--as-of"))
    with open_store(folder) as con:
        return holdings(con, hubs="false", versions=f"list_contains({added}::INT[], version_id)")


def _weekly_target(
    workspace: Workspace, source: str, target: str, as_of: date | None
) -> "pd.DataFrame":
    (feed,) = feeds_for(workspace.con, workspace.profile, target, source)
    observed = observed_query(workspace.con, feed.until(as_of).versions, feed.rule)
    weeks = workspace.con.execute(
        f"SELECT location, age_group, target_end_date, observation FROM ({observed}) "
        "WHERE observation IS NOT NULL ORDER BY ALL"
    ).df()
    listed = set(sql.column(workspace.con, "SELECT location FROM hub_populations"))
    counties = {name for name in weeks["location"].unique() if is_county(name)}
    return weeks[~weeks["location"].isin(counties - listed)].assign(target=target)


def weekly(
    source: str,
    hub: str | Path,
    *,
    target: str | None = None,
    as_of: date | str | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> "pd.DataFrame":
    """A pulled source's observations as a hub counts them, for one target or all that it feeds.

    A target that the hub has dropped is given only by name. The columns are `target`, `location`,
    `age_group` where it applies, `target_end_date` and `observation`.
    """
    import pandas as pd

    find_source(source)
    folder, day = home_folder(home), option_date(as_of, "--as-of")
    found = locate(hub, folder, profile)
    known = found.profile.targets
    if target is not None:
        if target not in known:
            raise unknown("target", target, known)
        require_rule(found.profile, target, source)
    current = [name for name in known if not known[name].dropped_on]
    targets = [target] if target else [t for t in current if source_rule(found.profile, t, source)]
    if not targets:
        raise UsageError(
            f"The profile of {found.profile.name} makes none of its targets ({listing(known)}) "
            f"from {source}. Use another source, or add a truth rule with --profile."
        )
    sync(found, folder, Wanted(None, day or date.max, raw_truth_only=True))
    with open_workspace(found, folder) as workspace:
        weeks = pd.concat([_weekly_target(workspace, source, name, day) for name in targets])
        query = (
            "SELECT DISTINCT as_of FROM hub_truth_versions WHERE is_raw AND source = ? ORDER BY 1"
        )
        held = sql.column(workspace.con, query, source)
    if weeks.empty:
        raise DataError(
            f"The store has no whole week of {listing(targets)} from {source}"
            f"{f' as of {day}' if day else ''} (versions held: {listing(held)}). "
            f"Run `ingest pull {source}`."
        )
    ages = ["age_group"] if weeks["age_group"].notna().any() else []
    columns = ["target", "location", *ages, "target_end_date", "observation"]
    return weeks[columns].reset_index(drop=True)
