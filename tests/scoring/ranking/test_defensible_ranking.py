"""Like is compared with like, and the notes say what drives a table. All scores are made up."""

import json
import shutil
import subprocess
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import scoring
from scoring.analyses.comparison import compare_pairs
from scoring.cli.tables import comparison_table, leaderboard_table
from scoring.evaluate.score_frames import read_scores
from scoring.ranking.eligibility import choose_field, share_text
from scoring.ranking.leaderboard import rank
from scoring.request.question import Eligibility

DAYS = pd.date_range("2024-01-06", periods=30, freq="7D")
BASE = "hub-baseline"


def scores_of(**by_model):
    """Each model's WIS in each round. None is a round that it missed."""
    rows = [
        (BASE if model == "base" else model, day, "x", wis)
        for model, own in by_model.items()
        for day, wis in zip(DAYS, own, strict=False)
        if wis is not None
    ]
    return pd.DataFrame(rows, columns=["model_id", "reference_date", "location", "wis"])


def forecasts_of(observed, **medians):
    """One round of medians, with a location for each observation."""
    frames = [
        pd.DataFrame({"value": values, "observed": observed}).assign(
            model_id=BASE if model == "base" else model,
            location=[f"place-{number:02}" for number in range(len(observed))],
        )
        for model, values in medians.items()
    ]
    task = {"target": "cases", "reference_date": DAYS[0], "horizon": 0, "target_end_date": DAYS[0]}
    return pd.concat(frames).assign(**task, output_type="quantile", output_type_id=0.5)


def notes(table):
    return " ".join(table.attrs["notes"])


def test_a_chain_links_a_model_to_the_baseline_and_the_unlinked_come_last():
    scores = scores_of(
        base=[8], near=[16, 6], far=[None, 12], lost=[None, None, 1], other=[None, None, 100]
    )
    board = scoring.summarise(scores)
    assert list(board["model_id"]) == [BASE, "near", "far", "lost", "other"]
    assert list(board["rank"]) == [1, 2, 3, 4, 5]
    # Skills are the root of 1/2, the cube root of 2 * 1/2, and the root of 2.
    wanted = [1, 2**0.5, 2, np.nan, np.nan]
    assert list(board["wis_scaled_relative_skill"]) == pytest.approx(wanted, nan_ok=True)
    assert "not linked to the baseline" in notes(board)
    assert "concerns lost, other." in notes(board)


