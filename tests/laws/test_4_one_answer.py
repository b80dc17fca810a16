"""Law 4: the calls agree wherever they overlap, from an empty store or a used one."""

import io
import itertools
import random
import re
import shutil
import zipfile
from statistics import fmean

import pandas as pd
import pytest

import ingest
import scoring
from tests.commands import run
from tests.laws import calls, reference
from tests.laws.answers import ask, assert_as_reference, assert_same, flags
from tests.laws.cases import seeds, some_of
from tests.laws.formulas import MAIN_METRIC
from tests.laws.generator import generate, plain
from tests.laws.layouts import save, write, write_dashboard_config, write_submissions, write_truth
from tests.laws.questions import groupings, narrowings, question, rankings

WITH_SAMPLES = {"output_type": "sample", "unit": "week", "folder": "sent", "flaws": ("gaps",)}


def hub_of(seed):
    """Every other hub has trajectories, whose scores span several rows."""
    return generate(seed + 300, **(WITH_SAMPLES if seed % 2 else {}))


@pytest.mark.parametrize("seed", seeds(2, 3))
def test_select_gives_what_the_options_would_have(seed, tmp_path):
    hub, rng = hub_of(seed), random.Random(seed)
    root = write(hub, tmp_path / "hub")
    whole = scoring.Evaluation(root, target=hub.target)
    for options in narrowings(hub, rng) + rng.sample(rankings(hub, rng, hub.output_type), 2):
        direct = scoring.leaderboard(root, target=hub.target, **options)
        part = whole.select(**options).leaderboard()
        assert_same(*(t.dropna(axis=1, how="all") for t in (part, direct)), f"{hub} {options}")


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_summarise_gives_the_leaderboard(seed, tmp_path):
    hub, rng = hub_of(seed), random.Random(seed)
    whole = scoring.Evaluation(write(hub, tmp_path / "hub"), target=hub.target, min_share=0)
    choices = [o for o in rankings(hub, rng, hub.output_type) if "models" not in o]
    for options in [{}, *choices]:
        by, uncertainty = rng.choice([None, *groupings(hub)]), rng.random() < 0.3
        by = None if by == "phase" else by  # it takes the truth, which scores do not carry
        board = whole.select(**options).leaderboard(by, uncertainty=uncertainty)
        summary = scoring.summarise(whole.scores(), by=by, uncertainty=uncertainty, **options)
        assert_same(summary, board, f"{hub} {by} {options}")


@pytest.mark.parametrize("impute", [None, "worst"])
def test_a_group_of_models_is_ranked_as_those_models_are(impute, tmp_path):
    scores = scoring.score_forecasts(write(plain(flaws=("gaps",)), tmp_path / "hub"))
    teams = scores["model_id"].str[:3]
    board = scoring.summarise(scores.assign(team=teams), by="team", impute=impute)
    assert sorted(board["model_id"]) == sorted(scores["model_id"].unique())
    columns = ["model_id", "n", "share"]
    assert_same(board[columns], scoring.summarise(scores)[columns])


@pytest.mark.parametrize("seed", seeds(2, 3))
def test_compare_gives_the_leaderboards_means_on_shared_tasks(seed, tmp_path):
    hub = hub_of(seed)
    metric = "energy_score" if seed % 2 else MAIN_METRIC[hub.output_type]
    rows = reference.score_forecasts(hub)
    scores = reference.energy_scores(rows) if seed % 2 else reference.scores_of(rows, metric)
    root = write(hub, tmp_path / "hub")
    options = {"target": hub.target, "rank_by": metric, "min_share": 0}
    whole = scoring.Evaluation(root, **options)
    pairs, one_pair = scoring.compare(root, **options), whole.compare(*hub.models[:2])
    for pair in itertools.chain(pairs.itertuples(), one_pair.itertuples()):
        a, b = scores[pair.model_a], scores[pair.model_b]
        if shared := a.keys() & b.keys():
            means = fmean(map(a.get, shared)), fmean(map(b.get, shared))
            expected = pytest.approx((*means, means[0] / means[1]))
            assert (pair.mean_a, pair.mean_b, pair.ratio) == expected, hub


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_the_dashboard_gives_the_leaderboard_of_all_tasks(seed, tmp_path):
    kind = ["quantile", "pmf", "mean", "median"][seed % 4]  # a dashboard scores no samples
    traits = {"output_type": kind, "second_type": "quantile", "truth_form": "oracle"}
    hub = generate(seed + 400, **traits)
    root, by = write(hub, tmp_path / "hub"), hub.series_columns[:1]
    tables = calls.write_dashboard(hub, root, by=by)
    for target, kind in hub.targets.items():
        everything = {"locations": "all", "horizons": "all", "partial_quantiles": True}
        board = reference.leaderboard(hub, *by, target=target, **everything)
        shown = (MAIN_METRIC[kind], f"{MAIN_METRIC[kind]}_scaled_relative_skill")
        expected = {key: {name: row[name] for name in shown} for key, row in board.items()}
        assert_as_reference(tables[tables["target"] == target], expected, *by, context=hub)


