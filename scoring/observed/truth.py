"""A target's observations."""

from datetime import date

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, listing
from ingest.base.weeks import ALL_TIME, Window
from ingest.workspace.forecasts import unpack_tasks
from ingest.workspace.truth_series import FILE, HUB, Version, sources_for
from scoring.request.account import Account, noted
from scoring.request.notes import FromEarlierVersion
from scoring.request.session import Session


class Truth:
    """The versions that can answer for one target, oldest first."""

    def __init__(self, session: Session, target: str) -> None:
        workspace, request = session.workspace, session.request
        self._workspace, self._request, self.target = workspace, request, target
        feeds = workspace.truth_series(target, request.truth, request.as_of)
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
            table = self._workspace.observations(feed, dates)
            positions = np.array([self.versions.index(version) for version in feed.versions], int)
            tables.append(table.assign(version=positions[table.pop("rank").to_numpy(int)]))
        return unpack_tasks(
            pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)
        )

    def describe(self, used: np.ndarray) -> tuple[str, Account]:
        """Name the newest version used, and tell of any older ones that filled its gaps."""
        used, account = used[used >= 0], Account()
        if older := [self.versions[position] for position in used[used < used.max(initial=0)]]:
            sources = tuple(sorted({version.source for version in older}))
            account = noted(FromEarlierVersion(len(older), sources))
        return name_version(self.versions[used.max() if used.size else -1]), account


def name_version(version: Version) -> str:
    name = version.origin.replace("\\", "/").rsplit("/", 1)[-1]
    source = "" if version.source in (HUB, FILE) else f"{version.source} "
    return f"{source}as of {version.as_of} ({name})" if version.as_of > date.min else name
