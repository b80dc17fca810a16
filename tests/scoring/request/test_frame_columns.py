"""DataFrames as people make them: with further columns, odd words and other steps."""

import pandas as pd
import pytest

import scoring
from tests.hubs import WEEKS, answer, flat, later, median, words
from tests.scoring.request.test_frames import frame


@pytest.fixture
def rows():
    """A is off by 1 and B by 3, at two horizons."""

    def off_by(error):
        values = dict.fromkeys((0.25, 0.5, 0.75), 10 + error)
        return [row for h in (0, 1) for row in answer("cases", "quantile", values, h)]

    return frame(A=off_by(1), B=off_by(3)).assign(observed=10)


def skills(board):
    return (board["wis_relative_skill"] ** 2).round(9).tolist()


DESCRIBING = {
    "team": lambda rows: rows["model_id"].str.lower(),
    "index": lambda rows: range(len(rows)),
    "row number": lambda rows: range(len(rows)),
    "note": lambda rows: ["checked", *[None] * (len(rows) - 1)],
    "date": lambda rows: rows["model_id"].map({"A": "2024-01-02", "B": "2024-01-03"}),
    "forecast_date": lambda rows: rows["model_id"].map({"A": "2024-01-02", "B": "2024-01-03"}),
    "as_of": lambda _: "2023-01-01",
    "type": lambda _: "statistical",
}


@pytest.mark.parametrize("name", DESCRIBING)
def test_a_describing_column_splits_no_task(rows, name):
    added, wanted = {name: DESCRIBING[name]}, [round(1 / 3, 9), 3]
    assert skills(scoring.leaderboard(rows.assign(**added))) == wanted
    assert skills(scoring.summarise(scoring.score_forecasts(rows).assign(**added))) == wanted


def test_a_run_date_is_not_taken_for_the_targets_date(rows):
    truth = pd.DataFrame({"date": WEEKS[:2], "location": "01", "observation": [10, 20]})
    rows = rows.drop(columns=["target_end_date", "observed"]).assign(date=WEEKS[0])
    assert scoring.score_forecasts(rows, truth=truth)["observed"].tolist() == [10, 20] * 2


def test_true_task_columns_keep_working_whatever_their_words(rows):
    both = pd.concat([rows.assign(country="NA"), rows.assign(country="none", observed=11)])
    board = scoring.leaderboard(both.assign(team=both["model_id"].to_numpy()), by="country")
    assert board[["country", "wis"]].to_numpy().tolist() == [
        *(["NA", 1], ["NA", 3]),
        *(["none", 0], ["none", 2]),
    ]
    assert "were ignored: team" in words(board)


def test_a_column_that_cannot_be_placed_is_quoted(rows):
    twice = pd.concat([rows.assign(run=rows["model_id"] + str(n), value=n) for n in (1, 2)])
    with pytest.raises(scoring.DataError, match="'run'"):
        scoring.leaderboard(twice)


@pytest.mark.parametrize("categories", [("none", "some"), ("NA", "EU"), (1.0, 2.0), ("01", "02")])
def test_categories_stay_what_they_are(categories):
    chances = answer("level", "pmf", dict(zip(categories, (0.75, 0.25), strict=True)))
    scores = scoring.score_forecasts(frame(A=chances).assign(observed=categories[0]))
    assert scores["brier"].tolist() == [0.125]


def test_joined_scores_keep_their_scales_and_metrics_apart(rows):
    means = frame(A=answer("cases", "mean", {None: 15}), B=answer("cases", "mean", {None: 12}))
    parts = [scoring.score_forecasts(rows, scale=scale) for scale in ("natural", "sqrt")]
    joined = pd.concat([*parts, scoring.score_forecasts(means.assign(observed=10))])
    board = scoring.summarise(joined)
    assert board.loc[
        board["rank"] == 1, ["output_type", "scale", "model_id"]
    ].to_numpy().tolist() == [
        ["mean", "natural", "B"],
        ["quantile", "natural", "A"],
        ["quantile", "sqrt", "A"],
    ]


def test_daily_horizons_and_negative_quantities():
    days = [[WEEKS[0], "change", h, later(WEEKS[0], h), "01", "quantile", 0.5, -h] for h in (1, 2)]
    rows = frame(A=days).assign(observed=-5)
    for given in (rows, rows.drop(columns="reference_date")):
        scores = scoring.score_forecasts(given)
        assert (scores["wis"].tolist(), scores["reference_date"].nunique()) == ([4, 3], 1)


def test_a_profile_takes_effect_and_lateness_is_refused(rows, tmp_path):
    (tmp_path / "own.toml").write_text('baseline = "B"\nfirst_horizon = 1')
    board = scoring.leaderboard(rows, profile=tmp_path / "own.toml", home=tmp_path)
    assert (board.attrs["baseline"], board["n"].tolist()) == ("B", [1, 1])
    with pytest.raises(scoring.UsageError, match="on_time"):
        scoring.leaderboard(rows, on_time=True)


def test_a_frame_of_several_models_joins_a_hub(hub):
    def mine(value):
        levels = {row[-2]: value for row in flat("2023-01-09", 0)}
        return answer("wk inc flu hosp", "quantile", levels, 1, 1, "2023-01-07")

    added = frame(Me=mine(101), You=mine(102)).reset_index().assign(team="ours")
    board = scoring.leaderboard(hub.root, add=added)
    assert board[["model_id", "wis"]].to_numpy().tolist()[:2] == [["Me", 1], ["You", 2]]
    with pytest.raises(scoring.UsageError, match="already has a model named Team-A"):
        scoring.leaderboard(hub.root, add=frame(**{"Team-A": median(1)}))
