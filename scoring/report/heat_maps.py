"""Heat maps: skill by location and over time, and revisions of the truth."""

from typing import Any

import matplotlib as mpl
import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ingest.base.labels import natural_order
from ingest.cli.text import escape_controls
from scoring.analyses.revisions import NEW_SOURCE, REVISION, truth_changes, truth_history
from scoring.report import style
from scoring.report.data import ForecastData, ScoreData
from scoring.report.model_plots import skill_label

_MOST_LABELS = 60
_MISSING = "#bbbbbb"
_OF_A_CHANGE = ["target_end_date", "kind", "previous", "observation", "change"]


def _draw(axes: Axes, values: np.ndarray, x: Any, limit: float, colours: str = "RdBu_r") -> Any:
    """Draw cells centred on `x` and on whole rows. Grey is for no value."""
    step = np.diff(x).min() if len(x) > 1 else 1
    regular = np.arange(x[0], x[-1] + step / 2, step)  # a missing round must leave a gap
    cells = np.full((len(values), len(regular)), np.nan)
    cells[:, np.rint((np.asarray(x) - x[0]) / step).astype(int).clip(0, len(regular) - 1)] = values
    edges = np.append(regular, regular[-1] + step) - step / 2
    palette = mpl.colormaps[colours].with_extremes(bad=_MISSING)
    rows = np.arange(len(values) + 1) - 0.5
    return axes.pcolormesh(
        edges, rows, cells, cmap=palette, vmin=-limit, vmax=limit, rasterized=True
    )


def _draw_skill(
    figure: Figure, axes: Axes, skill: pd.DataFrame, x: Any, data: ScoreData, name: str
) -> None:
    mesh = _draw(axes, np.log2(skill.to_numpy(float).clip(1e-9)), x, 2)
    style.model_rows(axes, data.models, data)
    bar = figure.colorbar(
        mesh, ax=axes, location="bottom", shrink=0.6, aspect=40, extend="both", pad=0.02
    )
    bar.set_ticks([-2, -1, 0, 1, 2], labels=["0.25", "0.5", "1", "2", "4"])
    bar.set_label(skill_label(data.metric, name))


def locations(data: ScoreData) -> Figure:
    skill, name = data.skill_by("location")
    labels = {place: data.geography.abbreviation(str(place)) for place in skill.columns}
    in_order = sorted(labels, key=lambda place: natural_order(labels[place]))
    skill = skill[in_order].set_axis([escape_controls(labels[p]) for p in in_order], axis=1)
    hint = (
        "Blue is better, red is worse, and grey is no score. Models are in order of overall skill."
    )
    figure = style.new_figure("Skill by location", hint, data, 1.7 + 0.22 * len(skill), 10)
    axes = figure.subplots()
    _draw_skill(figure, axes, skill, np.arange(skill.shape[1]), data, name)
    every = -(-skill.shape[1] // _MOST_LABELS)
    is_crowded = sum(len(place) + 2 for place in skill.columns) > 80
    axes.set_xticks(
        range(0, skill.shape[1], every), skill.columns[::every], rotation=90 * is_crowded
    )
    axes.tick_params(axis="x", labelsize=8.5, length=0)
    return figure


def time(forecasts: ForecastData) -> Figure:
    data = forecasts.ranking
    skill, name = data.skill_by("reference_date")
    curve, curve_name = forecasts.epidemic_curve
    hint = (
        "Each cell is one round, at its reference date. Blue is better, red is worse, grey is "
        "no score."
    )
    rows = 0.22 * len(skill) + 0.2
    figure = style.new_figure("Skill over time", hint, data, 3 + rows)
    top, axes = figure.subplots(2, sharex=True, height_ratios=[1.5, rows])
    top.plot(curve.index, curve, color=style.INK)
    top.set_ylabel(curve_name)
    top.set_ylim(bottom=min(curve.min(), 0) if len(curve) else 0)
    top.grid()
    _draw_skill(figure, axes, skill, mdates.date2num(skill.columns), data, name)  # type: ignore[no-untyped-call]
    style.date_axis(axes, 12)
    return figure


def revisions(data: ForecastData) -> Figure:
    changes, curves = truth_changes(data.pipeline, truth_history(data.pipeline)), data.curves
    changes = changes[_OF_A_CHANGE].assign(place=data.places(changes))
    kinds = [kind for kind in (REVISION, NEW_SOURCE) if (changes["kind"] == kind).any()] or [
        REVISION
    ]
    places = sorted(curves["place"].unique())
    weeks = pd.DatetimeIndex(
        data.all_scores.tasks["target_end_date"].dropna().unique()
    ).sort_values()
    hint = (
        "The change in each week's value from its first version to its last, as a share of the "
        "larger. "
        "Orange went up, purple went down, and white did not change."
    )
    height = 1.7 + 0.15 * min(max(len(places), 8), _MOST_LABELS)
    figure = style.new_figure("Revisions of the truth", hint, data, height)
    frames = style.panels(figure, len(kinds), 2, sharey=True)
    for axes, kind in zip(frames, kinds, strict=True):
        own = changes[changes["kind"] == kind].groupby(["place", "target_end_date"])
        size = np.maximum(own["previous"].first().abs(), own["observation"].last().abs())
        share = (100 * own["change"].sum() / size).rename("share").reset_index()
        cells = share.pivot(index="place", columns="target_end_date", values="share")
        cells = cells.reindex(index=places, columns=weeks).astype(float).fillna(0)
        mesh = _draw(axes, cells.to_numpy(), mdates.date2num(weeks), 40, "PuOr_r")  # type: ignore[no-untyped-call]
        axes.set_title("Revisions" if kind == REVISION else "Change of source (not a revision)")
        style.date_axis(axes)
    every = -(-len(places) // _MOST_LABELS)
    frames[0].set_yticks(
        range(0, len(places), every), list(map(escape_controls, places[::every])), size=8
    )
    frames[0].set_ylim(len(places) - 0.5, -0.5)
    bar = figure.colorbar(
        mesh, ax=frames, location="bottom", shrink=0.5, aspect=40, extend="both", pad=0.02
    )
    bar.set_label("Change (%)")
    return figure
