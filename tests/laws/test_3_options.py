"""Law 3, for options: change one, and the result changes, a note names it, or it is refused."""

import inspect
import itertools
import re

import pandas as pd
import pytest

import ingest
import scoring
from tests.laws.answers import ask, flag, in_order
from tests.laws.calls import CALLS
from tests.laws.cases import some_of
from tests.laws.generator import Forecast, later, plain
from tests.laws.layouts import forecast_rows, save, truth_rows, write


def rich_hub():
    """A hub in which every option has something to change."""
    flaws, further = ("gaps", "incomplete"), ("age_group", "variant")
    return plain(further=further, second_type="quantile", truth_form="series", flaws=flaws)


def changes(hub, folder):
    """A value for each option that differs from its default."""
    own = [Forecast("My-own", f.task, f.values) for f in hub.forecasts if f.model == hub.models[1]]
    ahead = {"reference_date": hub.rounds[0], "horizon": 2, "target_end_date": hub.rounds[2]}
    own.append(Forecast("My-own", own[0].task | ahead, own[0].values))  # a task of its own
    versions = pd.concat(truth_rows(hub, day).assign(as_of=day) for day in hub.versions)
    doubled = versions.assign(observation=versions["observation"] * 2)
    return {
        "demo": True,
        "profile": save(folder / "profile.toml", 'skip_locations = ["06"]\nmin_share = 0.6\n'),
        "season": 2021,
        "start": hub.rounds[2],
        "end": hub.rounds[1],
        "last": 2,
        "target": list(hub.targets)[-1],
        "output_type": "median",
        "locations": ["06"],
        "horizons": [1],
        "age_groups": ["0-17"],
        "where": {"variant": ["alpha"]},
        "on_time": True,
        "add": forecast_rows(hub, own),
        "truth": save(folder / "doubled.csv", doubled),
        "as_of": later(hub.rounds[2], -4),
        "exclude": save(folder / "odd.csv", f"date,location\n{hub.rounds[2]},06\n"),
        "scale": "log",
        "round_quantiles": True,
        "partial_quantiles": True,
        "from_quantiles": True,
        "as_published": True,
        "metrics": {"miss": lambda observed, predicted, ids: abs(observed - predicted[:, 0])},
        "models": hub.models[1:3],
        "baseline": hub.models[1],
        "min_share": 0.6,
        "rank_by": "dispersion",
        "impute": "worst",
    }


OPTIONS = [name for name in scoring.Options.__annotations__ if name != "home"]
OWN_ARGUMENTS = {
    "leaderboard": {"by": "location", "uncertainty": True},
    "compare": {"a": "Ash-one", "b": "Ash-two"},
    "revisions": {"of": "truth"},
    "ensemble": {
        "method": "mean",
        "weights": {"Ash-one": 1, "Ash-two": 3},
        "min_members": 3,
        "file_date": "2020-01-06",
    },
    "importance": {"method": "mean", "weights": {"Ash-one": 1, "Ash-two": 3}},
    "backtest": {"model_id": "My-own"},
    "plot": {"kind": "parts"},
}
OF_SUMMARISE = {"by": "location", "uncertainty": True} | {
    "baseline": "Ash-one",
    "min_share": 0.6,
    "rank_by": "dispersion",
    "impute": "worst",
}


@pytest.fixture(scope="module")
def setting(tmp_path_factory):
    """Gives a call's hub, its folder, the options to change and the answer without them."""
    folder, made, usual = tmp_path_factory.mktemp("options"), {}, {}

    def of(call):
        layout = "legacy" if call == "outcomes" else "hubverse"  # only FluSight has rate change
        if layout not in made:
            hub = plain(layout="legacy") if layout == "legacy" else rich_hub()
            made[layout] = hub, write(hub, folder / layout), changes(hub, folder / f"{layout}-own")
        hub, root, changed = made[layout]
        given = {"home": folder / "home"}
        if call == "write_dashboard":  # it takes an oracle or a file, and the hub has no oracle
            given["truth"] = save(folder / "truth.csv", truth_rows(hub))

        def answer(**options):
            return ask(CALLS[call], hub, root, **given | options)

        if call not in usual:
            usual[call] = answer()
        return answer, changed, usual[call]

    return of


