"""Hubverse hubs that have no profile."""

import math

import pytest

import scoring
from tests.hubs import Hubverse, answer, model_task, to_parquet

TRUTH = ["target_end_date", "location", "target", "oracle_value"]
ORACLE = ["target_end_date", "location", "target", "output_type", "output_type_id", "oracle_value"]


def scores(hub, column, **options):
    return scoring.score_forecasts(hub.root, **options)[column].tolist()


@pytest.fixture
def hub(tmp_path):
    samples = {"output_type_id_params": {"min_samples_per_task": 2, "max_samples_per_task": 2}}
    outputs = {
        "mean": None,
        "median": None,
        "cdf": [5, 10, 20],
        "sample": samples,
        "quantile": [0.5],
    }
    hub = Hubverse(tmp_path / "hub", model_task("cases", outputs))
    hub.truth(TRUTH, [["2024-01-06", "01", "cases", 10], ["2024-01-13", "01", "cases", 20]])
    return hub


def test_each_output_type_and_the_richest_by_default(hub):
    rows = answer("cases", "mean", {"NA": 14}) + answer("cases", "median", {"NA": 13})
    rows += answer("cases", "cdf", {20: 0.9, 5: 0.2, 10: 0.5}) + answer(
        "cases", "sample", {1: 8, 2: 14}
    )
    hub.submit("Team-A", rows)
    assert scores(hub, "crps") == pytest.approx([3 - 12 / 8])
    assert scores(hub, "se_point", output_type="mean") == [16]
    assert scores(hub, "ae_point", output_type="median") == [3]
    assert scores(hub, "rps", output_type="cdf") == pytest.approx([0.04 + 0.25 + 0.01])
    assert "cases (cdf, median, mean)" in " ".join(scoring.leaderboard(hub.root).attrs["notes"])


def test_the_energy_score_follows_sample_names_across_horizons(hub):
    hub.submit(
        "Team-A",
        answer("cases", "sample", {"a": 13, "b": 10})
        + answer("cases", "sample", {"b": 20, "a": 24}, 1),
    )
    hub.submit("Team-Short", answer("cases", "sample", {"a": 13, "b": 10}))
    table = scoring.leaderboard(hub.root).set_index("model_id")
    assert table.loc["Team-A", "energy_score"] == pytest.approx(5 / 2 - 10 / 8)
    assert math.isnan(table.loc["Team-Short", "energy_score"])


def test_the_baseline_is_the_one_model_named_so(hub):
    hub.submit("Team-A", answer("cases", "quantile", {0.5: 11}))
    hub.submit("hub-baseline", answer("cases", "quantile", {0.5: 14}))
    assert scoring.leaderboard(hub.root)["wis_scaled_relative_skill"].tolist() == pytest.approx(
        [0.25, 1]
    )


@pytest.mark.parametrize("kind", ["ordinal", "nominal"])
def test_categories_take_their_order_from_the_configuration(tmp_path, kind):
    hub = Hubverse(
        tmp_path / "hub", model_task("level", {"pmf": ["low", "mid", "high"]}, target_type=kind)
    )
    hub.truth(
        ORACLE,
        [["2024-01-06", "01", "level", "pmf", c, int(c == "high")] for c in ("high", "low", "mid")],
    )
    hub.submit("Team-A", answer("level", "pmf", {"mid": 0.1, "high": 0.1, "low": 0.8}))
    table = scoring.leaderboard(hub.root)
    assert table["log_score"].tolist() == pytest.approx([math.log(10)])
    assert list(table.get("rps", [])) == pytest.approx([1.45] if kind == "ordinal" else [])


@pytest.mark.parametrize("ids", [[5, 10, 20], ["EW50", "EW52", "EW01"]])
@pytest.mark.parametrize(("marks", "rps"), [([0, 1, 1], 0.3), ([0, 0, 0], 0.04 + 0.25 + 0.81)])
def test_a_cdf_against_oracle_rows(tmp_path, ids, marks, rps):
    hub = Hubverse(tmp_path / "hub", model_task("rate", {"cdf": ids}))
    hub.truth(
        ORACLE,
        [["2024-01-06", "01", "rate", "cdf", *pair] for pair in zip(ids, marks, strict=True)],
    )
    hub.submit("Team-A", answer("rate", "cdf", dict(zip(ids, [0.2, 0.5, 0.9], strict=True))))
    assert scores(hub, "rps") == pytest.approx([rps])


def test_numbers_are_outcomes_only_of_categories_that_are_written_so(tmp_path):
    hub = Hubverse(
        tmp_path / "hub",
        model_task("count", {"pmf": [0, 1]}),
        model_task("level", {"pmf": ["low", "high"]}),
    )
    hub.truth(TRUTH, [["2024-01-06", "01", target, 1] for target in ("count", "level")])
    hub.submit(
        "Team-A", answer("count", "pmf", {0: 0.5, 1: 0.5}) + answer("level", "pmf", {"low": 1})
    )
    assert scores(hub, "rps", target="count") == [0.25]
    with pytest.raises(scoring.DataError, match="no observation"):
        scores(hub, "rps", target="level")


