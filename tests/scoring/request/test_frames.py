"""DataFrames as input, with the faults that people have reported against other scorers."""

import itertools

import pandas as pd
import pytest

import scoring
from tests.hubs import HUBVERSE, LEVELS, OUTPUT, answer


def frame(**models):
    rows = [[model, *row] for model, own in models.items() for row in own]
    return pd.DataFrame(rows, columns=["model_id", *HUBVERSE, *OUTPUT])


def truth(value):
    return pd.DataFrame({"date": pd.to_datetime(["2024-01-06"]), "location": [1], "value": [value]})


def test_bias_with_levels_out_of_order(home):
    scores = scoring.score_forecasts(
        frame(A=answer("t", "quantile", {0.75: 3, 0.25: 1, 0.5: 2})), truth=truth(1.5)
    )
    assert scores["bias"].tolist() == [0.5]
    assert not home.exists()


def test_levels_that_differ_by_rounding_are_one_level():
    forecasts = frame(
        A=answer("t", "quantile", {0.5: 3}), B=answer("t", "quantile", {0.5000000000000001: 5})
    )
    table = scoring.leaderboard(forecasts, truth=truth(1), baseline="B")
    assert table["ae_median"].tolist() == [2, 4]
    assert table["wis_scaled_relative_skill"].tolist() == pytest.approx([0.5, 1])


def test_a_forecast_without_its_upper_levels_is_reported(caplog):
    cut = dict.fromkeys([level for level in LEVELS if level <= 0.6], 3)
    forecasts = frame(
        A=answer("t", "quantile", dict.fromkeys(LEVELS, 3)), B=answer("t", "quantile", cut)
    )
    assert scoring.leaderboard(forecasts, truth=truth(1))["model_id"].tolist() == ["A"]
    assert "1 incomplete" in caplog.text


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_rps_in_any_row_order(order):
    forecasts = frame(A=answer("t", "pmf", {"low": 0.8, "mid": 0.1, "high": 0.1})).iloc[list(order)]
    forecasts["output_type_id"] = pd.Categorical(
        forecasts["output_type_id"], ["low", "mid", "high"], ordered=True
    )
    assert scoring.score_forecasts(forecasts, truth=truth("high"))["rps"].tolist() == pytest.approx(
        [1.45]
    )


def test_no_probability_on_the_outcome_gives_the_capped_log_score():
    forecasts = frame(
        A=answer("t", "pmf", {"stable": 1, "increase": 0}), B=answer("t", "pmf", {"stable": 1})
    )
    assert scoring.score_forecasts(forecasts, truth=truth("increase"))["log_score"].tolist() == [
        10,
        10,
    ]


def test_further_columns_are_tasks():
    one = frame(A=answer("t", "median", {None: 3}))
    forecasts = pd.concat([one.assign(strain="x"), one.assign(strain="y")])
    observed = pd.concat([truth(1).assign(strain="x"), truth(2).assign(strain="y")])
    table = scoring.leaderboard(forecasts, truth=observed, by="strain")
    assert table[["strain", "ae_point"]].to_numpy().tolist() == [["x", 2], ["y", 1]]


def test_wrong_frames_name_what_is_wrong():
    forecasts = frame(A=answer("t", "quantile", {0.5: 3}))
    with pytest.raises(scoring.DataError, match="no column output_type_id"):
        scoring.leaderboard(forecasts.drop(columns="output_type_id"), truth=truth(1))
    with pytest.raises(scoring.DataError, match="Pass truth="):
        scoring.leaderboard(forecasts)
    with pytest.raises(scoring.DataError, match="two values"):
        scoring.leaderboard(forecasts, truth=pd.concat([truth(1), truth(2)]))
    scores = scoring.score_forecasts(forecasts, truth=truth(1))
    with pytest.raises(scoring.DataError, match="two scores for one task"):
        scoring.summarise(pd.concat([scores, scores]))
