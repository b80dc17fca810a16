"""Telling hubs apart, and saying what an unknown one lacks."""

import json

import pytest

import ingest
import scoring
from tests.commands import run
from tests.hubs import TRUTH, WEEKS, Hubverse, cases_hub, median, model_task, words, write


def recognised_as(tmp_path, name, target, repository=None):
    hub = Hubverse(tmp_path / "hub", model_task(target, {"quantile": [0.5]}))
    owner, _, repository_name = (repository or "/").partition("/")
    admin = {"name": name, "repository": {"owner": owner, "name": repository_name}}
    hub.text("hub-config/admin.json", json.dumps(admin))
    return ingest.inspect(hub.root)["text"][0].partition(",")[0]


@pytest.mark.parametrize(
    ("name", "target", "repository", "wanted"),
    [
        ("AI4Casting Hub", "pct wk flu lab det", None, "canada-rvdss"),
        ("AI4Casting Hub", "wk inc flu hosp", "ai4castinghub/hospitals", "AI4Casting Hub"),
        ("Any name", "wk inc rsv hosp", "CDCgov/rsv-forecast-hub", "cdc-rsv"),
        ("Any name", "wk inc rsv hosp", "Elsewhere/rsv-forecast-hub", "Any name"),
    ],
)
def test_one_shared_name_makes_no_match(tmp_path, name, target, repository, wanted):
    assert recognised_as(tmp_path, name, target, repository) == wanted


def test_the_profile_that_inspect_prints_makes_a_wide_file_usable(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(10))
    write(hub.root / "target-data/counts.csv", ["when", "place", "cases"], [[WEEKS[0], "01", 7]])
    assert "ingest inspect" in run("score", "--hub", hub.root, code=1).stderr
    assert "[[truth]]" in run("ingest", "inspect", hub.root).stdout
    hub.text("hubscore.toml", ingest.inspect(hub.root).attrs["profile"])
    assert scoring.leaderboard(hub.root)["wis"].tolist() == [3]


def test_a_total_is_pointed_out_until_it_is_listed(tmp_path):
    counts = {"North": 3, "South": 5, "West": 9, "Land": 17}
    ids = {"reference_date": WEEKS, "target": ["cases"], "horizon": [0], "target_end_date": WEEKS}
    task = model_task("cases", {"quantile": [0.5]}, ids | {"location": list(counts)})
    hub = Hubverse(tmp_path / "hub", task)
    for day in WEEKS[:4]:
        hub.submit("Team-A", [row for place in counts for row in median(1, day, place)])
    weeks = list(enumerate(WEEKS[:4], 1))
    hub.truth(TRUTH, [[day, place, n * k] for n, day in weeks for place, k in counts.items()])
    assert "Land looks like the total" in words(scoring.leaderboard(hub.root))
    hub.text("hubscore.toml", 'totals = ["Land"]')
    board = scoring.leaderboard(hub.root)
    assert board["n"].tolist() == [12]
    assert "total" not in words(board)


def test_a_compositional_target_is_refused_by_name(tmp_path):
    hub = cases_hub(tmp_path / "hub", target_type="compositional")
    hub.submit("Team-A", median(0.5))
    hub.truth(TRUTH, [[WEEKS[0], "01", 30]])
    with pytest.raises(scoring.DataError, match="'cases' is a compositional"):
        scoring.leaderboard(hub.root)
