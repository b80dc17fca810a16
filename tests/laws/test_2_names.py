"""Law 2: renaming models, locations, targets, folders or task columns changes only those names."""

import json
import random
import re
from pathlib import Path

import pytest

import ingest
import scoring
from tests.laws import reference
from tests.laws.answers import ask, assert_as_reference, assert_same
from tests.laws.calls import CALLS
from tests.laws.cases import seeds, some_of
from tests.laws.generator import generate, plain
from tests.laws.layouts import forecast_rows, save, truth_rows, write

MODELS = ["rank", "model_id", "n-1", "O'Neil-x", "1.5-2", "NA", "select-all", "Équipe-é", "flat"]
LOCATIONS = ["NA", "location", "observed", "O'Neil", "MT", "Texas", "True", "null", "ca", "None"]
TARGETS = ["target", "wis", "wk inc flu hosp", "inc case", "peak inc flu hosp", "cum death", "it's"]
VALUES = ["NA", "value", "01", "true", "US", "0-130", "none", "1.10", "quantile"]
HUB_FOLDERS = [
    "flusight",
    "covid19-forecast-hub",
    "demo",
    "a [1]",
    "location=06",
    "it's 2023-01-07",
]
SUBMISSION_FOLDERS = ["data-processed", "data-forecasts", "scores", "a b/horizon=1"]

# These mean something in a hub's own files, so no further task column can have such a name.
STANDARD = {
    *("reference_date", "origin_date", "forecast_date", "target", "horizon", "target_end_date"),
    *("target_date", "date", "location", "age_group", "model_id", "round_id", "as_of"),
    *("output_type", "output_type_id", "value", "observation", "oracle_value"),
}
SURFACE = (Path(__file__).parents[1] / "released/surface.txt").read_text("utf-8")
IN_RESULTS = set(re.findall(r"column of (?:leaderboard|score_f|load_f).*: (\w+)", SURFACE))
LIKELY = ["category", "unit", "model", "source", "type", "level", "season", "phase", "version"]


def names_in_the_code():
    """The columns and keys that the product's source looks up by name."""
    folders = (Path(package.__file__).parent for package in (ingest, scoring))
    source = "".join(path.read_text("utf-8") for top in folders for path in top.rglob("*.py"))
    return set(re.findall(r'\["([a-z][a-z_]*)"\]', source)) - STANDARD - IN_RESULTS


def assert_only_names_change(first, renamed, names, roots, calls):
    back = {new: old for old, new in names.items()}
    for name in calls:
        before = ask(CALLS[name], first, roots[0], target=first.target)
        after = ask(CALLS[name], renamed, roots[1], target=renamed.target)
        assert before.is_refusal == after.is_refusal, f"{name} {names} {before.words} {after.words}"
        if not before.is_refusal:
            table = after.result.rename(columns={new: back[new] for new in renamed.further})
            for column in {"model_id", "location", "target", *first.further} & set(table):
                table[column] = table[column].astype(object).replace(back)
            assert_same(table, before.result, f"{name} {names}")


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_models_locations_targets_and_values(seed, tmp_path):
    traits = {"layout": "hubverse", "geography": "cities", "further": ("variant",)}
    first, rng = generate(seed, **traits), random.Random(seed)
    names = {first.baseline: "other-baseline", "variant": "strain"}
    for old, pool in [
        (first.models[1:], MODELS),
        (first.places, LOCATIONS),
        (first.targets, TARGETS),
        (first.further["variant"], VALUES),
    ]:
        unused = [name for name in pool if name not in names.values()]
        names |= dict(zip(old, rng.sample(unused, len(old)), strict=True))
    renamed = generate(seed, names, **traits)
    roots = write(first, tmp_path / "first"), write(renamed, tmp_path / "renamed")
    others = ["load_forecasts", "truth", "submissions", "ensemble", "importance"]
    assert_only_names_change(first, renamed, names, roots, ["leaderboard", *rng.sample(others, 2)])


