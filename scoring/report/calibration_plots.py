"""Plots of whether forecast probabilities come true as often as they say."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scoring.report import style
from scoring.report.data import ForecastData

_BINS = np.linspace(0, 1, 11)


def pit(data: ForecastData) -> Figure:
    edges, shares = data.pit_histograms()
    models, widths = data.ranking.models, np.diff(edges)
    hint = (
        "Where the observations fell in each model's forecasts. Flat is calibrated; a U means too "
        "narrow, a hump too wide, and a heap on the right too low."
    )
    columns = 4 if len(models) <= 16 else 5
    height = max(0.5 + 1.5 * style.panel_rows(len(models), columns), 3)
    figure = style.new_figure("PIT histograms", hint, data, height)
    frames = style.panels(figure, len(models), columns, sharex=True)
    for axes, model, own in zip(frames, models, shares, strict=True):
        density = own / np.where(widths > 0, widths, np.nan)
        axes.bar(edges[:-1], density, widths, align="edge", color=style.colour(model, data))
        axes.axhline(1, linestyle="--", color=style.INK, linewidth=0.8)
        axes.set_title(style.label(model, data), size=7.5)
        axes.set_xticks([0, 0.5, 1])
    figure.supxlabel("Probability of a value below the observation", size=9.5)
    figure.supylabel("Density", size=9.5)
    return figure


def _draw_shares(axes: Axes, shares: pd.DataFrame, title: str) -> None:
    """Stack each round's shares of the categories."""
    colours = mpl.colormaps["PuOr_r"](np.linspace(0.08, 0.92, shares.shape[1]))
    colours[colours[:, :3].min(axis=1) > 0.93] = (0.85, 0.85, 0.85, 1)  # white would vanish
    bottom = np.zeros(len(shares))
    for name, colour in zip(shares, colours, strict=True):
        axes.bar(
            shares.index, shares[name], 6, bottom=bottom, color=colour, label=name.replace("_", " ")
        )
        bottom = bottom + shares[name].to_numpy()
    axes.set_title(title)
    axes.set_ylim(0, 1)
    style.date_axis(axes)


def rate_change(data: ForecastData) -> Figure:
    table = data.probabilities
    categories = list(data.pipeline.target.categories)
    happened = pd.DataFrame({name: table["observed"] == name for name in categories}, dtype=float)
    hint = (
        "Above: each round's outcomes beside the best model's mean probabilities. Below: on "
        "the dashed "
        "line, what is given a probability happens that often; larger dots hold more forecasts."
    )
    columns = 4 if len(data.ranking.models) <= 16 else 5
    lower = 0.5 + 1.5 * style.panel_rows(len(data.ranking.models), columns)
    figure = style.new_figure(
        "Rate change: probabilities against outcomes", hint, data, 2.8 + lower
    )
    outer = figure.add_gridspec(2, 1, height_ratios=[2, lower - 0.5])
    left, right = style.panels(outer[0], 2, 2, sharex=True, sharey=True)
    is_first = ~table.duplicated(["reference_date", "horizon", "place"])
    _draw_shares(left, happened[is_first].groupby(table["reference_date"]).mean(), "What happened")
    best = table[table["model_id"] == data.ranking.models[0]]
    title = f"What {style.label(data.ranking.models[0], data)} forecast"
    _draw_shares(right, best.groupby("reference_date")[categories].mean(), title)
    left.set_ylabel("Share of tasks")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)

    frames = style.panels(outer[1], len(data.ranking.models), columns, sharex=True, sharey=True)
    for axes, model in zip(frames, data.ranking.models, strict=True):
        own = (table["model_id"] == model).to_numpy()
        said, seen = table.loc[own, categories].to_numpy().ravel(), happened[own].to_numpy().ravel()
        bins = pd.DataFrame({"said": said, "seen": seen}).groupby(np.digitize(said, _BINS[1:-1]))
        means, colour = bins.mean(), style.colour(model, data)
        axes.plot([0, 1], [0, 1], "--", color=style.INK, linewidth=0.8)
        axes.plot(means["said"], means["seen"], color=colour, linewidth=1)
        axes.scatter(
            means["said"], means["seen"], 4 + 60 * np.sqrt(bins.size() / max(len(said), 1)), colour
        )
        axes.set_title(style.label(model, data), size=7.5)
        axes.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    for axes in frames[::columns]:
        axes.set_ylabel("How often")
    figure.supxlabel("Probability given", size=9.5)
    return figure
