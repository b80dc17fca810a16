"""Law 5: what hubscore writes can be added again, and passes `validate` as a submission."""

import copy
from collections import defaultdict
from statistics import fmean, median

import pandas as pd
import pytest

import ingest
import scoring
from tests.commands import run
from tests.laws import calls, reference
from tests.laws.answers import assert_as_reference, assert_same
from tests.laws.cases import seeds, some_of
from tests.laws.generator import Forecast, generate, later, plain
from tests.laws.layouts import LEGACY_METADATA, save, write

MINE = "Me-own"
KINDS_OF_HUB = {
    "weekly": {},
    "daily": {"unit": "day", "geography": "countries"},
    "monthly": {"unit": "month", "geography": "none"},
    "origin_date": {"round_column": "origin_date", "further": ("variant",)},
    "not step-ahead": {"unit": None, "geography": "cities"},
    "legacy": {"layout": "legacy"},
    "pmf": {"output_type": "pmf", "geography": "regions"},
}


def submission_path(hub, root, day, suffix="csv"):
    """Where the model sends its file for a round. It gets metadata too."""
    folder = root / hub.traits["folder"] / MINE
    if hub.traits["layout"] == "legacy":
        save(folder / f"metadata-{MINE}.txt", LEGACY_METADATA.format(model=MINE))
        return folder / f"{later(day, 2)}-{MINE}.csv"
    save(root / f"model-metadata/{MINE}.yml", "designated_model: false\n")
    folder.mkdir(exist_ok=True)
    return folder / f"{day}-{MINE}.{suffix}"


def assert_valid(path, root):
    found = ingest.validate(path, root)
    assert not list(found.loc[found["severity"] == "error", "message"])


def with_ensemble(hub, combine, **options):
    """The hub with one more model, which combines the teams' forecasts level by level."""
    members = defaultdict(list)
    for forecast in reference.selected(hub, options):
        if forecast.model != hub.baseline:
            members[tuple(forecast.task.items())].append(forecast.values)
    larger = copy.copy(hub)
    larger.models, larger.forecasts = [*hub.models, MINE], list(hub.forecasts)
    for task, each in members.items():
        values = {name: combine([one[name] for one in each]) for name in each[0]}
        if hub.output_type == "pmf":
            values = {name: chance / sum(values.values()) for name, chance in values.items()}
        larger.forecasts.append(Forecast(MINE, dict(task), values))
    return larger


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_an_ensemble_can_be_added(seed, tmp_path):
    hub = generate(seed + 700, output_type="pmf" if seed % 4 == 3 else "quantile")
    root, method = write(hub, tmp_path / "hub"), ("median", "mean")[seed % 2]
    rows = scoring.ensemble(root, target=hub.target, method=method, models=hub.models[1:])
    board = scoring.leaderboard(
        root, target=hub.target, add=rows.assign(model_id=MINE), min_share=0
    )
    larger = with_ensemble(hub, {"median": median, "mean": fmean}[method])
    assert_as_reference(board, reference.leaderboard(larger, min_share=0), context=hub)


@pytest.mark.parametrize("kind", [*some_of(KINDS_OF_HUB.keys() - {"legacy"}, 2, 4), "legacy"])
def test_a_written_ensemble_is_a_valid_submission(kind, tmp_path):
    hub = plain(rounds=2, **KINDS_OF_HUB[kind])
    root, day = write(hub, tmp_path / "hub"), hub.rounds[0]
    suffix = "parquet" if kind in ("daily", "origin_date") else "csv"
    path = submission_path(hub, root, day, suffix)
    run("score", "ensemble", "--hub", root, "--to", day, "--output", path)
    assert_valid(path, root)
    expected = reference.leaderboard(with_ensemble(hub, median, end=day), min_share=0)
    assert_as_reference(scoring.leaderboard(root, min_share=0), expected)


@pytest.mark.parametrize("kind", some_of(list(KINDS_OF_HUB)[:5], 1, 4))
def test_a_backtest_can_be_added_and_submitted(kind, tmp_path):
    hub = plain(truth_form="series", **KINDS_OF_HUB[kind])
    root = write(hub, tmp_path / "hub")
    rows = calls.backtest(hub, root, model_id=MINE)
    added = scoring.leaderboard(root, add=rows)
    assert added["n"].nunique() == 1 and MINE in set(added["model_id"])
    for day, part in rows.drop(columns="model_id").groupby(_round_column(hub, rows)):
        path = save(submission_path(hub, root, pd.Timestamp(day).date()), part)
    assert_valid(path.parent, root)
    assert_same(scoring.leaderboard(root), added)


