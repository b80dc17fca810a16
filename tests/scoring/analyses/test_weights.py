"""Weights by task, and the fewest members. Team-A always says 10, and Team-B 50."""

import pandas as pd
import pytest

import scoring
from scoring.analyses.ensembles.build import build_ensemble
from scoring.request.question import read_options
from scoring.request.session import open_session
from tests.hubs import TRUTH, WEEKS, cases_hub, words

TASKS = [("01", 0), ("01", 1), ("02", 0)]


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    for model, value, tasks in (("Team-A", 10, [*TASKS, ("02", 1)]), ("Team-B", 50, TASKS)):
        hub.submit(
            model,
            [[WEEKS[0], "cases", h, WEEKS[h], place, "quantile", 0.5, value] for place, h in tasks],
        )
    hub.truth(TRUTH, [[day, place, 10] for day in WEEKS[:2] for place in ("01", "02")])
    return hub


def weights(*rows):
    return pd.DataFrame(rows, columns=["model_id", "location", "horizon", "weight"])


def values(rows):
    return {(row.location, row.horizon): row.value for row in rows.itertuples()}


BY_TASK = weights(
    ["Team-A", None, None, 1],
    ["Team-B", None, None, 1],
    ["Team-B", "Alabama", None, 3],
    ["Team-B", "Alabama", 1, 0],
)


@pytest.mark.parametrize(("method", "first"), [("mean", 40), ("median", 50)])
def test_the_row_that_fills_most_columns_counts(method, first, hub):
    rows = scoring.ensemble(hub.root, method=method, weights=BY_TASK)
    assert values(rows) == {("01", 0): first, ("01", 1): 10, ("02", 0): 30, ("02", 1): 10}


def test_importance_takes_the_same_weights(hub):
    table = scoring.importance(hub.root, method="mean", weights=BY_TASK).set_index("model_id")
    assert table.loc["Team-B", ["n", "score_with", "score_without"]].tolist() == [2, 25, 0]


def test_forecasts_without_a_weight_and_weights_without_a_forecast_are_named(hub):
    given = weights(["Team-A", "01", None, 1], ["Team-B", None, 0, 1], ["Team-B", None, 7, 1])
    rows = scoring.ensemble(hub.root, method="mean", weights=given)
    assert values(rows) == {("01", 0): 30, ("01", 1): 10, ("02", 0): 50}
    assert "3 forecasts (Team-A, Team-B)" in words(rows)
    assert "Team-B at horizon 7" in words(rows)


def test_two_rows_of_equal_standing_must_agree(hub):
    with pytest.raises(scoring.DataError, match="Team-A has two weights"):
        scoring.ensemble(
            hub.root, weights=weights(["Team-A", "01", None, 1], ["Team-A", None, 0, 2])
        )


@pytest.mark.parametrize("column", ["year", "age_group", "output_type_id"])
def test_a_column_that_the_tasks_lack_is_refused(column, hub):
    with pytest.raises(scoring.DataError, match=column):
        scoring.ensemble(hub.root, weights=BY_TASK.assign(**{column: 1}))


def test_weights_by_round(hub):
    given = pd.DataFrame({"model_id": ["Team-A", "Team-B"], "reference_date": WEEKS[:2]})
    assert set(scoring.ensemble(hub.root, weights=given.assign(weight=1))["value"]) == {10}


def test_tasks_with_too_few_members_are_left_out_and_counted(hub):
    with open_session(hub.root, read_options({})) as session:
        rows = build_ensemble(session, "mean", None, min_members=2)
        with pytest.raises(scoring.DataError, match="the most is 2"):
            build_ensemble(session, "mean", None, min_members=3)
    assert values(rows) == dict.fromkeys(TASKS, 30)
    assert "fewer than 2 members (--min-members): 1 task." in words(rows)
    assert rows.attrs["counts"] == {"of tasks with too few members": 1, "used": 6}
