"""Backtests see only what was known. Each round is due on the Wednesday before it."""

import duckdb
import pandas as pd
import pytest

import scoring
from tests.commands import commit
from tests.hubs import TRUTH, WEEKS, Hubverse, answer, cases_hub, later, median, model_task, words


def publish(hub, when, *values):
    hub.truth(TRUTH, [[day, "01", value] for day, value in zip(WEEKS, values, strict=False)])
    commit(hub.root, when)


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    for day in WEEKS[1:3]:
        hub.submit("Team-A", median(50, day))
    publish(hub, "2024-01-10T17:00:00Z", 10)
    publish(hub, "2024-01-17T17:00:00Z", 11, 20)
    publish(hub, "2024-01-18T02:00:00Z", 11, 25)  # Wednesday at 21:00 in New York
    publish(hub, "2024-01-24T17:00:00Z", 12, 26, 30)
    return hub


def no_change(history, tasks):
    value = history["observation"].iloc[-1]
    return tasks.assign(output_type="quantile", output_type_id=0.5, value=value)


def histories(hub, **options):
    seen = []
    scoring.backtest(lambda h, t: seen.append(h) or no_change(h, t), hub.root, **options)
    return [history["observation"].tolist() for history in seen]


def test_nothing_published_after_the_deadline_reaches_the_model(hub):
    assert histories(hub) == [[10], [11, 25]]
    hub.text("hubscore.toml", "deadlines = [{ days = -3, at = 20:00:00 }]")
    assert histories(hub) == [[10], [11, 20]]


def test_the_result_is_ranked_among_the_hubs_models(hub):
    board = scoring.leaderboard(hub.root, add=scoring.backtest(no_change, hub.root))
    assert board[["model_id", "wis"]].to_numpy().tolist() == [["no_change", 10.5], ["Team-A", 22]]


def test_revised_data_is_never_handed_over(hub, tmp_path):
    final = pd.DataFrame({"date": WEEKS[:3], "location": "01", "observation": 1})
    with pytest.raises(scoring.DataError, match="hindsight"):
        histories(hub, truth=final)
    (hub.root / ".git").rename(tmp_path / "history")
    with pytest.raises(scoring.DataError, match="deadline of round 2024-01-13"):
        histories(hub)


def test_faults_are_counted_and_rows_for_other_rounds_dropped(hub):
    def careless(history, tasks):
        rows = no_change(history, tasks)
        if len(history) == 1:
            return rows.assign(value="lots")
        return pd.concat([rows, rows.assign(reference_date=WEEKS[1], target_end_date=WEEKS[1])])

    mine = scoring.backtest(careless, hub.root)
    assert "1 row for another round" in words(mine)
    assert scoring.leaderboard(hub.root, add=mine).attrs["counts"] == {"scored": 3, "set aside": 1}


def test_an_error_names_its_round(hub):
    with pytest.raises(scoring.DataError, match="ZeroDivisionError in round 2024-01-13"):
        scoring.backtest(lambda *_: 1 / 0, hub.root)


def test_the_flat_baseline_has_the_last_known_value_as_its_median(hub):
    scores = scoring.score_forecasts(hub.root, baseline="hubscore-flat")
    assert scores.loc[scores["model_id"] == "hubscore-flat", "wis"].tolist() == [16, 5]
    hub.text("hubscore.toml", 'baseline = "hubscore-flat"')
    assert scoring.leaderboard(hub.root)["wis_scaled_relative_skill"][1] == pytest.approx(44 / 21)


def test_the_flat_baseline_spreads_by_one_week_changes_and_stops_at_zero(tmp_path):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.1, 0.5, 0.9]}))
    answers = (answer("cases", "quantile", {0.1: 1, 0.5: 2, 0.9: 3}, step) for step in (0, 1))
    hub.submit("Team-A", [row for rows in answers for row in rows])
    # The fall from 500 spans a gap, so the only one-week change is 3.
    known = [(-35, 500), (-14, 2), (-7, 5)]
    past = [[later(WEEKS[0], days), "01", value, later(WEEKS[0], -4)] for days, value in known]
    hub.truth([*TRUTH, "as_of"], past + [[day, "01", 9, WEEKS[3]] for day in WEEKS[:2]])
    ends = {"low": lambda y, q, ids: q[:, 0], "high": lambda y, q, ids: q[:, -1]}
    scores = scoring.score_forecasts(hub.root, baseline="hubscore-flat", metrics=ends)
    flat = scores.loc[scores["model_id"] == "hubscore-flat", ["low", "high"]]
    assert flat.to_numpy().tolist() == [[5 - 3, 5 + 3], [0, 5 + 6]]


