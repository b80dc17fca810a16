"""The report: one HTML file that needs nothing else, or a folder where that would be too large."""

import base64
import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

import jinja2

from ingest.base.atomic import write_output
from ingest.base.errors import HubscoreError, listing
from ingest.base.progress import log
from ingest.base.version import __version__
from ingest.cli.formats import render
from scoring.analyses.dashboard.build import check_against_hub, write_all
from scoring.analyses.dashboard.config import DashboardConfig, read_dashboard_config
from scoring.forecasts.targets import available_targets
from scoring.metrics.inference import FEWEST_ROUNDS, LEVEL
from scoring.metrics.table import label_of
from scoring.ranking.display import few_tasks, leaderboard_cells
from scoring.ranking.eligibility import FEW_TASKS
from scoring.report import style
from scoring.report.data import ForecastData, ScoreData
from scoring.report.explorer import model_names, target_view, with_own_ranking
from scoring.report.findings import findings
from scoring.report.kinds import KINDS
from scoring.report.packing import Packer, packed
from scoring.report.plots import draw
from scoring.request.account import Topic
from scoring.request.session import Session

MOST_BYTES = 25_000_000
"""A larger file is slow to open, and mail would refuse it."""
_SCRIPTS = ("unpack", "ranking", "inference", "findings", "tables", "charts", "fans", "page")
_DATA_FOLDER = "report-data"


def _asset(name: str) -> str:
    return files("scoring.report").joinpath("templates", name).read_text("utf-8")


