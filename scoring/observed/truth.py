"""A target's observations, and matching them to tasks."""

from datetime import date

import numpy as np
import pandas as pd

from ingest.errors import DataError, counted, listing
from ingest.truth.choice import FILE, HUB, check_hub_truth, feeds_for, sources_for
from ingest.truth.series import Version, observed_query
from ingest.weeks import ALL_TIME, Window
from ingest.workspace import Workspace
from scoring.about import About
from scoring.options import Request
from scoring.tasks import texts, unpack

_NOT_KEYS = ["observation", "category", "version", "output_type"]


class Truth:
    """The versions that can answer for one target, oldest first."""

    def __init__(self, workspace: Workspace, request: Request, target: str) -> None:
        self._workspace, self._request, self.target = workspace, request, target
        feeds = feeds_for(workspace.con, workspace.profile, target, request.truth)
        if request.truth == HUB:
            check_hub_truth(workspace.con, workspace.profile, feeds, request.as_of)
        self._feeds = [feed.until(request.as_of) for feed in feeds]
        self.versions = sorted((v for f in self._feeds for v in f.versions), key=lambda v: v.as_of)
        if not self.versions:
            held = sorted({version.as_of for feed in feeds for version in feed.versions})
            if held:
                raise DataError(
                    f"There is no truth for '{target}' as of {request.as_of}. The versions "
                    "held are "
                    f"of {listing(held)}. Choose a later --as-of, or pull an earlier version."
                )
            raise self.lacking("has no truth")

    def lacking(self, what: str) -> DataError:
        """Say which truth is missing, and how to get it."""
        kind = self._request.truth
        owner = {HUB: "The hub", FILE: "The truth file"}.get(kind, f"The store's {kind}")
        sources = sources_for(self._workspace.profile, self.target)
        ways = [f"run `ingest pull {name}` and use --truth {name}" for name in sources[:1]]
        ways.append("use --truth FILE, with the columns target_end_date, location and observation")
        return DataError(f"{owner} {what} for '{self.target}'. To get it, {', or '.join(ways)}.")

    def table(self, dates: Window = ALL_TIME, as_of: date | None = None) -> pd.DataFrame:
        """The observations; `version` is a position in `versions`."""
        tables = []
        for feed in (feed.until(as_of) for feed in self._feeds if feed.versions):
            query = observed_query(self._workspace.con, feed.versions, feed.rule, dates)
            table = self._workspace.con.execute(f"{query} ORDER BY ALL").df()
            positions = np.array([self.versions.index(version) for version in feed.versions], int)
            tables.append(table.assign(version=positions[table.pop("rank").to_numpy(int)]))
        return unpack(pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True))

    def describe(self, used: np.ndarray, about: About) -> None:
        """Name the newest version used, and tell of any older ones that filled its gaps."""
        used = used[used >= 0]
        newest = self.versions[used.max() if used.size else -1]
        about.truth = name_version(newest)
        if older := [self.versions[position] for position in used[used < used.max(initial=0)]]:
            sources = listing(sorted({version.source for version in older}))
            about.note(
                f"For {counted(len(older), 'task')} the observation is from an earlier version "
                f"({sources}), since the newest lacks it."
            )


def name_version(version: Version) -> str:
    name = version.origin.replace("\\", "/").rsplit("/", 1)[-1]
    source = "" if version.source in (HUB, FILE) else f"{version.source} "
    return f"{source}as of {version.as_of} ({name})" if version.as_of > date.min else name


def span(days: pd.Series) -> Window:
    days = days.dropna()
    return Window(days.min().date(), days.max().date()) if len(days) else ALL_TIME


def _newest(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """One row for each value of the keys. Rows that the tasks cannot tell apart must agree."""
    rows = rows.sort_values("version", kind="stable")
    if not rows.duplicated(keys).any():
        return rows
    rows = rows.drop_duplicates([*keys, "version", "output_type", "observation", "category"])
    clashing = rows[rows.duplicated([*keys, "version", "output_type"], keep=False)]
    if len(clashing):
        where = listing(f"{key} {texts(clashing[key]).iloc[0]}" for key in keys)
        raise DataError(
            f"The truth has two values for one task ({where}), told apart only by a column that "
            "the forecasts lack. Keep one."
        )
    return rows.drop_duplicates(keys, keep="last")


def match(tasks: pd.DataFrame, table: pd.DataFrame, output_type: str = "") -> pd.DataFrame:
    """Each task's `observation`, `category` and `version` (-1 if there is none).

    A row of truth is matched on the task columns that it fills.
    """
    table = table[table["output_type"].isna() | (table["output_type"] == output_type)]
    found = pd.DataFrame({"observation": np.nan, "category": None, "version": -1}, tasks.index)
    columns = [name for name in table.columns if name in tasks and name not in _NOT_KEYS]
    if "horizon" in tasks and tasks["horizon"].isna().all():  # such as a whole season's outcome
        columns = [name for name in columns if tasks[name].notna().any()]
    filled = table[columns].notna().to_numpy() @ (1 << np.arange(len(columns)))
    # Rows made for this output type come last, so that they win on one version.
    for (_, pattern), rows in table.groupby([table["output_type"].notna(), filled]):
        keys = [name for bit, name in enumerate(columns) if pattern >> bit & 1]
        if not keys or ("target_end_date" not in keys and _needs_a_date(tasks, keys)):
            continue
        own = tasks[keys].copy()
        for name in keys:
            if own[name].dtype != rows[name].dtype:
                own[name], rows = texts(own[name]), rows.assign(**{name: texts(rows[name])})
        joined = own.merge(_newest(rows, keys), how="left", on=keys).set_axis(tasks.index)
        newer = joined["version"] >= found["version"]
        for name in found.columns:
            found[name] = found[name].astype(joined[name].dtype).mask(newer, joined[name])
    return found.astype({"version": int, "observation": float})


def _needs_a_date(tasks: pd.DataFrame, keys: list[str]) -> bool:
    """An undated row must not answer for every week."""
    is_dated = "target_end_date" in tasks and tasks["target_end_date"].notna().any()
    return bool(is_dated) and "reference_date" not in keys
