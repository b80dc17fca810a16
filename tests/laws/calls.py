"""Every public call that takes a hub and options, made to give a table that can be compared."""

import base64
import html
import io
import re
import tempfile
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

import scoring
from tests.laws.formulas import MAIN_METRIC
from tests.laws.layouts import write_dashboard_config


def steady_model(hub):
    """A model to backtest. It uses all of its history, so that any change to that shows."""

    def model(history, tasks):
        rows = tasks.merge(pd.Series(hub.ids["quantile"], name="output_type_id"), how="cross")
        value = history["observation"].mean() * (0.5 + rows["output_type_id"])
        return rows.assign(output_type="quantile", value=value)

    return model


def backtest(hub, root, **options):
    return scoring.backtest(steady_model(hub), root, **options)


def plot(hub, root, kind="leaderboard", **options):
    return drawn_in(scoring.plot(kind, root, **options))


def drawn_in(figure):
    """The labels and points of a figure, and the text around it as its notes."""
    drawn = []
    for axes in figure.axes:
        drawn += [label.get_text() for label in axes.get_yticklabels()]
        drawn += [line.get_xydata().round(6).tolist() for line in axes.lines]
        drawn += [points.get_offsets().round(6).tolist() for points in axes.collections]
    table = pd.DataFrame({"drawn": list(map(str, drawn))})
    table.attrs["notes"] = [" ".join(text.get_text().split()) for text in figure.texts]
    return table


def report_page(root, **options):
    with tempfile.TemporaryDirectory() as folder:
        return scoring.write_report(root, Path(folder, "page.html"), **options).read_text("utf-8")


def report_text(page):
    """What a reader sees, without the command that made the page."""
    body = re.sub(r"<(script|style|code|pre)\b.*?</\1>", " ", page, flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]*>", " ", body))


def write_report(hub, root, **options):
    return report_table(report_page(root, **options))


def report_table(page):
    """The table that the page offers for download, and the page's text as its notes."""
    link = html.unescape(re.search(r'download="leaderboard.csv" href="([^"]*)"', page)[1])
    form, content = link.split(",", 1)
    text = base64.b64decode(content).decode() if form.endswith("base64") else unquote(content)
    table = pd.read_csv(io.StringIO(text))
    table.attrs["notes"] = [report_text(page)]
    return table


def _dashboard_table(path, by):
    """NA is a missing score, but as a location it is Namibia."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    scores = [name for name in table if name not in ("model_id", *by)]
    return table.assign(**{name: pd.to_numeric(table[name], errors="coerce") for name in scores})


def write_dashboard(hub, root, by=(), **options):
    """All of the dashboard's tables, or those of its groups, one under the other."""
    with tempfile.TemporaryDirectory() as folder:
        config = write_dashboard_config(hub, Path(folder, "config.yml"), MAIN_METRIC, by)
        listed = scoring.write_dashboard(root, config, Path(folder, "site"), **options)
        tables = [
            _dashboard_table(path, by).assign(target=target)
            for target, path in zip(listed["target"], listed["path"], strict=True)
        ]
    table = pd.concat([table for table in tables if set(by) <= set(table)])
    table.attrs = listed.attrs
    return table


def _as_it_is(name):
    return lambda hub, root, **options: getattr(scoring, name)(root, **options)


GIVE_TABLES = (
    *("leaderboard", "score_forecasts", "load_forecasts", "truth", "outcomes", "submissions"),
    *("compare", "revisions", "ensemble", "importance"),
)
CALLS = {name: _as_it_is(name) for name in GIVE_TABLES} | {
    call.__name__: call for call in (backtest, plot, write_report, write_dashboard)
}