@pytest.mark.parametrize(
    ("folder", "submissions"),
    some_of([(name, "model-output") for name in HUB_FOLDERS], 1, 5)
    + some_of([("hub", name) for name in SUBMISSION_FOLDERS], 2, 2),
)
def test_folders(folder, submissions, tmp_path):
    hub = plain(folder=submissions, file_format="both")
    board = scoring.leaderboard(write(hub, tmp_path / folder))
    assert_as_reference(board, reference.leaderboard(hub))


def assert_columns_are_tasks(columns, tmp_path):
    """The first column has two values, and any others have one."""
    usual = ("variant", "setting", "assay")[: len(columns)]
    names = dict(zip(usual, columns, strict=True))
    hub = plain(further=usual, names=names, truth_form="series", rounds=2)
    root, by = write(hub, tmp_path / "hub"), columns[0]
    assert_as_reference(scoring.leaderboard(root, by=by), reference.leaderboard(hub, by), by)
    kept = {"where": {column: values[:1] for column, values in hub.further.items()}}
    scores = scoring.score_forecasts(root, **kept)
    assert {name: list(scores[name].unique()) for name in columns} == kept["where"]
    assert_as_reference(scoring.summarise(scores), reference.leaderboard(hub, **kept))
    everything = reference.leaderboard(hub, locations="all", horizons="all")
    board = scoring.leaderboard(forecast_rows(hub, hub.forecasts), truth=truth_rows(hub))
    assert_as_reference(board, everything)


@pytest.mark.parametrize("column", some_of(LIKELY, 2, len(LIKELY)))
def test_a_task_column_with_a_likely_name(column, tmp_path):
    assert_columns_are_tasks([column], tmp_path)


def _in_threes(names):
    drawn = sorted(names, key=lambda name: random.Random(name).random())
    return [" ".join(drawn[start : start + 3]) for start in range(0, len(drawn), 3)]


@pytest.mark.parametrize("columns", some_of(_in_threes(names_in_the_code() - set(LIKELY)), 1, 4))
def test_task_columns_with_names_from_the_code(columns, tmp_path):
    assert_columns_are_tasks(columns.split(), tmp_path)


@pytest.mark.parametrize(
    "column", some_of(["n", "rank", "observed", "scale", "wis", "share"], 1, 5)
)
def test_a_task_column_with_the_name_of_a_result_is_scored_or_refused(column, tmp_path):
    hub = plain(further=("variant",), names={"variant": column}, rounds=2)
    answer = ask(scoring.leaderboard, write(hub, tmp_path / "hub"))
    if answer.is_refusal:
        assert re.search(rf"\b{column}\b", answer.words)
    else:
        assert_as_reference(answer.result, reference.leaderboard(hub))


def test_a_place_that_was_respelt_is_matched_or_both_spellings_are_named(tmp_path):
    hub = plain(geography="cities")
    earlier = plain(geography="cities", names={"denver": "Denver"})
    expected = reference.leaderboard(hub)
    first, second = hub.rounds[:2]
    hub.forecasts = reference.sent(earlier, {"end": first}) + reference.sent(hub, {"start": second})
    hub.places |= earlier.places
    answer = ask(scoring.leaderboard, write(hub, tmp_path / "hub"))
    if not ("Denver" in answer.words and "denver" in answer.words):
        assert_as_reference(answer.result, expected)


@pytest.mark.parametrize("geography", ["states", "countries"])
def test_codes_stay_text_in_a_dashboards_configuration(geography, tmp_path):
    hub = plain(geography=geography, rounds=1)
    config = f"targets: [{{target_id: {hub.target}, metrics: [wis]}}]\n"
    config += "eval_sets: [{eval_set_name: all}]\ntask_id_text:\n  location:\n"
    config += "".join(f"    {code}: {name}\n" for code, name in hub.places.items())
    root, site = write(hub, tmp_path / "hub"), tmp_path / "site"
    scoring.write_dashboard(root, save(tmp_path / "config.yml", config), site)
    written = json.loads((site / "predevals-options.json").read_text("utf-8"))
    assert written["task_id_text"]["location"] == hub.places