def _filled(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(_asset(template)).render(**values)


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


@cache
def _library() -> str:
    return packed(files("plotly").joinpath("package_data/plotly.min.js").read_bytes())


def _pictures(data: ForecastData, is_main: bool) -> list[dict[str, str]]:
    if data.waiting or data.pipeline.target.is_compositional:
        return []
    kinds = ["leaderboard", "parts", "coverage", "revisions"] if is_main else []
    if data.pipeline.target.derive == "rate_change":
        kinds.append("rate-change")
    data.in_colour = data.ranking.in_colour = False
    pictures = []
    for kind in kinds:
        with suppress(HubscoreError):  # not every target has every plot
            picture = style.image_bytes(draw(kind, data), "png", dpi=110)
            pictures.append({"src": _data_url("image/png", picture), "alt": KINDS[kind]})
    return pictures


def _table(data: ScoreData) -> dict[str, Any]:
    cells = leaderboard_cells(data.board)
    cells = {name: column for name, column in cells.items() if any(column)}
    return {
        "columns": list(cells),
        "rows": list(zip(*cells.values(), strict=True)),
        "baseline": data.baseline,
        "few_tasks": sorted(few_tasks(data.board)),
        "metric": label_of(data.metric),
        "csv": _data_url("text/csv", render(data.board, "csv")),
    }


def _whole_selection(data: ForecastData) -> dict[str, Any]:
    """What `score --uncertainty` says of a target, before a reader narrows it."""
    return {
        "findings": [str(data.waiting)] if data.waiting else findings(data.ranking),
        "table": None if data.waiting else _table(data.ranking),
    }


def _account(data: ForecastData, is_main: bool) -> dict[str, Any]:
    """The part of the page that a reader's choice does not change, but for the target."""
    provenance = data.provenance
    of_others = {str(n) for n in provenance.account.notes if n.topic is Topic.OTHER_FORECASTS}
    notes = [note for note in provenance.notes() if is_main or note not in of_others]
    return {
        "provenance": provenance,
        "notes": provenance.accounting() + notes,
        "pictures": _pictures(data, is_main),
    }


@dataclass(frozen=True)
class Report:
    """What the template is filled with, and the packed numbers apart from that."""

    values: dict[str, Any]
    parts: list[str]

    def html(self, part_files: list[str] | None = None) -> str:
        """The page with its numbers inside, or else with the addresses of their files."""
        return _filled(
            "page.html",
            **self.values,
            parts=part_files or self.parts,
            is_folder=bool(part_files),
            version=__version__,
            library=_library(),
            css=_asset("page.css"),
            script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
        )


def build_report(session: Session, command: str, config: DashboardConfig | None = None) -> Report:
    """`command` is the call as a command line, which the page quotes so that it can be repeated."""
    main, pack = ForecastData(session), Packer()
    days = [version.as_of for version in main.pipeline.scorer.outcomes.known.versions]
    if not session.request.as_of and days and max(days).year > 1:
        command += f" --as-of {max(days)}"  # later versions of the truth would change the result
    views = [target_view(main, config, pack) | _whole_selection(main)]
    accounts, absent = [_account(main, is_main=True)], []
    for name in available_targets(session)[0]:
        if name == main.provenance.target:
            continue
        other = session.asking(target=name, output_type=None, from_quantiles=False)
        try:
            data = ForecastData(with_own_ranking(other))
            views.append(target_view(data, config, pack) | _whole_selection(data))
        except HubscoreError as error:  # such as a target that has no truth
            absent.append(f"The target {name} is not on this page. {error}")
        else:
            accounts.append(_account(data, is_main=False))
    offered = {each["name"] for view in views for each in view["sets"]}
    if config and (empty := [each.name for each in config.eval_sets if each.name not in offered]):
        quoted = listing([f"'{name}'" for name in empty], 50)
        absent.append(f"These evaluation sets have no task in this report: {quoted}.")

    # The models that are drawn first get the first colours, which are all different.
    models = [views[0]["ensemble"], *main.models, *(m for view in views for m in view["models"])]
    names = model_names(session.workspace)
    description = {
        "targets": views,
        "models": [[model, names.get(model, "")] for model in dict.fromkeys(models) if model],
        "isImputed": bool(session.request.eligibility.impute),
        "fewTasks": FEW_TASKS,
        "fewestRounds": FEWEST_ROUNDS,
        "level": LEVEL,
    }
    values = {
        "provenance": main.provenance,
        "main": views[0],
        "accounts": accounts,
        "absent": absent,
        "metrics": {metric["name"] for view in views for metric in view["metrics"]},
        "fewest_rounds": FEWEST_ROUNDS,
        "command": command,
        "data": packed(json.dumps(description).encode()),
    }
    return Report(values, pack.parts)


def _write_folder(report: Report, output: Path) -> Path:
    """Write index.html with the numbers in files beside it, and give its path."""
    is_page = bool(output.suffix) or output.is_file()
    folder = output.with_suffix("") if output.suffix else output
    if output.name == "index.html" or (is_page and folder == output):
        folder = output.parent
    index = output if folder == output.parent else folder / "index.html"
    texts = {}
    for number, part in enumerate(report.parts):
        # Named by content, so that no browser mixes last week's numbers with this week's page.
        digest = hashlib.sha256(part.encode()).hexdigest()[:12]
        name = PurePosixPath(_DATA_FOLDER, f"part-{number}-{digest}.js")
        texts[name] = f'receivePart({number}, "{part}");'
    page = report.html(list(map(str, texts)))
    write_all(folder, texts | {PurePosixPath(index.name): page})
    for path in (folder / _DATA_FOLDER).glob("part-*-*.js"):
        if PurePosixPath(_DATA_FOLDER, path.name) not in texts:
            path.unlink()
    if is_page and index != output:  # an earlier report must not stay in its place
        address = f"./{quote(folder.name)}/index.html"
        write_output(output, _filled("forward.html", address=address).encode())
    log.warning(
        "This report would be over %d MB as one file, so it is the folder %s. Publish %s together "
        "with %s/, on any static host.",
        *(MOST_BYTES // 1_000_000, folder, index.name, _DATA_FOLDER),
    )
    return index


def write_page(session: Session, command: str, output: Path, config: Path | None = None) -> Path:
    """Write the report, and give the path of the page to open.

    `config` is a predevals-config.yml, whose evaluation sets the page then offers.
    """
    settings = read_dashboard_config(config) if config else None
    if settings:
        check_against_hub(settings, session, set(available_targets(session)[0]))
    report = build_report(session, command, settings)
    if sum(map(len, report.parts)) < MOST_BYTES:
        page = report.html().encode("utf-8", "replace")
        if len(page) <= MOST_BYTES:
            write_output(output, page)
            return output
    return _write_folder(report, output)