def test_a_dashboard_keeps_formulas_as_text(tmp_path):
    hub = plain(geography="cities", names={"denver": "=1+1"}, rounds=1)
    tables = calls.write_dashboard(hub, write(hub, tmp_path / "hub"), by=["location"])
    assert "'=1+1" in set(tables["location"])


@pytest.mark.parametrize("seed", seeds(1, 1))
def test_the_report_gives_the_leaderboard(seed, tmp_path):
    traits = {"second_type": "sample", "output_type": "quantile", "flaws": ("gaps",)}
    hub = generate(seed + 500, **({} if seed else traits))
    options = {"target": hub.target, "output_type": hub.output_type}
    table = calls.write_report(hub, write(hub, tmp_path / "hub"), **options)
    assert_as_reference(table, reference.leaderboard(hub), context=hub)


@pytest.mark.slow
def test_the_report_gives_one_figure_for_a_share(tmp_path):
    hub = plain(rounds=8, geography="none", output_type="mean")  # so no coverage is shown
    hub.forecasts = [
        forecast
        for forecast in hub.forecasts
        if forecast.task["horizon"] == 1
        and (forecast.model != "Ash-one" or forecast.task["reference_date"] in hub.rounds[:3])
    ]
    best = min(reference.leaderboard(hub).values(), key=lambda row: row["se_point_relative_skill"])
    assert best["share"] == 3 / 7  # 42.9%, which the findings tell as well as the notes
    text = calls.report_text(calls.report_page(write(hub, tmp_path / "hub")))
    assert len(set(re.findall(r"\b4[23]%", text))) == 1


@pytest.mark.parametrize("seed", seeds(1, 2))
def test_a_used_store_answers_as_an_empty_one(seed, tmp_path):
    """The store first holds another hub, and this one with other values and fewer files."""
    hub, rng = generate(seed + 600, layout="hubverse"), random.Random(seed)
    other = generate(seed + 601, **hub.traits)
    ingest.load_hub(write(other, tmp_path / "other"))
    other.forecasts = [f for f in other.forecasts if f.task["reference_date"] != hub.rounds[-1]]
    sent = {(f.model, f.task["reference_date"]) for f in hub.forecasts}
    other.forecasts = [f for f in other.forecasts if (f.model, f.task["reference_date"]) in sent]
    root = write(other, tmp_path / "hub")
    ask(scoring.leaderboard, root, target=hub.target)
    shutil.rmtree(root / hub.traits["folder"])
    write_submissions(hub, root, hub.forecasts)
    write_truth(hub, root)
    for options in (question(hub, rng), {"target": hub.target}):
        used = scoring.leaderboard(root, **options)
        empty = scoring.leaderboard(root, home=tmp_path / str(rng.random()), **options)
        if "as_of" not in options:  # a used store remembers what a replaced file said
            assert_same(used, empty, f"{hub} {options}")
            assert used.attrs["counts"] == empty.attrs["counts"]


