"""From a user's hub and options to an open workspace, loading whatever the store lacks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ingest import frames
from ingest.errors import UsageError, listing, unknown
from ingest.hubs.hub import Hub
from ingest.hubs.locate import default_hub, locate
from ingest.hubs.plan import Wanted
from ingest.hubs.sync import sync
from ingest.sources import SOURCE_NAMES
from ingest.sources.pulling import pull_if_lacking
from ingest.store.connection import home_folder
from ingest.tables.dates import option_date
from ingest.truth.choice import FILE, HUB, require_rule
from ingest.weeks import season_of
from ingest.workspace import Workspace, open_workspace
from scoring.options import Options, Request, check_options, make_request

if TYPE_CHECKING:
    import pandas as pd

HubOrFrame: TypeAlias = "str | Path | pd.DataFrame | None"


@dataclass
class Session:
    workspace: Workspace
    request: Request
    home: Path | None
    """None for a DataFrame, which needs no store."""


def _truth_kind(truth: object) -> str:
    if truth is None or (isinstance(truth, str) and truth in (HUB, *SOURCE_NAMES)):
        return truth or HUB
    if isinstance(truth, str | Path) and not Path(truth).is_file():
        raise UsageError(
            f"Unknown truth '{truth}': it is no file, and not one of "
            f"{listing([HUB, *SOURCE_NAMES])}."
        )
    return FILE


def _find_hub(hub: str | Path | None, options: Options) -> tuple[Hub, Path]:
    home = home_folder(options.get("home"))
    if options.get("demo"):
        if hub is not None:
            raise UsageError("--demo makes its own simulated hub. Leave out --hub, or --demo.")
        from ingest.demo.build import demo_hub

        hub = demo_hub(home=home)
        home = hub.parent  # a store of its own, apart from real data
    if hub is None:
        day = option_date(options.get("start") or options.get("end"), "--from")
        hub = default_hub(options.get("season") or (season_of(day) if day else None), home)
    return locate(hub, home, options.get("profile")), home


def _pull_source(hub: Hub, home: Path, request: Request) -> None:
    profile = hub.profile
    target = request.target or profile.main_target
    if target not in profile.targets:
        raise unknown("target", target, profile.targets)
    require_rule(profile, profile.target(target).derive_from or target, request.truth)
    if not profile.simulated:  # its own snapshots are its source
        pull_if_lacking(request.truth, home, request.as_of)


@contextmanager
def open_session(hub: HubOrFrame, options: Options, forecasts: bool = True) -> Iterator[Session]:
    check_options(options)
    truth, frame, home = options.get("truth"), None, None
    if hub is None or isinstance(hub, str | Path):
        kind = _truth_kind(truth)
        found, home = _find_hub(hub, options)
        request = make_request(options, found.profile, kind, keep_all=False)
        wanted = Wanted(request.rounds if forecasts else None, request.as_of or date.max)
        season = options.get("season") if forecasts else None
        sync(found, home, wanted, season, meanwhile=lambda: import_module("scoring.evaluation"))
        if kind in SOURCE_NAMES:
            _pull_source(found, home, request)
    else:
        frame = frames.tidy(hub)
        found = frames.frame_hub(frame, hub.columns)
        truth = frames.own_truth(frame) if truth is None else truth
        if _truth_kind(truth) != FILE:
            raise UsageError("With a DataFrame of forecasts, truth= takes a DataFrame or a file.")
        request = make_request(options, found.profile, FILE, keep_all=True)

    with open_workspace(found, home) as workspace:
        if frame is not None:
            frames.try_forecast_frame(workspace, frame)
            workspace.added_models.clear()
        if added := options.get("add"):
            paths = [added] if isinstance(added, str | Path) else added
            workspace.try_models([Path(path) for path in paths])
        if request.truth == FILE and isinstance(truth, str | Path):
            workspace.try_truth(Path(truth))
        elif request.truth == FILE:
            frames.try_truth_frame(workspace, truth)
        yield Session(workspace, request, home)
