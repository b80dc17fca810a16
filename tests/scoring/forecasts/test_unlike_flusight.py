"""Hubs that are not of US states, or not of weekly horizons. All numbers are made up."""

import json
import shlex
from datetime import date

import pandas as pd
import pytest

import ingest
import scoring
from ingest.hub.metadata import read_yaml
from ingest.hub.recognition import recognise
from scoring.forecasts.hub_form import as_submission
from tests.hubs import (
    CATEGORIES,
    HUBVERSE,
    LEVELS,
    METADATA,
    OUTPUT,
    TRUTH,
    WEEKS,
    CovidHub,
    Hubverse,
    answer,
    cases_hub,
    flat,
    later,
    median,
    model_task,
    words,
    write,
)

DAY, MONDAY = WEEKS[0], "2021-05-03"
OUTCOMES = ["target_end_date", "location", "output_type", "output_type_id", "oracle_value"]


def task(outputs=None, about=None, **changed):
    ids = dict(zip(HUBVERSE, (WEEKS, ["cases"], [0, 1], WEEKS, ["01"]), strict=True)) | changed
    ids = {name: values for name, values in ids.items() if values}
    return model_task("cases", outputs or {"quantile": [0.5]}, ids, **(about or {}))


def hub_of(root, errors):
    """One model, whose forecast misses by this much at each location."""
    hub = Hubverse(root, task(location=list(errors)))
    hub.submit("Team-A", [r for at, off in errors.items() for r in median(100 + off, location=at)])
    hub.truth(TRUTH, [[DAY, place, 100] for place in errors])
    return hub


def wis(hub, **options):
    return scoring.leaderboard(hub.root, **options)["wis"].tolist()


def test_the_us_counts_beside_countries_and_not_beside_states(tmp_path):
    assert wis(hub_of(tmp_path / "world", {"US": 9, "DE": 2, "CA": 1})) == [4]
    assert wis(hub_of(tmp_path / "states", {"US": 9, "DE": 2, "TX": 1})) == [1.5]


def test_locations_are_chosen_by_the_names_in_the_hubs_table(tmp_path):
    hub = hub_of(tmp_path / "hub", {"p1": 1, "p2": 2, "p3": 4, "FR": 8})
    names = [["p1", "Troy, NY"], ["p2", "Troy, MI"], ["p3", "Rome, NY"], ["FR", "France"]]
    write(hub.root / "auxiliary-data/locations.csv", ["code", "name"], names)
    assert wis(hub, locations="Troy, MI,france") == [5]
    assert wis(hub, locations=["Troy, NY", "Rome, NY"]) == [2.5]
    assert wis(hub, locations="Troy, NY, Rome, NY") == [2.5]
    assert wis(hub, locations="Troy, NY, Troy, MI") == [1.5]
    with pytest.raises(scoring.UsageError, match="Unknown location 'Georgia'"):
        wis(hub, locations="Georgia")


def test_a_respelt_place_is_chosen_under_both_spellings_and_pointed_out(tmp_path):
    hub = hub_of(tmp_path / "hub", {"El Paso": 1, "el-paso": 3, "waco": 8})
    board = scoring.leaderboard(hub.root, locations="el paso")
    assert board["wis"].tolist() == [2]
    assert "El Paso and el-paso" in words(board)


def test_numbered_regions_keep_their_numbers_in_plots_and_frames(tmp_path):
    hub = hub_of(tmp_path / "hub", {"07": 1, "13": 2})
    axes = scoring.plot("locations", hub.root, locations="13").axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["13"]
    rows = [["m", *row, 5] for place in (3, 13) for row in median(6, location=place)]
    frame = pd.DataFrame(rows, columns=["model_id", *HUBVERSE, *OUTPUT, "observed"])
    assert set(scoring.score_forecasts(frame)["location"]) == {"3", "13"}