@pytest.mark.skipif(not shutil.which("node"), reason="needs node on PATH")
def test_the_page_also_places_the_unlinked_last():
    # The scores of the test above, and a model that has none.
    call = """
    const target = { models: ["base", "far", "idle", "lost", "near", "other"] };
    const scores = { task: [0, 0, 1, 1, 2, 2], model: [0, 4, 1, 4, 3, 5] };
    scores.values = [[8, 16, 12, 6, 1, 100]];
    const field = { rows: [0, 1, 2, 3, 4, 5], share: [], baseline: 0, hasBaseline: true };
    const board = rank(target, scores, field);
    console.log(JSON.stringify(board.map((row) => [row.rank, row.name, fixed(row.skill, 2)])));
    """
    script = files("scoring.report").joinpath("templates/ranking.js").read_text("utf-8") + call
    done = subprocess.run(["node"], input=script, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == [
        [1, "base", "1.00"],
        [2, "near", "1.41"],
        [3, "far", "2.00"],
        [4, "lost", ""],
        [5, "other", ""],
    ]


def test_an_unlinked_model_has_no_range_of_ranks_and_rules_out_no_other():
    swing, gap = np.array([9.0, 11, 10, 12, 8, 10, 11, 9]), [None] * 8
    scores = scores_of(base=swing, a=swing / 2, b=[*gap, *swing], c=[*gap, *swing * 99])
    board = scoring.summarise(scores, uncertainty=True).set_index("model_id")
    assert board["could_be_best"].dropna().to_dict() == {"a": True, BASE: False}
    assert board["rank_high"].dropna().to_dict() == {"a": 1, BASE: 2}
    assert "6 rounds" not in notes(board)


def test_a_group_without_the_baseline_leaves_the_others_scaled_in_the_terminal():
    board = scoring.summarise(scores_of(a=[3, 3], base=[None, 12]), by="reference_date")
    alone, beside, _ = (line.split() for line in leaderboard_table(board)[2:5])
    assert alone == ["2024-01-06", "1", "a", "1", "3.00"]
    assert beside == ["2024-01-13", "1", "a", "1", "0.25", "3.00"]


def test_the_set_keeps_equals_drops_the_worse_and_passes_over_a_newcomer():
    rng = np.random.default_rng(5)
    wave = 1 + 30 * np.exp(-(((np.arange(24) - 10) / 4) ** 2))
    a, b, base = wave * rng.uniform(0.8, 1.2, (3, 24)) * [[1], [1], [3]]
    scores = scores_of(a=a, b=b, base=base, new=a[:3] / 9)
    board = scoring.summarise(scores, uncertainty=True)
    verdicts = board.set_index("model_id")["could_be_best"]
    assert verdicts.dropna().to_dict() == {"a": True, "b": True, BASE: False}
    heading, _, first, *_ = leaderboard_table(board)
    assert {"n", "best?"} <= set(heading.split())
    assert "new" in first
    assert "too few" in first


def test_a_comparison_of_few_rounds_says_so_in_words():
    pair = compare_pairs(read_scores(scores_of(a=[1, 2], b=[2, 4]), (), None)[0])
    pair.attrs["location_names"] = {}
    assert "Ratio: 0.500 (too few rounds" in " ".join(comparison_table(pair))


def test_a_comparison_counts_a_trajectory_once_as_the_leaderboard_does():
    # Three horizons of one round have an energy score of 2, and the next round's only one has 8.
    tasks = {"reference_date": DAYS[[0, 0, 0, 1]], "horizon": [0, 1, 2, 0], "location": "x"}
    frame = pd.concat(
        pd.DataFrame(tasks).assign(model_id=model, energy_score=energy)
        for model, energy in {"a": [2, 2, 2, 8], "b": [4, 4, 4, 16]}.items()
    )
    pair = compare_pairs(read_scores(frame, (), None)[0]).iloc[0]
    assert list(pair[["mean_a", "mean_b", "n", "horizons_a_wins"]]) == [5, 10, 2, "0, 1, 2"]
    assert list(scoring.summarise(frame)["energy_score"]) == [5, 10]


@pytest.mark.parametrize(("method", "filled"), [("worst", 9), ("mean", 7), ("baseline", 9)])
def test_grouping_by_team_changes_no_share_and_imputes_no_stranger(method, filled):
    scores = scores_of(a1=[1, 5], a2=[3], base=[7, 9])
    scores["team"] = scores["model_id"].str[0]
    board = scoring.summarise(scores, by="team", impute=method, min_share=0.5)
    assert board[["team", "model_id", "n", "share", "wis"]].to_numpy().tolist() == [
        ["a", "a1", 2, 1, 3],
        ["a", "a2", 1, 0.5, (3 + filled) / 2],
        ["h", BASE, 2, 1, 8],
    ]


@pytest.mark.parametrize(
    ("share", "text"), [(3 / 7, "42%"), (0.7499, "74%"), (0.29, "29%"), (0.004, "under 1%")]
)
def test_a_share_is_rounded_down(share, text):
    assert share_text(share) == text


@pytest.mark.parametrize("by", [None, "location"])
def test_copies_are_named_but_not_models_that_merely_tie(by):
    forecasts = forecasts_of(
        [10, 10], first=[11, 13], copy=[11, 13], swapped=[13, 11], mirrored=[9, 7]
    )
    said = [n for n in scoring.leaderboard(forecasts, by=by).attrs["notes"] if "identical" in n]
    assert len(said) == 1
    assert said[0].startswith("first and copy have identical scores")


@pytest.mark.parametrize(("large", "scale"), [((500, 400), "log"), ((0.5, 0.4), None)])
def test_locations_that_decide_are_named_with_a_scale_only_if_it_works(large, scale):
    # On values far below 1, log(x + 1) is nearly x.
    observed = np.array([*large, *[large[0] / 40] * 10])
    forecasts = forecasts_of(observed, base=1.5 * observed, a=1.2 * observed)
    said = notes(scoring.leaderboard(forecasts))
    part = sum(large) / observed.sum()
    assert f"place-00 and place-01 make {part:.0%} of the baseline's WIS" in said
    assert ("--scale log" in said) == (scale == "log")
    assert ("place-00" in notes(scoring.leaderboard(forecasts, scale="log"))) == (scale is None)
    assert "place-00" not in notes(scoring.leaderboard(forecasts, by="location"))


def test_among_nine_locations_none_is_named():
    observed = np.array([900, *[1] * 8])
    assert "place-00" not in notes(scoring.leaderboard(forecasts_of(observed, base=2 * observed)))


def test_ranking_by_phase_leaves_out_and_counts_the_tasks_without_one():
    scores = read_scores(scores_of(a=[50, 1, 3, 8], base=[1, 4, 4, 4]), (), None)[0]

    def by_phase(*phases):
        field = choose_field(replace(scores, phase=np.array(phases, object)), Eligibility())
        return rank(field, ("phase",)).result()

    board = by_phase(None, "rising", "rising", "falling")
    own = board[board["model_id"] == "a"].set_index("phase")["wis_scaled_relative_skill"]
    assert own.to_dict() == pytest.approx({"falling": 2, "rising": 0.5})
    assert board.attrs["counts"] == {"scored": 6, "without a phase": 2}
    assert "for 1 task:" in notes(board)
    with pytest.raises(scoring.DataError, match="No scored task has a phase"):
        by_phase(None, None, None, None)
