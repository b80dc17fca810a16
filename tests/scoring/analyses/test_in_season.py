"""An evaluator's week: the newest rounds, who submitted, and what cannot be scored yet."""

import pytest

import ingest
import scoring
from tests.commands import commit, rows, run
from tests.hubs import TRUTH, WEEKS, Hubverse, answer, median, model_task, words


@pytest.fixture
def hub(tmp_path):
    """Four rounds of cases, of which three are observed, and then one of deaths alone."""
    tasks = (model_task(name, {"quantile": [0.5]}) for name in ("cases", "deaths"))
    hub = Hubverse(tmp_path / "hub", *tasks)
    for number, day in enumerate(WEEKS[:4]):
        hub.submit("Team-A", median(10 + number, day) + median(10 + number, day, "02"))
    hub.submit("Team-A", answer("deaths", "quantile", {0.5: 1}, day=WEEKS[4]))
    hub.submit("Team-B", median(20, WEEKS[2]), metadata="designated_model: false")
    weeks = [["cases", day, place, 10] for day in WEEKS[:3] for place in ("01", "02")]
    hub.truth(["target", *TRUTH], weeks)
    return hub


def test_last_counts_rounds_that_have_the_target(hub):
    assert scoring.score_forecasts(hub.root, last=2, locations="02")["wis"].tolist() == [2]
    assert scoring.ensemble(hub.root, last=1)["value"].tolist() == [13, 13]
    assert scoring.leaderboard(hub.root, last=99, models="Team-A")["n"].tolist() == [6]


def test_last_leaves_older_rounds_unread(hub):
    scoring.submissions(hub.root, last=1, target="deaths")
    assert ingest.status()["n_files"][0] == 1


def test_a_season_may_be_named_by_both_years(hub):
    both, one = (scoring.leaderboard(hub.root, season=season) for season in ("2023-24", 2023))
    assert both.equals(one)
    assert "2022-23" in run("score", "--hub", hub.root, "--season", "2023-25", code=2).stderr


def test_an_unobserved_round_says_just_that(hub):
    assert run("score", "--hub", hub.root, "--last", "1", code=1).stderr.endswith(
        "Nothing selected has been observed yet. The newest truth, of 2024-01-20, ends on "
        "2024-01-20. At these horizons, the newest round that it reaches is 2024-01-20.\n"
    )


def test_an_unobserved_round_can_be_loaded(hub):
    forecasts = scoring.load_forecasts(hub.root, last=1)
    assert (forecasts["value"].tolist(), forecasts["observed"].count()) == ([13, 13], 0)


def test_submissions_show_who_is_missing_partial_or_late(hub):
    (hub.root / "target-data/oracle-output.csv").unlink()
    commit(hub.root, "2024-01-01T12:00:00Z")
    hub.submit("Team-C", median(1, WEEKS[3]) + median("many", WEEKS[3], "02"))
    hub.submit("Team-D", median(1, WEEKS[3])).write_text("")
    commit(hub.root, "2024-02-05T12:00:00Z")
    done = run("score", "submissions", "--hub", hub.root, "--last", "1", "--format", "csv")
    columns = ("model_id", "n", "set_aside", "missing", "late", "designated", "status")
    assert [[row[name] for name in columns] for row in rows(done)] == [
        ["Team-A", "2", "0", "0", "false", "true", "complete"],
        ["Team-C", "1", "1", "0", "true", "true", "partial"],
        ["Team-B", "0", "0", "2", "", "false", "no file"],
        ["Team-D", "0", "0", "2", "true", "true", "unreadable"],
    ]
    assert "No file for round 2024-01-27 from: Team-B" in words(
        scoring.submissions(hub.root, last=1)
    )


def test_a_model_is_designated_only_for_the_targets_that_it_lists(hub):
    only_deaths = "designated_model: true\ndesignated_targets: [deaths]"
    deaths = answer("deaths", "quantile", {0.5: 5}, day=WEEKS[4])
    hub.submit("Team-C", deaths, metadata=only_deaths)
    hub.submit("Team-C", median(50), metadata=only_deaths)
    assert scoring.ensemble(hub.root, end=WEEKS[0], locations="01")["value"].tolist() == [10]
    assert scoring.ensemble(hub.root, target="deaths")["value"].tolist() == [(1 + 5) / 2]
    for target, expected in (("cases", False), ("deaths", True)):
        table = scoring.submissions(hub.root, target=target, models="Team-C")
        assert set(table["designated"]) == {expected}
