"""Whether the weeks before a round were rising, falling or steady."""

import numpy as np
import pandas as pd
import pytest

import scoring
from scoring.evaluate.phase import phase_of
from tests.hubs import TRUTH, WEEKS, CovidHub, cases_hub, flat, later, median, write

COUNTS = {"01": [5, 5, 6, 6, 4, 4, 5, 9], "02": [50, 40, 30, 20, 30, 25, 10, 9]}


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    for day in WEEKS[3:7]:
        hub.submit("Team-A", median(10, day) + median(10, day, "02"))
    rows = [[d, place, n] for place, own in COUNTS.items() for d, n in zip(WEEKS, own, strict=True)]
    hub.truth(TRUTH, rows)
    return hub


def phases(scores, location="01"):
    return scores.loc[scores["location"] == location, "phase"].fillna("unknown").tolist()


def test_the_limits_are_included_and_nothing_after_nothing_is_steady():
    earlier = np.array([10, 10, 12, 12, 0, 0, 0.1 + 0.2, np.nan, -4])
    recent = np.array([12, 11.9, 10, 10.1, 0, 1, 0.36, 5, 5])
    expected = ["rising", "steady", "falling", "steady", "steady", "rising", "rising", None, None]
    assert phase_of(earlier, recent).tolist() == expected


def test_each_location_has_the_phase_of_its_own_last_four_weeks(hub):
    """At 01: 12 after 10, 10 after 11, 8 after 12. At 02: 50 after 90, 50 after 70, 55 after 50."""
    for _ in ("scored", "recalled from the cache"):
        scores = scoring.score_forecasts(hub.root)
        assert phases(scores) == ["unknown", "rising", "steady", "falling"]
        assert phases(scores, "02") == ["unknown", "falling", "falling", "steady"]
    assert phases(scoring.score_forecasts(hub.root, last=1)) == ["falling"]
    assert phases(scoring.Evaluation(hub.root).select(last=1).scores()) == ["falling"]


def test_an_excluded_week_is_passed_over(hub, tmp_path):
    """Without the third week, the last round sees 4 + 4 after 5 + 6, and the one before 10, 10."""
    listed = write(tmp_path / "odd.csv", ["date", "location"], [[WEEKS[2], "01"]])
    scores = scoring.score_forecasts(hub.root, exclude=listed)
    assert phases(scores) == ["unknown", "unknown", "steady", "falling"]


def test_a_dataframe_has_the_phases_of_its_truth(hub):
    forecasts = scoring.load_forecasts(hub.root).drop(columns="observed")
    scores = scoring.score_forecasts(forecasts, truth=scoring.truth(hub.root))
    assert phases(scores) == ["unknown", "rising", "steady", "falling"]


def test_daily_counts_are_summed_to_whole_weeks(tmp_path):
    """The round's own week has a surge, but the two before it are at half of those before them."""
    hub, monday = CovidHub(tmp_path / "hub"), "2021-05-31"
    counts = [10] * 14 + [5] * 14 + [90] * 14
    rows = [[later("2021-04-25", day), "01", count] for day, count in enumerate(counts)]
    hub.truth(rows, "Incident Hospitalizations")
    task = [monday, "1 day ahead inc hosp", later(monday, 1), "01"]
    hub.submit("Team-A", [task + row[4:] for row in flat(monday, 80)])
    assert phases(scoring.score_forecasts(hub.root, target="day inc hosp")) == ["falling"]


def test_every_call_ranks_within_the_same_phases(hub):
    """Errors: rising 6; falling 5, 20 and 15; steady 6 and 0."""
    board = scoring.leaderboard(hub.root, by="phase")
    expected = {"rising": 6, "falling": 40 / 3, "steady": 3}
    assert dict(board[["phase", "wis"]].to_numpy()) == pytest.approx(expected)
    pd.testing.assert_frame_equal(scoring.Evaluation(hub.root).leaderboard("phase"), board)
    summary = scoring.summarise(scoring.score_forecasts(hub.root), by="phase")
    pd.testing.assert_frame_equal(summary, board)
