"""Truth and submissions as they once stood, from git."""

import subprocess

import pytest

import scoring
from tests.commands import commit, git
from tests.hubs import TRUTH, WEEKS, cases_hub, median, words
from tests.ingest.truth.test_choice import observed, scores, weekly

ORACLE = "target-data/oracle-output.csv"


@pytest.fixture
def hub(tmp_path):
    """Each Wednesday evening in New York, which is Thursday in UTC, the oracle is overwritten."""
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(100) + median(100, horizon=1))
    for day, values in (("01-11", [40]), ("01-18", [60, 5]), ("01-25", [100, 9])):
        hub.truth(TRUTH, weekly(*values))
        commit(hub.root, f"2024-{day}T02:00:00Z")
    return hub


def clone(hub, *options):
    origin = hub.root.rename(hub.root.with_name("origin"))
    git(origin, "config", "uploadpack.allowAnySHA1InWant", "true")
    git(origin.parent, "clone", *options, origin.as_uri(), hub.root.name)
    return origin


def test_each_commit_is_a_version_dated_in_the_hubs_zone(hub):
    days = ("2024-01-06", "2024-01-16", "2024-01-17", "2024-01-24")
    assert [observed(hub, as_of=day) for day in days] == [[40], [40], [60, 5], [100, 9]]
    changes = scoring.revisions(hub.root, of="truth")
    assert changes["change"].tolist() == [20, 40, 4]
    hub.truth(TRUTH, weekly(7))  # not committed, and so today's
    assert (observed(hub), observed(hub, as_of="2025-01-01")) == ([7], [100, 9])


def test_a_file_that_was_moved_or_deleted_still_answers_for_its_time(hub):
    git(hub.root, "mv", ORACLE, "target-data/time-series.csv")
    commit(hub.root, "2024-03-01T12:00:00Z")
    assert observed(hub, as_of="2024-01-17") == [60, 5]
    assert "as of 2024-03-01 (time-series.csv)" in scores(hub).attrs["heading"][-1]


def test_a_time_without_the_file_is_told_with_the_days_around_it(hub):
    git(hub.root, "rm", ORACLE)
    commit(hub.root, "2024-02-01T12:00:00Z")
    hub.truth(TRUTH, weekly(100, 9))
    commit(hub.root, "2024-03-01T12:00:00Z")
    with pytest.raises(scoring.DataError, match=r"change of 2024-02-01.* again on 2024-03-01"):
        observed(hub, as_of="2024-02-15")
    assert observed(hub, as_of="2024-03-01") == [100, 9]


def test_a_shallow_clone_says_what_it_cannot_know_until_it_is_deepened(hub):
    clone(hub, "--depth=1")
    with pytest.raises(scoring.DataError, match="whole git history"):
        observed(hub, as_of="2024-01-12")
    git(hub.root, "fetch", "--unshallow")
    assert observed(hub, as_of="2024-01-12") == [40]


def test_a_partial_clone_fetches_once_and_only_for_the_past(hub, tmp_path, monkeypatch):
    origin = clone(hub, "--filter=blob:none")
    away = origin.rename(tmp_path / "away")
    assert observed(hub) == [100, 9]
    with pytest.raises(scoring.DataError, match=r"In commit \w+, .*oracle-output.csv: git cannot"):
        observed(hub, as_of="2024-01-17")
    away.rename(origin)
    monkeypatch.setenv("GIT_TRACE", str(tmp_path / "trace"))
    assert len(scoring.revisions(hub.root, of="truth")) == 3
    assert (tmp_path / "trace").read_text().count("built-in: git upload-pack") == 1


def test_a_hub_may_be_a_folder_of_a_larger_repository(hub, tmp_path):
    (hub.root / "inner").mkdir()
    git(hub.root, "mv", "hub-config", "model-output", "target-data", "inner")
    commit(hub.root, "2024-02-01T12:00:00Z")
    hub.root /= "inner"
    hub.truth(TRUTH, weekly(1, 2))
    git(hub.root, "commit", "-am", "Revise", when="2024-02-08T12:00:00Z")
    assert (observed(hub, as_of="2024-02-02"), observed(hub)) == ([100, 9], [1, 2])


def test_on_time_scores_what_stood_at_the_deadline(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    paths = {name: hub.submit(f"Team-{name}", median(n)) for n, name in enumerate("ABC", 10)}
    commit(hub.root, "2024-01-02T12:00:00Z")
    hub.submit("Team-A", median(20))
    commit(hub.root, "2024-01-03T12:00:00Z")
    hub.submit("Team-A", median(0))
    hub.submit("Team-Late", median(0))
    hub.submit("Team-Renamed", median(12))
    hub.truth(TRUTH, [[WEEKS[0], "01", 0]])
    subprocess.run(["rm", paths["B"], paths["C"]], check=True)
    commit(hub.root, "2024-02-01T12:00:00Z")
    board = scoring.leaderboard(hub.root, on_time=True)
    assert dict(board[["model_id", "wis"]].to_numpy()) == {
        "Team-B": 11,
        "Team-Renamed": 12,
        "Team-A": 20,
    }
    assert (board.attrs["counts"]["late"], "could not tell" in words(board)) == (1, False)
    assert scoring.leaderboard(hub.root)["wis"].tolist() == [0, 0, 12]
