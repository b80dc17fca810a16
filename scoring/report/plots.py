"""Plots by kind."""

from collections.abc import Callable

import matplotlib as mpl
from matplotlib.figure import Figure

from scoring.forecasts.targets import rate_change_target
from scoring.report import forecast_plots, heat_maps, model_plots, style
from scoring.report.data import ReportData
from scoring.request.session import Session

_DRAW: dict[str, Callable[[ReportData], Figure]] = {
    "leaderboard": model_plots.leaderboard,
    "parts": model_plots.parts,
    "fans": forecast_plots.fans,
    "coverage": model_plots.coverage,
    "locations": heat_maps.locations,
    "time": heat_maps.time,
    "rate-change": forecast_plots.rate_change,
    "revisions": heat_maps.revisions,
}


def draw(kind: str, data: ReportData) -> Figure:
    with mpl.rc_context(style.SETTINGS):
        return _DRAW[kind](data)


def for_rate_change(session: Session) -> Session:
    """The same selection, of the hub's rate-change target."""
    target = rate_change_target(session.workspace.profile, session.request.target)
    return session.asking(target=target, output_type=None)


def draw_plot(kind: str, session: Session) -> Figure:
    return draw(kind, ReportData(for_rate_change(session) if kind == "rate-change" else session))
