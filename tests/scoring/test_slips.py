"""Slips that real teams and users make. Each is named or refused, and never passed over."""

import pytest

import scoring
from tests.commands import commit
from tests.hubs import (
    TRUTH,
    WEEKS,
    Hubverse,
    cases_hub,
    median,
    model_task,
    to_parquet,
    words,
    write,
)


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.truth([*TRUTH, "as_of"], [[day, "01", 10, WEEKS[4]] for day in WEEKS[:4]])
    hub.path = hub.submit("Team-A", median(11))
    return hub


def late(hub):
    table = scoring.submissions(hub.root, end=WEEKS[0]).dropna(subset="late")
    return dict(zip(table["model_id"], table["late"], strict=True))


@pytest.mark.parametrize(
    ("name", "cells"),
    [("anomaly", ["TRUE", "FALSE"]), ("status", ["exclude", "keep"]), ("keep", ["TRUE", "TRUE"])],
)
def test_a_list_that_says_to_keep_some_rows_is_refused(hub, tmp_path, name, cells):
    rows = [[day, "01", cell] for day, cell in zip(WEEKS, cells, strict=False)]
    listed = write(tmp_path / "odd.csv", ["date", "location", name], rows)
    with pytest.raises(scoring.DataError, match=f"the column {name}"):
        scoring.leaderboard(hub.root, exclude=listed)


def test_one_series_does_not_answer_for_several_age_groups(tmp_path):
    ids = {"reference_date": WEEKS, "target": ["cases"], "horizon": [0], "target_end_date": WEEKS}
    ids |= {"location": ["01"], "age_group": ["young", "old"]}
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}, ids))
    (row,) = median(11)
    hub.submit("Team-A", [[*row[:5], age, *row[5:]] for age in ("young", "old")])
    truth = write(tmp_path / "old.csv", TRUTH, [[WEEKS[0], "01", 8]])
    with pytest.raises(scoring.DataError, match="--age-groups"):
        scoring.leaderboard(hub.root, truth=truth)
    assert scoring.leaderboard(hub.root, truth=truth, age_groups="old")["wis"].tolist() == [3]


def test_a_truth_file_of_another_target_names_it(hub, tmp_path):
    truth = write(tmp_path / "mine.csv", [*TRUTH, "target"], [[WEEKS[0], "01", 8, "deaths"]])
    with pytest.raises(scoring.DataError, match="rows are of 'deaths'"):
        scoring.leaderboard(hub.root, truth=truth)


def test_a_file_with_an_earlier_rounds_dates_is_named_in_both_rounds(hub):
    hub.submit("Team-A", median(12, WEEKS[2]))
    stale = hub.submit("Team-B", median(10))
    stale.rename(stale.with_name(f"{WEEKS[2]}-Team-B.csv"))
    for day in (WEEKS[0], WEEKS[2]):
        board = scoring.leaderboard(hub.root, start=day, end=day)
        assert f"{WEEKS[2]}-Team-B.csv ({WEEKS[0]})" in words(board)


def test_a_file_none_of_whose_rows_can_be_read_is_unreadable(hub):
    hub.submit("Team-B", [[*row[:5], "guess", *row[6:]] for row in median(10)])
    assert scoring.submissions(hub.root)["status"].tolist() == ["complete", "unreadable"]


def test_a_mistyped_location_makes_only_its_own_model_partial(hub):
    hub.submit("Team-A", median(1) + median(1, location="02"))
    hub.submit("Team-B", median(1) + median(1, location="20"))
    table = scoring.submissions(hub.root)
    assert table[["status", "missing"]].to_numpy().tolist() == [["complete", 0], ["partial", 1]]
    assert "no location 20" in words(table)


def test_files_added_weeks_later_make_no_extension(hub):
    commit(hub.root, "2024-01-02T12:00:00Z")
    for model, day in (("Team-B", "01-06"), ("Team-C", "02-01"), ("Team-D", "03-01")):
        hub.submit(model, median(int(day[1])))
        commit(hub.root, f"2024-{day}T12:00:00Z")
    assert late(hub) == {"Team-A": False, "Team-B": True, "Team-C": True, "Team-D": True}


def test_a_punctual_file_stays_so_when_it_is_converted_or_renamed_in_two_steps(hub):
    old = hub.submit("Team-Old", median(13))
    commit(hub.root, "2024-01-02T12:00:00Z")
    to_parquet(hub.path, f"{WEEKS[0]}-Team-A.parquet")
    hub.submit("Team-New", median(13))
    commit(hub.root, "2024-02-01T12:00:00Z")
    old.unlink()
    commit(hub.root, "2024-02-02T12:00:00Z")
    assert late(hub) == {"Team-A": False, "Team-New": False}
    assert scoring.leaderboard(hub.root, on_time=True)["model_id"].tolist() == [
        "Team-A",
        "Team-New",
    ]


def test_a_history_that_begins_with_every_round_dates_none(hub):
    hub.submit("Team-A", median(12, WEEKS[1]))
    commit(hub.root, "2024-06-01T12:00:00Z")
    board = scoring.leaderboard(hub.root, on_time=True)
    assert board["n"].tolist() == [2]
    assert "could not tell whether 2 files" in words(board)
