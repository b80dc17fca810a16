"""Law 3, for the columns and rows of --truth, --exclude, --weights and --add."""

import copy
import csv
import re
from datetime import date

import pandas as pd
import pytest

import scoring
from tests.laws import reference
from tests.laws.answers import ask, assert_as_reference
from tests.laws.calls import write_dashboard
from tests.laws.cases import some_of
from tests.laws.generator import Forecast, later, plain
from tests.laws.layouts import forecast_rows, save, truth_rows, write

HUB = plain(further=("variant",), second_type="quantile", rounds=5)
DAY = HUB.rounds[1]
SPELLINGS = {
    "target": ["target", "target_variable", "signal", "pathogen", "outcome"],
    "location": ["location", "jurisdiction", "geo_value", "state", "Region", "location_name"],
    "variant": ["variant", "Variant", "strain"],
}
COLUMNS = [(column, name) for column, names in SPELLINGS.items() for name in names]
STRAYS = {"target": "inc hops", "location": "Alsaka", "variant": "alhpa", "date": later(DAY, 1)}
FORMS = ["csv", "frame"]


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    """Asks about the one hub of this file. A DataFrame is passed on in the given form."""
    folder = tmp_path_factory.mktemp("files")
    root = write(HUB, folder / "hub")

    def answer(form="csv", of=scoring.leaderboard, **options):
        for name, value in options.items():
            if isinstance(value, pd.DataFrame) and form != "frame":
                options[name] = save(tmp_path_factory.mktemp("own") / f"{name}.{form}", value)
        return ask(of, root, home=folder / "home", **options)

    return answer


def in_each_form(cases, quick, slow):
    rows = [case if isinstance(case, tuple) else (case,) for case in cases]
    return some_of([(*row, form) for row in rows for form in FORMS], quick, slow)


def observing(is_kept, factor=1):
    """The hub, as if only some observations were known, and were so many times as large."""
    hub = copy.copy(HUB)
    known = reference.known(HUB).items()
    hub.versions = {"2024-01-01": {key: n * factor for key, n in known if is_kept(*key)}}
    return hub


def assert_used_or_refused(answer, hub, name):
    if answer.is_refusal:
        assert name.lower() in answer.words.lower()
    else:
        assert_as_reference(answer.result, reference.leaderboard(hub), context=answer.words)


def assert_read(answer, hub):
    assert not answer.is_refusal, answer.words
    assert_as_reference(answer.result, reference.leaderboard(hub))


def doubled_truth():
    rows = truth_rows(HUB)
    return rows.assign(observation=rows["observation"] * 2)


@pytest.mark.parametrize(("column", "name", "form"), in_each_form(COLUMNS, 4, 12))
def test_a_column_of_exclusions(column, name, form, call):
    value = {"target": "inc death", "location": "06", "variant": "alpha"}[column]
    answer = call(form, exclude=pd.DataFrame({"date": [DAY], name: [value]}))
    assert_used_or_refused(answer, observing(lambda *key: not {DAY, value} <= set(key)), name)


@pytest.mark.parametrize(("column", "name", "form"), in_each_form(COLUMNS, 3, 8))
def test_a_column_of_truth(column, name, form, call):
    """Each date has one value of the column, so that no repeated row gives it away."""
    rows = doubled_truth()
    values = list(rows[column].unique())
    turn = pd.factorize(rows["target_end_date"])[0] % len(values)
    rows = rows[rows[column] == [values[number] for number in turn]]
    kept = set(rows.drop(columns="observation").itertuples(index=False, name=None))
    answer = call(form, truth=rows.rename(columns={column: name}))
    assert_used_or_refused(answer, observing(lambda *key: key in kept, 2), name)


@pytest.mark.parametrize(("remark", "form"), in_each_form(["anomaly", "note", "comment"], 1, 3))
def test_remarks_are_harmless(remark, form, call):
    listed = pd.DataFrame({"date": [DAY], "location": ["06"], remark: ["a backlog"]})
    answer = call(form, exclude=listed, truth=doubled_truth().assign(**{remark: "checked"}))
    assert_read(answer, observing(lambda *key: not {DAY, "06"} <= set(key), 2))


