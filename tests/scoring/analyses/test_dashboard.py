"""The tables of a hubverse dashboard. The baseline is off by 4 and Team-A by 1, 2 and 3."""

import json
import math

import pandas as pd
import pytest

import scoring
from tests.commands import run
from tests.hubs import TRUTH, WEEKS, cases_hub, median

CONFIG = """
targets:
- {target_id: cases, metrics: [wis], relative_metrics: wis, baseline: Hub-base,
   disaggregate_by: [location]}
eval_sets:
- eval_set_name: All
- eval_set_name: Recent/states
  round_filters: {min: 2024-01-06, n_last: 3}
  task_filters: {location: 01}
"""


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub", target_name="Cases")
    for number, day in enumerate(WEEKS[:4], 1):
        hub.submit("Team-A", median(12 + number, day) + median(19, day, "US"))
        hub.submit("Hub-base", median(16, day))
    hub.truth(TRUTH, [[day, place, 12] for day in WEEKS[:3] for place in ("01", "US")])
    hub.truth(TRUTH, [[WEEKS[3], "01", 0]], "time-series.csv")  # only the oracle counts
    return hub


def write(hub, config=CONFIG):
    out = hub.root.with_name("out")
    scoring.write_dashboard(hub.root, hub.text("config.yml", config), out)
    return out


def test_tables_have_the_hubverses_rules_and_spelling(hub):
    out = hub.root.with_name("out")
    run("score", "dashboard", "--hub", hub.root, "--config", hub.text("c.yml", CONFIG), "-o", out)
    assert (out / "scores/cases/All/location/scores.csv").read_text().splitlines() == [
        '"model_id","location","wis_scaled_relative_skill","wis","n"',
        '"Hub-base","01",1,4,4',
        '"Team-A","01",0.5,2,4',
        '"Team-A","US",NA,7,4',
    ]
    recent = (out / "scores/cases/Recent/states/scores.csv").read_text()
    assert recent.splitlines()[2] == '"Team-A",0.625,2.5,3'
    (target,) = json.loads((out / "predevals-options.json").read_text())["targets"]
    assert target["metrics"] == ["wis_scaled_relative_skill", "wis"]
    assert (target["disaggregate_by"], target["target_name"]) == ("location", "Cases")


def test_a_transform_adds_columns_but_not_for_coverage(hub):
    config = CONFIG.replace("[wis]", "[wis, interval_coverage_60]")
    out = write(hub, config + "transform_defaults: {fun: log_shift, args: {offset: 4}, label: log}")
    table = pd.read_csv(out / "scores/cases/All/scores.csv")
    assert list(table.columns[1:]) == [
        *("wis_scaled_relative_skill", "wis_scaled_relative_skill__log", "wis", "wis__log"),
        *("interval_coverage_60", "n"),
    ]
    assert table["wis__log"][0] == pytest.approx(math.log(20 / 16))


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("[wis]", "[wiss]", r"targets\[0\].metrics"),
        ("target_id: cases", "target_id: deaths", r"targets\[0\].target_id"),
        ("Hub-base", "Hub-gone", r"targets\[0\].baseline"),
        ("[location]", "[county]", r"targets\[0\].disaggregate_by"),
        ("n_last: 3", "n_last: 0", r"eval_sets\[1\].round_filters.n_last"),
        ("task_filters", "filters", r"eval_sets\[1\].filters"),
        ("Recent/states", "../../../elsewhere", r"eval_sets\[1\].eval_set_name"),
        ("Recent/states", "/elsewhere", r"eval_sets\[1\].eval_set_name"),
    ],
)
def test_a_fault_names_its_key_and_writes_nothing(hub, old, new, key):
    with pytest.raises(scoring.DataError, match=key):
        write(hub, CONFIG.replace(old, new))
    assert not hub.root.with_name("out").exists()


def test_a_failed_run_leaves_the_earlier_tables(hub):
    out = write(hub)
    (out / "scores/cases/Blocked").write_text("a file where a folder is needed")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    hub.submit("Team-A", median(99))
    with pytest.raises(scoring.DataError, match="unchanged"):
        write(hub, CONFIG + "- eval_set_name: Blocked")
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before
