"""The forms that the hubverse schemas allow. Each expected score is |forecast - observed|."""

import json

import pytest

import ingest
import scoring
from tests.hubs import (
    OUTPUT,
    TRUTH,
    WEEKS,
    answer,
    cases_hub,
    later,
    median,
    model_task,
    to_parquet,
    write,
)

MEDIAN = {"quantile": [0.5]}


@pytest.fixture
def hub(tmp_path):
    return cases_hub(tmp_path / "hub")


def ids(rounds=WEEKS, **changes):
    usual = {"reference_date": rounds, "target": ["cases"], "horizon": [0, 1, 2]}
    usual |= {"target_end_date": WEEKS, "location": ["01"]}
    return {name: values for name, values in (usual | changes).items() if values}


def row(*task, value=10):
    return [[*task, "quantile", 0.5, value]]


def count_up(hub, days=WEEKS):
    """The first day has 100, the next 101, and so on."""
    hub.truth(TRUTH, [[day, "01", number] for number, day in enumerate(days, 100)])


def observed(hub, **options):
    return scoring.score_forecasts(hub.root, **options)["observed"].tolist()


def errors(hub, path):
    found = ingest.validate(path, hub.root)
    return set(found.loc[found["severity"] == "error", "check"])


def test_a_category_added_later_has_its_listed_place(hub):
    before, after = ["b", "c"], ["z", "b", "c"]
    hub.configure(
        (model_task("cases", {"pmf": before}, ids(WEEKS[:1]), target_type="ordinal"), {}),
        (model_task("cases", {"pmf": after}, ids(WEEKS[1:]), target_type="ordinal"), {}),
    )
    hub.submit("Team-A", answer("cases", "pmf", {"b": 1, "c": 0}))
    hub.submit("Team-A", answer("cases", "pmf", {"z": 1, "b": 0, "c": 0}, day=WEEKS[1]))
    header = ["target_end_date", "location", "output_type", "output_type_id", "oracle_value"]
    hub.truth(header, [[day, "01", "pmf", "c", 1] for day in WEEKS[:2]])
    # Being certain of a category costs 1 for each step between it and the outcome.
    assert scoring.score_forecasts(hub.root)["rps"].tolist() == [1, 2]


def test_each_round_has_its_own_levels_in_score_and_validate(hub):
    three = [0.25, 0.5, 0.75]
    hub.configure(
        (model_task("cases", MEDIAN, ids(WEEKS[:1])), {}),
        (model_task("cases", {"quantile": three}, ids(WEEKS[1:])), {}),
    )
    count_up(hub)
    early, late = (hub.submit("Team-A", median(90, day)) for day in WEEKS[:2])
    assert (errors(hub, early), errors(hub, late)) == (set(), {"missing levels"})
    assert scoring.score_forecasts(hub.root).attrs["counts"] == {"scored": 1, "incomplete": 1}


def test_each_round_has_its_own_time_unit(hub):
    weekly, daily = (ids(days, target_end_date=None) for days in (WEEKS[:1], WEEKS[1:]))
    hub.configure(
        (model_task("cases", MEDIAN, weekly), {}),
        (model_task("cases", MEDIAN, daily, time_unit="day"), {}),
    )
    for day in WEEKS[:2]:
        hub.submit("Team-A", row(day, "cases", 2, "01"))
    count_up(hub, [later(WEEKS[0], days) for days in range(30)])
    assert observed(hub) == [114, 109]


def test_horizons_count_months_from_the_origin_date(hub):
    months = ["2024-01-31", "2024-02-29", "2024-03-31"]
    tasks = {"forecast_date": WEEKS, "origin_date": months, "horizon": [1], "location": ["01"]}
    task = model_task("cases", MEDIAN, tasks, time_unit="month", target_keys=None)
    hub.configure((task, {"round_id": "forecast_date"}))
    path = hub.submit("Team-A", row(WEEKS[5], months[0], 1, "01"))
    count_up(hub, months)
    assert (observed(hub), errors(hub, path)) == ([101], set())


def test_horizons_may_be_text(hub):
    hub.configure((model_task("cases", MEDIAN, ids(horizon=["now", "soon"])), {}))
    path = hub.submit("Team-A", row(WEEKS[0], "cases", "soon", WEEKS[1], "01"))
    count_up(hub)
    scores = scoring.score_forecasts(hub.root)
    assert (scores[["horizon", "wis"]].to_numpy().tolist(), errors(hub, path)) == (
        [["soon", 91]],
        set(),
    )


