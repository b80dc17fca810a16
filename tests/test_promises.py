"""The public surface and the store format are promises.

A line in `released/surface.txt` may be added, but never changed or removed. A store in `released/`
is never rewritten: a new format adds a store beside it, and a migration.
"""

import gzip
import inspect
from pathlib import Path

import duckdb
import pytest

import ingest
import scoring
from ingest.cli.main import cli as ingest_command
from ingest.store import migrations
from ingest.store.connection import FORMAT, STORE_NAME
from scoring.cli.main import cli as score_command
from tests.commands import query
from tests.hubs import Hubverse, LegacyHub, answer, model_task

ROOT = Path(__file__).parent.parent
RELEASED = ROOT / "tests/released"


def python_surface():
    for package in (ingest, scoring):
        for name in package.__all__:
            yield f"{package.__name__}.{name}"
            if inspect.isfunction(function := getattr(package, name)):
                for position, p in enumerate(
                    inspect.signature(inspect.unwrap(function)).parameters.values()
                ):
                    place = f" at {position}" if p.kind is p.POSITIONAL_OR_KEYWORD else ""
                    default = "" if p.default is p.empty else f" = {p.default!r}"
                    yield f"{package.__name__}.{name}: {p.name}{place}{default}"
    methods = (name for name in vars(scoring.Evaluation) if not name.startswith("_"))
    yield from (f"scoring.Evaluation.{name}" for name in methods)
    yield from (f"scoring.Options: {name}" for name in scoring.Options.__annotations__)


def command_surface():
    for group in (ingest_command, score_command):
        for command in (group, *group.commands.values()):
            name = group.name if command is group else f"{group.name} {command.name}"
            yield from (
                f"{name}: {flag}" for parameter in command.params for flag in parameter.opts
            )


def column_surface(tmp_path, home):
    demo, samples = ingest.demo_hub(home=home), {"output_type_id_params": {}}
    hub = Hubverse(tmp_path / "hub", model_task("t", {"sample": samples, "mean": None}))
    hub.submit("T-baseline", answer("t", "sample", {1: 1, 2: 2}) + answer("t", "mean", {"NA": 1}))
    hub.truth(["date", "location", "observation"], [["2024-01-06", "01", 5]])
    calls = (
        "score_forecasts",
        "load_forecasts",
        "outcomes",
        "truth",
        "submissions",
        "compare",
        "revisions",
        "ensemble",
        "importance",
    )
    tables = {name: getattr(scoring, name)(demo) for name in calls} | {
        "leaderboard": scoring.leaderboard(demo, uncertainty=True),
        "leaderboard of pmf": scoring.leaderboard(demo, output_type="pmf"),
        "leaderboard of samples": scoring.leaderboard(hub.root),
        "leaderboard of means": scoring.leaderboard(hub.root, output_type="mean"),
        "revisions of truth": scoring.revisions(demo, of="truth"),
        "weekly": ingest.weekly("healthdata", demo),
        "status": ingest.status(),
        "problems": ingest.problems(),
        "forecast_history": ingest.forecast_history(hub.root, "T-baseline"),
        "validate": ingest.validate([], demo),
    }
    yield from (f"attrs: {name}" for name in tables["leaderboard"].attrs)
    yield from (f"column of {name}: {column}" for name, table in tables.items() for column in table)


def test_the_public_surface_is_as_promised(tmp_path, home):
    promised = set((RELEASED / "surface.txt").read_text("utf-8").splitlines())
    current = {*python_surface(), *command_surface(), *column_surface(tmp_path, home)}
    assert sorted(promised - current) == [], "these were released, and must keep working"
    assert sorted(current - promised) == [], "add these to surface.txt, if they are meant to last"


def unpack_store(number, home):
    home.mkdir(parents=True)
    (home / STORE_NAME).write_bytes(
        gzip.decompress((RELEASED / f"store-{number}.duckdb.gz").read_bytes())
    )


def schema(home):
    columns = "table_name, ordinal_position, column_name, data_type"
    return query(home, f"SELECT {columns} FROM information_schema.columns ORDER BY ALL")


def test_a_new_store_has_the_released_format(tmp_path, home):
    ingest.load_hub(LegacyHub(tmp_path / "hub").with_two_models().root)
    unpack_store(FORMAT, tmp_path / "released")
    assert schema(home) == schema(tmp_path / "released")


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_every_released_store_opens_whole(home, tmp_path, number):
    """It holds `with_two_models`, Team-A's earlier 110, an empty file and a week of healthdata."""
    unpack_store(number, home)
    assert scoring.leaderboard(season=2022)["wis"].tolist() == pytest.approx([5, 20])
    assert set(ingest.forecast_history("flusight-legacy", "Team-A")["value"]) == {105, 110}
    assert ingest.problems()["reason"].tolist() == ["empty file"]
    assert ingest.weekly("healthdata", "flusight-legacy")["observation"].tolist() == [7, 7]
    assert scoring.truth("flusight-legacy", as_of="2023-07-08")["observation"].sum() == 400 * 100
    ingest.load_hub(LegacyHub(tmp_path / "hub").with_two_models().root)
    assert (ingest.status()["kind"] == "hub").sum() == 2
    unpack_store(FORMAT, tmp_path / "newest")
    assert schema(home) == schema(tmp_path / "newest")


def test_a_migration_that_fails_leaves_the_store_as_it_was(home, monkeypatch):
    unpack_store(1, home)
    before = schema(home)
    monkeypatch.setitem(migrations._STEPS, 2, migrations._STEPS[2] + "SELECT error('cut short')")
    with pytest.raises(duckdb.Error, match="cut short"):
        ingest.status()
    assert (schema(home), query(home, "SELECT format FROM store")) == (before, [(1,)])
