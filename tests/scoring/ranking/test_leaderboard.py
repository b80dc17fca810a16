import math
import random
import shutil

import pandas as pd
import pytest

import scoring
from scoring import DataError, UsageError
from tests.hubs import LEGACY, LEVELS, LegacyHub, flat, later, write

MONDAY = "2023-01-09"


@pytest.fixture
def hub(tmp_path):
    return LegacyHub(tmp_path / "any name").with_two_models()


def board(hub, **options):
    return scoring.leaderboard(hub.root, **options).set_index("model_id")


def notes(table):
    return " ".join(table.attrs["notes"])


def test_means_skill_and_order(hub):
    table = board(hub, season=2022)
    assert list(table.index) == ["Team-A", "Flusight-baseline"]
    assert table.loc["Team-A", ["n", "wis", "overprediction", "bias"]].tolist() == pytest.approx(
        [2, 5, 5, 1]
    )
    assert table["wis_relative_skill"].tolist() == pytest.approx([0.5, 2])
    assert table["wis_scaled_relative_skill"].tolist() == pytest.approx([0.25, 1])


def test_every_forecast_is_scored_or_counted(hub):
    falling = flat(MONDAY, 100, "06")
    falling[3][-1] = 1
    rows = (
        flat(MONDAY, 1, "US")
        + flat(MONDAY, 1, "78")
        + falling
        + flat(MONDAY, 1, "02", levels=LEVELS[:14])
    )
    hub.submit(
        "Team-B",
        rows + flat(MONDAY, 1) + flat(MONDAY, 1, horizon=40) + flat(MONDAY, "NULL", horizon=2),
    )
    table = board(hub)
    assert table.attrs["counts"] == {
        "scored": 4,
        "at other locations": 2,
        "set aside": 1,
        "retracted": 1,
        "incomplete": 1,
        "not yet observed": 1,
        "from unranked models": 1,
    }
    assert "Team-B 50%" in notes(table)


def test_a_forecast_without_its_upper_levels_is_scored_only_on_request(hub):
    hub.submit("Team-B", flat(MONDAY, 90, levels=[0.1, 0.5, 0.6]))
    assert "Team-B" not in board(hub, min_share=0).index
    assert "only some of the 23 levels" in notes(board(hub))
    partial = board(hub, min_share=0, partial_quantiles=True)
    assert partial.loc["Team-B", "wis"] == pytest.approx(2 * 0.4 * 10)
    assert math.isnan(partial.loc["Team-B", "dispersion"])
    assert "lack the levels for" in notes(partial)


def test_the_cut_includes_its_end_and_named_models_skip_it(hub):
    hub.submit("Team-B", flat(MONDAY, 101))
    assert "Team-B" in board(hub, min_share=0.5).index
    assert list(board(hub, models="Team-B").index) == ["Team-B", "Flusight-baseline"]


def test_scales(hub):
    assert board(hub, scale="log").loc["Team-A", "wis"] == pytest.approx(math.log(106 / 101))
    assert board(hub, scale="per100k").loc["Team-A", "wis"] == pytest.approx((5 / 50 + 5 / 7) / 2)


def test_a_negative_observation_is_kept_but_counted_out_on_the_log_scale(hub):
    hub.truth([["2023-01-14", "01", -3], ["2023-01-14", "02", 100]])
    assert board(hub).loc["Team-A", "wis"] == pytest.approx((108 + 5) / 2)
    table = board(hub, scale="log")
    assert table.attrs["counts"]["negative, so not on the log scale"] == 2
    assert not table.isna().any(axis=None)


def test_by_decides_eligibility_first_and_skill_within_groups(hub):
    hub.submit("Team-B", flat(MONDAY, 100))
    hub.submit("Team-A", flat(MONDAY, 110) + flat(MONDAY, 140, "02"))
    table = scoring.leaderboard(hub.root, by="location")
    assert table[["location", "model_id"]].to_numpy().tolist() == [
        ["01", "Team-A"],
        ["01", "Flusight-baseline"],
        ["02", "Flusight-baseline"],
        ["02", "Team-A"],
    ]
    assert table["wis_scaled_relative_skill"].tolist() == pytest.approx([0.5, 1, 1, 2])