def _round_column(hub, rows):
    return hub.traits["round_column"] if hub.traits["round_column"] in rows else "reference_date"


@pytest.mark.parametrize("kind", some_of(list(KINDS_OF_HUB)[:4], 1, 3))
def test_the_flat_baseline_answers_every_task(kind, tmp_path):
    hub = plain(truth_form="series", **KINDS_OF_HUB[kind])
    board = scoring.leaderboard(write(hub, tmp_path / "hub"), baseline="hubscore-flat")
    assert board["n"].nunique() == 1 and "hubscore-flat" in set(board["model_id"])


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_loaded_forecasts_can_be_scored_added_and_submitted(seed, tmp_path):
    hub = generate(seed + 800, flaws=())
    root, target = write(hub, tmp_path / "hub"), {"target": hub.target}
    rows = scoring.load_forecasts(root, **target)
    assert_as_reference(scoring.leaderboard(rows), reference.leaderboard(hub), context=hub)
    own = rows[rows["model_id"] == hub.models[1]].assign(model_id=MINE)
    board = scoring.leaderboard(root, add=own, **target).set_index("model_id").drop(columns="rank")
    assert dict(board.loc[MINE]) == pytest.approx(dict(board.loc[hub.models[1]]), nan_ok=True)
    if hub.traits["layout"] == "hubverse":  # the rows are in hubverse terms
        first = own[own["reference_date"].astype(str) == hub.rounds[0]]
        first = first.drop(columns=["model_id", "observed"])
        first = first.rename(columns={"reference_date": hub.traits["round_column"]})
        assert_valid(save(submission_path(hub, root, hub.rounds[0]), first), root)


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_the_truth_and_a_models_history_can_be_given_back(seed, tmp_path):
    hub = generate(seed + 900, flaws=("gaps",), output_type="quantile")
    root = write(hub, tmp_path / "hub")
    truth = save(tmp_path / "truth.csv", scoring.truth(root, target=hub.target))
    history = ingest.forecast_history(root, hub.models[1])
    assert len(history) == sum(len(f.values) for f in hub.forecasts if f.model == hub.models[1])
    board = scoring.leaderboard(root, target=hub.target, truth=truth)
    assert_as_reference(board, reference.leaderboard(hub), context=hub)


def daily_admissions(root):
    """The COVID-19 hub's layout, whose days count from Monday. Gives the truth, always 12."""
    monday, levels = "2021-03-08", plain(layout="legacy").ids["quantile"]
    task = {"forecast_date": monday, "target": "3 day ahead inc hosp", "location": "01"}
    task |= {"target_end_date": later(monday, 3), "type": "quantile", "quantile": levels}
    for model, value in (("Ash-one", 10), ("Elm-one", 20)):
        rows = pd.DataFrame(task).assign(value=value)
        save(root / f"data-processed/{model}/{monday}-{model}.csv", rows)
    days = [later(monday, step) for step in range(-30, 10)]
    return pd.DataFrame({"date": days, "location": "01", "value": 12, "as_of": days})


@pytest.mark.parametrize(
    "made_by", some_of(["ensemble", "load_forecasts", "backtest", "hubscore-flat"], 2, 2)
)
def test_daily_admissions_of_the_legacy_hub_can_be_added(made_by, tmp_path):
    root = tmp_path / "hub"
    options = {"truth": daily_admissions(root), "target": "day inc hosp"}
    if made_by == "hubscore-flat":
        model, error, more = made_by, 0, {"baseline": made_by}
    else:
        if made_by == "backtest":
            rows = calls.backtest(plain(layout="legacy"), root, **options).assign(value=15)
        elif made_by == "ensemble":
            rows = scoring.ensemble(root, target="day inc hosp", models=["Ash-one", "Elm-one"])
        else:
            rows = scoring.load_forecasts(root, models="Ash-one", **options).assign(value=15)
        model, error, more = MINE, 15 - 12, {"add": rows.assign(model_id=MINE)}
    board = scoring.leaderboard(root, **options, **more).set_index("model_id")
    assert (board["wis"][model], board["share"][model]) == pytest.approx((error, 1))
