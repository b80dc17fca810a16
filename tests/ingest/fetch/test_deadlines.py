"""When a file was sent, and when its round was due. Files are due on 3 January, in New York."""

import json
import os
import shutil

import pytest

import ingest
import scoring
from ingest.load import plan
from tests.commands import commit, git
from tests.hubs import TRUTH, WEEKS, cases_hub, edit, later, median, words


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.truth([*TRUTH, "as_of"], [[WEEKS[0], "01", 0, WEEKS[1]]])
    hub.path = hub.submit("Team-A", median(1))
    commit(hub.root, "2024-01-02T12:00:00Z")
    return hub


def on_time(hub, **options):
    board = scoring.leaderboard(getattr(hub, "root", hub), on_time=True, **options)
    return dict(board[["model_id", "wis"]].to_numpy())


def pull_request(hub, model, versions, merged):
    git(hub.root, "checkout", "-B", "sent")
    for when, value in versions.items():
        hub.submit(model, median(value))
        commit(hub.root, when)
    git(hub.root, "checkout", "main")
    git(hub.root, "merge", "--no-ff", "-m", "Merge", "sent", when=merged)


def test_a_draft_that_was_in_time_is_what_counts(hub):
    versions = {"2024-01-03T12:00:00Z": 7, "2024-01-04T12:00:00Z": 2}
    pull_request(hub, "Team-B", versions, "2024-01-09T12:00:00Z")
    assert on_time(hub) == {"Team-A": 1, "Team-B": 7}


def test_a_return_to_an_earlier_version_is_dated_by_its_own_commit(hub):
    for day, value in (("01", 7), ("03", 8), ("10", 7)):
        pull_request(hub, "Team-B", {f"2024-01-{day}T12:00:00Z": value}, f"2024-01-{day}T13:00:00Z")
    assert on_time(hub) == {"Team-A": 1, "Team-B": 8}


def test_a_copy_of_a_punctual_file_is_late(hub):
    hub.submit("Team-Copy", median(1))
    commit(hub.root, "2024-01-09T12:00:00Z")
    assert on_time(hub) == {"Team-A": 1}
    assert ingest.load_hub(hub.root)["n_late"].tolist() == [1]
    shutil.rmtree(hub.root)
    assert on_time("A test hub") == {"Team-A": 1}


def test_a_profile_outranks_the_extension_that_the_files_suggest(hub):
    for model, day in (("Team-B", "06"), ("Team-C", "07"), ("Team-D", "11")):
        hub.submit(model, median(2))
        commit(hub.root, f"2024-01-{day}T12:00:00Z")
    assert set(on_time(hub)) == {"Team-A", "Team-B", "Team-C"}  # the 11th is over six days after
    assert "round 2024-01-06 (to 2024-01-07)" in words(scoring.submissions(hub.root))
    hub.text(
        "hubscore.toml", "round_deadlines = [{ round = 2024-01-06, at = 2024-01-05T17:00:00 }]"
    )
    assert set(on_time(hub)) == {"Team-A", "Team-B"}  # with its day of grace
    assert "extended" not in words(scoring.submissions(hub.root))


@pytest.mark.parametrize("data_was_late", [True, False])
def test_an_extension_by_one_day_shows_where_the_teams_waited_for_the_data(hub, data_was_late):
    """The second round is due on 10 January, and its files are squashed on the 11th."""
    for value, day in enumerate(["11"] if data_was_late else ["09", "11"]):
        hub.truth(TRUTH, [[WEEKS[0], "01", value]])
        commit(hub.root, f"2024-01-{day}T15:00:00Z")
    for model in ("Team-A", "Team-B"):
        hub.submit(model, median(1, WEEKS[1]))
    commit(hub.root, "2024-01-11T20:00:00Z")
    said = words(scoring.submissions(hub.root, start=WEEKS[1]))
    assert ("round 2024-01-13 (to 2024-01-11)" in said) == data_was_late


@pytest.mark.parametrize(
    ("days_open", "has_history", "expected", "said"),
    [
        (2, False, 20, None),  # the window closes before the round's own week is published
        (4, False, 20, "round's date stands in"),
        (365, False, 20, "round's date stands in"),
        (365, True, 10, "files' arrival stands in"),
    ],
)
def test_a_window_that_stays_open_is_no_deadline(tmp_path, days_open, has_history, expected, said):
    hub = cases_hub(tmp_path / "hub")
    tasks = json.loads((hub.root / "hub-config/tasks.json").read_text())
    tasks["rounds"][0]["submissions_due"]["end"] = days_open
    hub.text("hub-config/tasks.json", json.dumps(tasks))
    hub.submit("Team-A", median(1, WEEKS[2]))
    if has_history:
        commit(hub.root, f"{later(WEEKS[1], 2)}T12:00:00Z")
    weeks = [[day, "01", 10 * n, later(day, 4)] for n, day in enumerate(WEEKS[:3], 1)]
    hub.truth([*TRUTH, "as_of"], weeks, "time-series.csv")
    rows = scoring.load_forecasts(hub.root, baseline="hubscore-flat", models="hubscore-flat")
    assert rows["value"].tolist() == [expected]
    assert said in words(rows) if said else "stands in" not in words(rows)


@pytest.mark.parametrize("is_replaced", [False, True])
def test_an_update_follows_the_default_branch(hub, is_replaced):
    ingest.load_hub(hub.root.as_uri())
    git(hub.root, "checkout", "--orphan" if is_replaced else "-b", "trunk")
    git(hub.root, "branch", "-D", "main")
    hub.truth([*TRUTH, "as_of"], [[WEEKS[0], "01", 5, WEEKS[1]]])
    commit(hub.root)
    ingest.load_hub(hub.root.as_uri())
    assert scoring.leaderboard(hub.root.as_uri())["wis"].tolist() == [4]


@pytest.mark.skipif(not shutil.which("git-lfs"), reason="git-lfs is not installed")
def test_submissions_in_lfs_are_read_and_a_failure_is_tried_again(hub, tmp_path, monkeypatch):
    git(hub.root, "lfs", "install", "--local")
    git(hub.root, "lfs", "track", "model-output/Team-B/*")
    for day, value in (("03", 7), ("20", 2)):
        hub.submit("Team-B", median(value))
        commit(hub.root, f"2024-01-{day}T12:00:00Z")
    url, objects = hub.root.as_uri(), hub.root / ".git/lfs"
    objects.rename(tmp_path / "away")
    assert "git-lfs could not fetch it" in words(scoring.leaderboard(url))
    shutil.rmtree(objects, ignore_errors=True)
    (tmp_path / "away").rename(objects)
    assert scoring.leaderboard(url)["wis"].tolist() == [1, 2]
    assert on_time(url) == on_time(hub) == {"Team-A": 1, "Team-B": 7}


def test_where_ctime_is_the_time_of_creation_a_replaced_file_is_still_seen(hub, monkeypatch):
    real = os.stat

    def as_on_windows(path, **options):
        status = real(path, **options)
        return os.stat_result(status, {"st_mtime_ns": 1, "st_ctime_ns": 1, "st_mtime": 1})

    monkeypatch.setattr(os, "stat", as_on_windows)
    monkeypatch.setattr(plan, "STAMPS_SHOW_EVERY_CHANGE", False)
    assert scoring.leaderboard(hub.root)["wis"].tolist() == [1]
    edit(hub.path, "0.5,1", "0.5,9")
    assert scoring.leaderboard(hub.root)["wis"].tolist() == [9]