def asked(hub, question, **options):
    """What `known` answers in each round."""
    seen = []

    def model(history, tasks, known):
        seen.append(question(known))
        return no_change(history, tasks)

    scoring.backtest(model, hub.root, **options)
    return seen


def test_a_third_argument_with_a_default_is_the_models_own(hub):
    def scaled(history, tasks, factor=2):
        return no_change(history, tasks).assign(value=factor)

    assert scoring.backtest(scaled, hub.root)["value"].tolist() == [2, 2]


def test_known_scores_are_of_earlier_rounds_even_before_the_start(hub):
    hub.submit("Team-A", median(50, WEEKS[3]))
    first, second, third = asked(hub, lambda known: known.scores())
    assert first.empty and {"model_id", "wis", "location"} <= set(first)
    assert (second["wis"].tolist(), third["wis"].tolist()) == ([50 - 25], [50 - 26, 50 - 30])
    (alone,) = asked(hub, lambda known: known.scores(), start=WEEKS[3])
    pd.testing.assert_frame_equal(alone, third)


def test_known_forecasts_get_no_grace(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.submit("Team-A", median(50, WEEKS[1]))
    publish(hub, "2024-01-10T17:00:00Z", 10)
    for model in ("Team-A", "Team-B"):
        hub.submit(model, median(60, WEEKS[1]))
    commit(hub.root, "2024-01-11T17:00:00Z")
    (teams,) = asked(hub, lambda known: known.forecasts())
    assert teams[["model_id", "value"]].to_numpy().tolist() == [["Team-A", 50]]


def test_known_truth_of_another_target(tmp_path):
    hub = Hubverse(
        tmp_path / "hub", *(model_task(name, {"quantile": [0.5]}) for name in ("cases", "visits"))
    )
    hub.submit("Team-A", median(50, WEEKS[1]))
    versions = [("cases", 1, 3), ("visits", 7, 3), ("visits", 9, 10)]
    rows = [[WEEKS[0], "01", n, name, later(WEEKS[0], days)] for name, n, days in versions]
    hub.truth([*TRUTH, "target", "as_of"], rows, "time-series.csv")
    own = pd.DataFrame([[WEEKS[0], "01", 2, WEEKS[0]]], columns=[*TRUTH, "as_of"])
    for options in ({}, {"truth": own}):  # rows that name no target are never another's
        (visits,) = asked(hub, lambda known: known.truth("visits"), target="cases", **options)
        assert visits[["target", "observation"]].to_numpy().tolist() == [["visits", 7]]
    with pytest.raises(scoring.DataError, match="Unknown target 'vists'"):
        asked(hub, lambda known: known.truth("vists"), target="cases")


def test_the_store_is_free_while_the_model_computes(hub, home):
    def write_to_store(known):
        known.scores(), known.forecasts()
        duckdb.connect(home / "hubscore.duckdb").close()  # refused beside a reader
        return len(known.forecasts())

    assert asked(hub, write_to_store, home=home) == [1, 1]


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda rows: rows.drop(columns="value"), "no column value"),
        (lambda rows: rows.assign(location="02"), "location 02.* not among the round's tasks"),
        (lambda rows: pd.concat([rows, rows.assign(output_type_id=0.9, value=0)]), "is below"),
    ],
)
def test_a_round_with_nothing_to_use_stops_the_backtest_at_once(spoil, fault, hub):
    calls = []

    def model(history, tasks):
        calls.append(tasks)
        return spoil(no_change(history, tasks))

    with pytest.raises(scoring.DataError, match=f"round {WEEKS[1]}.*{fault}"):
        scoring.backtest(model, hub.root)
    assert len(calls) == 1


def test_a_few_faulty_rows_are_told_before_the_next_round(hub, caplog):
    told = []

    def model(history, tasks):
        told.append(f"round {WEEKS[1]}: unknown task" in caplog.text)
        rows = no_change(history, tasks)
        return pd.concat([rows, rows.assign(location="02")])

    assert "unknown task" in words(scoring.backtest(model, hub.root))
    assert told == [False, True]


def test_a_round_of_missing_values_is_told(hub):
    mine = scoring.backtest(lambda h, t: no_change(h, t).assign(value=float("nan")), hub.root)
    assert "every value is missing" in words(mine)


def test_a_name_that_the_models_own_outranks_is_told(hub):
    def named(history, tasks):
        return no_change(history, tasks).assign(model_id="own")

    assert "in place of model_id='mine'" in words(
        scoring.backtest(named, hub.root, model_id="mine")
    )
    assert "in place of" not in words(scoring.backtest(named, hub.root))