@pytest.mark.parametrize(("column", "form"), in_each_form(STRAYS, 3, 5))
def test_an_exclusion_that_matches_nothing_is_named(column, form, call):
    row = {"date": DAY, "target": HUB.target, "location": "06", "variant": "alpha"}
    answer = call(form, exclude=pd.DataFrame([row, row | {column: STRAYS[column]}]))
    assert STRAYS[column] in answer.words


@pytest.mark.parametrize(("column", "form"), in_each_form(STRAYS, 2, 6))
def test_an_observation_that_matches_nothing_is_named(column, form, call):
    rows = truth_rows(HUB).rename(columns={"target_end_date": "date"})
    rows.loc[rows.index[rows["date"] == DAY][0], column] = STRAYS[column]
    assert STRAYS[column] in call(form, truth=rows).words


def test_a_range_of_dates_is_excluded(call):
    listed = pd.DataFrame({"start_date": [DAY], "end_date": [HUB.rounds[3]]})
    assert_read(call(exclude=listed), observing(lambda _, day, *rest: day not in HUB.rounds[1:4]))


def _dated_by(rows, **columns):
    days = rows["target_end_date"].map(date.fromisoformat)
    return rows.drop(columns="target_end_date").assign(
        **{n: days.map(f) for n, f in columns.items()}
    )


def _mmwr(day):
    """The weeks of these years have the numbers of the ISO weeks that hold their Saturdays."""
    return day.isocalendar()


ORDINARY = {
    "year and week": lambda rows: _dated_by(
        rows, year=lambda day: _mmwr(day).year, epiweek=lambda day: _mmwr(day).week
    ),
    "ISO weeks": lambda rows: _dated_by(rows, week=lambda day: day.strftime("%G-W%V")),
    "week_end": lambda rows: _dated_by(rows, week_end=str),
    "time_value": lambda rows: _dated_by(rows, time_value=str),
    "totals": lambda rows: pd.concat(
        [
            rows,
            pd.DataFrame([{"target_end_date": "Total", "observation": rows["observation"].sum()}]),
        ]
    ).fillna(""),
    "quotes": lambda rows: rows.assign(observation=rows["observation"].map("{:,.1f}".format)),
}


@pytest.mark.parametrize("kind", some_of(ORDINARY, 3, 3))
def test_an_ordinary_truth_file_is_read(kind, call, tmp_path):
    path = tmp_path / "truth.csv"
    quoting = csv.QUOTE_ALL if kind == "quotes" else csv.QUOTE_MINIMAL
    ORDINARY[kind](doubled_truth()).to_csv(path, index=False, quoting=quoting)
    assert_read(call(truth=path), observing(lambda *key: True, 2))


@pytest.mark.parametrize("written", ["2/4/2023", "4/2/2023"])
def test_a_date_is_read_in_the_one_way_that_falls_on_the_hubs_weekday(written, call):
    answer = call(exclude=pd.DataFrame({"date": [written]}))
    assert_read(answer, observing(lambda _, day, *rest: day != "2023-02-04"))


def test_percentages_are_read_and_a_doubt_about_their_unit_is_told(call, tmp_path):
    rows = truth_rows(HUB)
    rows["observation"] = rows["observation"].map("{}%".format)
    assert re.search("unit|percent", call(truth=rows).words)  # the target is a count
    profile = save(tmp_path / "profile.toml", f'[targets."{HUB.target}"]\nunit = "percentage"\n')
    assert_read(call(truth=rows, profile=profile), HUB)


def test_a_profile_may_name_a_season_by_both_years(call, tmp_path):
    profile = save(tmp_path / "profile.toml", f'[seasons."2022-23"]\nstart = {DAY}\n')
    answer = call(profile=profile, season=2022)
    assert not answer.is_refusal, answer.words
    assert_as_reference(answer.result, reference.leaderboard(HUB, start=DAY))