@pytest.mark.parametrize("name", ["place", "median", "quantile"])
def test_a_task_column_may_have_a_name_that_plots_or_files_use(tmp_path, name):
    hub = Hubverse(tmp_path / "hub", task(**{name: ["x", "y"]}))
    hub.submit("Team-A", [[*median(7)[0][:5], group, "quantile", 0.5, 7] for group in "xy"])
    hub.truth([*TRUTH, name], [[DAY, "01", 10, "x"], [DAY, "01", 30, "y"]])
    assert wis(hub) == [13]
    frames = scoring.plot("fans", hub.root).axes
    assert [list(axes.lines[-1].get_ydata()) for axes in frames] == [[30], [10]]


def test_a_hub_without_a_configuration_lists_its_locations_in_its_table(tmp_path):
    root = tmp_path / "hub"
    write(root / f"model-output/A-a/{DAY}-A-a.csv", HUBVERSE + OUTPUT, median(7, location="13"))
    write(root / "seen.csv", TRUTH, [[DAY, "Georgia", 10]])
    write(root / "auxiliary-data/locations.csv", ["location"], [["01"], ["13"]])
    forms = f"forms = [{{ columns = {json.dumps(HUBVERSE + OUTPUT)} }}]"
    settings = [forms, 'truth = [{ pattern = "seen.csv" }]', "targets.cases = {}"]
    (root / "hubscore.toml").write_text("\n".join(settings))
    assert scoring.leaderboard(root)["wis"].tolist() == [3]


def test_a_configured_hub_is_not_the_covid_hub_for_its_folder_alone(tmp_path):
    hub = hub_of(tmp_path / "hub", {"01": 3})
    (hub.root / "model-output").rename(hub.root / "data-processed")
    admin = {"name": "Ours", "model_output_dir": "data-processed"}
    hub.text("hub-config/admin.json", json.dumps(admin))
    assert wis(hub) == [3]
    covid = CovidHub(tmp_path / "covid")
    (covid.root / "project-config.json").write_text("{}")
    assert recognise(covid.root).profile.name == "covid"


def test_a_horizon_is_worked_out_where_only_the_targets_date_is_given(tmp_path):
    hub = Hubverse(tmp_path / "hub", task(horizon=None))
    ends = {WEEKS[0]: 11, WEEKS[1]: 12, WEEKS[3]: 14}
    hub.submit(
        "A-a", [[WEEKS[1], "cases", end, "01", "quantile", 0.5, v] for end, v in ends.items()]
    )
    hub.truth(TRUTH, [[end, "01", 10] for end in ends])
    board = scoring.leaderboard(hub.root, by="horizon")
    assert dict(zip(board["horizon"], board["wis"], strict=True)) == {-1: 1, 0: 2, 2: 4}
    assert wis(hub, horizons=2) == [4]
    again = scoring.load_forecasts(hub.root).drop(columns="observed").assign(model_id="B-b")
    assert scoring.leaderboard(hub.root, add=again)["share"].tolist() == [1, 1]


@pytest.mark.parametrize("order", [1, -1])
def test_each_round_counts_in_its_own_unit_and_a_mix_is_pointed_out(tmp_path, order):
    hub = cases_hub(tmp_path / "hub")
    weekly, daily = (
        task(about={"time_unit": unit}, reference_date=[day], target_end_date=None)
        for unit, day in (("week", DAY), ("day", WEEKS[3]))
    )
    hub.configure(*[(weekly, {}), (daily, {})][::order])
    for day in (DAY, WEEKS[3]):
        hub.submit("Team-A", [[day, "cases", 1, "01", "quantile", 0.5, 0]])
    hub.truth(TRUTH, [[WEEKS[1], "01", 70], *([later(WEEKS[3], n), "01", n] for n in range(9))])
    table = scoring.score_forecasts(hub.root)
    assert table["observed"].tolist() == [70, 1]
    assert "different time units" in words(table)
    assert "different time units" not in words(scoring.score_forecasts(hub.root, end=DAY))


CHANCES = {"wk9": 0.5, "wk10": 0.3, "wk11": 0.2}
"""If wk10 happens, the RPS is 0.5² + 0.2² = 0.29."""


