"""The report: one HTML file that needs nothing else."""

import base64
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ingest.base.errors import HubscoreError, UsageError
from ingest.base.version import __version__
from ingest.cli.formats import render
from scoring.forecasts.targets import available_targets
from scoring.ranking.display import METRIC_LABELS, leaderboard_cells
from scoring.report import style
from scoring.report.data import FAN_COLUMNS, ReportData
from scoring.report.findings import findings
from scoring.report.kinds import KINDS
from scoring.report.plots import draw, for_rate_change
from scoring.request.command_line import command_line
from scoring.request.notes import AlsoHere
from scoring.request.session import Session

MOST_FANS = 160_000  # forecasts in the chooser, to keep the page under 10 MB


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _image(kind: str, data: ReportData) -> dict[str, str]:
    picture = style.image_bytes(draw(kind, data), "png", dpi=130)
    return {"src": _data_url("image/png", picture), "alt": KINDS[kind]}


def _table(data: ReportData) -> dict[str, Any]:
    cells = leaderboard_cells(data.board)
    return {
        "columns": list(cells),
        "rows": list(zip(*cells.values(), strict=True)),
        "baseline": data.baseline,
        "metric": METRIC_LABELS[data.metric],
        "csv": _data_url("text/csv", render(data.board, "csv")),
    }


def _short(values: np.ndarray) -> list[Any]:
    """Three or four digits are all that a chart can show."""
    digits = 10.0 ** np.clip(2 - np.floor(np.log10(np.abs(np.nan_to_num(values)) + 1e-12)), 0, 8)
    rounded = np.round(values * digits) / digits
    return [None if v != v else int(v) if v.is_integer() else v for v in rounded.ravel().tolist()]


def _fan_data(data: ReportData) -> dict[str, Any]:
    """For each model and place: [round, day, five quantiles] of each forecast, in a flat list."""
    fans, curves = data.fans, data.curves
    counts = fans["place"].value_counts()
    in_order = dict.fromkeys([*data.largest_places, *sorted(counts.index)])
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
        "models": data.models,
        "colours": [style.colour(model, data) for model in data.models],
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
            for model in data.models
        ],
    }


def _with_own_baseline(session: Session) -> Session:
    """A baseline that was named for the main target may not have forecast this one."""
    asked = session.request.eligibility
    answering = available_targets(session)[0].get(str(session.request.target), {}).values()
    if any(asked.baseline in models for models in answering):
        return session
    return session.asking(eligibility=replace(asked, baseline=None))


def _rate_change(session: Session, main: ReportData) -> dict[str, Any] | None:
    if main.pipeline.target.derive == "rate_change":
        return {"image": _image("rate-change", main)}
    try:
        chosen = for_rate_change(session)
    except UsageError:
        return None  # the hub has no such target
    try:
        data = ReportData(_with_own_baseline(chosen))
    except HubscoreError as error:
        return {"notes": [f"Rate change is not shown. {error}"]}
    account, said = data.provenance.account, main.provenance.account.notes
    new = tuple(n for n in account.notes if n not in said and not isinstance(n, AlsoHere))
    provenance = replace(data.provenance, account=replace(account, notes=new))
    return {
        "findings": findings(data),
        "table": _table(data),
        "image": _image("rate-change", data),
        "notes": provenance.accounting() + provenance.notes(),
    }


def report_page(session: Session, arguments: dict[str, Any]) -> str:
    """`arguments` are those of the call, which the page quotes so that it can be reproduced."""
    data = ReportData(session)
    images, fans = {}, None
    for kind in ("leaderboard", "parts", "coverage", "locations", "time", "revisions"):
        with suppress(HubscoreError):  # not every target has every plot
            images[kind] = _image(kind, data)
    with suppress(UsageError):
        fans = _fan_data(data)
    given = dict(arguments)
    newest = max(version.as_of for version in data.pipeline.scorer.outcomes.known.versions)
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
        provenance=data.provenance,
        findings=findings(data),
        table=_table(data),
        images=images,
        fans=fans,
        rate_change=_rate_change(session, data),
        command=command_line("report", given),
        version=__version__,
        css=assets.joinpath("page.css").read_text("utf-8"),
        script=assets.joinpath("page.js").read_text("utf-8"),
    )
