"""Forms of the known hubs that have no real sample, with worked values."""

import pytest

import ingest
import scoring
from tests.hubs import (
    LEVELS,
    CovidHub,
    Hubverse,
    answer,
    flat,
    later,
    model_task,
    to_parquet,
    write,
)

SEVEN = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
MONDAY = "2021-05-03"


@pytest.fixture
def covid(tmp_path):
    return CovidHub(tmp_path / "hub")


def scores(hub, column="wis", **options):
    return scoring.score_forecasts(hub.root, **options)[column].tolist()


def test_seven_and_23_levels_in_one_file_score_on_their_own(covid):
    cases = flat(MONDAY, 700, target="inc case", levels=SEVEN)
    cases[-1][-1] = 840  # the only loss: 2 * 0.025 * 140, over 7 levels
    covid.submit(
        "Team-A",
        cases + flat(MONDAY, 73, target="inc death") + flat(MONDAY, 150, target="cum death"),
    )
    assert scores(covid, target="wk inc case") == pytest.approx([1])
    assert scores(covid) == pytest.approx([3])
    assert scores(covid, target="wk cum death") == pytest.approx([10])


def test_counties_do_not_count_beside_states(covid):
    places = (("US", 1), ("01", 701), ("1003", 702))
    covid.submit(
        "Team-A", [r for place, v in places for r in flat(MONDAY, v, place, 1, "inc case", SEVEN)]
    )
    assert scores(covid, "location", target="wk inc case") == ["01"]
    assert scores(covid, target="wk inc case", locations="01003") == pytest.approx([2])


def test_the_later_of_a_weeks_files_wins(covid):
    rows = flat(MONDAY, 80, target="inc death") + flat(MONDAY, 81, horizon=2, target="inc death")
    covid.submit("Team-A", [["2021-04-29", *row[1:]] for row in rows])
    covid.submit("Team-A", flat(MONDAY, 72, target="inc death"))
    assert scores(covid) == pytest.approx([2, 11])


def test_sunday_and_monday_files_meet_on_daily_tasks(covid):
    for model, day in (("Team-Sun", "2021-05-02"), ("Team-Mon", MONDAY)):
        tasks = [[day, f"{n} day ahead inc hosp", later(day, n), "01"] for n in (0, 1)]
        covid.submit(model, [[*task, "quantile", level, 6] for task in tasks for level in LEVELS])
    table = scoring.score_forecasts(covid.root, target="day inc hosp")
    assert table[["model_id", "horizon"]].to_numpy().tolist() == [
        ["Team-Mon", 0],
        ["Team-Mon", 1],
        ["Team-Sun", 0],
    ]
    assert table.attrs["counts"]["at other horizons"] == 1


def test_the_median_stands_in_for_a_missing_point(covid):
    point = [[MONDAY, "1 wk ahead inc death", "2021-05-08", "01", "Point", "NA", 74]]
    covid.submit("Team-Both", point + flat(MONDAY, 99, target="inc death"))
    covid.submit("Team-Point", point)
    covid.submit("Team-Quantile", flat(MONDAY, 73, target="inc death"))
    assert scores(covid, "se_point", output_type="point") == [16, 16, 9]
    assert "only other types: Team-Point" in " ".join(
        scoring.leaderboard(covid.root).attrs["notes"]
    )


def test_a_retraction_is_not_scored_and_its_earlier_values_stay(covid):
    kept = flat(MONDAY, 71, horizon=2, target="inc death")
    covid.submit("Team-A", flat(MONDAY, 75, target="inc death") + kept)
    assert scores(covid) == pytest.approx([5, 1])
    covid.submit("Team-A", flat(MONDAY, "NULL", target="inc death") + kept)
    assert scores(covid) == pytest.approx([1])
    history = ingest.forecast_history(covid.root, "Team-A").query("horizon == 1")
    assert history[["value", "version", "is_current"]].drop_duplicates().to_numpy().tolist() == [
        [75, 1, False]
    ]


def test_a_week_of_daily_truth_needs_all_its_days(covid, tmp_path):
    covid.submit(
        "Team-A",
        flat(MONDAY, 73, target="inc death") + flat(MONDAY, 1, horizon=2, target="inc death"),
    )
    days = [[later("2021-05-02", n), "01", 10] for n in range(13)]
    covid.truth(days, "Incident Deaths")
    assert scores(covid, "observed") == [70]
    assert scores(
        covid, "observed", truth=write(tmp_path / "t.csv", ["date", "location", "value"], days)
    ) == [70]


