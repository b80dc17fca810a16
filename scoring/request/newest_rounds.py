"""The newest rounds that have forecasts of a target."""

from datetime import date

from ingest.base.output_types import OUTPUT_TYPES
from ingest.base.weeks import Window
from ingest.hub.task_ids import TargetNamer
from ingest.workspace.workspace import Workspace
from scoring.request.request import Request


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
