"""Missing observations get their true cause, once. The numbers are made up."""

import pytest

import scoring
from tests.commands import run
from tests.hubs import TRUTH, WEEKS, cases_hub, later, median, words, write

FIRST, SECOND = WEEKS[:2]


def test_daily_rows_are_the_only_cause_given_and_inspect_agrees(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(1))
    daily = [[later(FIRST, n), "01", 5] for n in range(-7, 7)]
    hub.truth(TRUTH, daily + [[later(day, 1), "02", 5] for day in WEEKS], "time-series.csv")
    with pytest.raises(scoring.DataError, match=r"daily rows .* for 01, .*--truth FILE") as raised:
        scoring.leaderboard(hub.root)
    assert "nothing for location" not in str(raised.value)
    assert "Sunday" not in str(raised.value)
    inspected = " ".join(run("ingest", "inspect", hub.root).stdout.split())
    assert "daily rows for 01, which cannot stand for cases" in inspected
    weekly = write(tmp_path / "weekly.csv", TRUTH, [[FIRST, "01", 35]])
    assert scoring.leaderboard(hub.root, truth=weekly)["wis"].tolist() == [34]


def test_an_error_says_each_thing_once(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(1))
    rows = [[later(day, -6), "01", 5, 4] for day in WEEKS]
    with pytest.raises(scoring.DataError) as raised:
        scoring.leaderboard(hub.root, truth=write(tmp_path / "own.csv", [*TRUTH, "lag"], rows))
    assert str(raised.value).count("by a Sunday") == str(raised.value).count("not used: lag") == 1


def test_an_earlier_version_is_worth_a_note_only_in_a_hubs_truth(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(1) + median(1, horizon=1))
    rows = [[later(day, 4), day, "01", 5] for day in (FIRST, SECOND)]
    archive = hub.truth(["as_of", *TRUTH], rows, "time-series.csv")
    assert "from an earlier version, since" in words(scoring.leaderboard(hub.root))
    own = scoring.leaderboard(hub.root, truth=archive)
    assert own["n"].tolist() == [2]
    assert "earlier version" not in words(own)


def test_an_oracle_that_has_a_date_only_at_other_horizons_is_named(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(1) + median(2, horizon=1))
    hub.truth([*TRUTH, "horizon"], [[FIRST, "01", 5, 0], [SECOND, "01", 8, 0]])
    assert "1 task (horizon 1), the truth has the date only" in words(scoring.leaderboard(hub.root))
    plain = write(tmp_path / "plain.csv", TRUTH, [[FIRST, "01", 5], [SECOND, "01", 8]])
    assert scoring.leaderboard(hub.root, truth=plain)["wis"].tolist() == [5]  # of 4 and 6


def test_a_hubs_list_that_excludes_every_observation_is_the_cause_given(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(1) + median(1, location="02"))
    hub.truth(TRUTH, [[FIRST, "01", 5]])
    write(hub.root / "odd.csv", ["date", "location"], [[FIRST, "01"]])
    (hub.root / "hubscore.toml").write_text('exclude_files = ["odd.csv"]')
    with pytest.raises(scoring.DataError, match=r"files = \[\].* 1 forecast whose observation is"):
        scoring.leaderboard(hub.root)
    (keeping := tmp_path / "keep.toml").write_text("exclude_files = []")
    assert scoring.leaderboard(hub.root, profile=keeping)["wis"].tolist() == [4]
