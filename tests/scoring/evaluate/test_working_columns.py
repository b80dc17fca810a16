"""A hub's task column may have the name of a column that scoring adds."""

import pytest

import scoring
from tests.hubs import TRUTH, WEEKS, Hubverse, model_task

COLLIDE_IN_SCORES = ("observed", "wis")
COLLIDE_IN_A_LEADERBOARD = ("n", "rank", "share", "wis")
OTHERS = ("scale", "retro", "imputed", "count_change", "phase", "season")


def hub_with(root, column):
    """Team-A is off by 1 where the column is `a`, and by 5 where it is `b`."""
    day = WEEKS[0]
    usual = {"reference_date": [day], "target": ["cases"], "horizon": [0], "target_end_date": [day]}
    tasks = usual | {"location": ["01"], column: ["a", "b"]}
    hub = Hubverse(root, model_task("cases", {"quantile": [0.5]}, tasks))
    forecasts = (("a", 11), ("b", 25))
    hub.submit(
        "Team-A", [[day, "cases", 0, day, "01", k, "quantile", 0.5, v] for k, v in forecasts]
    )
    header = [*TRUTH[:2], column, "oracle_value"]
    hub.truth(header, [[day, "01", "a", 10], [day, "01", "b", 20]])
    return hub


@pytest.mark.parametrize("column", sorted({*COLLIDE_IN_SCORES, *COLLIDE_IN_A_LEADERBOARD, *OTHERS}))
def test_its_name_changes_no_number(tmp_path, column):
    season = scoring.Evaluation(hub_with(tmp_path / "hub", column).root)
    assert season.leaderboard()[["rank", "n", "wis", "share"]].to_numpy().tolist() == [[1, 2, 3, 1]]
    assert season.select(where={column: "b"}).leaderboard()["wis"].tolist() == [5]
    if column in COLLIDE_IN_A_LEADERBOARD:
        with pytest.raises(scoring.UsageError, match=f"task column '{column}'"):
            season.leaderboard(column)
    else:
        assert dict(season.leaderboard(column)[[column, "wis"]].to_numpy()) == {"a": 1, "b": 5}
    if column in COLLIDE_IN_SCORES:
        with pytest.raises(scoring.UsageError, match=f"task column '{column}'"):
            season.scores()
    else:
        scores = season.scores()
        assert scores[[column, "observed", "wis"]].to_numpy().tolist() == [
            ["a", 10, 1],
            ["b", 20, 5],
        ]
        assert scoring.summarise(scores)[["n", "wis"]].to_numpy().tolist() == [[2, 3]]


def test_a_hubs_own_units_are_ranked_apart(tmp_path):
    board = scoring.leaderboard(hub_with(tmp_path / "hub", "unit").root)
    assert dict(board[["unit", "wis"]].to_numpy()) == {"a": 1, "b": 5}
