import random
import shutil

import duckdb
import pytest

import ingest
import scoring
from ingest.load import plan
from ingest.model_output import stage, writer
from tests.commands import query
from tests.hubs import (
    CATEGORIES,
    LEGACY,
    LEVELS,
    TRUTH,
    WEEKS,
    Hubverse,
    answer,
    edit,
    flat,
    model_task,
    to_parquet,
    write,
)

MONDAY = "2023-01-09"


def wis(hub, **options):
    return (
        scoring.leaderboard(hub.root, min_share=0, **options)
        .set_index("model_id")["wis"]
        .round(9)
        .to_dict()
    )


def assert_rows_add_up(home):
    ((in_files, stored, accounted),) = query(
        home,
        """SELECT (SELECT sum(n_rows) FROM files WHERE kind = 'submission'),
            (SELECT sum(len("values")) FROM forecasts),
            (SELECT coalesce(sum(n_rows), 0) FROM problems)""",
    )
    assert in_files == stored + accounted


@pytest.mark.parametrize(
    ("column", "cell", "reason"),
    [
        ("value", 1, "falling quantiles"),
        ("value", "Inf", "unreadable value"),
        ("value", "many", "unreadable value"),
        ("value", "", "missing value"),
        ("quantile", "half", "unreadable level"),
        ("quantile", 1.5, "unreadable level"),
        ("target_end_date", "2023-01-21", "wrong target_end_date"),
        ("forecast_date", "soon", "unreadable task"),
        ("type", "guess", "unreadable task"),
        ("location", "", "unreadable task"),
    ],
)
def test_a_fault_costs_one_forecast_and_names_its_line(hub, home, column, cell, reason):
    rows = flat(MONDAY, 110) + flat(MONDAY, 103, "02")
    rows[5][LEGACY.index(column)] = cell
    hub.submit("Team-B", rows)
    assert wis(hub)["Team-B"] == 3
    assert ingest.problems()[["reason", "line"]].to_numpy().tolist() == [[reason, 7]]
    assert_rows_add_up(home)


def test_repeats(hub, home):
    rows = flat(MONDAY, 110) + flat(MONDAY, 103, "02")
    hub.submit("Team-B", [*rows, rows[-1], [*rows[0][:-1], 109]])
    assert wis(hub)["Team-B"] == 3
    assert sorted(ingest.problems()["reason"]) == ["conflicting repeat", "identical repeat"]
    assert_rows_add_up(home)


@pytest.mark.parametrize(
    ("chances", "is_kept"),
    [
        ((0.5, 0.49), True),
        ((0.5, 0.51), True),
        ((0.5, 0.4899), False),
        ((-0.001, 1.001), True),
        ((-0.0011, 1), False),
    ],
)
def test_the_slack_for_probabilities(tmp_path, chances, is_kept):
    hub = Hubverse(tmp_path / "hub", model_task("trend", {"pmf": CATEGORIES}))
    hub.submit("Team-A", answer("trend", "pmf", dict(zip(CATEGORIES, chances, strict=False))))
    assert ingest.load_hub(hub.root)["n_problems"].tolist() == [0 if is_kept else 1]


def test_bad_files_never_stop_the_others_and_are_never_silent(hub, home):
    contents = {
        "a.csv": b"",
        "b.csv": b"<html>",
        "c.parquet": b"PAR1cut",
        "d.csv": b"x,y\n1,2\n",
        "e.xlsx": b"PK\x03\x04",
    }
    for name, content in contents.items():
        (hub.path.parent / f"{MONDAY}-{name}").write_bytes(content)
    cut = hub.submit("Team-Cut", flat(MONDAY, 101) + flat(MONDAY, 1, "02"))
    cut.write_bytes(cut.read_bytes()[:-25])
    assert wis(hub) == {"Team-Cut": 1, "Team-A": 5, "Flusight-baseline": 20}
    assert len(ingest.problems()) == 6
    assert "Not read" in " ".join(scoring.leaderboard(hub.root).attrs["notes"])
    assert_rows_add_up(home)


def test_a_misfiled_quantile_file_displaces_nothing(hub):
    write(hub.root / "data-experimental/Team-A/2023-01-09-Team-A.csv", LEGACY, flat(MONDAY, 999))
    assert wis(hub)["Team-A"] == 5
    assert ingest.problems()["reason"].tolist() == ["misfiled"]


def test_only_new_and_changed_files_are_read_and_versions_are_kept(hub, home):
    wis(hub)
    before = query(home, "SELECT count(*) FROM files")
    hub.path.write_bytes(hub.path.read_bytes())
    wis(hub)
    assert query(home, "SELECT count(*) FROM files") == before
    edit(hub.path, ",105", ",108", -1)
    assert wis(hub)["Team-A"] == 8
    versions = (
        "SELECT version, is_current FROM files WHERE model_id = 'Team-A' AND kind = 'submission' "
        "ORDER BY 1"
    )
    assert query(home, versions) == [(1, False), (2, True)]
    assert query(
        home, "SELECT count(*), min(value) FROM model_output WHERE model_id = 'Team-A'"
    ) == [(46, 108)]
    hub.path.unlink()
    assert "Team-A" not in wis(hub)
    assert set(ingest.forecast_history(hub.root, "Team-A")["value"]) == {105, 108}


def test_a_new_reader_replaces_rows_without_inventing_versions(hub, home, monkeypatch):
    wis(hub)
    monkeypatch.setattr(plan, "READER_VERSION", plan.READER_VERSION + 1)
    assert wis(hub)["Team-A"] == 5
    assert query(
        home,
        "SELECT max(version), (SELECT count(*) FROM forecasts), (SELECT count(*) FROM "
        "truth_versions) FROM files",
    ) == [(1, 4, 1)]


