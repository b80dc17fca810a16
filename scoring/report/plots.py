"""Plots by kind."""

from collections.abc import Callable

import matplotlib as mpl
from matplotlib.figure import Figure

from scoring.forecasts.targets import rate_change_target
from scoring.report import calibration_plots, fan_plots, heat_maps, model_plots, style
from scoring.report.data import ForecastData, ScoreData
from scoring.request.session import Session

_OF_SCORES: dict[str, Callable[[ScoreData], Figure]] = {
    "leaderboard": model_plots.leaderboard,
    "parts": model_plots.parts,
    "coverage": model_plots.coverage,
    "horizons": model_plots.horizons,
    "locations": heat_maps.locations,
}
_OF_FORECASTS: dict[str, Callable[[ForecastData], Figure]] = {
    "fans": fan_plots.fans,
    "pit": calibration_plots.pit,
    "time": heat_maps.time,
    "rate-change": calibration_plots.rate_change,
    "revisions": heat_maps.revisions,
}


def draw(kind: str, data: ScoreData | ForecastData) -> Figure:
    with mpl.rc_context(style.SETTINGS):
        if isinstance(data, ScoreData):
            return _OF_SCORES[kind](data)
        if kind != "fans":  # the only one that needs no observation
            ranking = data.ranking
        return _OF_SCORES[kind](ranking) if kind in _OF_SCORES else _OF_FORECASTS[kind](data)


def for_rate_change(session: Session) -> Session:
    """The same selection, of the hub's rate-change target."""
    target = rate_change_target(session.workspace.profile, session.request.target)
    return session.asking(target=target, output_type=None)


def draw_plot(kind: str, session: Session) -> Figure:
    return draw(kind, ForecastData(for_rate_change(session) if kind == "rate-change" else session))
