"""Plots with a row or a panel for each model: skill, the parts of WIS, and coverage."""

import numpy as np
from matplotlib.figure import Figure

from ingest.base.errors import UsageError
from ingest.workspace.truth import texts
from scoring.metrics.table import COVERAGES, label_of
from scoring.ranking.display import number, skill_column
from scoring.report import style
from scoring.report.data import ScoreData

_MOST_LINES_IN_COLOUR = 6
_PARTS = {"underprediction": "#542788", "dispersion": "#d0d0d0", "overprediction": "#e08214"}


def skill_label(metric: str, skill: str) -> str:
    against = "the baseline" if "scaled" in skill else "the other models"
    return f"{label_of(metric)} relative to {against}"


def leaderboard(data: ScoreData) -> Figure:
    board, skill = data.board, data.skill
    hint = (
        "Lower is better. Lines are 90% intervals; on the right are the skill and the range "
        "of ranks."
    )
    figure = style.new_figure("Relative skill", hint, data, 0.8 + 0.24 * len(board))
    axes = figure.subplots()
    colours = [style.colour(model, data) for model in data.models]
    rows = np.arange(len(board))
    axes.axvline(1, color=style.INK, linewidth=0.8)
    axes.hlines(rows, board[f"{skill}_low"], board[f"{skill}_high"], colors=colours, linewidth=2)
    axes.scatter(board[skill], rows, c=colours, s=36, zorder=3)
    style.model_rows(axes, data.models, data)
    ends = board[[skill, f"{skill}_low", f"{skill}_high"]].to_numpy(float)
    if np.nanmin(ends) > 0 and np.nanmax(ends) / np.nanmin(ends) > 4:
        axes.set_xscale("log")
        ticks = [
            t
            for t in (0.1, 0.25, 0.5, 1, 2, 4, 10, 25, 100)
            if np.nanmin(ends) <= t <= np.nanmax(ends)
        ]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
    ranges = board[["rank_low", "rank_high"]].to_numpy(float, na_value=np.nan)
    labels = [
        number(value) + ("" if np.isnan(low) else f"   {low:.0f}-{high:.0f}")
        for value, (low, high) in zip(board[skill], ranges, strict=True)
    ]
    right = axes.secondary_yaxis("right")
    right.set_ticks(rows, labels)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    axes.grid()
    axes.set_xlabel(skill_label(data.metric, skill))
    return figure


def parts(data: ScoreData) -> Figure:
    board = data.board
    if "dispersion" not in board:
        raise UsageError("Only WIS and CRPS have parts. Use quantile or sample forecasts.")
    hint = (
        "Means over each model's own tasks, in order of relative skill. Underprediction is the "
        "penalty for forecasting too low, dispersion for wide intervals."
    )
    total = label_of("wis" if "wis" in board else "crps")
    figure = style.new_figure(f"What {total} is made of", hint, data, 1.1 + 0.24 * len(board))
    axes, left = figure.subplots(), np.zeros(len(board))
    for name, colour in _PARTS.items():
        axes.barh(range(len(board)), board[name], left=left, color=colour, label=name)
        left = left + board[name].to_numpy()
    style.model_rows(axes, data.models, data)
    axes.grid(axis="x")
    axes.set_xlabel(f"Mean {total}")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    return figure


def coverage(data: ScoreData) -> Figure:
    board = data.board
    names = [name for name in COVERAGES if name in board]
    if not names:
        raise UsageError("These forecasts have no intervals. Use quantile or sample forecasts.")
    nominal = np.array([COVERAGES[name] for name in names])
    hint = (
        "On the dashed line, intervals hold as often as they claim; below it they are too narrow. "
        "Bands are 90% intervals."
    )
    columns = 4 if len(board) <= 16 else 5
    height = 0.5 + 1.5 * style.panel_rows(len(board), columns)
    figure = style.new_figure("Coverage of the intervals", hint, data, max(height, 3))
    frames = style.panels(figure, len(board), columns, sharex=True, sharey=True)
    for axes, (_, row) in zip(frames, board.iterrows(), strict=True):
        colour = style.colour(row["model_id"], data)
        low, middle, high = (
            100 * row[[f"{name}{end}" for name in names]].to_numpy(float)
            for end in ("_low", "", "_high")
        )
        axes.plot([45, 100], [45, 100], "--", color=style.INK, linewidth=0.8)
        axes.fill_between(nominal, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(nominal, middle, "o-", color=colour, markersize=3)
        axes.set_title(style.label(row["model_id"], data), size=7.5)
        axes.set(xlim=(45, 100), ylim=(0, 102), xticks=[50, 80, 95], yticks=[0, 50, 100])
    figure.supxlabel("Nominal coverage (%)", size=9.5)
    figure.supylabel("Observed coverage (%)", size=9.5)
    return figure


def horizons(data: ScoreData) -> Figure:
    table = data.ranked_by("horizon")
    skill, shown = skill_column(table), data.models[:_MOST_LINES_IN_COLOUR]
    hint = "Lower is better. The best models overall are in colour, and the others are faint."
    figure = style.new_figure("Scores by horizon", hint, data, 3.6)
    names = {data.metric: f"Mean {label_of(data.metric)}", skill: skill_label(data.metric, skill)}
    steps = list(texts(table["horizon"]).dropna().unique())
    colours = {data.baseline: style.GREY} | style.distinct_colours(shown, data)
    for axes, (column, name) in zip(figure.subplots(1, 2), names.items(), strict=True):
        for model in data.models:
            own = table[(table["model_id"] == model) & table["horizon"].notna()]
            look = {"color": colours.get(model, "#dddddd"), "zorder": 2 + (model in colours)}
            label = style.label(model, data) if model in colours else None
            x = list(map(steps.index, texts(own["horizon"])))
            axes.plot(x, own[column], "o-", markersize=3, label=label, **look)
        axes.set_xticks(range(len(steps)), steps)
        axes.set(xlabel="Horizon", ylabel=name)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return figure
