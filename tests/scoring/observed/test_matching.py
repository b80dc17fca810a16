"""Observations meet their tasks whatever the columns are called, and the notes on them are true."""

import pytest

import scoring
from tests.hubs import TRUTH, WEEKS, Hubverse, cases_hub, later, median, model_task, words, write

FIRST, SECOND, THIRD = WEEKS[:3]


def hub_with(root, column, seen):
    """A hub with one further task column. Each of its values is forecast as 100."""
    ids = {"reference_date": WEEKS, "target": ["cases"], "horizon": [0], "location": ["01"]}
    hub = Hubverse(root, model_task("cases", {"quantile": [0.5]}, ids | {column: list(seen)}))
    hub.submit("Team-A", [[FIRST, "cases", 0, "01", name, "quantile", 0.5, 100] for name in seen])
    rows = [[FIRST, "01", name, value] for name, value in seen.items()]
    hub.truth(["target_end_date", "location", column, "oracle_value"], rows)
    return hub


@pytest.mark.parametrize(
    "column",
    [
        *("category", "version", "conflict", "observation", "is_excluded", "week"),
        *("series", "key", "state", "id", "year"),
    ],
)
def test_a_task_column_may_have_any_name(tmp_path, column):
    hub = hub_with(tmp_path / "hub", column, {"a": 10, "b": 30, "c": 70})
    exclude = write(tmp_path / "odd.csv", ["date", column], [[FIRST, "b"]])
    found = scoring.score_forecasts(hub.root, exclude=exclude)
    assert dict(found[[column, "wis"]].to_numpy()) == {"a": 90, "c": 30}
    assert scoring.truth(hub.root)["observation"].tolist() == [10, 30, 70]


@pytest.mark.parametrize(
    ("seen", "is_said"),
    [({"a": 10, "b": 30, "c": 40}, True), ({"a": 10, "b": 30, "c": 70}, False)],
)
def test_a_total_of_any_task_column_is_pointed_out(tmp_path, seen, is_said):
    hub = hub_with(tmp_path / "hub", "ward", seen)
    assert ("ward c looks like the total" in words(scoring.leaderboard(hub.root))) == is_said
    assert "twice" not in words(scoring.leaderboard(hub.root, by="ward"))
    assert "twice" not in words(scoring.leaderboard(hub.root, where={"ward": "a,b"}))


def test_an_estimate_with_no_horizon_is_of_its_rounds_day(tmp_path):
    days = [later(FIRST, n) for n in range(3)]
    ids = {"reference_date": days, "target": ["cases"], "location": ["01"]}
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}, ids))
    for day in days:
        hub.submit("Team-A", [[day, "cases", "01", "quantile", 0.5, 100]])
    hub.truth(TRUTH, [[days[1], "01", 7]])
    assert scoring.score_forecasts(hub.root)["observed"].tolist() == [7]
    hub.truth(TRUTH, [[day, "01", n] for n, day in enumerate(days)])
    assert scoring.score_forecasts(hub.root)["observed"].tolist() == [0, 1, 2]


def test_a_respelt_place_is_named_with_both_spellings(tmp_path):
    ids = {"reference_date": WEEKS, "target": ["cases"], "horizon": [0], "target_end_date": WEEKS}
    ids["location"] = ["New Town", "new-town"]
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}, ids))
    hub.submit("Team-A", median(1, FIRST, "New Town"))
    hub.submit("Team-A", median(1, SECOND, "new-town"))
    hub.truth(TRUTH, [[day, "new-town", 5] for day in (FIRST, SECOND)])
    assert "'New Town' is 'new-town'" in words(scoring.score_forecasts(hub.root))


def test_an_observation_that_a_scale_cannot_take_is_not_called_scored(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(1) + median(1, horizon=1))
    hub.truth(TRUTH, [[FIRST, "01", 3], [SECOND, "01", -4]])
    said = words(scoring.score_forecasts(hub.root, scale="log"))
    assert f"were left out: 01 on {SECOND} (-4)." in said
    assert "were scored" not in said + words(scoring.truth(hub.root))


def test_the_round_that_is_offered_can_be_scored(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    for day in (FIRST, SECOND, WEEKS[5]):
        hub.submit("Team-A", median(1, day))
    hub.truth(TRUTH, [[FIRST, "01", 1], [THIRD, "01", 1]])
    with pytest.raises(scoring.DataError, match=f"that it reaches is {FIRST}"):
        scoring.leaderboard(hub.root, start=WEEKS[5])
    assert len(scoring.leaderboard(hub.root, start=FIRST, end=FIRST)) == 1


def test_truth_applies_its_filters_and_dates(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    places = ("01", "02", "US")
    hub.truth(
        TRUTH,
        [[day, p, 10 * n + k] for n, day in enumerate(WEEKS[:3]) for k, p in enumerate(places)],
    )

    def seen(**options):
        return scoring.truth(hub.root, **options)["observation"].tolist()

    assert seen(end=FIRST) == [0, 1, 2]
    assert seen(locations="Alaska", start=SECOND) == [11, 21]
    assert seen(where={"location": "US"}, season=2023) == [2, 12, 22]
    assert seen(season=2022) == []