def test_a_round_may_be_named_by_its_files(hub):
    task = model_task("cases", MEDIAN, ids(reference_date=None, horizon=None))
    hub.configure((task, {"round_id": "winter_1", "round_id_from_variable": False}))
    hub.text("model-metadata/Team-A.yml", "designated_model: true")
    path = hub.root / "model-output/Team-A/winter_1-Team-A.csv"
    write(path, hub.columns + OUTPUT, row("cases", WEEKS[2], "01"))
    count_up(hub)
    assert (observed(hub), errors(hub, path)) == ([102], set())


def test_negative_values_need_no_minimum(hub):
    hub.truth(TRUTH, [[WEEKS[0], "01", -1]])
    path = hub.submit("Team-A", median(-3))
    assert (scoring.leaderboard(hub.root)["wis"].tolist(), errors(hub, path)) == ([2], set())
    bounded = {"quantile": {"output_type_id": {"required": [0.5]}, "value": {"minimum": 0}}}
    hub.configure((model_task("cases", bounded), {}))
    assert errors(hub, path) == {"negative value"}


def test_comments_a_nested_folder_and_a_named_compression(hub):
    tasks = hub.root / "hub-config/tasks.json"
    tasks.write_text("// made up\n" + tasks.read_text())
    admin = {"name": "http://hub // not a comment", "model_output_dir": "data/output"}
    hub.text("hub-config/admin.json", json.dumps(admin))
    name = f"{WEEKS[0]}-Team-A.zstd.parquet"
    types = "* REPLACE (horizon::INT AS horizon, value::DOUBLE AS value)"
    to_parquet(hub.submit("Team-A", median(90)), name, types, ", COMPRESSION zstd")
    (hub.root / "data").mkdir()
    folder = (hub.root / "model-output").rename(hub.root / "data/output")
    count_up(hub)
    assert (observed(hub), errors(hub, folder / "Team-A" / name)) == ([100], set())


def test_truth_may_be_partitioned_by_any_column(hub):
    hub.submit("Team-A", median(90))
    name = (
        "oracle-output/location=01/output_type=quantile/output_type_id=__HIVE_DEFAULT_PARTITION__"
    )
    hub.truth(["target_end_date", "oracle_value"], [[WEEKS[0], 7]], f"{name}/part-0.csv")
    assert observed(hub) == [7]


def test_derived_task_ids_are_not_crossed(hub):
    task = model_task("cases", MEDIAN, ids(reach=["near", "far"]))
    task["task_ids"]["horizon"] = {"required": [0, 1], "optional": None}
    hub.configure((task, {}))
    rows = [row(WEEKS[0], "cases", h, WEEKS[h], "01", ["near", "far"][h])[0] for h in (0, 1)]
    path = hub.submit("Team-A", rows)
    assert errors(hub, path) == {"required task"}
    hub.configure((task, {}), derived_task_ids=["reach"])
    assert errors(hub, path) == set()


def test_a_rounds_own_file_format_and_one_file_for_it(hub):
    hub.configure((model_task("cases", MEDIAN), {"file_format": ["parquet"]}))
    types = "* REPLACE (horizon::INT AS horizon, value::DOUBLE AS value)"
    parquet = to_parquet(hub.submit("Team-A", median(1)), f"{WEEKS[0]}-Team-A.parquet", types)
    assert errors(hub, parquet) == set()
    assert errors(hub, hub.submit("Team-A", median(1))) == {"file type", "one file a round"}


def test_samples_are_alike_throughout_a_file(hub):
    rules = {"min_samples_per_task": 1, "max_samples_per_task": 3}
    samples = {"output_type_id_params": rules | {"compound_taskid_set": ["location"]}}
    tasks = ids(location=["01", "02"])
    hub.configure(
        (model_task("cases", {"sample": samples}, tasks), {}), derived_task_ids=["target_end_date"]
    )

    def file(*forecasts):
        rows = [r for names, *task in forecasts for r in answer("cases", "sample", names, *task)]
        return errors(hub, hub.submit("Team-A", rows))

    ab, cd = {"a": 1, "b": 1}, {"c": 1, "d": 1}
    assert file((ab, 0), (ab, 1), (cd, 0, "02"), (cd, 1, "02")) == set()
    assert file((ab, 0), ({"c": 1}, 0, "02")) == {"sample count"}
    assert file((ab, 0), (ab, 1), (cd, 0, "02")) == {"sample coverage"}


def test_validations_yml_turns_checks_on_and_others_are_named(hub):
    write(hub.root / "auxiliary-data/locations.csv", ["location", "population"], [["01", 50]])
    path = hub.submit("Team-A", median(60))
    assert errors(hub, path) == set()
    hub.text(
        "hub-config/validations.yml",
        "default:\n  validate_model_data:\n    size: {fn: opt_check_tbl_counts_lt_popn}\n"
        "    ours: {fn: check_in_house}\n",
    )
    assert errors(hub, path) == {"population"}
    assert "check_in_house" in " ".join(ingest.validate(path, hub.root)["message"])
