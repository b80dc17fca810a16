"""Law 6. Nothing published after a date, or after a round's deadline, is seen as of then."""

from datetime import timedelta

import pytest

import scoring
from tests.commands import commit
from tests.hubs import median, words, write
from tests.laws.histories import ROUNDS, TEAMS, History, at

SEEDS = [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 9))]


@pytest.fixture(scope="module", params=SEEDS)
def history(request, tmp_path_factory):
    return History(tmp_path_factory.mktemp("history") / "hub", request.param)


def by_week(table):
    return dict(zip(table["target_end_date"].astype(str), table["observation"], strict=True))


def medians(rows):
    rounds = rows["reference_date"].astype(str)
    return dict(zip(zip(rows["model_id"], rounds, strict=True), rows["value"], strict=True))


def test_as_of_gives_what_had_been_published_by_that_day(history):
    for out, _ in history.publications:
        day = out.date() + timedelta(days=1)
        expected = history.known_at(at(str(day), 1, 0))
        assert by_week(scoring.truth(history.root, as_of=day)) == expected, day


def test_a_model_gets_what_was_out_at_the_deadline_and_no_exclusion_changes_it(history, tmp_path):
    given = {}

    def spy(known, tasks):
        given[str(tasks["reference_date"].iloc[0].date())] = by_week(known)
        return tasks.assign(output_type="quantile", output_type_id=0.5, value=1)

    anomalies = write(tmp_path / "anomalies.csv", ["date"], [[ROUNDS[0]]])
    result = scoring.backtest(spy, history.root, exclude=anomalies)
    assert given == {day: history.known_at(due) for day, due in history.deadlines.items()}
    assert f"round {history.holiday} (to " in words(result)


def test_the_flat_baseline_starts_from_the_last_value_known_at_the_deadline(history):
    rows = medians(scoring.load_forecasts(history.root, baseline="hubscore-flat"))
    for day, due in history.deadlines.items():
        known = history.known_at(due)
        assert rows["hubscore-flat", day] == known[max(known)]


def test_on_time_and_submissions_agree_with_when_the_teams_sent_their_files(history):
    scored = medians(scoring.load_forecasts(history.root, on_time=True))
    assert scored == {key: value for key, value in history.stood.items() if value}
    table = scoring.submissions(history.root).rename(columns={"late": "value"})
    assert medians(table) == {key: value is None for key, value in history.stood.items()}
    assert f"round {history.holiday} (to " in words(table)


def test_known_gives_the_truth_the_forecasts_and_the_scores_of_the_deadline(history, tmp_path):
    given = {}

    def spy(_, tasks, known):
        day = str(tasks["reference_date"].iloc[0].date())
        scores = known.scores().rename(columns={"wis": "value"})
        given[day] = by_week(known.truth("cases")), medians(known.forecasts()), medians(scores)
        return tasks.assign(output_type="quantile", output_type_id=0.5, value=1)

    anomalies = write(tmp_path / "anomalies.csv", ["date"], [[ROUNDS[0]]])
    scoring.backtest(spy, history.root, exclude=anomalies)
    stood = {key: value for key, value in history.stood.items() if value}
    for day, due in history.deadlines.items():
        truth = history.known_at(due)
        teams = {(m, r): value for (m, r), value in stood.items() if r == day and m in TEAMS}
        teams = {key: value for key, value in teams.items() if key not in history.in_grace}
        errors = {(m, r): abs(value - truth[r]) for (m, r), value in stood.items() if r < day}
        assert given[day] == (truth, teams, errors), day


def test_a_baseline_that_the_hub_made_afterwards_has_no_score_until_then(tmp_path):
    history = History(tmp_path / "hub", 0)
    history.hub.submit("Hub-second_baseline", median(1, ROUNDS[0]))
    commit(history.root, f"{at(ROUNDS[-1], 30, 0)}Z")
    models = set()

    def spy(_, tasks, known):
        models.update(known.scores()["model_id"])
        return tasks.assign(output_type="quantile", output_type_id=0.5, value=1)

    scoring.backtest(spy, history.root)
    assert "Hub-baseline" in models and "Hub-second_baseline" not in models
