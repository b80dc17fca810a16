import numpy as np
import pandas as pd
import pytest

import scoring
from ingest.hub.settings import build_profile, known_hubs
from scoring.observed import rate_change
from tests.hubs import CATEGORIES, Hubverse, LegacyHub, answer, later, model_task, write

COUNTS, CHANGE = "wk inc flu hosp", "wk flu hosp rate change"
# Each season's smallest change that is not stable, and that is large, for 10 million people.
BOUNDARIES = [
    ("flusight-legacy", "2023-01-07", 2, 10_000_000, 100, 200),
    *(
        ("flusight", "2024-01-06", h, 10_000_000, *b)
        for h, b in enumerate([(100, 200), (100, 300), (200, 400), (250, 500)])
    ),
    *(
        ("flusight", "2025-01-11", h, 10_000_000, *b)
        for h, b in enumerate([(30, 170), (50, 300), (70, 400), (100, 500)])
    ),
    ("flusight", "2026-01-10", 2, 10_000_000, 70, 400),
    ("flusight", "2025-01-11", 0, 10_000_001, 31, 171),
    # In small states the counts decide.
    ("flusight-legacy", "2023-01-07", 2, 600_000, 20, 40),
    ("flusight", "2024-01-06", 0, 600_000, 10, 12),
    ("flusight", "2025-01-11", 0, 600_000, 10, 11),
    ("flusight", "2025-01-11", 0, 500_000, 10, 10),
]


@pytest.mark.parametrize(("hub", "day", "horizon", "population", "moves", "large"), BOUNDARIES)
def test_every_boundary(hub, day, horizon, population, moves, large):
    tasks = pd.DataFrame({"reference_date": pd.to_datetime([day]), "horizon": [horizon]})
    bounds = rate_change.thresholds(
        build_profile(known_hubs()[hub]), tasks, np.array([population], float)
    )
    wanted = {0: 0, moves - 1: 0, large - 1: 1 if large > moves else 0, moves: 1, large: 2}
    for sign in (1, -1):
        changes = sign * np.array(list(wanted), float)
        found = rate_change.categorise(changes, bounds["stable_below"][0], bounds["large_from"][0])
        assert [CATEGORIES[i] for i in found] == [CATEGORIES[2 + sign * n] for n in wanted.values()]


def test_season_2022_counts_from_the_reference_week_and_has_no_baseline(tmp_path):
    hub = LegacyHub(tmp_path).with_two_models()
    counts = {"2022-12-31": 0, "2023-01-07": 100, "2023-01-21": 160}
    hub.truth([[day, place, count] for day, count in counts.items() for place in ("01", "78")])
    header = ["forecast_date", "target", "location", "type", "type_id", "value"]
    rows = [
        ["2023-01-09", f"2 {CHANGE}", place, "category", category, chance]
        for place in ("1", "78")
        for category, chance in (("stable", 0.505), ("Increase", 0.505))
    ]
    write(tmp_path / "data-experimental/Team-A/2023-01-09-Team-A.csv", header, rows)
    scores = scoring.score_forecasts(tmp_path, target=CHANGE, locations="all")
    columns = ["location", "count_change", "rate_change", "observed", "rps", "brier"]
    assert scores[columns].to_numpy().tolist() == [
        ["01", 60, pytest.approx(1.2), "increase", 0.25, 0.5]
    ]
    assert "rps_scaled_relative_skill" not in scoring.leaderboard(tmp_path, target=CHANGE)


@pytest.fixture
def flusight(tmp_path):
    tasks = [
        model_task(COUNTS, {"quantile": [0.25, 0.5, 0.75]}),
        model_task(CHANGE, {"pmf": CATEGORIES}),
    ]
    hub = Hubverse(tmp_path / "hub", *tasks, name="US CDC FluSight")
    for name, population in (("locations_202324.csv", 1e6), ("locations.csv", 9e9)):
        write(hub.root / "auxiliary-data" / name, ["location", "population"], [["01", population]])
    rows = [["2023-12-30", "01", 110], ["2024-01-06", "01", 125], ["2024-01-13", "01", 80]]
    hub.truth(["date", "location", "value"], rows, "target-hospital-admissions.csv")
    return hub