def test_as_of_takes_each_observations_newest_version(hub):
    hub.truth(
        [["2023-01-14", "01", 90], ["2023-01-14", "02", 80]],
        "Incident Hospitalizations-Archived_1-18-2023",
    )
    hub.truth([["2023-01-14", "01", 95]], "Incident Hospitalizations_2023-01-25")

    def observed(**options):
        return scoring.score_forecasts(hub.root, **options)["observed"].tolist()[:2]

    assert observed(as_of="2023-01-24") == [90, 80]
    assert observed(as_of="2023-01-25") == [95, 80]
    assert observed() == [100, 100]
    with pytest.raises(DataError, match="versions held are of 2023-01-18, 2023-01-25"):
        observed(as_of="2023-01-17")


def test_a_truth_file_is_matched_on_the_columns_that_it_has(hub, tmp_path):
    header = ["target_end_date", "location", "target", "as_of", "observation"]
    rows = [
        ["2023-01-14", "1", "wk inc flu hosp", "2023-02-01", 104],
        ["2023-01-14", "1", "wk inc flu hosp", "2023-03-01", 103],
        ["2023-01-14", "2", "another", "2023-03-01", 0],
    ]
    path = write(tmp_path / "truth.csv", header, rows)
    assert board(hub, truth=path).loc["Team-A", ["n", "wis"]].tolist() == pytest.approx([1, 2])
    assert board(hub, truth=path, as_of="2023-02-15").loc["Team-A", "wis"] == pytest.approx(1)


def test_two_values_for_one_week_are_an_error_in_a_users_truth_and_missing_in_a_hubs(hub, tmp_path):
    rows = [["2023-01-14", "01", 1], ["2023-01-14", "01", 2]]
    path = write(tmp_path / "truth.csv", ["date", "location", "value"], rows)
    with pytest.raises(DataError, match=r"truth.csv, line 3: there are two values .* 2023-01-14"):
        board(hub, truth=path)
    hub.truth([["2023-01-14", "01", 7]], "Incident Hospitalizations_2023-01-18")
    hub.truth([*rows, ["2023-01-21", "01", 3]])
    with pytest.raises(DataError, match="two values"):  # and no quiet retreat to the older file
        board(hub)


def test_odd_cases_have_a_note(hub):
    hub.submit("Team-Exact", flat(MONDAY, 100))
    hub.submit("Team-Apart", flat(MONDAY, 101, "06"))
    table = board(hub, min_share=0)
    assert table["wis_relative_skill"].loc[["Team-Exact", "Team-Apart"]].tolist() == [0, 1]
    assert "of 0" in notes(table)
    assert "No task in common" in notes(table)
    assert "Scaled skill is empty" in notes(board(hub, min_share=0, baseline="Team-Exact"))
    shutil.rmtree(hub.root / "data-forecasts/Flusight-baseline")
    assert "wis_scaled_relative_skill" not in board(hub, min_share=0)
    assert "unscaled" in notes(board(hub, min_share=0))


@pytest.mark.parametrize(
    ("options", "listed"),
    [
        ({"season": 2019}, "2022"),
        ({"target": "deaths"}, "wk inc flu hosp"),
        ({"models": "Nobody"}, "Flusight-baseline, Team-A"),
        ({"baseline": "Nobody"}, "Flusight-baseline, Team-A"),
        ({"locations": "01,99"}, "01, 02"),
        ({"horizons": 9}, "1"),
        ({"by": "colour"}, "horizon"),
        ({"output_type": "sample"}, "quantile"),
        ({"truth": "nowhere.csv"}, "healthdata"),
        ({"as_published": True}, "2021, 2022"),
        ({"seasons": 2022}, "season"),
    ],
)
def test_what_is_unknown_lists_what_exists(hub, options, listed):
    with pytest.raises(UsageError, match=listed):
        board(hub, **options)


