"""From a user's hub and question to a settled request and an open workspace."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import ingest
from ingest.base.errors import UsageError, listing, unknown
from ingest.base.output_types import OUTPUT_TYPES
from ingest.base.progress import log
from ingest.base.weeks import Window, season_of
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import TargetNamer
from ingest.workspace.frames import as_pandas, read_forecast_file
from ingest.workspace.layouts import NATURAL
from ingest.workspace.opening import (
    FILE,
    HUB,
    SOURCE_NAMES,
    LoadScope,
    OwnInputs,
    default_hub,
    home_folder,
    locate,
    named_rounds,
    open_workspace,
    require_rule,
)
from ingest.workspace.workspace import Workspace
from scoring.request.account import Account, Topic, noted
from scoring.request.provenance import Provenance
from scoring.request.question import Question
from scoring.request.request import Request, settle


def newest_rounds(workspace: Workspace, request: Request, window: Window, most: int) -> list[date]:
    """In order of date. `window` is the part of the request's rounds that has been loaded."""
    profile, found = workspace.profile, workspace.forecasts.rounds(window)
    if kind := OUTPUT_TYPES.get(request.output_type or ""):
        found = [row for row in found if row[1] in (kind.name, *kind.stand_ins)]
    if not found:
        return []
    present = {target for target, _, _ in found}
    if request.target:
        name = TargetNamer(profile).by_name(request.target)
        name = profile.target(name).derive_from or name if request.from_quantiles else name
    else:
        name = profile.main_target_on(max(day for _, _, day in found))
        if name not in present and (window == request.rounds or kind):
            name = next(t for t in (*profile.targets, *sorted(present)) if t in present)
    return sorted({day for target, _, day in found if target == name})[-most:]


if TYPE_CHECKING:
    import pandas as pd

HubOrFrame: TypeAlias = "str | Path | pd.DataFrame | None"


@dataclass(frozen=True)
class Session:
    workspace: Workspace
    request: Request
    open_again: Callable[[Window], AbstractContextManager[Workspace]]
    """Opens the same hub and inputs with some rounds loaded, once this workspace has closed."""
    account: Account = field(default_factory=Account)
    """What there is to say about the inputs themselves."""

    def asking(self, **changes: Any) -> Session:
        """The same workspace, with some of the request changed."""
        return replace(self, request=replace(self.request, **changes))

    def of_the_past(self, rounds: Iterable[date] = ()) -> Account:
        """What to say where a result rests on the hub's history, and on these rounds' deadlines."""
        of_deadlines = list(self.workspace.deadlines.notes(rounds))
        return noted(*filter(None, [self.workspace.missing_history]), *of_deadlines)

    @property
    def provenance(self) -> Provenance:
        """What is known of a result before any forecast is chosen."""
        workspace = self.workspace
        return Provenance(
            hub=workspace.profile.name,
            folder=str(workspace.hub.root) if workspace.home else "",
            commit=workspace.commit,
            simulated=workspace.profile.simulated,
            account=self.account,
        )


@dataclass(frozen=True)
class _Inputs:
    hub: Hub
    home: Path | None
    truth: Any
    forecasts: pd.DataFrame | None = None
    account: Account = field(default_factory=Account)


def _truth_kind(truth: object) -> str:
    if truth is None or (isinstance(truth, str) and truth in (HUB, *SOURCE_NAMES)):
        return truth or HUB
    if isinstance(truth, str | Path) and not Path(truth).is_file():
        raise UsageError(
            f"Unknown truth '{truth}': it is no file, and not one of "
            f"{listing([HUB, *SOURCE_NAMES])}."
        )
    return FILE


def _of_hub(hub: str | Path | None, question: Question) -> _Inputs:
    home = home_folder(question.home)
    if question.demo:
        if hub is not None:
            raise UsageError("--demo makes its own simulated hub. Leave out --hub, or --demo.")
        hub = ingest.demo_hub(home=home)
        home = hub.parent  # a store of its own, apart from real data
    if hub is None:
        day = question.rounds.start or question.rounds.end
        hub = default_hub(question.season or (season_of(day) if day else None), home)
    return _Inputs(locate(hub, home, question.profile), home, question.truth)