def test_outcomes_need_no_forecast(flusight):
    outcomes = scoring.outcomes(flusight.root, start="2024-01-06", end="2024-01-06")
    assert outcomes[["horizon", "count_change", "observed"]].to_numpy().tolist() == [
        [0, 15, "increase"],
        [1, -30, "large_decrease"],
    ]


def test_from_quantiles_takes_the_base_week_as_it_was_known(flusight):
    # Uniform from 60 to 140. At horizon 0 the cuts lie 10 and 20 either side of the base.
    flusight.submit("Team-A", answer(COUNTS, "quantile", {0.25: 80, 0.5: 100, 0.75: 120}))
    late = scoring.load_forecasts(flusight.root, from_quantiles=True)
    assert late["value"].tolist() == pytest.approx([3 / 8, 1 / 8, 2 / 8, 1 / 8, 1 / 8])
    assert "could not have known" in " ".join(late.attrs["notes"])

    archive = flusight.root / "auxiliary-data/target-data-archive"
    for week, base in (("2023-12-30", 100), ("2024-01-06", 55)):  # out on the Wednesdays after
        write(
            archive / f"target-hospital-admissions_{week}.csv",
            ["date", "location", "value"],
            [["2023-12-30", "01", base]],
        )
    scores = scoring.score_forecasts(flusight.root, from_quantiles=True)
    # Cumulative 2/8, 3/8, 5/8, 6/8, 1, against an increase.
    assert scores["rps"].tolist() == pytest.approx([(4 + 9 + 25 + 4) / 64])
    assert "could not have known" not in " ".join(scores.attrs["notes"])


def test_peaks_wait_for_every_week_and_skip_ties(tmp_path):
    weeks = [later("2024-11-23", 7 * week) for week in range(28)]
    tasks = {
        "reference_date": ["2025-01-11"],
        "horizon": None,
        "target_end_date": None,
        "location": ["01", "02", "04"],
    }
    height, week = "peak inc flu hosp", "peak week inc flu hosp"
    hub = Hubverse(
        tmp_path / "hub",
        model_task(height, {"quantile": [0.5]}, tasks | {"target": [height]}),
        model_task(week, {"pmf": ["2025-11-22"]}, tasks | {"target": [week]}),
        name="US CDC FluSight",
    )
    peaks = {"01": [10], "02": [10, 12], "04": [10]}
    rows = [
        [day, place, 50 if n in peaks[place] else 1]
        for place in peaks
        for n, day in enumerate(weeks)
    ]
    hub.truth(
        ["date", "location", "value"],
        [["2024-11-16", "01", 999], *rows[:-1]],
        "target-hospital-admissions.csv",
    )
    answers = [(height, "quantile", 0.5, 40), (week, "pmf", weeks[7], 1)]
    hub.submit(
        "Team-A", [["2025-01-11", "NA", "NA", place, *rest] for place in peaks for rest in answers]
    )

    assert scoring.score_forecasts(hub.root, target=height)["wis"].tolist() == [10, 10]
    scores = scoring.score_forecasts(hub.root, target=week)
    assert scores[["observed", "rps"]].to_numpy().tolist() == [[weeks[10], 3]]
    assert scores.attrs["counts"] == {
        "scored": 1,
        "with a tied peak week": 1,
        "not yet observed": 1,
    }


def test_rate_change_may_take_a_week_that_the_oracle_skips_and_names_two_sources(flusight):
    (flusight.root / "target-data/target-hospital-admissions.csv").unlink()
    header = ["date", "location", "value", "as_of"]
    flusight.truth(header, [["2023-12-30", "01", 110, "2024-01-06"]], "time-series.csv")
    flusight.truth(header, [[day, "01", 125, "2025-01-04"] for day in ("2023-12-23", "2024-01-06")])
    outcomes = scoring.outcomes(flusight.root, start="2024-01-06", end="2024-01-06")
    assert outcomes["count_change"].tolist() == [15]
    assert "different sources (healthdata, nhsn)" in " ".join(outcomes.attrs["notes"])


def test_weeks_of_voluntary_reporting_are_pointed_out(flusight):
    flusight.submit(
        "Team-A", answer(COUNTS, "quantile", {0.25: 1, 0.5: 2, 0.75: 3}, 1, day="2024-05-04")
    )
    flusight.truth(["date", "location", "value"], [["2024-05-11", "01", 0]])
    assert "was voluntary" in " ".join(scoring.leaderboard(flusight.root).attrs["notes"])
