"""Uncertainty, comparisons, revisions and ensembles."""

import pandas as pd
import pytest
import scipy.stats

import ingest
import scoring
from tests.hubs import CATEGORIES, Hubverse, LegacyHub, answer, flat, later, model_task, write

MONDAYS = [later("2022-10-17", 7 * week) for week in range(12)]


@pytest.fixture
def season(tmp_path):
    """Team-A's error is always half of the baseline's; Team-B is better in one state only."""
    hub = LegacyHub(tmp_path / "hub")
    for week, monday in enumerate(MONDAYS):
        size = 10 + week % 3
        errors = {
            "Flusight-baseline": (size, size),
            "Team-A": (size / 2, size / 2),
            "Team-B": (1, 30),
        }
        for model, (first, second) in errors.items():
            hub.submit(model, flat(monday, 100 + first) + flat(monday, 100 + second, "02"))
    return hub


def test_intervals_come_from_whole_rounds_and_are_the_same_each_time(season):
    table = scoring.leaderboard(season.root, uncertainty=True).set_index("model_id")
    bounds = ["wis_scaled_relative_skill_low", "wis_scaled_relative_skill_high"]
    assert table.loc["Team-A", bounds].tolist() == pytest.approx([0.5, 0.5])
    assert table.loc["Team-A", ["rank_low", "rank_high"]].tolist() == [1, 1]
    assert table.loc["Team-B", bounds[0]] < 31 / 22 < table.loc["Team-B", bounds[1]]
    pd.testing.assert_frame_equal(
        table, scoring.leaderboard(season.root, uncertainty=True).set_index("model_id")
    )


def test_too_few_rounds_give_no_interval_and_say_so(season):
    table = scoring.leaderboard(season.root, uncertainty=True, end="2022-10-29")
    assert table["rank_low"].isna().all()
    assert "6 rounds or more" in " ".join(table.attrs["notes"])


def test_compare(season):
    (row,) = scoring.compare(season.root, "Team-B", "Team-A").to_dict("records")
    assert (row["n"], row["ratio"]) == (24, pytest.approx(31 / 11))
    assert (row["locations_a_wins"], row["locations_b_wins"], row["horizons_b_wins"]) == (
        "01",
        "02",
        "1",
    )
    assert row["p_value"] < 0.01
    pairs = scoring.compare(season.root)
    assert len(pairs) == 3
    assert pairs["p_holm"].min() == pytest.approx(3 * pairs["p_value"].min())


def test_revisions_move_the_ranking_and_a_new_source_is_labelled(tmp_path):
    target = "wk inc flu hosp"
    hub = Hubverse(
        tmp_path / "hub", model_task(target, {"quantile": [0.5]}), name="US CDC FluSight"
    )
    for week, value in (("2024-01-06", 80), ("2024-01-13", 100), ("2025-01-11", 110)):
        path = (
            hub.root / f"auxiliary-data/target-data-archive/target-hospital-admissions_{week}.csv"
        )
        write(path, ["date", "location", "value"], [["2024-01-06", "01", value]])
    hub.submit("FluSight-baseline", answer(target, "quantile", {0.5: 70}))
    hub.submit("Team-A", answer(target, "quantile", {0.5: 120}))

    changes = scoring.revisions(hub.root, of="truth")
    assert changes[["kind", "change", "relative_change"]].to_numpy().tolist() == [
        ["revision", 20, 0.25],
        ["change of source", 10, 0.1],
    ]
    assert changes["as_of"].astype(str).tolist() == ["2024-01-17", "2025-01-15"]
    team = scoring.revisions(hub.root).query("model_id == 'Team-A'")
    assert team["skill"].tolist() == pytest.approx([4, 2 / 3, 1 / 4])
    assert team["rank_change"].tolist() == [-1, 0, 0]


def test_the_legacy_ensemble_takes_designated_models_and_not_the_hubs_own(tmp_path):
    hub = LegacyHub(tmp_path / "hub")
    members = {"T-a": (90, "primary"), "T-b": (104, "secondary"), "T-c": (130, "proposed")}
    for model, (value, designation) in (
        members | {"T-d": (1, "other"), "Flusight-ensemble": (1, "primary")}
    ).items():
        hub.submit(model, flat(MONDAYS[0], value), designation=designation)
    hub.submit("T-short", flat(MONDAYS[0], 1, levels=[0.5]))
    assert set(scoring.ensemble(hub.root)["value"]) == {104}
    assert set(scoring.ensemble(hub.root, method="mean")["value"]) == {108}
    assert set(scoring.ensemble(hub.root, models="T-a,T-d")["value"]) == {45.5}
    pool = scoring.ensemble(hub.root, method="linear-pool").set_index("output_type_id")["value"]
    assert pool[[0.3, 0.35, 0.65, 0.7]].tolist() == [90, 104, 104, 130]

    # The median is off by 4. Without a, b or c it is 117, 110 or 97.
    table = scoring.importance(hub.root).set_index("model_id")
    assert table["importance"].to_dict() == pytest.approx({"T-a": 13, "T-b": 6, "T-c": -1})
    assert len(scoring.importance(hub.root, method="linear-pool")) == 3


