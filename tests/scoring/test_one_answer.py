"""Each call uses an option or names it, and the calls agree where they overlap."""

import base64
import gzip
import json
import math
import re

import pandas as pd
import pytest

import scoring
from tests.commands import run
from tests.hubs import TRUTH, WEEKS, Hubverse, answer, cases_hub, median, model_task, words, write

SAMPLES = {"sample": {"output_type_id_params": {}}}


@pytest.fixture
def hub(tmp_path):
    """The truth is 10. Errors: A-one 1 and 1, A-two 2, B-one 4 and 8."""
    hub = cases_hub(tmp_path / "hub")
    hub.submit("A-one", median(11) + median(11, location="02"))
    hub.submit("A-two", median(12))
    hub.submit("B-one", median(14) + median(18, location="02"))
    hub.truth(TRUTH, [[WEEKS[0], "01", 10], [WEEKS[0], "02", 10]])
    return hub


@pytest.mark.parametrize(
    ("call", "own", "unused"),
    [
        (scoring.truth, {}, {"models": "A-one", "scale": "log"}),
        (scoring.submissions, {}, {"as_of": "2024-02-01", "min_share": 0}),
        (scoring.ensemble, {}, {"round_quantiles": True}),
        (scoring.load_forecasts, {}, {"impute": "worst"}),
        (scoring.compare, {"a": "A-one", "b": "A-two"}, {"min_share": 0.9}),
    ],
)
def test_an_option_without_a_use_is_named(hub, caplog, call, own, unused):
    plain = call(hub.root, **own)
    assert "no effect" not in words(plain) + caplog.text
    result = call(hub.root, **own, **unused)
    pd.testing.assert_frame_equal(result, plain)
    for name in unused:
        assert name in result.attrs["notes"][-1]
        assert name in caplog.text


def test_the_command_names_an_unused_flag_once(hub):
    done = run("score", "ensemble", "--hub", hub.root, "--scale", "log", "--format", "csv")
    assert done.stderr.count("--scale") == 1


def test_two_choices_of_locations_are_not_settled_in_silence(hub):
    with pytest.raises(scoring.UsageError, match="--locations and --where"):
        scoring.leaderboard(hub.root, locations="01", where={"location": "02"})


def test_plain_text_is_never_written_under_a_workbooks_name(hub, tmp_path):
    output = tmp_path / "table.XLSX"
    for command in ((), ("--format", "csv"), ("submissions",), ("report",)):
        assert ".csv" in run("score", *command, "--hub", hub.root, "-o", output, code=2).stderr
    with pytest.raises(scoring.UsageError, match="html"):
        scoring.write_report(hub.root, output)
    assert not output.exists()


def test_a_team_column_changes_no_share_and_imputes_no_member(hub):
    """A-two gets the worst of all models on the task that it missed: (2 + 8) / 2."""
    scores = scoring.score_forecasts(hub.root)
    scores["team"] = scores["model_id"].str[0]
    board = scoring.summarise(scores, by="team", impute="worst")
    assert board[["team", "model_id", "rank", "share", "wis"]].to_numpy().tolist() == [
        ["A", "A-one", 1, 1, 1],
        ["A", "A-two", 2, 0.5, 5],
        ["B", "B-one", 1, 1, 6],
    ]
    assert list(scoring.summarise(scores, by="team", min_share=0.75)["model_id"]) == [
        "A-one",
        "B-one",
    ]


def test_a_label_of_single_forecasts_cannot_be_imputed(hub):
    scores = scoring.score_forecasts(hub.root)
    scores["is_far"] = scores["wis"] > 5
    assert scoring.summarise(scores, by="is_far")["wis"].tolist() == [1, 2, 4, 8]
    with pytest.raises(scoring.UsageError, match="is_far"):
        scoring.summarise(scores, by="is_far", impute="mean")


def test_selecting_horizons_scores_the_shorter_trajectories(tmp_path):
    """Samples that agree miss by 6 and 8: the energy score is 10, or 6 for the first alone."""
    hub = Hubverse(tmp_path / "hub", model_task("cases", SAMPLES))
    paths = [answer("cases", "sample", {"a": v, "b": v}, h) for h, v in enumerate((16, 18))]
    hub.submit("Team-A", paths[0] + paths[1])
    hub.truth(TRUTH, [[day, "01", 10] for day in WEEKS[:2]])
    season = scoring.Evaluation(hub.root)
    assert season.leaderboard()["energy_score"].tolist() == pytest.approx([10])
    first = season.select(horizons=0).leaderboard()
    assert first[["energy_score", "variogram_score"]].to_numpy().tolist() == [[6, 0]]


