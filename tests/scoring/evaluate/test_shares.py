"""Compositional targets, on a hub with made-up shares of two strains."""

import pandas as pd
import pytest

import scoring
from tests.hubs import Hubverse, cases_hub, edit, later, median, model_task, words, write

FIRST, SECOND = ROUNDS = ["2024-10-09", "2024-10-16"]
DAYS = [later(FIRST, ahead) for ahead in (-1, 0, 1)]
ORACLE = ["target_date", "location", "strain", "oracle_value"]
SAMPLES = {"output_type_id_params": {"is_required": False}}
SCORES = ["brier_point", "brier_dist", "energy_score"]
FAR = 18**0.5  # from the counts (3, 1) to (0, 4)
NEAR = 2**0.5  # from (3, 1) to (4, 0)


def shares_hub(root, required=("a", "b"), **further):
    tasks = {"nowcast_date": ROUNDS, "target_date": DAYS, "location": ["MA", "NY"]}
    task = model_task(
        "share",
        {"mean": {}, "sample": SAMPLES, "quantile": [0.5]},
        tasks | further | {"strain": ["c"] if required else ["a", "b", "c"]},
        target_keys=None,
        target_type="compositional",
        target_units="proportion",
        time_unit="day",
    )
    task["task_ids"]["strain"]["required"] = list(required) or None
    return Hubverse(root, task, round_id="nowcast_date")


def observe(hub, counts, day=FIRST):
    """`counts` maps each date and place to those of the strains a and b."""
    rows = [
        [*task, strain, n]
        for task, pair in counts.items()
        for strain, n in zip("ab", pair, strict=False)
    ]
    return hub.truth(ORACLE, rows, f"oracle-output/nowcast_date={day}/oracle.csv")


def shares(mean=None, samples=(), task=(DAYS[0], "MA"), day=FIRST):
    sets = [("mean", "", mean)] * bool(mean) + [
        ("sample", f"s{n}", s) for n, s in enumerate(samples)
    ]
    return [
        [day, *task, strain, kind, name, value]
        for kind, name, values in sets
        for strain, value in zip("abc", values, strict=False)
    ]


@pytest.fixture
def hub(tmp_path):
    """Three of four specimens are strain a. The baseline's even shares score 1/4."""
    hub = shares_hub(tmp_path / "hub")
    observe(hub, {(day, place): (3, 1) for day in DAYS for place in ("MA", "NY")})
    hub.submit("Hub-baseline", shares((0.5, 0.5)))
    return hub


def by_model(result):
    return result.set_index("model_id")


def test_a_mean_and_samples_give_one_row_of_scores(hub):
    hub.submit("Both", shares((0.75, 0.25), [(1, 0), (1, 0)]))
    hub.submit("Samples", shares(samples=[(1, 0), (0, 1)]))
    scores = by_model(scoring.score_forecasts(hub.root))
    assert len(scores) == 3
    assert "strain" not in scores
    assert set(scores["observed"]) == {4}
    # The mean gives 2 (3/16 + 9/16) / 8. A sample (1, 0) gives 2/8, and (0, 1) gives 6/8.
    assert scores.loc["Both", SCORES].tolist() == pytest.approx([0.1875, 0.25, NEAR])
    assert scores.loc["Samples", SCORES[:2]].tolist() == pytest.approx([0.25, 0.5])
    energy = (NEAR + FAR) / 2 - 32**0.5 / 4
    assert scores.loc["Samples", "energy_score"] == pytest.approx(energy, abs=0.05)
    assert scores.loc["Hub-baseline", SCORES[1:]].isna().all()
    board = scoring.leaderboard(hub.root)
    assert board["model_id"][0] == "Both"
    assert board["brier_point_scaled_relative_skill"][0] == pytest.approx(0.75)


def test_one_output_type_can_be_chosen(hub):
    hub.submit("Both", shares((0.75, 0.25), [(0, 1)]))
    means = by_model(scoring.score_forecasts(hub.root, output_type="mean"))
    assert "energy_score" not in means
    assert means.loc["Both", "brier_point"] == pytest.approx(0.1875)
    samples = scoring.score_forecasts(hub.root, output_type="sample")
    assert samples["brier_point"].tolist() == pytest.approx([0.75])


