import json

import pytest

import ingest
from tests.commands import run
from tests.hubs import (
    CATEGORIES,
    LEGACY,
    CovidHub,
    Hubverse,
    answer,
    edit,
    flat,
    model_task,
    to_parquet,
    write,
)

MONDAY = "2023-01-09"


def checks(path, hub, severity="error", **options):
    table = ingest.validate(path, hub.root, **options)
    return set(table.loc[table["severity"] == severity, "check"])


def test_a_clean_file_passes_with_no_store(hub, home):
    assert run("ingest", "validate", hub.path, "--hub", hub.root).stdout.startswith("ok")
    assert not home.exists()


def test_a_folder_stands_for_its_files(hub, tmp_path):
    folder = hub.path.parent
    (folder / "README.md").write_text("About the model")
    faulty = folder / hub.path.name.replace(MONDAY, "2023-01-16")
    faulty.write_text(hub.path.read_text().replace(MONDAY, "2023-01-16"))
    table = ingest.validate(folder, hub.root)
    errors = table[table["severity"] == "error"]
    assert set(errors["file"]) == {str(faulty)}
    assert "wrong target_end_date" in set(errors["check"])
    (tmp_path / "empty").mkdir()
    assert "unreadable file" in checks(tmp_path / "empty", hub)


@pytest.mark.parametrize(
    ("rows", "check"),
    [
        (flat(MONDAY, 1, horizon=5), "horizon"),
        (flat(MONDAY, 1, target="inc death"), "target"),
        (flat(MONDAY, 1, "99"), "location"),
        (flat(MONDAY, 1, "01003"), "county"),
        (flat(MONDAY, -1), "negative value"),
        (flat(MONDAY, "NULL"), "missing value"),
        (flat(MONDAY, 1)[1:], "missing levels"),
        (flat(MONDAY, 1) + flat(MONDAY, 1, levels=[0.33]), "unknown levels"),
        (flat(MONDAY, 1) * 2, "duplicate row"),
        ([["2023-01-08", *row[1:]] for row in flat(MONDAY, 1)], "weekday"),
        ([[*row[:2], "2023-01-21", *row[3:]] for row in flat(MONDAY, 1)], "wrong target_end_date"),
        ([[*flat(MONDAY, 1)[0][:4], "point", 0.5, 1]], "point level"),
    ],
)
def test_what_the_guide_forbids(hub, rows, check):
    assert checks(hub.submit("Team-B", rows), hub) == {check}


def test_a_count_above_the_population_fails_only_where_the_hub_asks(hub):
    path = hub.submit("Team-B", flat(MONDAY, 7e5, "02"))
    assert (checks(path, hub), checks(path, hub, "warning")) == (set(), {"population"})
    (hub.root / "hubscore.toml").write_text('guide.enforces = ["population"]')
    assert checks(path, hub) == {"population"}


def test_names_and_columns(hub):
    rows, folder = flat(MONDAY, 1), hub.path.parent
    assert checks(hub.submit("Team-B", rows, "2023-01-16"), hub) == {"date and file name"}
    assert checks(write(folder / f"{MONDAY} -Team-A.csv", LEGACY, rows), hub) == {"file name"}
    assert checks(write(folder / f"{MONDAY}-Flusight-baseline.csv", LEGACY, rows), hub) == {
        "folder"
    }
    assert checks(hub.submit("Team-two-parts", rows), hub) == {"model name"}
    assert checks(write(hub.path, [*LEGACY[:-1], "estimate"], rows), hub) == {
        "missing column",
        "extra column",
    }
    long = hub.submit("Team-fifteen_letters", rows)
    assert (checks(long, hub), checks(long, hub, "warning")) == (set(), {"long name"})


def test_every_kind_of_problem_comes_in_one_run_in_each_format(hub):
    rows = flat(MONDAY, 5) + flat(MONDAY, -1, "02") + flat(MONDAY, 5, "99")
    rows[3][-1] = 4
    command = (
        "ingest",
        "validate",
        hub.submit("Team-B", rows),
        hub.path,
        "--hub",
        hub.root,
    )
    found = json.loads(run(*command, "--format", "json", code=1).stdout)
    assert [(f["check"], f["line"], f["count"]) for f in found] == [
        ("falling quantiles", 5, 1),
        ("negative value", 25, 23),
        ("location", 48, 1),
    ]
    assert found[0]["remedy"] == "Quantiles must not decrease."
    assert (
        "line 5: quantile 0.1 (4) is below quantile 0.05 (5) for location 01, horizon 1."
        in run(*command, code=1).stdout
    )
    assert run(*command, "--format", "github", code=1).stdout.count("::error file=") == 3


def test_legacy_metadata_and_licences(hub):
    metadata = hub.path.with_name("metadata-Team-A.txt")
    edit(metadata, "cc-by-4.0", "our-own")
    assert checks(hub.path, hub) == {"licence"}
    metadata.with_name("LICENSE.txt").write_text("Our own terms")
    assert checks(hub.path, hub) == set()
    edit(edit(metadata, "primary", "best"), "team_name", "team")
    assert checks(metadata, hub) == {"metadata", "metadata team_model_designation"}
    metadata.unlink()
    assert checks(hub.path, hub) == {"metadata"}


