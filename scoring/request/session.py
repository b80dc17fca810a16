"""From a user's hub and options to a settled request and an open workspace."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import ingest
from ingest.base.dates import option_date
from ingest.base.errors import UsageError, listing, unknown
from ingest.base.weeks import season_of
from ingest.hub.recognition import Hub
from ingest.workspace import frames
from ingest.workspace.opening import (
    SOURCE_NAMES,
    LoadScope,
    OwnInputs,
    default_hub,
    home_folder,
    locate,
    open_workspace,
)
from ingest.workspace.truth_rules import FILE, HUB, require_rule
from ingest.workspace.workspace import Workspace
from scoring.request.options import Options
from scoring.request.provenance import Provenance
from scoring.request.request import Request, check_options, settle

if TYPE_CHECKING:
    import pandas as pd

HubOrFrame: TypeAlias = "str | Path | pd.DataFrame | None"


@dataclass(frozen=True)
class Session:
    workspace: Workspace
    request: Request

    def asking(self, **changes: Any) -> Session:
        """The same workspace, with some of the request changed."""
        return replace(self, request=replace(self.request, **changes))

    @property
    def provenance(self) -> Provenance:
        """What is known of a result before any forecast is chosen."""
        workspace = self.workspace
        return Provenance(
            hub=workspace.profile.name,
            folder=str(workspace.hub.root) if workspace.home else "",
            commit=workspace.commit,
            simulated=workspace.profile.simulated,
        )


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
        hub = ingest.demo_hub(home=home)
        home = hub.parent  # a store of its own, apart from real data
    if hub is None:
        day = option_date(options.get("start") or options.get("end"), "--from")
        hub = default_hub(options.get("season") or (season_of(day) if day else None), home)
    return locate(hub, home, options.get("profile")), home


def _source_to_pull(hub: Hub, request: Request) -> str | None:
    if request.truth not in SOURCE_NAMES:
        return None
    profile = hub.profile
    target = request.target or profile.main_target
    if target not in profile.targets:
        raise unknown("target", target, profile.targets)
    require_rule(profile, profile.target(target).derive_from or target, request.truth)
    return request.truth


def _import_for_scoring() -> None:
    """These take half a second, which can pass while DuckDB writes."""
    for module in ("pandas", "scoringrules"):
        import_module(module)


@contextmanager
def open_session(hub: HubOrFrame, options: Options, forecasts: bool = True) -> Iterator[Session]:
    """Load whatever the store lacks. Without `forecasts`, only the truth is needed."""
    check_options(options)
    truth, frame, home = options.get("truth"), None, None
    if hub is None or isinstance(hub, str | Path):
        kind = _truth_kind(truth)
        found, home = _find_hub(hub, options)
    else:
        frame = frames.as_model_output(hub)
        found = frames.frame_hub(frame, hub.columns)
        truth = frames.own_truth(frame) if truth is None else truth
        if (kind := _truth_kind(truth)) != FILE:
            raise UsageError("With a DataFrame of forecasts, truth= takes a DataFrame or a file.")
    request = settle(options, found.profile, kind, keep_all=frame is not None)
    scope = LoadScope(
        request.rounds if forecasts else None,
        request.as_of,
        options.get("season") if forecasts else None,
        _source_to_pull(found, request),
        "newest" if kind == HUB else "none" if kind == FILE else "raw",
    )
    added = options.get("add") or ()
    own = OwnInputs(
        frame,
        [Path(path) for path in ([added] if isinstance(added, str | Path) else added)],
        None if kind != FILE else Path(truth) if isinstance(truth, str) else truth,
        Path(exclude) if (exclude := options.get("exclude")) else None,
    )
    with open_workspace(found, home, scope, own, _import_for_scoring) as workspace:
        yield Session(workspace, request)
