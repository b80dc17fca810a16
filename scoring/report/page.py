"""The report: one HTML file that needs nothing else."""

import base64
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from ingest.base.errors import HubscoreError, UsageError
from ingest.base.version import __version__
from ingest.cli.formats import render
from scoring.metrics.table import label_of
from scoring.ranking.display import few_tasks, leaderboard_cells
from scoring.report import style
from scoring.report.data import ForecastData, ScoreData
from scoring.report.explorer import explorer_data, packed, with_own_ranking
from scoring.report.findings import findings
from scoring.report.kinds import KINDS
from scoring.report.plots import draw, for_rate_change
from scoring.request.account import Topic
from scoring.request.session import Session

_SCRIPTS = ("unpack.js", "ranking.js", "charts.js", "page.js")


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


@cache
def _library() -> str:
    return packed(files("plotly").joinpath("package_data/plotly.min.js").read_bytes())


def _image(kind: str, data: ForecastData) -> dict[str, str]:
    picture = style.image_bytes(draw(kind, data), "png", dpi=110)
    return {"src": _data_url("image/png", picture), "alt": KINDS[kind]}


def _table(data: ScoreData) -> dict[str, Any]:
    cells = leaderboard_cells(data.board)
    cells = {name: column for name, column in cells.items() if any(column)}
    return {
        "columns": list(cells),
        "rows": list(zip(*cells.values(), strict=True)),
        "baseline": data.baseline,
        "few_tasks": few_tasks(data.board),
        "metric": label_of(data.metric),
        "csv": _data_url("text/csv", render(data.board, "csv")),
    }


def _rate_change(session: Session, main: ForecastData) -> dict[str, Any] | None:
    if main.waiting:
        return None
    if main.pipeline.target.derive == "rate_change":
        return {"image": _image("rate-change", main)}
    try:
        chosen = for_rate_change(session)
    except UsageError:
        return None  # the hub has no such target
    try:
        data = ForecastData(with_own_ranking(chosen))
        ranking = data.ranking
    except HubscoreError as error:
        return {"notes": [f"Rate change is not shown. {error}"]}
    account, said = data.provenance.account, main.provenance.account.notes
    new = tuple(n for n in account.notes if n not in said and n.topic is not Topic.OTHER_FORECASTS)
    provenance = replace(data.provenance, account=replace(account, notes=new))
    return {
        "findings": findings(ranking),
        "table": _table(ranking),
        "image": _image("rate-change", data),
        "notes": provenance.accounting() + provenance.notes(),
    }


def report_page(session: Session, command: str) -> str:
    """`command` is the call as a command line, which the page quotes so that it can be repeated."""
    data, images = ForecastData(session), {}
    for kind in ("leaderboard", "parts", "coverage", "revisions"):
        with suppress(HubscoreError):  # not every target has every plot
            images[kind] = _image(kind, data)
    newest = max(version.as_of for version in data.pipeline.scorer.outcomes.known.versions)
    if not session.request.as_of and newest.year > 1:
        command += f" --as-of {newest}"  # later versions of the truth would change the result
    explorer, targets_left_out = explorer_data(session, data.provenance.target)
    assets = files("scoring.report").joinpath("templates")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(assets.joinpath("page.html").read_text("utf-8")).render(
        provenance=data.provenance,
        findings=[str(data.waiting)] if data.waiting else findings(data.ranking),
        table=None if data.waiting else _table(data.ranking),
        is_running=data.is_running,
        is_imputed=bool(session.request.eligibility.impute),
        images=images,
        rate_change=_rate_change(session, data),
        command=command,
        version=__version__,
        data=explorer,
        targets_left_out=targets_left_out,
        library=_library(),
        css=assets.joinpath("page.css").read_text("utf-8"),
        script="\n".join(assets.joinpath(name).read_text("utf-8") for name in _SCRIPTS),
    )