def test_only_the_rounds_asked_for_are_read_and_the_rows_name_the_round(hub, home):
    hub.submit("Team-A", flat("2023-03-06", 1))
    hub.submit("Team-Misnamed", flat(MONDAY, 102), day="2023-02-20")
    assert wis(hub, start="2023-01-07", end="2023-01-07")["Team-Misnamed"] == 2
    assert query(home, "SELECT path FROM unread_files") == [
        ("data-forecasts/Team-A/2023-03-06-Team-A.csv",)
    ]


def test_a_replaced_truth_file_still_answers_for_its_own_date(hub):
    hub.truth([["2023-01-14", "01", 90]])
    assert wis(hub)["Team-A"] == 15
    hub.truth([["2023-01-14", "01", 95], ["2023-01-21", "01", 1]])
    assert wis(hub)["Team-A"] == 10
    assert wis(hub, as_of="2023-01-20")["Team-A"] == 15
    hub.truth([["2023-01-14", "02", 104]])  # a rollback leaves nothing of what it replaced
    assert wis(hub)["Team-A"] == 1


def test_one_home_holds_several_hubs_and_a_name_finds_the_loaded_one(hub, tmp_path):
    other = Hubverse(tmp_path / "other", model_task("cases", {"quantile": [0.5]}))
    other.submit("Team-Z", answer("cases", "quantile", {0.5: 1}))
    for root in (hub.root, other.root):
        ingest.load_hub(root)
    held = ingest.status().query("kind == 'hub'")
    assert held[["name", "n_rows"]].to_numpy().tolist() == [
        ["A test hub", 1],
        ["flusight-legacy", 92],
    ]
    assert len(scoring.leaderboard(season=2022)) == 2
    shutil.rmtree(hub.root)
    assert len(scoring.leaderboard(season=2022)) == 2


def test_arrow_and_the_lenient_reader_store_the_same(tmp_path, monkeypatch):
    rng = random.Random(1)
    hub = Hubverse(
        tmp_path / "hub", model_task("t", {"quantile": LEVELS, "pmf": CATEGORIES, "cdf": [1, 2]})
    )
    for number in range(30):
        rows = answer(
            "t",
            "quantile",
            dict(zip(LEVELS, sorted(rng.uniform(0, 9) for _ in LEVELS), strict=True)),
            1,
            "1",
        )
        rows += answer("t", "pmf", dict.fromkeys(CATEGORIES, 0.2)) + answer(
            "t", "cdf", {2: 0.7, 1: 0.1}
        )
        rows += answer("t", "sample", {"10": 3, "9": 4, "b": 5}) + answer("t", "Mean", {"NA": 2})
        rng.shuffle(rows)
        if number % 3 == 0:
            rows[-1][rng.choice([2, 3, 6, 7])] = rng.choice(
                ["", "NA", "-1", "0.5", "1e400", "Stable"]
            )
        path = hub.submit(f"Team-{number}", rows)
        if number % 3 == 1:
            to_parquet(path, path.stem + ".parquet", "* REPLACE (value::FLOAT AS value)")
    ingest.load_hub(hub.root, home=tmp_path / "arrow")
    monkeypatch.setattr(stage, "read_plain", lambda _: None)
    ingest.load_hub(hub.root, home=tmp_path / "lenient")
    for table in ("SELECT * EXCLUDE (forecast_id) FROM forecasts", "FROM problems"):
        arrow, lenient = (
            query(tmp_path / name, f"{table} ORDER BY ALL") for name in ("arrow", "lenient")
        )
        assert arrow == lenient
        assert arrow


def test_batches_do_not_change_the_result(hub, monkeypatch):
    monkeypatch.setattr(stage, "_BYTES_READ_AHEAD", 1)
    monkeypatch.setattr(writer, "_VALUES_WRITTEN_AT_ONCE", 1)
    monkeypatch.setattr("scoring.forecasts.blocks.BATCH_FORECASTS", 1)
    assert wis(hub) == {"Team-A": 5, "Flusight-baseline": 20}


def test_sound_files_never_need_the_lenient_reader(hub, monkeypatch):
    to_parquet(hub.submit("Team-P", flat(MONDAY, 101)), f"{MONDAY}-Team-P.parquet")
    monkeypatch.setattr(stage, "read_table", lambda path, *_: pytest.fail(path.name))
    assert wis(hub) == {"Team-P": 1, "Team-A": 5, "Flusight-baseline": 20}


def test_forecasts_share_their_lists_of_levels(hub, home):
    assert wis(hub) == {"Team-A": 5, "Flusight-baseline": 20}
    assert query(home, "SELECT levels FROM id_lists") == [(list(LEVELS),)]
    assert query(home, "SELECT levels FROM forecasts") == [(list(LEVELS),)] * 4


def test_samples_that_an_earlier_format_put_off_are_never_scored_as_nothing(tmp_path, home):
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"sample": {"output_type_id_params": {}}}))
    hub.truth(TRUTH, [[day, "01", 10] for day in WEEKS])
    hub.submit("Team-A", answer("cases", "sample", {"s1": 13, "s2": 13}))
    ingest.load_hub(hub.root)
    with duckdb.connect(str(home / "hubscore.duckdb")) as con:
        con.execute("""UPDATE forecast_values SET "values" = NULL""")
        con.execute("UPDATE files SET reading = 'earlier without samples'")
    hub.root.rename(tmp_path / "away")
    with pytest.raises(ingest.DataError, match="store lacks these samples"):
        scoring.leaderboard("A test hub")
    (tmp_path / "away").rename(hub.root)
    assert scoring.leaderboard(hub.root)["crps"].tolist() == [3]
    assert query(home, "SELECT max(version) FROM files") == [(1,)]