@pytest.mark.parametrize(
    "ids", [{"required": list(CHANCES)}, {"required": ["wk9", "wk11"], "optional": ["wk10"]}]
)
def test_a_hubs_weeks_are_not_sorted_as_text(tmp_path, ids):
    hub = Hubverse(
        tmp_path / "hub", task({"pmf": {"output_type_id": ids}}, {"target_type": "date"})
    )
    hub.submit("Team-A", answer("cases", "pmf", CHANCES))
    hub.truth(OUTCOMES, [[DAY, "01", "pmf", week, int(week == "wk10")] for week in CHANCES])
    assert scoring.leaderboard(hub.root)["rps"].tolist() == pytest.approx([0.29])


@pytest.mark.parametrize(
    ("kind", "values", "observed"),
    [
        ("pmf", CHANCES, "wk10"),
        ("cdf", {"wk10": 0.8, "wk11": 1, "wk9": 0.5}, "wk10"),
        ("cdf", {"wk52": 0.5, "wk1": 0.8, "wk2": 1}, "wk1"),
    ],
)
def test_a_frames_weeks_are_not_sorted_as_text(kind, values, observed):
    rows = [["m", *row, observed] for row in answer("peak", kind, values)]
    frame = pd.DataFrame(rows, columns=["model_id", *HUBVERSE, *OUTPUT, "observed"])
    assert scoring.leaderboard(frame)["rps"].tolist() == pytest.approx([0.29])


@pytest.mark.parametrize("listed", ["required", "optional"])
@pytest.mark.parametrize("ids", [[5, 10, 20], ["wk9", "wk10", "wk11"]])
def test_a_cdf_that_lacks_thresholds_is_incomplete(tmp_path, ids, listed):
    hub = Hubverse(tmp_path / "hub", task({"cdf": {"output_type_id": {listed: ids}}}))
    hub.submit("Team-All", answer("cases", "cdf", dict(zip(ids, (0.5, 0.8, 1), strict=True))))
    hub.submit("Team-Few", answer("cases", "cdf", {ids[2]: 0.9}))
    hub.truth(OUTCOMES, [[DAY, "01", "cdf", each, int(each != ids[0])] for each in ids])
    board = scoring.leaderboard(hub.root)
    assert board["model_id"].tolist() == ["Team-All"]
    assert board["rps"].tolist() == pytest.approx([0.29])
    assert "Team-Few) with only some of the thresholds" in words(board)
    assert len(scoring.leaderboard(hub.root, partial_quantiles=True)) == 2


@pytest.fixture
def daily(tmp_path):
    """Two models say 7 and 11 for the Thursday, on which 5 are admitted."""
    hub = CovidHub(tmp_path / "hub")
    for model, day, ahead, value in (("Team-A", "2021-05-02", 4, 7), ("Team-B", MONDAY, 3, 11)):
        cells = [day, f"{ahead} day ahead inc hosp", "2021-05-06", "01", "quantile"]
        hub.submit(model, [[*cells, level, value] for level in LEVELS])
    return hub


def test_daily_forecasts_that_hubscore_made_meet_their_own_tasks(daily, tmp_path):
    rows = scoring.ensemble(daily.root).assign(model_id="Me-mix")
    known = [[later(MONDAY, n), "01", 5, later(MONDAY, n)] for n in range(-9, 9)]
    options = {"truth": write(tmp_path / "truth.csv", [*TRUTH, "as_of"], known)}

    def eight(history, tasks):
        levels = pd.DataFrame({"output_type": "quantile", "output_type_id": LEVELS, "value": 8})
        return tasks.merge(levels, how="cross")

    tested = scoring.backtest(eight, daily.root, model_id="Me-eight", **options)
    table = scoring.score_forecasts(
        daily.root, add=[rows, tested], baseline="hubscore-flat", **options
    )
    assert set(table["horizon"]) == {3}
    assert dict(zip(table["model_id"], table["wis"], strict=True)) == pytest.approx(
        {"Team-A": 2, "Team-B": 6, "Me-mix": 4, "Me-eight": 3, "hubscore-flat": 0}
    )