def test_a_version_from_the_afternoon_is_of_that_day(call):
    early = truth_rows(HUB).assign(as_of="2023-03-01T16:00:00Z")
    late = doubled_truth().assign(as_of="2023-03-08T16:00:00Z")
    answer = call(truth=pd.concat([early, late]), as_of="2023-03-08")
    assert_read(answer, observing(lambda *key: True, 2))


def test_one_truth_file_never_answers_for_two_targets(call):
    rows = doubled_truth()
    rows = rows[rows.pop("target") == HUB.target]
    answer = call(of=lambda root, **options: write_dashboard(HUB, root, **options), truth=rows)
    if not answer.is_refusal:
        deaths = answer.result[answer.result["target"] == "inc death"]
        own = reference.leaderboard(HUB, target="inc death", locations="all", horizons="all")
        assert list(deaths["wis"]) == pytest.approx(
            [own[None, m]["wis"] for m in deaths["model_id"]]
        )


@pytest.mark.parametrize(("column", "name", "form"), in_each_form(COLUMNS, 2, 6))
def test_a_column_of_weights(column, name, form, call):
    """The second model's weight is for other tasks than those asked about."""
    here, there = {"target": HUB.targets, "location": ["01", "06"], **HUB.further}[column]
    weights = pd.DataFrame({"model_id": HUB.models[1:3], name: [here, there], "weight": [1, 5]})
    chosen = {"locations": "01", "where": {"variant": "alpha"}, "method": "mean", "last": 1}
    answer = call(form, scoring.ensemble, weights=weights, **chosen)
    if answer.is_refusal:
        assert name.lower() in answer.words.lower()
    else:
        sent = forecast_rows(HUB, [f for f in HUB.forecasts if f.model == HUB.models[1]])
        assert answer.result["value"].round(6).isin(sent["value"]).all()


@pytest.mark.parametrize("form", FORMS)
def test_a_weight_for_no_model_is_named(form, call):
    weights = pd.DataFrame({"model_id": [*HUB.models[1:3], "Ash-tow"], "weight": 1})
    assert "Ash-tow" in call(form, scoring.ensemble, weights=weights).words


def two_own_models(first, second):
    """The hub with two more models. They answer different rounds, so they could pass for one."""
    own = [
        Forecast(first if f.task["reference_date"] < DAY else second, f.task, f.values)
        for f in HUB.forecasts
        if f.model == HUB.models[1]
    ]
    hub = copy.copy(HUB)
    hub.models, hub.forecasts = [*HUB.models, first, second], HUB.forecasts + own
    return hub, forecast_rows(HUB, own)


MODEL_COLUMNS = ["model_id", "model", "Model", "model_name", "team_abbr"]


@pytest.mark.parametrize(("name", "form"), in_each_form(MODEL_COLUMNS, 3, 7))
def test_a_column_that_names_added_models(name, form, call):
    hub, rows = two_own_models("Me-near", "You-near")
    if name == "team_abbr":
        rows[["model_id", "model_abbr"]] = rows["model_id"].str.split("-", expand=True)
    assert_used_or_refused(call(form, add=rows.rename(columns={"model_id": name})), hub, name)


def test_added_files_whose_names_differ_after_a_dot_are_two_models(call, tmp_path):
    hub, rows = two_own_models("ridge_0.1", "ridge_0.5")
    parts = rows.groupby(rows.pop("model_id"))
    assert_read(call(add=[save(tmp_path / f"{name}.csv", part) for name, part in parts]), hub)


@pytest.mark.parametrize(("column", "form"), in_each_form(["target", "location", "variant"], 1, 5))
def test_an_added_forecast_that_matches_nothing_is_named(column, form, call):
    _, rows = two_own_models("Me-near", "You-near")
    rows.loc[rows[column] == rows[column].iloc[0], column] = STRAYS[column]
    assert STRAYS[column] in call(form, add=rows).words
