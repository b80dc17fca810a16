"""Imputing, ranking by another metric, other scales, and weights. 100 is always observed."""

import numpy as np
import pytest

import scoring
from scoring.analyses.ensembles.combine import without_each
from tests.commands import rows, run
from tests.hubs import LegacyHub, flat, write

MONDAY = "2023-01-09"


@pytest.fixture
def hub(tmp_path):
    """Team-A misses Alaska, where the others are off by 10 and by 30."""
    hub = LegacyHub(tmp_path / "hub")
    hub.submit("Flusight-baseline", flat(MONDAY, 121) + flat(MONDAY, 110, "02"))
    hub.submit("Team-B", flat(MONDAY, 96) + flat(MONDAY, 70, "02"))
    hub.submit("Team-A", flat(MONDAY, 100))
    return hub


@pytest.mark.parametrize(("method", "filled"), [("worst", 30), ("mean", 20), ("baseline", 10)])
def test_imputing_fills_scores_but_not_coverage_or_n(hub, method, filled):
    board = scoring.leaderboard(hub.root, impute=method, min_share=0).set_index("model_id")
    row = board.loc["Team-A"]
    assert row[["wis", "n", "interval_coverage_50", "bias"]].tolist() == [filled / 2, 1, 1, 0]
    assert row["overprediction"] + row["underprediction"] == pytest.approx(filled / 2)
    assert row["wis_scaled_relative_skill"] == pytest.approx(filled / 31)
    again = scoring.summarise(scoring.score_forecasts(hub.root, impute=method, min_share=0))
    assert again.set_index("model_id").loc["Team-A", ["wis", "n"]].tolist() == [filled / 2, 1]


def test_rank_by_decides_the_order_and_the_skill(hub):
    command = ("score", "--hub", hub.root, "--rank-by", "overprediction")
    first = rows(run(*command, "--format", "csv"))[0]
    assert (first["model_id"], first["overprediction_scaled_relative_skill"]) == ("Team-B", "0.0")
    assert "skill: overprediction relative" in run(*command).stdout
    assert "Choose from: wis" in run(*command[:-1], "bias", code=2).stderr


def test_the_square_root_scale(hub):
    scores = scoring.score_forecasts(hub.root, scale="sqrt", locations="01")
    assert scores["wis"][0] == pytest.approx(11 - 10)


def test_a_users_metric_ranks_and_compares_like_ours(hub):
    def squared(observed, predicted, ids):
        return (predicted[:, list(ids).index(0.5)] - observed) ** 2

    options = {"metrics": {"squared": squared}, "rank_by": "squared"}
    board = scoring.leaderboard(hub.root, uncertainty=True, **options)
    assert board["squared"].tolist() == [(441 + 100) / 2, (16 + 900) / 2]
    assert "squared_scaled_relative_skill_low" in board
    pair = scoring.compare(hub.root, "Team-B", "Flusight-baseline", **options)
    assert pair["ratio"][0] == pytest.approx(916 / 541)
    with pytest.raises(scoring.UsageError, match="one number for each"):
        scoring.leaderboard(hub.root, metrics={"odd": lambda *_: [1, 2, 3]})
    with pytest.raises(scoring.UsageError, match="negative"):
        scoring.leaderboard(hub.root, metrics={"m": lambda y, *_: -y}, rank_by="m")


@pytest.mark.parametrize(
    ("method", "weights", "value"),
    [("mean", (3, 1), 99), ("median", (3, 1), 100), ("median", (2, 2), 98), ("mean", (0, 1), 96)],
)
def test_weighted_ensembles(hub, tmp_path, method, weights, value):
    table = zip(("Team-A", "Team-B"), weights, strict=True)
    path = write(tmp_path / "weights.csv", ["Model_ID", "weight"], table)
    found = scoring.ensemble(hub.root, method=method, weights=path)
    assert found.groupby("location")["value"].agg(set).to_dict() == {"01": {value}, "02": {70}}


def test_the_others_keep_their_weights_when_a_member_is_left_out():
    forecasts, weights = np.array([[[10.0], [20], [40]]]), np.array([1.0, 3, 1])
    found = without_each(forecasts, "mean", np.array([0.5]), weights=weights)
    assert found.ravel().tolist() == [(3 * 20 + 40) / 4, (10 + 40) / 2, (10 + 3 * 20) / 4]


def test_a_weighted_pool_changes_over_where_the_weight_does(hub):
    weights = {"Team-A": 4, "Team-B": 1}
    found = scoring.ensemble(hub.root, method="linear-pool", weights=weights, locations="01")
    values = found.set_index("output_type_id")["value"]
    assert values[[0.15, 0.25]].tolist() == [96, 100]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["Team-B", -1], "the weight is '-1'"),
        (["Team-B", "inf"], "the weight is 'inf'"),
        (["", 1], "the row names no model"),
        (["Team-A", 2], "Team-A has two weights"),
    ],
)
def test_a_faulty_weight_is_located(hub, tmp_path, row, cause):
    path = write(tmp_path / "weights.csv", ["model_id", "weight"], [["Team-A", 1], row])
    done = run("score", "ensemble", "--hub", hub.root, "--weights", path, code=1)
    assert f"weights.csv, line 3: {cause}" in done.stderr
