"""Plots by kind."""

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

import matplotlib as mpl
from matplotlib.figure import Figure

from ingest.errors import unknown
from scoring.options import Options
from scoring.report import forecast_plots, heat_maps, model_plots, style
from scoring.report.kinds import KINDS
from scoring.report.material import Material
from scoring.session import HubOrFrame, Session, open_session
from scoring.targets import rate_change_target

_DRAW: dict[str, Callable[[Material], Figure]] = {
    "leaderboard": model_plots.leaderboard,
    "parts": model_plots.parts,
    "fans": forecast_plots.fans,
    "coverage": model_plots.coverage,
    "locations": heat_maps.locations,
    "time": heat_maps.time,
    "rate-change": forecast_plots.rate_change,
    "revisions": heat_maps.revisions,
}


def draw(kind: str, material: Material) -> Figure:
    with mpl.rc_context(style.SETTINGS):
        return _DRAW[kind](material)


def for_rate_change(session: Session) -> Session:
    """The same selection, of the hub's rate-change target."""
    target = rate_change_target(session.workspace.profile, session.request.target)
    return replace(session, request=replace(session.request, target=target, output_type=None))


def plot(kind: str, hub: HubOrFrame = None, **options: Unpack[Options]) -> Figure:
    """Draw one of: leaderboard, parts, fans, coverage, locations, time, rate-change, revisions."""
    if kind not in KINDS:
        raise unknown("plot", kind, KINDS)
    with open_session(hub, options) as session:
        chosen = for_rate_change(session) if kind == "rate-change" else session
        return draw(kind, Material(chosen, options))
