"""Hubs that keep their truth under a name of their own. All numbers are made up."""

import pytest

import scoring
from ingest.base.errors import DataError
from ingest.hub import truth_search
from ingest.hub.recognition import recognise
from tests.hubs import TRUTH, Hubverse, cases_hub, median, model_task, words, write

DAY = "2024-01-06"


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(30))
    return hub


def wis(hub):
    return scoring.leaderboard(hub.root)["wis"].item()


def test_one_truth_file_is_used_and_named(hub):
    hub.truth(["day_seen", "fips", "admitted"], [[DAY, "1", 23], [DAY, "2", 1]], "counts.csv")
    hub.truth(["location", "population"], [["01", 5000]], "places.csv")
    board = scoring.leaderboard(hub.root)
    assert board["wis"].item() == 7
    assert "target-data/counts.csv was taken as its truth" in words(board)


def test_a_file_on_top_outranks_those_in_subfolders(hub):
    hub.truth(TRUTH, [[DAY, "01", 23]], "latest.csv")
    hub.truth(TRUTH, [[DAY, "01", 99]], "raw/other.csv")
    assert wis(hub) == 7


def test_an_unreadable_file_on_top_does_not_give_way_to_another(hub):
    hub.text("target-data/latest.parquet", "PAR1 cut off")
    hub.truth(TRUTH, [[DAY, "01", 99]], "raw/other.csv")
    assert "latest.parquet could not be tried" in recognise(hub.root).possible_truth[0].doubt


def test_snapshots_count_as_one_file(hub):
    hub.truth(TRUTH, [[DAY, "01", 10]], "counts_2024-01-10.csv")
    hub.truth(TRUTH, [[DAY, "01", 23]], "counts_2024-01-17.csv")
    assert wis(hub) == 7
    assert scoring.leaderboard(hub.root, as_of="2024-01-12")["wis"].item() == 20


def test_a_second_file_ends_the_use_of_the_first(hub):
    hub.truth(TRUTH, [[DAY, "01", 23]], "one.csv")
    assert wis(hub) == 7
    hub.truth(TRUTH, [[DAY, "01", 99]], "two.csv")
    with pytest.raises(DataError, match="no truth"):
        wis(hub)
    assert list(map(str, recognise(hub.root).possible_truth)) == [
        "target-data/one.csv",
        "target-data/two.csv",
    ]


@pytest.mark.parametrize(
    ("header", "rows", "doubt"),
    [
        (["date", "value"], [[DAY, 1]], "no column holds the hub's locations"),
        (["date", "day_number", "value"], [[DAY, 1, 5]], "no column holds the hub's locations"),
        (["date", "home", "ward", "value"], [[DAY, "AL", "AK", 1]], "could be the location"),
        (["began", "ended", "location", "value"], [[DAY, DAY, "01", 1]], "could be the date"),
        (["date", "location", "flu", "rsv"], [[DAY, "01", 1, 2]], "which column holds which"),
        ([*TRUTH, "target"], [[DAY, "01", 1, "deaths"]], "none of the hub's targets"),
        ([*TRUTH, "signal"], [[DAY, "01", 1, "deaths"]], "may name other targets"),
        ([*TRUTH, "sex"], [[DAY, "01", 1, "f"], [DAY, "01", 2, "m"]], "several values"),
    ],
)
def test_a_file_that_leaves_a_doubt_is_not_used(hub, header, rows, doubt):
    hub.truth(header, rows, "counts.csv")
    found = recognise(hub.root)
    assert not any(entry.is_found for entry in found.profile.truth)
    assert doubt in found.possible_truth[0].doubt


def test_of_two_targets_a_file_must_say_which_it_has(tmp_path):
    tasks = (model_task(name, {"quantile": [0.5]}) for name in ("deaths", "cases"))
    hub = Hubverse(tmp_path / "hub", *tasks)
    hub.submit("Team-A", median(30))
    hub.truth(TRUTH, [[DAY, "01", 23]], "counts.csv")
    assert "which target" in recognise(hub.root).possible_truth[0].doubt
    hub.truth(["date", "location", "deaths", "cases"], [[DAY, "01", 2, 23]], "counts.csv")
    assert wis(hub) == 7


def test_a_hub_that_has_its_truth_is_not_searched(hub, monkeypatch):
    hub.truth(TRUTH, [[DAY, "01", 23]], "time-series.csv")
    write(hub.root / "target-data/other.csv", TRUTH, [[DAY, "01", 99]])
    monkeypatch.setattr(truth_search, "read_table", lambda *_: pytest.fail("a table was tried"))
    assert wis(hub) == 7


def test_only_a_remote_hub_without_its_truth_has_tables_to_try():
    paths = ["target-data/a_2024-01-01.csv", "target-data/a_2024-01-08.csv", "src/b.csv"]
    assert truth_search.tables_to_try(paths) == ["target-data/a_2024-01-08.csv"]
    assert not truth_search.tables_to_try([*paths, "target-data/oracle-output/x=1/part.parquet"])