@pytest.mark.parametrize("seed", range(4))
def test_no_result_depends_on_the_order_of_rows_columns_or_files(tmp_path, seed):
    rng, files = random.Random(seed), []
    for model in ("Flusight-baseline", "Team-A", "Team-B"):
        for monday in (later(MONDAY, 7 * week) for week in range(3)):
            rows = []
            for location in rng.sample(["01", "02", "06"], rng.randint(1, 3)):
                values = sorted(rng.uniform(50, 150) for _ in LEVELS)
                rows += [
                    [*row[:-1], v] for row, v in zip(flat(monday, 0, location), values, strict=True)
                ]
            files.append((model, rows))
    tidy, shuffled = LegacyHub(tmp_path / "tidy"), LegacyHub(tmp_path / "shuffled")
    for model, rows in files:
        tidy.submit(model, rows)
    for number, (model, rows) in enumerate(rng.sample(files, len(files))):
        order = rng.sample(range(7), 7)
        mixed = [[row[i] for i in order] for row in rng.sample(rows, len(rows))]
        write(shuffled.submit(model, rows), [LEGACY[i] for i in order], mixed)
        if number % 3 == 0:  # so that they also enter the store in another order
            board(shuffled)
    for call in (scoring.leaderboard, scoring.score_forecasts):
        pd.testing.assert_frame_equal(
            *(call(hub.root, min_share=0) for hub in (tidy, shuffled)), check_exact=True
        )


def test_an_added_model_is_ranked_without_changing_hub_or_store(hub, tmp_path, home):
    board(hub)
    before = (home / "hubscore.duckdb").read_bytes()
    write(tmp_path / "mine" / f"{MONDAY}-Me-new.csv", LEGACY, flat(MONDAY, 102))
    assert board(hub, add=tmp_path / "mine").loc[
        "Me-new", ["rank", "wis"]
    ].tolist() == pytest.approx([1, 2])
    assert "Me-new" not in board(hub).index
    assert (home / "hubscore.duckdb").read_bytes() == before
    with pytest.raises(UsageError, match="already has a model named Team-A"):
        board(hub, add=hub.path)


def test_the_three_steps_give_the_leaderboard(hub):
    steps = scoring.summarise(scoring.score_forecasts(scoring.load_forecasts(hub.root)))
    pd.testing.assert_frame_equal(steps, scoring.leaderboard(hub.root))


def test_the_log_scale_keeps_zeros(hub):
    hub.truth([["2023-01-14", "01", 0], ["2023-01-14", "02", 100]])
    hub.submit("Team-A", flat(MONDAY, 105) + flat(MONDAY, 0, "02"))
    assert board(hub, scale="log").loc["Team-A", ["n", "wis"]].tolist() == pytest.approx(
        [2, (math.log(106) + math.log(101)) / 2]
    )


def test_quantiles_are_rounded_outward_on_request(hub):
    hub.submit("Team-A", flat(MONDAY, 100.5))
    # The levels above 0.5 become 101, and 1 - level sums to 2.285 over them; the rest become 100.
    rounded = board(hub, min_share=0, round_quantiles=True)
    assert rounded.loc["Team-A", "wis"] == pytest.approx(2 * 2.285 / 23)
    assert board(hub, min_share=0).loc["Team-A", "wis"] == pytest.approx(0.5)


def test_the_baseline_faces_no_cut_and_each_share_is_given(hub):
    hub.submit("Flusight-baseline", flat(MONDAY, 120))
    assert board(hub)["share"].to_dict() == {"Team-A": 1, "Flusight-baseline": 0.5}


def test_equal_models_share_the_better_rank(hub):
    hub.submit("Team-Twin", flat(MONDAY, 105) + flat(MONDAY, 105, "02"))
    assert board(hub)["rank"].tolist() == [1, 1, 3]


def test_published_settings_choose_the_scale_and_the_tasks(hub):
    (hub.root / "hubscore.toml").write_text(
        "[seasons.2022.published]\nscale = 'log'\nlast_target_date = 2023-01-14\n"
        "as_of = 2024-01-01\nwithout = { 02 = [2023-01-07] }"
    )
    hub.submit("Team-A", flat(MONDAY, 105) + flat(MONDAY, 1, "02") + flat(MONDAY, 1, horizon=2))
    table = board(hub, season=2022, as_published=True)
    assert table.loc["Team-A", ["n", "wis"]].tolist() == pytest.approx([1, math.log(106 / 101)])


def test_a_season_begins_on_the_first_of_august(hub):
    hub.with_two_models("2022-08-01").with_two_models("2022-08-08")  # rounds of 30 July, 6 August
    table = scoring.leaderboard(hub.root, by="season").query("model_id == 'Team-A'")
    assert table[["season", "n"]].to_numpy().tolist() == [[2021, 2], [2022, 4]]