COMMANDS = {
    "": ("leaderboard", {}),
    "--by location --uncertainty": ("leaderboard", {"by": "location", "uncertainty": True}),
    "--per-forecast": ("score_forecasts", {}),
    "submissions": ("submissions", {}),
    "compare": ("compare", {}),
    "revisions --of truth": ("revisions", {"of": "truth"}),
    "ensemble --method mean": ("ensemble", {"method": "mean"}),
    "ensemble --min-members 2": ("ensemble", {"min_members": 2}),
    "ensemble --importance": ("importance", {}),
}


@pytest.mark.parametrize("command", some_of(COMMANDS, 2, 6))
def test_a_command_gives_what_its_call_does(command, tmp_path):
    hub, rng = plain(truth_form="series", flaws=("gaps",)), random.Random(command)
    root, options = write(hub, tmp_path / "hub"), rng.choice(narrowings(hub, rng))
    done = run("score", *command.split(), "--hub", root, *flags(**options), "--format", "csv")
    name, own = COMMANDS[command]
    result = calls.CALLS[name](hub, root, **own | options)
    texts = done.stdout, result.to_csv(index=False)
    assert_same(*(pd.read_csv(io.StringIO(text)) for text in texts), command)


def test_the_summary_ranks_as_the_leaderboard_of_its_rounds_does(tmp_path):
    root = write(plain(truth_form="series", flaws=("gaps",)), tmp_path / "hub")
    page = scoring.summary(root, last=2)
    assert run("score", "summary", "--hub", root, "--last", 2).stdout == page
    start, end = re.search(r"on the rounds of (\S+) to (\S+),", page).groups()
    board = scoring.leaderboard(root, start=start, end=end)
    shown = re.findall(r"^\| (\d+) \| (\S+)[^|]* \| (\d+) \|", page, re.MULTILINE)
    assert shown == [(str(row.rank), row.model_id, str(row.n)) for row in board.itertuples()]


def test_an_output_named_as_a_workbook_is_one_or_is_refused(tmp_path):
    root, output = write(plain(rounds=1), tmp_path / "hub"), tmp_path / "board.xlsx"
    try:
        run("score", "--hub", root, "--output", output)
    except AssertionError as failure:
        assert "Traceback" not in str(failure) and not output.exists()
    else:
        assert zipfile.is_zipfile(output)


@pytest.mark.slow
def test_the_commands_that_write_files_write_what_their_calls_do(tmp_path):
    hub = plain(rounds=2)
    root, out = write(hub, tmp_path / "hub"), tmp_path / "out"
    config = write_dashboard_config(hub, out / "config.yml", MAIN_METRIC)
    run("score", "dashboard", "--hub", root, "--config", config, "--output", out)
    table = pd.read_csv(out / "scores" / hub.target / "all/scores.csv").assign(target=hub.target)
    assert_same(table, calls.write_dashboard(hub, root))
    run("score", "report", "--hub", root, "--output", out / "page.html")
    pages = (out / "page.html").read_text("utf-8"), calls.report_page(root)
    assert_same(*map(calls.report_table, pages))
    run("score", "plot", "parts", "--hub", root, "--output", out / "parts.svg")
    assert all(model in (out / "parts.svg").read_text("utf-8") for model in hub.models)
    weights = save(out / "weights.csv", "model_id,weight\nAsh-one,1\nElm-one,3\n")
    run("score", "ensemble", "--hub", root, "--weights", weights, "--output", out / "mix.parquet")
    assert_same(pd.read_parquet(out / "mix.parquet"), scoring.ensemble(root, weights=weights))


@pytest.mark.slow
def test_an_evaluation_draws_what_plot_does(tmp_path):
    root = write(plain(), tmp_path / "hub")
    whole = scoring.Evaluation(root, horizons=1)
    for kind in ("leaderboard", "fans"):
        figures = whole.plot(kind), scoring.plot(kind, root, horizons=1)
        assert_same(*map(calls.drawn_in, figures), kind)


@pytest.mark.slow
def test_a_pulled_source_gives_the_same_weeks_by_either_package(tmp_path):
    demo = ingest.demo_hub()
    ingest.pull("healthdata", file=max((demo / "raw-data").glob("*.csv")))
    weeks = ingest.weekly("healthdata", demo, target="wk inc flu hosp")
    assert_same(scoring.truth(demo, truth="healthdata", locations="all"), weeks)
