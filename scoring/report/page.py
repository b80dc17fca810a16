"""The report: one HTML file that needs nothing else."""

import base64
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any, Unpack

import jinja2
import numpy as np
import pandas as pd

from ingest import __version__
from ingest.atomic import write_output
from ingest.cli.formats import render
from ingest.errors import HubscoreError, UsageError
from scoring.cli.flags import command_line
from scoring.display import METRIC_LABELS, leaderboard_cells
from scoring.options import Options
from scoring.report import style
from scoring.report.findings import findings
from scoring.report.kinds import KINDS
from scoring.report.material import FAN_COLUMNS, Material
from scoring.report.plots import draw, for_rate_change
from scoring.session import HubOrFrame, Session, open_session

MOST_FANS = 160_000  # forecasts in the chooser, to keep the page under 10 MB


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _image(kind: str, material: Material) -> dict[str, str]:
    picture = style.image_bytes(draw(kind, material), "png", dpi=130)
    return {"src": _data_url("image/png", picture), "alt": KINDS[kind]}


def _table(material: Material) -> dict[str, Any]:
    cells = leaderboard_cells(material.board)
    return {
        "columns": list(cells),
        "rows": list(zip(*cells.values(), strict=True)),
        "baseline": material.about.baseline,
        "metric": METRIC_LABELS[material.metric],
        "csv": _data_url("text/csv", render(material.board, "csv")),
    }


def _short(values: np.ndarray) -> list[Any]:
    """Three or four digits are all that a chart can show."""
    digits = 10.0 ** np.clip(2 - np.floor(np.log10(np.abs(np.nan_to_num(values)) + 1e-12)), 0, 8)
    rounded = np.round(values * digits) / digits
    return [None if v != v else int(v) if v.is_integer() else v for v in rounded.ravel().tolist()]


def _fan_data(material: Material) -> dict[str, Any]:
    """For each model and place: [round, day, five quantiles] of each forecast, in a flat list."""
    fans, curves = material.fans, material.curves
    counts = fans["place"].value_counts()
    in_order = dict.fromkeys([*material.largest_places, *sorted(counts.index)])
    counts = counts.reindex(in_order, fill_value=0)
    places = list(counts.index[(counts.cumsum() - counts < MOST_FANS) & (counts > 0)])
    origin = fans["reference_date"].min()

    def days(column: pd.Series) -> np.ndarray:
        return np.asarray((column - origin).dt.days)

    numbers = np.column_stack(
        [days(fans["reference_date"]), days(fans["target_end_date"]), fans[FAN_COLUMNS]]
    )
    rows = fans.groupby(["model_id", "place"]).indices
    observed = dict(list(curves.groupby("place")))
    names = sorted(places)
    return {
        "origin": f"{origin:%Y-%m-%d}",
        "models": material.models,
        "colours": [style.colour(model, material.about) for model in material.models],
        "places": names,
        "first": names.index(places[0]),
        "left_out": int((counts > 0).sum()) - len(places),
        "observed": [
            _short(np.column_stack([days(c["target_end_date"]), c["observed"]]))
            if c is not None
            else []
            for c in map(observed.get, names)
        ],
        "fans": [
            [_short(numbers[rows.get((model, place), [])]) for place in names]
            for model in material.models
        ],
    }


def _rate_change(session: Session, options: Options, main: Material) -> dict[str, Any] | None:
    if main.evaluation.target.derive == "rate_change":
        return {"image": _image("rate-change", main)}
    try:
        chosen = for_rate_change(session)
    except UsageError:
        return None  # the hub has no such target
    try:
        # The baseline that was named is one of the main target.
        material = Material(chosen, options | {"baseline": None})
    except HubscoreError as error:
        return {"notes": [f"Rate change is not shown. {error}"]}
    notes = material.about.accounting() + [
        n for n in material.about.notes if n not in main.about.notes
    ]
    return {
        "findings": findings(material),
        "table": _table(material),
        "image": _image("rate-change", material),
        "notes": [note for note in notes if not note.startswith("Also here")],
    }


def _page(session: Session, hub: HubOrFrame, options: Options) -> str:
    material = Material(session, options)
    about, images, fans = material.about, {}, None
    for kind in ("leaderboard", "parts", "coverage", "locations", "time", "revisions"):
        with suppress(HubscoreError):  # not every target has every plot
            images[kind] = _image(kind, material)
    with suppress(UsageError):
        fans = _fan_data(material)
    given: dict[str, Any] = {"hub": hub, **options}
    newest = material.evaluation.observer.truth.versions[-1].as_of
    if (
        not given.get("as_of") and newest.year > 1
    ):  # pin the truth, which later versions would change
        given["as_of"] = newest
    assets = files("scoring.report").joinpath("templates")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(assets.joinpath("page.html").read_text("utf-8")).render(
        about=about,
        findings=findings(material),
        table=_table(material),
        images=images,
        fans=fans,
        rate_change=_rate_change(session, options, material),
        command=command_line("report", given),
        version=__version__,
        css=assets.joinpath("page.css").read_text("utf-8"),
        script=assets.joinpath("page.js").read_text("utf-8"),
    )


def write_report(
    hub: HubOrFrame = None, output: str | Path = "report.html", **options: Unpack[Options]
) -> Path:
    """Write the findings, leaderboard and plots as one HTML file, and return its path."""
    with open_session(hub, options) as session:
        page = _page(session, hub, options)
    write_output(output, page.encode("utf-8", "replace"))
    return Path(output)
