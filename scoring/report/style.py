"""The look that all plots share, and saving them."""

import io
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.dates as mdates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from ingest.base.atomic import write_output
from ingest.base.errors import UsageError
from ingest.cli.text import escape_controls
from scoring.report.data import Subject

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
GREY, INK = "#777777", "#222222"
WIDTH = 9.0
SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a name is just that
    "svg.hashsalt": "hubscore",
}
_UNDATED: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def colour(model: str, data: Subject) -> str:
    """By the model's place among all of the hub's, so that no selection changes it."""
    if model == data.baseline:
        return GREY
    if not data.in_colour:
        return INK
    own = [name for name in data.roster.models if name not in data.roster.added]
    return PALETTE[[*own, *data.roster.added].index(model) % len(PALETTE)]


def distinct_colours(models: list[str], data: Subject) -> dict[str, str]:
    """For up to six models that share a frame: each keeps its colour, unless that is taken."""
    colours: dict[str, str] = {}
    for model in models:
        colours[model] = next(
            c for c in (colour(model, data), *PALETTE) if c not in colours.values()
        )
    return colours


def label(model: str, data: Subject) -> str:
    name = escape_controls(model)
    return (name if len(name) <= 36 else f"{name[:34]}..") + " *" * (model == data.baseline)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it, without pyplot."""
        return image_bytes(self, "png", dpi=100)


def new_figure(title: str, hint: str, data: Subject, height: float, width: float = WIDTH) -> Figure:
    """A figure that says what it shows, how to read it, and of what data."""
    origin = data.provenance
    parts = ["SIMULATED DATA"] * origin.simulated + [origin.hub, origin.target, origin.selection]
    source = "; ".join(
        filter(None, [*parts, origin.scale.caption, "* baseline" if data.baseline else None])
    )
    lines = [
        line
        for text in (hint, source)
        for line in textwrap.wrap(escape_controls(text), int(width * 14.5))
    ]
    top = 0.45 + 0.17 * len(lines)
    height += top
    figure = _Figure(figsize=(width, height))
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - top / height))
    figure.text(0.01, 1 - 0.08 / height, title, size=13, weight="bold", va="top", color=INK)
    figure.text(0.01, 1 - 0.38 / height, "\n".join(lines), size=8.5, va="top", color="#555555")
    return figure


def model_rows(axes: Axes, models: list[str], data: Subject) -> None:
    axes.set_yticks(range(len(models)), [label(model, data) for model in models])
    axes.set_ylim(len(models) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def panel_rows(count: int, columns: int) -> int:
    return math.ceil(count / min(columns, count))


def panels(area: Figure | SubplotSpec, count: int, columns: int, **shared: Any) -> list[Axes]:
    """Small multiples, which stay legible where forty lines in one frame would not."""
    columns = min(columns, count)
    divide = area.add_gridspec if isinstance(area, Figure) else area.subgridspec
    grid = list(np.ravel(divide(panel_rows(count, columns), columns).subplots(**shared)))
    for position in range(count, len(grid)):
        grid[position].remove()
        grid[position - columns].tick_params(labelbottom=True)
    return grid[:count]


def date_axis(axes: Axes, most: int = 8) -> None:
    locator = mdates.AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]


def image_format(path: Path) -> str:
    if (suffix := path.suffix.lower().removeprefix(".")) not in _UNDATED:
        raise UsageError(f"--output must end in .png, .svg or .pdf, unlike '{path.name}'.")
    return suffix


def image_bytes(figure: Figure, file_format: str, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with mpl.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=_UNDATED[file_format])
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_output(path, image_bytes(figure, image_format(path)))