def test_every_date_counts_in_the_mean_energy_score(hub):
    hub.submit("Team", shares(samples=[(1, 0)]) + shares(samples=[(0, 1)], task=(DAYS[1], "MA")))
    evaluation = scoring.Evaluation(hub.root)
    frame = evaluation.scores()
    cached = scoring.leaderboard(hub.root, uncertainty=True)
    for board in (evaluation.leaderboard(), cached, scoring.summarise(frame)):
        assert by_model(board).loc["Team", "energy_score"] == pytest.approx((NEAR + FAR) / 2)
    by_day = evaluation.leaderboard(by="horizon").query("model_id == 'Team'")
    assert by_day["energy_score"].tolist() == pytest.approx([NEAR, FAR])
    assert evaluation.compare("Team", "Hub-baseline")["ratio"].tolist() == pytest.approx([1])


def test_an_energy_score_is_the_same_whatever_else_is_selected(hub):
    spread = [(0.6, 0.4), (0.2, 0.8)]
    hub.submit("Team", [r for p in ("MA", "NY") for r in shares(None, spread, (DAYS[0], p))])
    part = scoring.Evaluation(hub.root).select(locations="NY").scores()
    alone = scoring.score_forecasts(hub.root, locations="NY")
    assert part["energy_score"].tolist() == alone["energy_score"].tolist()


def test_each_round_meets_its_own_partition_and_reads_no_other(hub):
    observe(hub, {(DAYS[0], "MA"): (0, 2)}, SECOND)
    for day in ROUNDS:
        hub.submit("Team", shares((1, 0), day=day))
    broken = hub.text("target-data/oracle-output/nowcast_date=2024-10-02/oracle.csv", "a\n1\n")
    assert scoring.score_forecasts(hub.root, last=1)["brier_point"].tolist() == [1]
    broken.unlink()
    both = scoring.score_forecasts(hub.root).query("model_id == 'Team'")
    assert both["brier_point"].tolist() == [0.25, 1]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (shares((1,)), "1 lacking a category"),
        (shares((0.5, 0.5), [(1,)]), "1 lacking a category"),
        (shares(samples=[(0.5, 0.5), (1,)]), "1 lacking a category"),
        (shares((0.5, 0.49)), "1 with shares that are negative or do not sum to 1"),
        (shares((0.5, 0.5), [(1, 0), (1, 1)]), "1 with shares that are negative or do not sum"),
        (shares((1.5, -0.5)), "1 with shares that are negative"),
        (shares((0.5, 0.25, 0.25)), "1 with a category that the truth lacks"),
        (shares((0.5, "x"), [(1, 0)]), "1 set aside"),
        (shares((0.5, 0.5), [("x", "x")]), "1 set aside"),
    ],
)
def test_a_faulty_forecast_is_counted_once_and_not_scored(hub, rows, reason):
    hub.submit("Team", rows)
    board = scoring.leaderboard(hub.root, partial_quantiles=True)
    assert board["model_id"].tolist() == ["Hub-baseline"]
    assert "Of 2 forecasts: 1 scored" in words(board)
    assert reason in words(board)
    assert "Team" in words(board)


def test_a_forecast_must_have_each_category_that_was_counted(tmp_path):
    hub = shares_hub(tmp_path / "hub", required=())
    observe(hub, {(DAYS[0], "MA"): (3, 1)})
    hub.submit("Team", shares((1,)))
    with pytest.raises(scoring.DataError, match="1 lacking a category"):
        scoring.leaderboard(hub.root)


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ((0, 0), "1 with an observed total of 0"),
        ((0.75, 0.25), "1 with observations that are not whole counts"),
        ((3, "NA"), "1 not yet observed"),
        ((), "1 not yet observed"),
    ],
)
def test_a_task_without_counts_has_no_score(hub, counts, reason):
    observe(hub, {(DAYS[0], "MA"): (3, 1), (DAYS[0], "NY"): counts})
    hub.submit("Team", shares((1, 0), task=(DAYS[0], "NY")))
    board = scoring.leaderboard(hub.root)
    assert board["model_id"].tolist() == ["Hub-baseline"]
    assert reason in words(board)