def test_select_finds_a_location_by_the_hubs_own_geography(tmp_path):
    """Here 10 is a region, and DE no Delaware."""
    task = model_task("cases", {"quantile": [0.5]})
    task["task_ids"]["location"]["optional"] = ["03", "10"]
    hub = Hubverse(tmp_path / "hub", task)
    hub.text(
        "auxiliary-data/locations.csv", 'location,location_name\n03,"Lakes, North"\n10,Coast\n'
    )
    hub.submit("Team-A", median(11, location="03") + median(15, location="10"))
    hub.truth(TRUTH, [[WEEKS[0], place, 10] for place in ("03", "10")])
    for _ in ("scored", "recalled from the cache"):
        season = scoring.Evaluation(hub.root)
        assert season.select(locations="coast").scores()["wis"].tolist() == [5]
        assert season.select(locations="Lakes, North").scores()["wis"].tolist() == [1]
        with pytest.raises(scoring.UsageError, match="'DE'"):
            season.select(locations="DE")


@pytest.mark.parametrize(("scale", "expected"), [("log", math.log(10)), ("sqrt", 3)])
def test_a_value_that_the_scale_cannot_take_counts_as_zero(hub, scale, expected):
    forecast = scoring.load_forecasts(hub.root, models="A-two").assign(value=-3, observed=9)
    scores = scoring.score_forecasts(forecast, scale=scale)
    assert scores["wis"].tolist() == pytest.approx([expected])
    assert "negative value: 1 forecast (A-two). A value below 0 counts as 0" in words(scores)
    assert "negative" not in words(scoring.score_forecasts(forecast))  # a DataFrame allows them


@pytest.fixture
def two_targets(tmp_path):
    """Cases have quantiles and deaths have samples."""
    hub = Hubverse(
        tmp_path / "hub", model_task("cases", {"quantile": [0.5]}), model_task("deaths", SAMPLES)
    )
    hub.submit("Team-A", median(11) + answer("deaths", "sample", {"a": 1, "b": 3}))
    hub.truth(["target", *TRUTH], [["cases", WEEKS[0], "01", 10], ["deaths", WEEKS[0], "01", 2]])
    return hub


def targets_on_page(page):
    packed = re.search(r'id="data"[^>]*>\s*([^\s<]+)', page.read_text("utf-8"))[1]
    return [t["name"] for t in json.loads(gzip.decompress(base64.b64decode(packed)))["targets"]]


def test_a_report_has_each_target_that_its_truth_is_of(two_targets, tmp_path):
    root, page = two_targets.root, tmp_path / "page.html"
    scoring.write_report(root, page, output_type="quantile")
    assert targets_on_page(page) == ["cases", "deaths"]
    cases = write(tmp_path / "cases.csv", TRUTH, [[WEEKS[0], "01", 12]])
    scoring.write_report(root, page, target="cases", truth=cases)
    assert targets_on_page(page) == ["cases"]


def test_one_truth_file_is_not_that_of_two_targets_of_a_dashboard(two_targets, tmp_path):
    config = two_targets.text(
        "config.yml",
        "targets: [{target_id: cases, metrics: wis}, {target_id: deaths, metrics: se_point}]\n"
        "eval_sets: {eval_set_name: All}",
    )
    cases = write(tmp_path / "cases.csv", TRUTH, [[WEEKS[0], "01", 12]])
    with pytest.raises(scoring.DataError, match="target column"):
        scoring.write_dashboard(two_targets.root, config, tmp_path / "out", truth=cases)


def test_a_total_counts_twice_only_in_a_mean_with_its_parts(tmp_path):
    hub, seen = cases_hub(tmp_path / "hub"), {"01": 10, "02": 20, "US": 30}
    hub.submit("Team-A", [row for place in seen for row in median(12, location=place)])
    hub.truth(TRUTH, [[WEEKS[0], place, count] for place, count in seen.items()])
    for _ in ("scored", "recalled from the cache"):
        season = scoring.Evaluation(hub.root, locations="all")
        assert "twice" in words(season.leaderboard())
        assert "twice" not in words(season.leaderboard("location"))
        for locations in ("01,02", "US"):
            assert "twice" not in words(season.select(locations=locations).leaderboard())
