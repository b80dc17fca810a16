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


def of_one_set(hub, settings="", target="", chosen=""):
    """The table of a dashboard with one target and one set."""
    config = (
        f"targets: {{target_id: cases, metrics: [wis, ae_median], {target}}}\n"
        f"eval_sets: {{eval_set_name: All, {chosen}}}\n{settings}"
    )
    return pd.read_csv(write(hub, config) / "scores/cases/All/scores.csv", index_col="model_id")


@pytest.mark.parametrize(("forecast", "observed"), [(0, 12), (-3, 12), (5, 0), (0, 0)])
def test_the_logarithm_of_zero_makes_a_mean_infinite(tmp_path, forecast, observed):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(forecast) + median(12, location="02"))
    hub.submit("Team-B", median(24, location="02"))
    hub.truth(TRUTH, [[WEEKS[0], "01", observed], [WEEKS[0], "02", 12]])
    table = of_one_set(hub, "transform_defaults: {fun: log}")
    for column in ("wis__log", "ae_median__log"):
        assert table[column].tolist() == pytest.approx([math.inf, math.log(2)])


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ("fun: log_shift, args: {offset: 4, base: 2}", math.log2(20 / 16)),
        ("fun: log10", math.log10(16 / 12)),
        ("fun: log2", math.log2(16 / 12)),
        ("fun: log1p", math.log(17 / 13)),
        ("fun: sqrt", 4 - math.sqrt(12)),
    ],
)
def test_each_transform(hub, transform, expected):
    table = of_one_set(hub, target=f"transform: {{{transform}, label: t, append: no}}")
    assert list(table) == ["wis__t", "ae_median__t", "n"]
    assert table.loc["Hub-base", "wis__t"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("transform_defaults: {fun: logit}", r"transform_defaults.fun: 'logit' must be one of log"),
        ("transform_defaults: {label: x}", r"transform_defaults.fun: this is missing. Add it"),
        ("transform_defaults: {fun: log_shift, args: {base: 1}}", r"args.base: 1 must be a number"),
        ("transform_defaults: {fun: log, args: {offset: 1}}", r"args: log takes none"),
        ("round_idx: 0", r"round_idx: this key is unknown. Use .*rounds_idx"),
    ],
)
def test_a_fault_says_what_to_write(hub, settings, words):
    with pytest.raises(scoring.DataError, match=words):
        of_one_set(hub, settings)


def test_codes_stay_as_they_were_written(hub):
    labels = "task_id_text: {location: {01: One, 1: Other, 010: Ten, NO: Norway, US: No}}"
    of_one_set(hub, labels, chosen="task_filters: {location: [01, NO], horizon: [0, 1]}")
    options = json.loads((hub.root.with_name("out") / "predevals-options.json").read_text())
    expected = {"01": "One", "1": "Other", "010": "Ten", "NO": "Norway", "US": "No"}
    assert options["task_id_text"] == {"location": expected}
    assert options["eval_sets"][0]["task_filters"] == {"location": ["01", "NO"], "horizon": [0, 1]}


def test_a_name_like_a_formula_stays_text(hub):
    hub.submit("=SUM(1)-x", median(13))
    assert "'=SUM(1)-x" in of_one_set(hub).index


def test_only_a_set_that_takes_a_total_with_its_parts_counts_twice(tmp_path):
    hub, seen = cases_hub(tmp_path / "hub"), {"01": 10, "02": 20, "US": 30}
    hub.submit("Team-A", [row for place in seen for row in median(12, location=place)])
    hub.truth(TRUTH, [[WEEKS[0], place, count] for place, count in seen.items()])
    config = """
    targets: {target_id: cases, metrics: wis}
    eval_sets:
    - {eval_set_name: States, task_filters: {location: [01, 02]}}
    - {eval_set_name: Nation, task_filters: {location: US}}
    - {eval_set_name: Both}
    """
    written = scoring.write_dashboard(hub.root, hub.text("c.yml", config), tmp_path / "out")
    (note,) = (note for note in written.attrs["notes"] if "twice" in note)
    assert "'Both': The location US" in note
