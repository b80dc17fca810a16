import shutil
from datetime import date

import pytest

import ingest
import scoring
from ingest.hub.settings import build_profile, known_hubs
from tests.commands import commit, git, rows, run
from tests.hubs import LEGACY, Hubverse, LegacyHub, answer, flat, model_task, write


@pytest.fixture
def origin(tmp_path):
    hub = LegacyHub(tmp_path / "origin's [hub]").with_two_models().with_two_models("2022-03-07")
    (hub.root / "code.R").write_text("not needed")
    truth = hub.truth([])
    commit(hub.root, "2023-01-09T12:00:00Z")
    hub.write_truth()
    git(hub.root, "commit", "-m", "Add the truth", truth, when="2023-08-01T12:00:00Z")
    return hub


def fetched(home):
    return {path.name for path in (home / "hubs").rglob("*") if ".git" not in path.parts}


def test_a_season_is_fetched_sparsely_then_works_offline_and_updates(origin, home, tmp_path):
    url = known_hubs()["flusight-legacy"]["repository"]
    local = {
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": f"url.{origin.root.as_uri()}.insteadOf",
        "GIT_CONFIG_VALUE_0": url,
    }
    season = ("score", "--season", "2022", "--format", "csv")
    first = run(*season, env=local)
    assert [row["model_id"] for row in rows(first)] == ["Team-A", "Flusight-baseline"]
    assert "Fetching" in first.stderr
    assert "2023-01-09-Team-A.csv" in fetched(home)
    assert not {"2022-03-07-Team-A.csv", "code.R"} & fetched(home)

    away = origin.root.rename(tmp_path / "away")
    assert "--hub FOLDER" in run("score", "--season", "2021", env=local, code=1).stderr
    assert run(*season, env=local).stdout == first.stdout
    away.rename(origin.root)

    origin.submit("Team-New", flat("2023-01-09", 101) + flat("2023-01-09", 101, "02"))
    commit(origin.root)
    assert run(*season, env=local).stdout == first.stdout
    run("ingest", "hub", "flusight-legacy", "--season", "2022", env=local)
    assert rows(run(*season, env=local))[0]["model_id"] == "Team-New"
    assert (
        "2021, 2022"
        in run("score", "--hub", "flusight-legacy", "--season", "2030", env=local, code=2).stderr
    )
    assert len(rows(run("score", "--season", "2021", "--format", "csv", env=local))) == 2


def test_a_checkout_that_was_cut_short_is_finished_first(origin, home, tmp_path):
    url = origin.root.as_uri()
    scoring.leaderboard(url, season=2022)
    origin.root.rename(tmp_path / "away")
    (clone,) = (path.parent for path in home.glob("hubs/*/.git"))
    (clone / ".git/hubscore-unfinished").touch()
    (clone / "data-forecasts/Team-A/2023-01-09-Team-A.csv").write_text("forecast_da")
    assert scoring.leaderboard(url, season=2022)["wis"].tolist() == pytest.approx([5, 20])


def test_a_hubverse_hub_by_url(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}))
    hub.submit("Team-A", answer("cases", "quantile", {0.5: 3}))
    hub.truth(
        ["date", "location", "observation"],
        [["2024-01-06", "01", 1]],
        "time-series/as_of=2024-02-01/part.csv",
    )
    commit(hub.root)
    assert scoring.leaderboard(hub.root.as_uri())["wis"].tolist() == [2]


def test_without_a_repository_or_without_git_the_message_gives_the_ways_out(origin, tmp_path):
    for url, env in (
        ((tmp_path / "nothing").as_uri(), {}),
        (origin.root.as_uri(), {"PATH": str(tmp_path)}),
    ):
        message = run("score", "--hub", url, env=env, code=1).stderr
        assert "--hub FOLDER" in message
        assert "--demo" in message


def test_links_out_of_a_fetched_hub_are_not_followed(origin, tmp_path):
    outside = write(tmp_path / "outside/2023-01-09-Team-Out.csv", LEGACY, flat("2023-01-09", 100))
    (origin.root / "data-forecasts/Team-A/2023-01-16-Team-A.csv").symlink_to(outside)
    (origin.root / "data-forecasts/Team-Out").symlink_to(outside.parent)
    commit(origin.root)
    for hub in (origin.root.as_uri(), origin.root):
        table = scoring.leaderboard(hub, min_share=0)
        assert table["wis"].tolist() == pytest.approx([5, 20])
        assert "link out of the hub" in " ".join(table.attrs["notes"])


def test_lateness_follows_the_first_arrival_and_eastern_time(origin, tmp_path):
    # From 2023-01-09 the deadline is Tuesday 23:00 Eastern, which is Wednesday 04:00 UTC.
    # A direct commit has a day of grace.
    for model, when in (
        ("Team-Just", "2023-01-12T04:00:00Z"),
        ("Team-Late", "2023-01-12T04:01:00Z"),
    ):
        origin.submit(model, flat("2023-01-09", 101))
        commit(origin.root, when)
        ingest.load_hub(origin.root)
    origin.submit("Team-Just", flat("2023-01-09", 102))
    commit(origin.root, "2023-02-01T00:00:00Z")

    def on_time(hub):
        return scoring.leaderboard(hub, season=2022, on_time=True, min_share=0)

    assert set(on_time(origin.root)["model_id"]) == {"Flusight-baseline", "Team-A", "Team-Just"}
    assert on_time(origin.root).attrs["counts"]["late"] == 1
    assert ingest.forecast_history(origin.root, "Team-Late")["is_late"].all()
    assert "Team-Late" in set(scoring.leaderboard(origin.root, min_share=0)["model_id"])

    git(tmp_path, "clone", "--depth", "1", origin.root.as_uri(), "shallow")
    shutil.rmtree(origin.root / ".git")
    for hub in (tmp_path / "shallow", origin.root):
        assert len(on_time(hub)) == 4
        assert "could not tell" in " ".join(on_time(hub).attrs["notes"])


@pytest.mark.parametrize(
    ("hub", "day", "due"),
    [
        ("flusight-legacy", "2023-01-02", "2023-01-02 23:00:00-05:00"),
        ("flusight-legacy", "2023-04-03", "2023-04-04 23:00:00-04:00"),
        ("flusight", "2024-01-06", "2024-01-03 23:00:00-05:00"),
        ("rsv", "2024-01-07", "2024-01-09 23:59:59-05:00"),
        ("covid", "2020-06-04", "2020-06-05 23:59:59-04:00"),
        ("metrocast", "2025-02-01", "2025-01-28 21:00:00-05:00"),
    ],
)
def test_deadlines(hub, day, due):
    assert str(build_profile(known_hubs()[hub]).deadline(date.fromisoformat(day))) == due