def test_an_update_may_retract_but_not_drop_rows(tmp_path):
    hub, first, second = (
        CovidHub(tmp_path / "hub"),
        *(flat("2021-05-03", 1, horizon=h, target="inc death") for h in (1, 2)),
    )
    previous = write(tmp_path / "previous.csv", LEGACY, first + second)
    assert checks(hub.submit("Team-A", first), hub, previous=previous) == {"vanished row"}
    retracted = hub.submit("Team-A", first + [[*row[:-1], "NULL"] for row in second])
    assert checks(retracted, hub, previous=previous) == set()


@pytest.fixture
def hubverse(tmp_path):
    samples = {
        "min_samples_per_task": 2,
        "max_samples_per_task": 2,
        "type": "integer",
        "compound_taskid_set": ["location"],
    }
    outputs = {
        "quantile": {
            "output_type_id": {"required": [0.5], "optional": [0.9]},
            "is_required": True,
            "value": {"minimum": 0, "maximum": 100},
        },
        "sample": {
            "output_type_id_params": samples,
            "is_required": False,
            "value": {"type": "integer"},
        },
    }
    counts = model_task("cases", outputs)
    counts["task_ids"]["horizon"] = {"required": [0], "optional": [1, 2]}
    return Hubverse(tmp_path / "hub", counts, model_task("trend", {"pmf": CATEGORIES}))


MEDIAN = answer("cases", "quantile", {0.5: 1})


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        (
            MEDIAN
            + answer("cases", "sample", {1: 1, 2: 2})
            + answer("trend", "pmf", dict.fromkeys(CATEGORIES, 0.2)),
            set(),
        ),
        (answer("cases", "quantile", {0.5: 1}, horizon=1), {"required task"}),
        (answer("cases", "sample", {1: 1, 2: 2}), {"required task"}),
        (MEDIAN + answer("cases", "quantile", {0.5: 1}, horizon=7), {"horizon"}),
        (answer("cases", "quantile", {0.5: 1}, location="06"), {"location"}),
        (answer("deaths", "quantile", {0.5: 1}), {"target"}),
        (MEDIAN + answer("cases", "mean", {"NA": 1}), {"output type"}),
        (answer("cases", "quantile", {0.5: 101}), {"value range"}),
        (MEDIAN + answer("cases", "sample", {1: 1}), {"sample count"}),
        (MEDIAN + answer("cases", "sample", {1: 1, "b": 2.5}), {"sample id", "value type"}),
        (
            MEDIAN
            + answer("cases", "quantile", {0.5: 1}, 1)
            + answer("cases", "sample", {1: 1, 2: 2})
            + answer("cases", "sample", {1: 1, 3: 2}, 1),
            {"sample trajectories"},
        ),
        (answer("trend", "pmf", dict.fromkeys(CATEGORIES, 0.199)), {"bad probabilities"}),
        (
            answer("trend", "pmf", {"stable": 0.5, "Increase": 0.5}),
            {"missing categories", "unknown categories"},
        ),
        (
            answer("cases", "quantile", {0.5: 1}, day="2024-01-08"),
            {"reference_date", "target_end_date"},
        ),
        (answer("cases", "quantile", {0.5: 1}, day="2024-03-02"), {"reference_date"}),
    ],
)
def test_what_the_configuration_forbids(hubverse, rows, wanted):
    assert checks(hubverse.submit("Team-A", rows), hubverse) == wanted


def test_a_round_that_the_configuration_has_dropped_only_warns(hubverse):
    path = hubverse.submit(
        "Team-A", answer("cases", "quantile", {0.5: 1}, horizon=-1, day="2023-01-07")
    )
    assert checks(path, hubverse) == set()
    assert {"past reference_date", "past horizon"} <= checks(path, hubverse, "warning")


def test_parquet_types(hubverse):
    path = to_parquet(
        hubverse.submit("Team-A", MEDIAN),
        "2024-01-06-Team-A.parquet",
        "* REPLACE (reference_date::TIMESTAMP AS reference_date, value::VARCHAR AS value)",
    )
    assert checks(path, hubverse) == {"date format", "column type"}


def test_metadata_against_the_hubs_schema(hubverse):
    schema = {"required": ["team_name"], "properties": {"designated_model": {"type": "boolean"}}}
    (hubverse.root / "hub-config/model-metadata-schema.json").write_text(json.dumps(schema))
    assert checks(hubverse.submit("Team-A", MEDIAN, metadata="team_name: T"), hubverse) == set()
    path = hubverse.submit("Team-A", MEDIAN, metadata="model_abbr: A\ndesignated_model: perhaps")
    assert ingest.validate(path, hubverse.root)["line"].dropna().tolist() == [2]
    faults = {"metadata", "metadata designated_model"}
    assert (checks(path, hubverse), checks(path, hubverse, "warning")) == (set(), faults)
    assert checks(hubverse.root / "model-metadata/Team-A.yml", hubverse) == faults