def test_an_ensemble_of_categories_sums_to_one_and_validates(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("trend", {"pmf": CATEGORIES}))
    for model, chances in {
        "T-a": (0.6, 0.4, 0),
        "T-b": (0.2, 0.2, 0.6),
        "T-c": (0.1, 0.8, 0.1),
    }.items():
        hub.submit(model, answer("trend", "pmf", dict(zip(CATEGORIES[1:4], chances, strict=True))))
    hub.submit("hub-baseline", answer("trend", "pmf", {"stable": 1}))
    path = hub.submit("hub-ensemble", answer("trend", "pmf", {"stable": 1}))
    rows = scoring.ensemble(hub.root)
    assert rows["value"].tolist() == pytest.approx([0, 2 / 7, 4 / 7, 1 / 7, 0])
    rows.to_csv(path, index=False)
    assert ingest.validate(path, hub.root).empty


def test_coverage_intervals_lie_around_the_coverage(season):
    season.submit("Team-B", flat(MONDAYS[0], 100) + flat(MONDAYS[0], 100, "02"))
    table = scoring.leaderboard(season.root, uncertainty=True).set_index("model_id")
    columns = [f"interval_coverage_95{end}" for end in ("_low", "", "_high")]
    # Never covered in 12 rounds: Wilson's upper end is t^2 / (12 + t^2).
    # Twelve rounds have three cosines, and so between 2 and 3 degrees of freedom.
    least, most = (t**2 / (12 + t**2) for t in scipy.stats.t.ppf(0.95, [3, 2]))
    low, coverage, high = table.loc["Team-A", columns]
    assert low == coverage == 0
    assert least < high < most
    low, coverage, high = table.loc["Team-B", columns]
    assert 0 <= low < coverage == pytest.approx(1 / 12)
    assert 1 / 12 < high < 0.8


def test_a_leaderboards_interval_is_as_wide_as_that_of_the_comparison(season):
    """With two models, scaled skill is their ratio, whose interval the simulation has checked."""
    pair = scoring.compare(season.root, "Team-B", "Flusight-baseline").iloc[0]
    board = scoring.leaderboard(season.root, models="Team-B", uncertainty=True)
    row = board.set_index("model_id").loc["Team-B"]
    assert [row[f"wis_scaled_relative_skill_{end}"] for end in ("low", "high")] == pytest.approx(
        [pair["ratio_low"], pair["ratio_high"]]
    )


def test_importance_leaves_out_one_member_and_keeps_all_the_others(tmp_path):
    hub = LegacyHub(tmp_path / "hub")
    for model, value in {"T-a": 90, "T-b": 104, "T-c": 130}.items():
        hub.submit(model, flat(MONDAYS[0], value))
    table = scoring.importance(hub.root, method="mean").set_index("model_id")
    assert table["score_without"].to_dict() == pytest.approx({"T-a": 17, "T-b": 10, "T-c": 3})
    # A pool of two is its lower member up to level 0.5, and its upper one above. The levels up
    # to 0.5 sum to 2.785, and 1 - level sums to 2.285 over the others.
    table = scoring.importance(hub.root, method="linear-pool").set_index("model_id")
    assert table.loc["T-b", "score_without"] == pytest.approx(2 * (2.785 * 10 + 2.285 * 30) / 23)


def test_a_comparison_gives_each_models_own_mean(season):
    row = scoring.compare(season.root, "Team-B", "Team-A").iloc[0]
    assert [row["mean_a"], row["mean_b"]] == pytest.approx([15.5, 5.5])


def test_a_model_that_is_not_designated_is_no_member(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}))
    hub.submit("T-in", answer("cases", "quantile", {0.5: 1}))
    hub.submit("T-out", answer("cases", "quantile", {0.5: 9}), metadata="designated_model: false")
    assert scoring.ensemble(hub.root)["value"].tolist() == [1]


def test_an_ensemble_takes_the_latest_complete_forecast_and_no_named_baseline(tmp_path):
    hub = LegacyHub(tmp_path / "hub")
    hub.submit("T-a", [["2022-10-16", *row[1:]] for row in flat(MONDAYS[0], 10)])
    hub.submit("T-a", flat(MONDAYS[0], 999, levels=[0.5]))
    hub.submit("T-b", flat(MONDAYS[0], 20))
    assert set(scoring.ensemble(hub.root)["value"]) == {15}
    assert set(scoring.ensemble(hub.root, baseline="T-b")["value"]) == {10}


def test_revisions_are_scaled_to_the_baseline_that_was_named(season):
    season.truth([["2022-10-22", "01", 90]], "Incident Hospitalizations_2022-10-26")
    table = scoring.revisions(season.root, baseline="Team-B")
    assert table.loc[table["model_id"] == "Team-B", "skill"].tolist() == [1, 1]