def assert_used_named_or_refused(name, usual, answer):
    assert not usual.is_refusal, usual.words
    if answer.is_refusal or not in_order(answer.result).equals(in_order(usual.result)):
        return
    if answer.result.attrs.get("baseline") != usual.result.attrs.get("baseline"):
        return
    naming = re.compile(rf"{flag(name)}\b|\b{name}=|['`]{name}['`]|no effect.*\b{name}\b")
    is_named = len(naming.findall(answer.words)) > len(naming.findall(usual.words))
    assert is_named, f"{name} was ignored"


SLOW_CALLS = ("plot", "write_report", "write_dashboard", "revisions")
QUICK_PAIRS = list(itertools.product(CALLS.keys() - SLOW_CALLS, OPTIONS))
SLOW_PAIRS = list(itertools.product(SLOW_CALLS, OPTIONS))


@pytest.mark.parametrize(
    ("call", "option"), some_of(QUICK_PAIRS, 14, 50) + some_of(SLOW_PAIRS, 0, 5)
)
def test_an_option(call, option, setting):
    answer, changed, usual = setting(call)
    if option == "target" and call == "outcomes":
        changed = {"target": "wk inc death"}  # the count's own name means its rate change
    assert_used_named_or_refused(option, usual, answer(**{option: changed[option]}))


@pytest.mark.parametrize("option", ["locations", "age_groups", "where"])
def test_truth_applies_the_options_that_choose_observations(option, setting):
    answer, changed, usual = setting("truth")
    assert 0 < len(answer(**{option: changed[option]}).result) < len(usual.result)


@pytest.mark.parametrize(
    ("call", "name"), some_of([(c, n) for c, own in OWN_ARGUMENTS.items() for n in own], 2, 11)
)
def test_a_calls_own_argument(call, name, setting):
    answer, _, usual = setting(call)
    assert_used_named_or_refused(name, usual, answer(**{name: OWN_ARGUMENTS[call][name]}))


def test_the_arguments_of_summarise(setting):
    scores = setting("score_forecasts")[2].result
    usual = ask(scoring.summarise, scores)
    for name, value in OF_SUMMARISE.items():
        assert_used_named_or_refused(name, usual, ask(scoring.summarise, scores, **{name: value}))


def test_the_options_of_select(tmp_path):
    hub = rich_hub()
    whole = scoring.Evaluation(write(hub, tmp_path / "hub"))
    usual = ask(whole.leaderboard)
    for name, value in changes(hub, tmp_path).items():
        answer = ask(lambda options: whole.select(**options).leaderboard(), {name: value})
        assert_used_named_or_refused(name, usual, answer)


@pytest.mark.parametrize("option", ["locations", "horizons", "age_groups", "models", "where"])
def test_a_value_that_matches_nothing_is_named(option, setting):
    answer, changed, _ = setting("leaderboard")
    stray = {"horizons": "77"}.get(option, "nonesuch")
    values = {"variant": ["alpha", stray]} if option == "where" else [*changed[option], stray]
    assert stray in answer(**{option: values}).words


def test_home_says_where_the_store_is(tmp_path, home):
    root = write(plain(rounds=1), tmp_path / "hub")
    scoring.truth(root, home=tmp_path / "elsewhere")
    assert len(ingest.status(home=tmp_path / "elsewhere"))
    assert not home.exists()


def test_every_option_and_argument_has_a_change_to_try(tmp_path):
    assert sorted(changes(rich_hub(), tmp_path)) == sorted(OPTIONS)
    for name in [*CALLS, "summarise"]:
        parameters = inspect.signature(getattr(scoring, name)).parameters
        own = set(parameters) - {*OPTIONS, "home", "options"}
        own -= {"hub", "model", "scores", "config", "output"}  # every test gives these
        tried = OF_SUMMARISE if name == "summarise" else OWN_ARGUMENTS.get(name, {})
        assert own <= set(tried), name
