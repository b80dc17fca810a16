"""Plots of the forecasts themselves, against what happened."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ingest.cli.text import escape_controls
from scoring.report import style
from scoring.report.data import ReportData

_MOST_MODELS, _MOST_PLACES = 6, 3
_BINS = np.linspace(0, 1, 11)


def _spaced_rounds(fans: pd.DataFrame) -> list[pd.Timestamp]:
    """Rounds far enough apart that their fans do not overlap."""
    reach = fans.groupby("reference_date")["target_end_date"].agg(["min", "max"])
    chosen, last = [], pd.Timestamp.min
    for day, (first, end) in reach.iterrows():
        if first > last:
            chosen.append(day)
            last = end
    return chosen


def _draw_fans(axes: Axes, fans: pd.DataFrame, colour: str) -> None:
    for _, fan in fans[fans["reference_date"].isin(_spaced_rounds(fans))].groupby("reference_date"):
        days = fan["target_end_date"]
        for width, alpha in ((95, 0.2), (50, 0.4)):
            low, high = fan[f"low{width}"], fan[f"high{width}"]
            if len(fan) == 1:
                axes.vlines(days, low, high, color=colour, alpha=alpha, linewidth=4)
            else:
                axes.fill_between(days, low, high, color=colour, alpha=alpha, linewidth=0)
        axes.plot(days, fan["median"], ".-", color=colour, linewidth=1.2, markersize=2)


def fans(data: ReportData) -> Figure:
    table, curves = data.fans, data.curves
    models = data.models
    if len(models) > _MOST_MODELS:
        others = [model for model in models if model != data.baseline]
        models = others[: _MOST_MODELS - bool(data.baseline)] + [data.baseline or ""] * bool(
            data.baseline
        )
    largest = data.largest_places
    places = largest[:_MOST_PLACES] or sorted(set(table["place"]))[:_MOST_PLACES]
    hint = (
        "Black is what was observed. Fans show the median and the 50% and 95% intervals, of rounds "
        "that do not overlap."
    )
    if len(models) < len(data.models) or len(places) < len(largest):
        hint += (
            " These are the best models and the largest locations; --models and --locations "
            "choose others."
        )
    figure = style.new_figure(
        "Forecasts against the observed curve", hint, data, 0.7 + 1.45 * len(models)
    )
    grid = figure.subplots(len(models), len(places), sharex=True, sharey="col", squeeze=False)
    table = table[table["place"].isin(places)]
    for column, place in enumerate(places):
        curve = curves[curves["place"] == place]
        for row, model in enumerate(models):
            axes = grid[row, column]
            own = table[(table["place"] == place) & (table["model_id"] == model)]
            _draw_fans(axes, own, style.colour(model, data))
            axes.plot(curve["target_end_date"], curve["observed"], color=style.INK, linewidth=1)
            axes.set_title(f"{style.label(model, data)}: {escape_controls(place)}", size=8)
            style.date_axis(axes, 5)
        if (
            len(curve) and curve["observed"].max() > 0
        ):  # one wild interval must not flatten the rest
            axes.set_ylim(
                min(curve["observed"].min(), 0),
                min(axes.get_ylim()[1], 2 * curve["observed"].max()),
            )
    figure.supylabel(escape_controls(data.provenance.target), size=9.5)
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


def rate_change(data: ReportData) -> Figure:
    table = data.probabilities
    categories = list(data.pipeline.target.categories)
    happened = pd.DataFrame({name: table["observed"] == name for name in categories}, dtype=float)
    hint = (
        "Above: each round's outcomes beside the best model's mean probabilities. Below: on "
        "the dashed "
        "line, what is given a probability happens that often; larger dots hold more forecasts."
    )
    columns = 4 if len(data.models) <= 16 else 5
    lower = 0.5 + 1.5 * style.panel_rows(len(data.models), columns)
    figure = style.new_figure(
        "Rate change: probabilities against outcomes", hint, data, 2.8 + lower
    )
    outer = figure.add_gridspec(2, 1, height_ratios=[2, lower - 0.5])
    left, right = style.panels(outer[0], 2, 2, sharex=True, sharey=True)
    is_first = ~table.duplicated(["reference_date", "horizon", "place"])
    _draw_shares(left, happened[is_first].groupby(table["reference_date"]).mean(), "What happened")
    best = table[table["model_id"] == data.models[0]]
    title = f"What {style.label(data.models[0], data)} forecast"
    _draw_shares(right, best.groupby("reference_date")[categories].mean(), title)
    left.set_ylabel("Share of tasks")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)

    frames = style.panels(outer[1], len(data.models), columns, sharex=True, sharey=True)
    for axes, model in zip(frames, data.models, strict=True):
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