def sent(hub, day, folder=None, **options):
    """Submit the hub's ensemble, and give the errors that validating it finds."""
    rows = scoring.ensemble(hub.root, models=["Team-A", "Team-B"], **options)
    rows = as_submission(rows, recognise(hub.root).profile, date.fromisoformat(day))
    path = hub.root / (folder or hub.folder) / "Me-mix" / f"{day}-Me-mix.csv"
    path.parent.mkdir(parents=True)
    rows.to_csv(path, index=False)
    metadata = METADATA.format(model="Me-mix", designation="other")
    (path.parent / "metadata-Me-mix.txt").write_text(metadata)
    found = ingest.validate([path], hub.root)
    return found.loc[found["severity"] == "error", "message"].tolist()


@pytest.mark.parametrize("day", ["2021-05-02", MONDAY])
def test_a_daily_ensemble_is_a_valid_submission(daily, day):
    assert sent(daily, day) == []
    assert wis(daily, models="Me-mix") == pytest.approx([4])


def test_a_legacy_ensemble_is_a_valid_submission(hub):
    hub.submit("Team-B", flat("2023-01-09", 111) + flat("2023-01-09", 111, "02"))
    assert sent(hub, "2023-01-09") == []
    board = scoring.leaderboard(hub.root).set_index("model_id")
    assert board["wis"]["Me-mix"] == pytest.approx(8)


def test_a_legacy_ensemble_of_categories_is_a_valid_submission(hub):
    header = ["forecast_date", "target", "location", "type", "type_id", "value"]
    cells = ["2023-01-09", "2 wk flu hosp rate change", "01", "category"]
    for model in ("Team-A", "Team-B"):
        path = hub.root / f"data-experimental/{model}/2023-01-09-{model}.csv"
        write(path, header, [[*cells, name, 0.2] for name in CATEGORIES])
    assert sent(hub, "2023-01-09", "data-experimental", target="wk flu hosp rate change") == []
    assert (hub.root / "data-experimental/Me-mix/2023-01-09-Me-mix.csv").read_text() == (
        path.read_text()
    )


def test_a_hub_without_forecasts_says_where_they_belong(tmp_path):
    with pytest.raises(scoring.HubscoreError, match=r"no forecasts yet.*model-output/") as error:
        wis(cases_hub(tmp_path / "hub"))
    assert "--" not in str(error.value)


def test_only_faults_that_the_store_lists_send_the_user_there(tmp_path):
    hub, home = hub_of(tmp_path / "hub", {"01": 1, "02": 1}), tmp_path / "other home"
    rows = median(5) + median("many", location="02")
    added = write(tmp_path / f"{DAY}-Me-new.csv", HUBVERSE + OUTPUT, rows)
    said = words(scoring.leaderboard(hub.root, add=added, home=home))
    assert "Set aside" in said
    assert "--problems" not in said
    hub.submit("Team-B", rows)
    said = words(scoring.leaderboard(hub.root, home=home))
    assert f"ingest status --problems --home {shlex.quote(str(home))}" in said
    assert len(ingest.problems(home=home)) == 1


def test_a_profile_may_name_a_season_by_both_its_years(hub, tmp_path):
    profile = tmp_path / "own.toml"
    profile.write_text('[seasons."2022-23"]\nstart = 2023-01-01')
    season = recognise(hub.root, profile).profile.seasons[2022]
    assert (season.start, season.end) == (date(2023, 1, 1), date(2023, 5, 13))
    profile.write_text('[seasons."2022-24"]\nstart = 2023-01-01')
    with pytest.raises(scoring.DataError, match="'2022-24' is not a season"):
        recognise(hub.root, profile)


def test_yaml_keys_stay_text(tmp_path):
    path = tmp_path / "some.yml"
    path.write_text("base: &base {01: 1, NO: no}\nmore: {<<: *base, 2024-01-06: 1.5}")
    assert read_yaml(path)["more"] == {"01": 1, "NO": False, "2024-01-06": 1.5}