def columns_ignored(columns: Sequence[str]) -> Account:
    """What to say of the columns of a DataFrame that were not read, if there are any."""
    if not columns:
        return Account()
    return noted(
        "These columns describe a model or a row, not a task, and were ignored: "
        f"{listing(columns)}."
    )


def _of_frame(frame: pd.DataFrame, question: Question) -> _Inputs:
    from ingest.workspace.frame_hubs import read_frame

    if question.demo or question.on_time:
        name = "demo" if question.demo else "on_time"
        raise UsageError(f"{name}= needs a hub, and means nothing for a DataFrame. Leave it out.")
    if question.truth is not None and _truth_kind(question.truth) != FILE:
        raise UsageError("With a DataFrame of forecasts, truth= takes a DataFrame or a file.")
    read = read_frame(frame, question.truth, question.profile)
    account = columns_ignored(read.ignored)
    if read.scale != NATURAL:
        account += noted(f"By their column scale, the values came on the {read.scale} scale.")
    return _Inputs(read.hub, None, read.truth, read.forecasts, account)


def _own_inputs(inputs: _Inputs, question: Question, truth_kind: str) -> OwnInputs:
    truth = Path(inputs.truth) if isinstance(inputs.truth, str) else inputs.truth
    return OwnInputs(
        inputs.forecasts, question.added, truth if truth_kind == FILE else None, question.exclude
    )


def _source_to_pull(hub: Hub, request: Request) -> str | None:
    if request.truth not in SOURCE_NAMES:
        return None
    profile = hub.profile
    target = request.target or profile.main_target
    if target not in profile.targets:
        raise unknown("target", target, profile.targets)
    require_rule(profile, profile.target(target).derive_from or target, request.truth)
    return request.truth


def _windows_to_try(inputs: _Inputs, rounds: Window, last: int) -> Iterator[Window]:
    """The newest rounds first, since older ones need loading only if those lack the target."""
    days = list(filter(rounds.holds, named_rounds(inputs.hub))) if inputs.home else []
    while last < len(days):
        yield Window(days[-last], rounds.end)
        last *= 2
    yield rounds


@contextmanager
def open_session(
    hub: HubOrFrame, question: Question, needs: Literal["both", "forecasts", "truth"] = "both"
) -> Iterator[Session]:
    """Load whatever the store lacks of what a question needs."""
    _truth_kind(question.truth)  # a misspelt one is refused before a hub is fetched
    is_file = isinstance(hub, str | Path) and Path(hub).is_file()
    hub = read_forecast_file(Path(str(hub))) if is_file else as_pandas(hub)
    is_hub = hub is None or isinstance(hub, str | Path)
    inputs = _of_hub(hub, question) if is_hub else _of_frame(hub, question)
    kind, last = _truth_kind(inputs.truth), question.last
    request = settle(question, inputs.hub.profile, kind, keep_all=not is_hub)
    has_forecasts = needs != "truth" or bool(last)
    scope = LoadScope(
        request.rounds if has_forecasts else None,
        request.as_of,
        question.season if has_forecasts else None,
        None if needs == "forecasts" else _source_to_pull(inputs.hub, request),
        "none" if kind == FILE or needs == "forecasts" else "newest" if kind == HUB else "raw",
    )
    own = _own_inputs(inputs, question, kind)
    windows = list(_windows_to_try(inputs, request.rounds, last)) if last else [scope.rounds]

    def open_with(rounds: Window | None) -> AbstractContextManager[Workspace]:
        return open_workspace(inputs.hub, inputs.home, replace(scope, rounds=rounds), own)

    for window in windows:
        with open_with(window) as workspace:
            account = inputs.account + noted(*workspace.notes_on_added, topic=Topic.RANKING)
            session = Session(workspace, request, open_with, account)
            if workspace.git_failure or (question.as_of and kind == HUB):
                session = replace(session, account=session.account + session.of_the_past())
            if last and window:
                days = newest_rounds(workspace, request, window, last)
                if len(days) < last and window is not windows[-1]:
                    continue
                session = session.asking(rounds=Window(days[0], days[-1])) if days else session
            for note in workspace.notes_on_added:
                log.warning("%s", note, extra={"is_shown": True})
            yield session
            return
