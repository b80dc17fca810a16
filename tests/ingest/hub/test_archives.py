"""The COVID-19 archives, scenario hubs and published tables. All numbers are made up."""

from datetime import date

import pytest

import scoring
from ingest.hub.listing import list_files
from ingest.hub.recognition import recognise
from ingest.model_output.peek import peek_rounds
from tests.hubs import (
    LEGACY,
    TRUTH,
    Hubverse,
    answer,
    flat,
    later,
    model_task,
    to_parquet,
    words,
    write,
)

SUNDAY, MONDAY = "2021-05-02", "2021-05-03"


def archive(root, target, unit, forecasts):
    """Each forecast is (model, forecast_date, horizon, target_end_date, median), against 100."""
    days, horizons, ends = (sorted({row[n] for row in forecasts}) for n in (1, 2, 3))
    tasks = {"forecast_date": days, "target": [target], "horizon": horizons}
    tasks |= {"target_end_date": ends, "location": ["01"]}
    task = model_task(target, {"quantile": [0.5]}, tasks, time_unit=unit)
    hub = Hubverse(root, task, name="COVID-19 Forecast Hub Archive", round_id="forecast_date")
    for model, day, horizon, end, value in forecasts:
        path = hub.submit(model, [[day, target, horizon, end, "01", "quantile", 0.5, value]])
        to_parquet(path, f"{path.stem}.parquet")
    hub.truth([*TRUTH, "target"], [[end, "01", 100, target] for end in ends])
    return hub


@pytest.mark.parametrize(
    ("target", "unit", "horizons", "end"),
    [("inc death", "week", (1, 1), "2021-05-08"), ("inc hosp", "day", (3, 2), "2021-05-05")],
)
def test_sunday_and_monday_files_meet_in_the_archive(tmp_path, target, unit, horizons, end):
    forecasts = [
        ("Team-A", SUNDAY, horizons[0], end, 105),
        ("COVIDhub-baseline", MONDAY, horizons[1], end, 120),
    ]
    board = scoring.leaderboard(archive(tmp_path / "hub", target, unit, forecasts).root)
    assert list(board["wis_scaled_relative_skill"]) == pytest.approx([5 / 20, 1])


def test_a_parquet_files_round_is_told_from_its_footer(tmp_path, monkeypatch):
    hub = archive(tmp_path / "hub", "inc death", "week", [("A-b", MONDAY, 1, "2021-05-08", 1)])
    monkeypatch.setattr("pyarrow.parquet.ParquetFile.read", lambda *_, **__: pytest.fail("read"))
    found = recognise(hub.root)
    files = [file for file in list_files(found) if file.kind == "submission"]
    assert peek_rounds(files, found.profile) == {files[0].path: [date(2021, 5, 1)]}


def european_hub(root, statuses):
    """The baseline is off by 1 in Austria, 10 in Germany and 100 in Malta."""
    misses = {"AT": 1, "DE": 10, "MT": 100}
    rows = [r for place, n in misses.items() for r in flat(MONDAY, 50 + n, place, 1, "inc death")]
    model = "EuroCOVIDhub-baseline"
    write(root / f"data-processed/{model}/{MONDAY}-{model}.csv", LEGACY, rows)
    write(
        root / "data-truth/ECDC/truth_ECDC-Incident Deaths.csv",
        ["location", "date", "value", "status"],
        [[place, "2021-05-08", 50, statuses.get(place, "final")] for place in misses],
    )
    return root


def test_europe_leaves_out_the_anomalies_of_the_target_scored(tmp_path):
    root = european_hub(tmp_path / "hub", {})
    assert "anomalies.csv is missing" in words(scoring.leaderboard(root))
    write(
        root / "data-truth/anomalies/anomalies.csv",
        ["target_end_date", "target_variable", "location", "anomaly"],
        [["2021-05-08", "inc death", "MT", "a backlog"], ["2021-05-08", "inc case", "DE", "same"]],
    )
    assert scoring.leaderboard(root)["wis"].item() == pytest.approx((1 + 10) / 2)


def scenario_hub(root):
    """Its round is a Sunday, and 10 are observed in the week that begins then."""
    tasks = {"origin_date": [SUNDAY], "scenario_id": ["A", "B"], "target": ["cases"]}
    tasks |= {"horizon": [1], "location": ["01"]}
    weekly = model_task("cases", {"quantile": [0.5], "sample": []}, tasks)
    peak = model_task("peak", {"quantile": [0.5]}, tasks | {"target": ["peak"], "horizon": None})
    peak["target_metadata"][0] |= {"is_step_ahead": False, "time_unit": None}
    hub = Hubverse(root, weekly, peak, round_id="origin_date")
    hub.truth(TRUTH, [["2021-05-08", "01", 10]])
    return hub


def test_a_mean_over_scenarios_is_pointed_out(tmp_path):
    hub = scenario_hub(tmp_path / "hub")
    values = {"A": 12, "B": 20}
    hub.submit(
        "A-b", [[SUNDAY, s, "cases", 1, "01", "quantile", 0.5, v] for s, v in values.items()]
    )
    both = scoring.leaderboard(hub.root)
    assert both["wis"].item() == 6
    assert "2 scenarios (A, B)" in words(both)
    one = scoring.leaderboard(hub.root, where={"scenario_id": "A"})
    assert one["wis"].item() == 2
    assert "scenarios" not in words(one)
    assert list(scoring.leaderboard(hub.root, by="scenario_id")["wis"]) == [2, 10]


def test_a_target_that_is_not_step_ahead_is_not_weekly(tmp_path):
    targets = recognise(scenario_hub(tmp_path / "hub").root).profile.targets
    assert (targets["cases"].step, targets["peak"].step) == ("week", "other")


@pytest.mark.parametrize(("regions", "literal"), [(["NA", "EU"], ("NA",)), (["NA"], ())])
def test_na_is_a_value_where_it_is_listed_among_others(tmp_path, regions, literal):
    tasks = {"reference_date": [MONDAY], "target": ["cases"], "region": regions}
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}, tasks))
    assert recognise(hub.root).profile.literal_values == literal


def flusight(root, answers):
    """`answers` gives each model's (round, location) pairs. All were observed on time."""
    target = "wk inc flu hosp"
    hub = Hubverse(root, model_task(target, {"quantile": [0.5]}), name="US CDC FluSight")
    for model, tasks in answers.items():
        for day in {day for day, _ in tasks}:
            places = (place for own, place in tasks if own == day)
            hub.submit(
                model, [r for p in places for r in answer(target, "quantile", {0.5: 9}, 0, p, day)]
            )
    seen = {task for tasks in answers.values() for task in tasks}
    hub.truth(
        [*TRUTH, "as_of"], [[*task, 5, later(task[0], 1)] for task in seen], "time-series.csv"
    )
    return hub.root


def test_the_table_of_2024_leaves_out_some_rounds_and_locations(tmp_path):
    kept = [("2025-01-18", "53"), ("2025-05-31", "04")]
    dropped = [("2024-11-16", "01"), ("2025-01-25", "01"), ("2025-01-18", "72")]
    dropped += [("2025-01-18", "04"), ("2025-05-31", "53")]
    root = flusight(tmp_path / "hub", {"FluSight-baseline": kept + dropped})
    assert scoring.leaderboard(root, season=2024, as_published=True)["n"].item() == len(kept)