def test_the_hubs_unscored_tasks_are_left_out_in_their_own_round(hub):
    hub.text("hubscore.toml", 'unscored_files = ["unscored/*.csv"]')
    observe(hub, {(DAYS[0], "NY"): (3, 1)}, SECOND)
    for day in ROUNDS:
        hub.submit("Team", shares((1, 0), task=(DAYS[0], "NY"), day=day))
    rows = [[DAYS[0], "MA", 0], [DAYS[0], "NY", 2]]
    path = write(hub.root / f"unscored/{FIRST}.csv", ["target_date", "location", "count"], rows)
    board = scoring.leaderboard(hub.root)
    assert board["n"].tolist() == [1, 1]
    assert "1 at the hub's unscored locations and dates" in words(board)
    assert f"no list of unscored locations and dates for {SECOND}" in words(board)
    edit(path, "NY,2", "NY,0")
    assert by_model(scoring.leaderboard(hub.root)).loc["Team", "n"] == 2
    edit(path, "NY,0", "NY,some")
    with pytest.raises(scoring.DataError, match="line 3: 'some' is not a count"):
        scoring.leaderboard(hub.root)


def test_the_categories_are_the_column_over_which_shares_sum_to_1(tmp_path):
    hub = shares_hub(tmp_path / "hub", setting=["ward", "clinic"])
    counts = {"ward": (3, 1), "clinic": (0, 2)}
    rows = [[DAYS[0], "MA", s, counts[at][n], at] for at in counts for n, s in enumerate("ab")]
    hub.truth([*ORACLE, "setting"], rows)
    hub.submit("Team", [row for at in counts for row in shares((1, 0), task=(DAYS[0], "MA", at))])
    scores = scoring.score_forecasts(hub.root).set_index("setting")
    assert scores["brier_point"].to_dict() == {"ward": 0.25, "clinic": 1}


def test_a_truth_of_ones_own_and_an_added_model_are_scored(hub):
    truth = pd.DataFrame([[DAYS[0], "MA", "a", 0], [DAYS[0], "MA", "b", 2]], columns=ORACLE)
    columns = [*hub.columns, "output_type", "output_type_id", "value"]
    mine = pd.DataFrame(shares((1, 0)), columns=columns).assign(model_id="Mine")
    board = by_model(scoring.leaderboard(hub.root, truth=truth, add=mine))
    assert board["brier_point"].to_dict() == {"Hub-baseline": 0.25, "Mine": 1}


def test_other_output_types_are_refused_by_name(hub, tmp_path):
    hub.submit("Team", [[FIRST, DAYS[0], "MA", strain, "quantile", 0.5, 0.5] for strain in "ab"])
    assert "quantile output has no score" in words(scoring.leaderboard(hub.root))
    with pytest.raises(scoring.UsageError, match="Its quantile output has no score"):
        scoring.leaderboard(hub.root, output_type="quantile")
    other = cases_hub(tmp_path / "other", target_type="compositional")
    other.submit("Team", median(0.5))
    with pytest.raises(scoring.DataError, match="Its quantile output has no score"):
        scoring.leaderboard(other.root)


@pytest.mark.parametrize(
    "call",
    [
        scoring.load_forecasts,
        scoring.revisions,
        lambda root: scoring.revisions(root, of="truth"),
        lambda root: scoring.backtest(lambda history, tasks: None, hub=root),
        lambda root: scoring.leaderboard(root, metrics={"mine": lambda y, values, ids: y}),
    ],
)
def test_calls_that_cannot_take_shares_refuse(hub, call):
    with pytest.raises(scoring.UsageError, match="'share' is a compositional target"):
        call(hub.root)


def test_no_category_can_be_chosen(hub):
    with pytest.raises(scoring.UsageError, match="over every strain at once"):
        scoring.leaderboard(hub.root, where={"strain": "a"})


def test_a_report_ranks_shares(hub, tmp_path):
    hub.submit("Team", shares((0.75, 0.25), [(1, 0)]))
    scoring.write_report(hub.root, output=tmp_path / "report.html")
    assert "Brier" in (tmp_path / "report.html").read_text("utf-8")
