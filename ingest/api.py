"""The calls behind the `ingest` command. `ingest/__init__.py` exports them."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ingest.base.dates import option_date
from ingest.base.errors import DataError, UsageError, counted, listing, unknown
from ingest.base.progress import log
from ingest.base.weeks import ALL_TIME, Window, whole_season
from ingest.sources import find_source
from ingest.sources.pulling import pull_source
from ingest.truth.rules import require_rule, source_rule
from ingest.workspace.advice import problems_command
from ingest.workspace.inspection import inspect_hub
from ingest.workspace.inventory import record_arrivals, store_holdings, store_problems
from ingest.workspace.opening import LoadScope, home_folder, locate, open_workspace
from ingest.workspace.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

_WEEKLY_COLUMNS = ["target", "location", "age_group", "target_end_date", "observation"]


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
    scope = LoadScope(
        ALL_TIME if season is None else whole_season(season), season=season, truth="all"
    )
    with open_workspace(found, folder, scope) as workspace:
        for number, first in (kinds := workspace.problems.by_reason()):
            log.warning("%s (%s), such as %s", first.reason, counted(number, "case"), first)
        if kinds:
            log.warning("`%s` lists them all.", problems_command(folder))
        if pointers := workspace.problems.unread_truth_files():
            log.warning(
                "These truth files are Git LFS pointers, and are fetched when a score needs them, "
                "if git-lfs is installed: %s.",
                listing(pointers, 8),
            )
        for problem in workspace.problems.unusable_truth_files():
            raise DataError(f"{problem} The hub's other files were loaded.")
        arrivals = workspace.deadlines.arrivals()
        if workspace.git_failure:
            log.warning("%s", workspace.missing_history)
    return record_arrivals(folder, found, arrivals)


def inspect(
    hub: str | Path, *, profile: str | Path | None = None, home: str | Path | None = None
) -> "pd.DataFrame":
    """What hubscore makes of a hub: a row for each remark, with its `topic`, `status` and `text`.

    Where a `status` is `missing`, `attrs["profile"]` holds a hubscore.toml to start from.
    """
    import pandas as pd

    remarks, starting_profile = inspect_hub(locate(hub, home_folder(home), profile))
    table = pd.DataFrame(remarks)
    table.attrs["profile"] = starting_profile
    return table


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
    return store_holdings(folder, added)


def _weekly_target(
    workspace: Workspace, source: str, target: str, as_of: date | None
) -> "pd.DataFrame":
    weeks = workspace.truth(target, source).observations(as_of=as_of).table
    weeks = weeks.dropna(subset="observation").reindex(columns=_WEEKLY_COLUMNS)
    counties = set(filter(workspace.hub.geography.is_county, weeks["location"].unique()))
    unlisted = counties - workspace.listed_locations()
    return weeks[~weeks["location"].isin(unlisted)].assign(target=target)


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
    with open_workspace(found, folder, LoadScope(None, day, truth="raw")) as workspace:
        weeks = pd.concat([_weekly_target(workspace, source, name, day) for name in targets])
        held = workspace.truth(targets[0], source).change_days()
    if weeks.empty:
        raise DataError(
            f"The store has no whole week of {listing(targets)} from {source}"
            f"{f' as of {day}' if day else ''} (versions held: {listing(held)}). "
            f"Run `ingest pull {source}`."
        )
    unused = [] if weeks["age_group"].notna().any() else ["age_group"]
    return weeks.drop(columns=unused).reset_index(drop=True)


def status(*, home: str | Path | None = None) -> "pd.DataFrame":
    """A row for each hub, each version of a source and each version of a hub's own truth."""
    return store_holdings(home_folder(home))


def problems(*, home: str | Path | None = None) -> "pd.DataFrame":
    """Everything that was set aside, with its file, line, reason and number of rows."""
    return store_problems(home_folder(home))


def forecast_history(
    hub: str | Path,
    model_id: str,
    *,
    reference_date: date | str | None = None,
    profile: str | Path | None = None,
    home: str | Path | None = None,
) -> "pd.DataFrame":
    """Every value of a model that the store has seen, retracted and replaced ones included.

    The rows are in hubverse form, with the `file`, its `version`, whether that version
    `is_current`, when the file `arrived_at` the hub (UTC) and whether it `is_late`.
    """
    folder, day = home_folder(home), option_date(reference_date, "reference_date")
    rounds = Window(day, day)
    with open_workspace(locate(hub, folder, profile), folder, LoadScope(rounds)) as workspace:
        if model_id not in (models := workspace.models_ever_seen()):
            raise unknown("model", model_id, models)
        return workspace.model_history(model_id, rounds)