def test_rsv_in_both_forms_with_retro_files(tmp_path):
    tasks = {
        "origin_date": ["2024-01-07"],
        "target": ["inc hosp"],
        "horizon": [1],
        "location": ["06"],
        "age_group": ["0-130"],
    }
    task = model_task("inc hosp", {"quantile": LEVELS}, tasks)
    hub = Hubverse(tmp_path / "hub", task, name="US RSV Forecast Hub", round_id="origin_date")
    truth = [
        ["2024-01-13", "06", age, "inc hosp", value] for age, value in (("0-130", 50), ("1-4", 5))
    ]
    hub.truth(
        ["date", "location", "age_group", "target", "observation"],
        truth,
        "2024-03-01_rsvnet_hospitalization.csv",
    )

    def real(value, age="0-130"):
        return [
            ["2024-01-07", "inc hosp", 1, "06", age, "quantile", level, value] for level in LEVELS
        ]

    hub.submit("Team-Real", real(51) + real(9, "1-4"))
    hub.submit("Team-Real", real(99), "-RETRO")
    hub.submit("Team-Retro", real(53), "-RETRO")
    header = [
        "forecast_date",
        "target",
        "target_end_date",
        "location",
        "age_group",
        "type",
        "quantile",
        "value",
    ]
    rows = [
        ["2024-01-08", "1 wk ahead inc hosp", "2024-01-13", "06", "0-130", "quantile", q, 52]
        for q in LEVELS
    ]
    path = write(hub.root / "model-output/Team-Guide/draft.csv", header, rows)
    to_parquet(path, "2024-01-08-Team-Guide.gz.parquet", options=", COMPRESSION gzip")

    table = scoring.leaderboard(hub.root)
    assert table["model_id"].tolist() == ["Team-Real", "Team-Guide", "Team-Retro"]
    assert table["wis"].tolist() == pytest.approx([1, 2, 3])
    assert table["retro_share"].tolist() == [0, 0, 1]
    assert scores(hub, age_groups="1-4") == pytest.approx([4])
    assert "Team-Retro" not in scores(hub, "model_id", on_time=True)


def test_the_ed_visit_target_has_its_own_truth(tmp_path):
    target = "wk inc flu prop ed visits"
    hub = Hubverse(
        tmp_path / "hub", model_task(target, {"quantile": [0.5]}), name="US CDC FluSight"
    )
    hub.submit("Team-A", answer(target, "quantile", {0.5: 0.05}))
    hub.truth(
        ["date", "location", "value"], [["2024-01-06", "01", 900]], "target-hospital-admissions.csv"
    )
    with pytest.raises(scoring.DataError, match=f"no truth for '{target}'.*--truth FILE"):
        scores(hub, target=target)
    hub.truth(
        ["date", "location", "value"], [["2024-01-06", "01", 0.03]], "target-ed-visits-prop.csv"
    )
    assert scores(hub, target=target) == pytest.approx([0.02])
    with pytest.raises(scoring.UsageError, match="is a proportion"):
        scores(hub, target=target, scale="per100k")


def test_a_county_that_copies_a_states_series_is_set_aside(covid):
    days = list(enumerate(later("2021-05-02", n) for n in range(14)))
    rows = [[day, place, n] for n, day in days for place in ("13", "01003")]
    covid.truth(rows + [[day, "01005", 1] for _, day in days], "Incident Cases")
    places = ("01003", "01005")
    covid.submit("Team-A", [r for p in places for r in flat(MONDAY, 7, p, 1, "inc case", SEVEN)])
    assert scores(covid, "location", target="wk inc case") == ["01005"]


def test_rates_by_age_use_the_census_of_the_mmwr_year(tmp_path):
    tasks = {"origin_date": ["2020-12-27"], "target": ["inc hosp"], "horizon": [1]}
    tasks |= {"location": ["49"], "age_group": ["0-130"]}
    task = model_task("inc hosp", {"quantile": LEVELS}, tasks)
    hub = Hubverse(tmp_path / "hub", task, name="US RSV Forecast Hub", round_id="origin_date")
    write(
        hub.root / "auxiliary-data/location_census/state_pop_data.csv",
        ["STATE", "SEX", "AGE", "POPEST2020_CIV", "POPEST2021_CIV"],
        [[49, 0, 30, 200_000, 900_000]],
    )
    hub.truth(["date", "location", "age_group", "value"], [["2021-01-02", "49", "0-130", 10]])
    row = ["2020-12-27", "inc hosp", 1, "49", "0-130", "quantile"]
    hub.submit("Team-A", [[*row, level, 12] for level in LEVELS])
    assert scores(hub, "observed", scale="per100k") == [5]  # that week is the 53rd of 2020
