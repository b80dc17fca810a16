"""Law 1: a plain scorer that shares no code with the product gives the same leaderboard."""

import json
import random

import pandas as pd
import pytest

import scoring
from tests.laws import reference
from tests.laws.answers import as_text, assert_as_reference
from tests.laws.cases import seeds, some_of
from tests.laws.formulas import MAIN_METRIC, of_quantiles
from tests.laws.generator import IDS, PLACES, generate, plain
from tests.laws.layouts import forecast_rows, save, truth_rows, write, write_configuration
from tests.laws.questions import groupings, question


def test_the_reference_gives_a_worked_example():
    quantiles = {0.1: 5, 0.25: 8, 0.5: 10, 0.75: 13, 0.9: 20}
    # 2 (0.1 * 20 + 0.25 * 17 + 0.5 * 15 + 0.75 * 12 + 0.9 * 5) / 5
    assert of_quantiles(quantiles, 25)["wis"] == pytest.approx(10.9)


@pytest.mark.parametrize("seed", seeds(5, 16))
def test_leaderboards(seed, tmp_path):
    hub, rng = generate(seed), random.Random(seed)
    root = write(hub, tmp_path / "hub")
    grouped = {"target": hub.target, "by": rng.choice(groupings(hub))}
    for options in ({"target": hub.target}, grouped, question(hub, rng), question(hub, rng)):
        expected = reference.leaderboard(hub, **options)
        board = scoring.leaderboard(root, **options)
        assert_as_reference(board, expected, options.get("by"), f"{hub} {options}")


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_each_forecast_and_observation(seed, tmp_path):
    hub = generate(seed + 100)
    root, metric = write(hub, tmp_path / "hub"), MAIN_METRIC[hub.output_type]
    columns = list(hub.forecasts[0].task)
    expected = {
        (row["model"], *map(str, row["task"].values())): row["scores"][metric]
        for row in reference.score_forecasts(hub)
    }
    scores = scoring.score_forecasts(root, target=hub.target, min_share=0).to_dict("records")
    found = {(row["model_id"], *(as_text(row[c]) for c in columns)): row[metric] for row in scores}
    assert found == pytest.approx(expected), hub


@pytest.mark.parametrize("seed", seeds(1, 2))
def test_ranks_follow_skill(seed, tmp_path):
    hub = generate(seed + 200, flaws=("gaps",))
    skill = f"{MAIN_METRIC[hub.output_type]}_relative_skill"
    expected = reference.leaderboard(hub)
    best_first = sorted(expected, key=lambda key: expected[key][skill])
    board = scoring.leaderboard(write(hub, tmp_path / "hub"), target=hub.target)
    assert list(board["model_id"]) == [model for _, model in best_first]
    assert list(board["rank"]) == list(range(1, len(board) + 1))


@pytest.mark.parametrize("seed", seeds(1, 2))
def test_phases(seed, tmp_path):
    hub = generate(seed, unit="week", output_type="quantile", further=(), flaws=())
    board = scoring.leaderboard(write(hub, tmp_path / "hub"), target=hub.target, by="phase")
    assert_as_reference(board, reference.leaderboard(hub, by="phase"), "phase", hub)


@pytest.mark.parametrize("kind", some_of(IDS, 3, 3))
def test_dataframes(kind):
    """A frame has no configuration, so every location and horizon counts."""
    traits = {"layout": "hubverse", "second_type": None, "flaws": ("gaps",)}
    hub = generate(list(IDS).index(kind), output_type=kind, **traits)
    rows, truth = forecast_rows(hub, hub.forecasts), truth_rows(hub)
    if kind == "pmf":
        rows["output_type_id"] = pd.Categorical(rows["output_type_id"], IDS[kind], ordered=True)
        keys = [hub.observed_at(task) for task in rows.to_dict("records")]
        counts = reference.known(hub)
        rows["observed"] = [hub.category(counts[k]) if k in counts else None for k in keys]
        truth = None
    expected = reference.leaderboard(hub, locations="all", horizons="all")
    assert_as_reference(scoring.leaderboard(rows, truth=truth), expected, context=hub)


@pytest.mark.parametrize("geography", some_of(PLACES.keys() - {"none"}, 2, 2))
def test_a_location_is_chosen_by_its_name_in_the_hubs_table(geography, tmp_path):
    hub = plain(geography=geography)
    root = write(hub, tmp_path / "hub")
    for code, name in list(hub.places.items())[:2]:
        board = scoring.leaderboard(root, locations=name)
        assert_as_reference(board, reference.leaderboard(hub, locations=[code]), context=name)


def test_horizons_follow_from_the_targets_date_where_only_that_is_given(tmp_path):
    hub = plain()
    root = write(hub, tmp_path / "hub")
    for path in (root / hub.traits["folder"]).rglob("*.csv"):
        save(path, pd.read_csv(path, dtype=str, keep_default_na=False).drop(columns="horizon"))
    tasks = _tasks_of(root)
    del tasks["rounds"][0]["model_tasks"][0]["task_ids"]["horizon"]
    save(root / "hub-config/tasks.json", tasks)
    board = scoring.leaderboard(root, by="horizon")
    expected = reference.leaderboard(hub, by="horizon")
    assert_as_reference(board[board["horizon"] >= 0], expected, "horizon")


@pytest.mark.parametrize("units", [("week", "day"), ("day", "week")])
def test_each_round_counts_in_its_own_time_unit(units, tmp_path):
    """Two rounds count in one unit, and after a pause two count in the other."""
    early, late = plain(unit=units[0], rounds=2), plain(unit=units[1], rounds=6)
    late.rounds, turn, whole = late.rounds[4:], late.rounds[3], plain(rounds=6)
    whole.forecasts = early.forecasts + reference.sent(late, {})
    since = {key: count for key, count in reference.known(late).items() if key[1] >= turn}
    whole.versions = {"2024-01-01": reference.known(early) | since}
    root, entries = write(whole, tmp_path / "hub"), []
    for hub in (early, late):
        write_configuration(hub, root)
        entries += _tasks_of(root)["rounds"]
    save(root / "hub-config/tasks.json", {"rounds": entries})
    for rounds in ({"end": turn}, {"start": turn}):
        board = scoring.leaderboard(root, **rounds)
        assert_as_reference(board, reference.leaderboard(whole, **rounds), context=rounds)


def _tasks_of(root):
    return json.loads((root / "hub-config/tasks.json").read_text("utf-8"))
