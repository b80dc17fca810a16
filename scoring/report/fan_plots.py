"""Forecast intervals over the observed curve."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ingest.cli.text import escape_controls
from scoring.report import style
from scoring.report.data import ForecastData

_MOST_MODELS, _MOST_PLACES = 6, 3
_BANDS = "the median and the 50% and 95% intervals"


def _spaced_rounds(fans: pd.DataFrame) -> list[pd.Timestamp]:
    """Rounds far enough apart that their fans do not overlap, the newest among them."""
    reach = fans.groupby("reference_date")["target_end_date"].agg(["min", "max"])
    chosen, following = [], pd.Timestamp.max
    for day, (first, end) in reach[::-1].iterrows():
        if end < following:
            chosen.append(day)
            following = first
    return chosen


def _draw_fans(axes: Axes, fans: pd.DataFrame, colour: str, strength: float = 1) -> None:
    for _, fan in fans[fans["reference_date"].isin(_spaced_rounds(fans))].groupby("reference_date"):
        days = fan["target_end_date"]
        for width, alpha in ((95, 0.2 * strength), (50, 0.4 * strength)):
            low, high = fan[f"low{width}"], fan[f"high{width}"]
            if len(fan) == 1:
                axes.vlines(days, low, high, color=colour, alpha=alpha, linewidth=4)
            else:
                axes.fill_between(days, low, high, color=colour, alpha=alpha, linewidth=0)
        axes.plot(days, fan["median"], ".-", color=colour, linewidth=1.2, markersize=2)


def _limit(axes: Axes, curve: pd.DataFrame, fans: pd.DataFrame) -> None:
    """One wild interval must not flatten the rest."""
    if len(curve) and curve["observed"].max() > 0:
        top = max(2 * curve["observed"].max(), 1.2 * fans["median"].quantile(0.9))
        axes.set_ylim(min(curve["observed"].min(), 0), min(axes.get_ylim()[1], top))


def _together(figure: Figure, data: ForecastData, models: list[str], places: list[str]) -> None:
    colours = style.distinct_colours(models, data)
    for axes, place in zip(style.panels(figure, len(places), 1, sharex=True), places, strict=True):
        curve, fans = (table[table["place"] == place] for table in (data.curves, data.fans))
        for model in models:
            own_fan = fans[fans["model_id"] == model]
            _draw_fans(axes, own_fan, colours[model], 1 if len(models) < 3 else 0.4)
            before = curve[curve["target_end_date"] < own_fan["target_end_date"].min()]
            if len(before):
                ends = before.iloc[-1], own_fan.iloc[0]
                days = [end["target_end_date"] for end in ends]
                axes.plot(days, [ends[0]["observed"], ends[1]["median"]], ":", color=colours[model])
        axes.plot(curve["target_end_date"], curve["observed"], ".-", color=style.INK, linewidth=1)
        axes.set_title(escape_controls(place))
        style.date_axis(axes)
        _limit(axes, curve, fans[fans["model_id"].isin(models)])
    keys = [Line2D([], [], color=colours[m], label=style.label(m, data)) for m in models]
    figure.axes[0].legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


def _apart(figure: Figure, data: ForecastData, models: list[str], places: list[str]) -> None:
    grid = figure.subplots(len(models), len(places), sharex=True, sharey="col", squeeze=False)
    for column, place in enumerate(places):
        curve, fans = (table[table["place"] == place] for table in (data.curves, data.fans))
        for row, model in enumerate(models):
            axes = grid[row, column]
            _draw_fans(axes, fans[fans["model_id"] == model], style.colour(model, data))
            axes.plot(curve["target_end_date"], curve["observed"], color=style.INK, linewidth=1)
            axes.set_title(f"{style.label(model, data)}: {escape_controls(place)}", size=8)
            style.date_axis(axes, 5)
        _limit(axes, curve, fans[fans["model_id"].isin(models)])


def fans(data: ForecastData) -> Figure:
    """One round has all models in one frame. Several rounds have a frame for each model."""
    table, largest = data.fans, data.largest_places
    places = largest[:_MOST_PLACES] or sorted(set(table["place"]))[:_MOST_PLACES]
    present = set(table.loc[table["place"].isin(places), "model_id"])
    offered = models = [model for model in data.models if model in present]
    if len(models) > _MOST_MODELS:
        kept = [model for model in models if model == data.baseline]
        models = [model for model in models if model not in kept][: _MOST_MODELS - len(kept)] + kept
    is_one_round = table["reference_date"].nunique() == 1
    hint = f"Black is what was observed. Fans show {_BANDS}"
    hint += "." if is_one_round else ", of rounds that do not overlap."
    if len(models) < len(offered):
        hint += f" These are {len(models)} of {len(offered)} models; --models chooses others."
    if len(places) < len(largest):
        hint += " These are the largest locations; --locations chooses others."
    height = 1.4 + 2.2 * len(places) if is_one_round else 0.7 + 1.45 * len(models)
    figure = style.new_figure("Forecasts against the observed curve", hint, data, height)
    (_together if is_one_round else _apart)(figure, data, models, places)
    figure.supylabel(escape_controls(data.provenance.target), size=9.5)
    return figure