def test_time_series_in_a_partitioned_folder(hub):
    (hub.root / "target-data/oracle-output.csv").unlink()
    for as_of, value in (("2024-01-10", 7), ("2024-01-17", 9)):
        name = f"time-series/as_of={as_of}/target=cases/part.csv"
        to_parquet(
            hub.truth(["date", "location", "observation"], [["2024-01-06", "01", value]], name),
            "part.parquet",
        )
    hub.submit("Team-A", answer("cases", "quantile", {0.5: 10}))
    assert scores(hub, "observed") == [9]
    assert scores(hub, "observed", as_of="2024-01-16") == [7]


def test_own_task_columns_daily_steps_and_negative_values(tmp_path):
    tasks = {
        "origin_date": ["2024-01-03"],
        "outcome": ["growth"],
        "horizon": [2],
        "strainName": ["A", "B"],
    }
    task = model_task(
        "daily growth",
        {"quantile": [0.5]},
        tasks,
        target_keys={"outcome": "growth"},
        time_unit="day",
        target_units="rate",
    )
    hub = Hubverse(tmp_path / "hub", task, round_id="origin_date")
    hub.truth(
        ["date", "strainName", "observation"],
        [["2024-01-05", "A", -1], ["2024-01-05", "B", 4]],
        "time-series.csv",
    )
    hub.submit(
        "Team-A", [["2024-01-03", "growth", 2, strain, "quantile", 0.5, -2] for strain in "AB"]
    )
    table = scoring.leaderboard(hub.root, by="strainName")
    assert table[["strainName", "wis"]].to_numpy().tolist() == [["A", 1], ["B", 6]]
    assert scores(hub, "wis", target="daily growth", where={"strainName": "B"}) == [6]


def test_an_oracle_is_matched_on_horizon_where_it_has_one(hub):
    rows = [["2024-01-13", "01", "cases", horizon, value] for horizon, value in ((0, 1), (1, 2))]
    hub.truth([*TRUTH[:3], "horizon", "oracle_value"], rows)
    hub.submit("Team-A", answer("cases", "quantile", {0.5: 10}, 1))
    assert scores(hub, "observed") == [2]


def test_units_are_never_averaged(tmp_path):
    def entry(location, unit):
        tasks = {
            "reference_date": ["2024-01-06"],
            "target": ["visits"],
            "horizon": [0],
            "target_end_date": ["2024-01-06"],
            "location": [location],
        }
        return model_task("visits", {"quantile": [0.5]}, tasks, target_units=unit)

    hub = Hubverse(tmp_path / "hub", entry("North", "count"), entry("South", "percent"))
    hub.truth(TRUTH, [["2024-01-06", "North", "visits", 500], ["2024-01-06", "South", "visits", 2]])
    hub.submit(
        "Team-A",
        answer("visits", "quantile", {0.5: 400}, 0, "North")
        + answer("visits", "quantile", {0.5: 3}, 0, "south"),
    )
    assert scoring.leaderboard(hub.root)[["unit", "wis"]].to_numpy().tolist() == [
        ["count", 100],
        ["percent", 1],
    ]


def test_a_users_profile_is_laid_over_the_hubs_and_checked(hub, tmp_path):
    hub.submit("Team-A", answer("cases", "quantile", {0.5: 11}))
    profile = tmp_path / "mine.toml"
    profile.write_text('baseline = "Team-A"')
    assert scoring.leaderboard(hub.root, profile=profile).attrs["baseline"] == "Team-A"
    for text, fault in (
        ("basline = 1", "basline is not a setting"),
        ('folders = ["../x"]', "inside the hub"),
        ('min_share = "x"', "must be float"),
    ):
        profile.write_text(text)
        with pytest.raises(scoring.DataError, match=fault):
            scoring.leaderboard(hub.root, profile=profile)


def test_on_one_date_the_oracle_outranks_the_time_series(hub):
    rows = [["2024-01-06", "01", "cases", 4], ["2024-01-13", "01", "cases", 5]]
    hub.truth([*TRUTH[:3], "observation"], rows, "time-series.csv")
    hub.submit("Team-A", answer("cases", "quantile", {0.5: 10}))
    assert scores(hub, "observed") == [10]


def test_a_trajectory_counts_once_however_many_horizons_it_has(hub):
    def twice(value, horizon, location):
        return answer("cases", "sample", {"a": value, "b": value}, horizon, location)

    rows = [[day, place, "cases", 10] for day in ("2024-01-06", "2024-01-13") for place in "AB"]
    hub.truth(TRUTH, rows)
    hub.submit("Team-A", twice(13, 0, "A") + twice(14, 1, "A") + twice(11, 0, "B"))
    assert scoring.leaderboard(hub.root)["energy_score"].tolist() == [(5 + 1) / 2]


def test_means_are_ranked_by_their_squared_error(hub):
    for model, (first, second) in {"Team-Even": (13, 23), "Team-Wild": (10, 25)}.items():
        rows = answer("cases", "mean", {"NA": first}) + answer("cases", "mean", {"NA": second}, 1)
        hub.submit(model, rows)
    table = scoring.leaderboard(hub.root)
    assert table[["model_id", "ae_point", "se_point"]].to_numpy().tolist() == [
        ["Team-Even", 3, 9],
        ["Team-Wild", 2.5, 12.5],
    ]
