"""One file has one reading, however it is parsed and whoever brings it."""

import tempfile
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ingest
import scoring
from ingest.load import apply
from ingest.model_output import stage
from tests.commands import query
from tests.hubs import (
    HUBVERSE,
    OUTPUT,
    TRUTH,
    WEEKS,
    Hubverse,
    LegacyHub,
    answer,
    cases_hub,
    edit,
    flat,
    median,
    model_task,
    to_parquet,
    words,
    write,
)

SOUND = [
    *answer("t", "quantile", {0.1: 1.1, 0.3333335: 2.5, 0.9: 7}),
    *answer("t", "pmf", {"low": 0.3, "high": 0.7}, location="02"),
    *answer("t", "cdf", {1: 0.1, 2: 0.7}, 1),
    *answer("t", "sample", {"a": 0.1, "2": 3}),
    *answer("t", "mean", {"NA": 2}),
]
SPELLINGS = [
    *(" {}", "{} ", "\t{}", '"{}"', ' "{}"', '" {} "', '"{}" ', "'{}'", "{}\u200b", "\ufeff{}"),
    *("\u00a0{}", "{}\u2003", "+{}", "{}0", "{}_0", "{}e0", "-{}", "", "NA", "{}\x1f", "{}\r"),
]
ARE_SINGLE = "* REPLACE (value::FLOAT AS value)"
changes = st.tuples(
    st.sets(st.integers(0, len(SOUND) - 1), min_size=1),
    st.integers(0, len(SOUND[0]) - 1),
    st.sampled_from(SPELLINGS),
)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(st.lists(changes, max_size=2), min_size=30, max_size=30))
def test_arrow_and_the_lenient_reader_split_any_file_alike(files):
    with tempfile.TemporaryDirectory() as name:
        outputs = {"quantile": [0.1, 0.9], "pmf": ["low", "high"], "cdf": [1, 2]}
        hub = Hubverse(Path(name, "hub"), model_task("t", outputs))
        for number, changed in enumerate(files):
            rows = [list(map(str, row)) for row in SOUND]
            for positions, column, spelling in changed:
                # An even number spells the whole column so, as a program would.
                for row in rows if number % 2 == 0 else (rows[n] for n in positions):
                    row[column] = spelling.format(row[column])
            lines = "".join(",".join(row) + "\n" for row in [HUBVERSE + OUTPUT, *rows])
            hub.submit(f"Team-{number}", SOUND).write_bytes(lines.encode())
        to_parquet(hub.submit("Team-P", SOUND), f"{WEEKS[0]}-Team-P.parquet", ARE_SINGLE)
        ingest.load_hub(hub.root, home=Path(name, "arrow"))
        with mock.patch.object(stage, "read_plain", lambda _: None):
            ingest.load_hub(hub.root, home=Path(name, "lenient"))
        for table in ("SELECT * EXCLUDE (forecast_id) FROM forecasts", "FROM problems"):
            stored = [
                query(Path(name, home), f"{table} ORDER BY ALL") for home in ("arrow", "lenient")
            ]
            assert stored[0] == stored[1]


ROW = "2024-01-06,t,0,2024-01-06,01,quantile,{},{}"
FAULTS = {
    "word": ROW.format(0.1, "many"),
    "repeat": ROW.format(0.1, 1.1),
    "conflict": ROW.format(0.1, 2),
    "another spelling": ROW.format(0.95, 9).replace(",01,", ",1,"),
    "a padded quote": ROW.format(0.95, 9).replace(",01,", ', "01",'),
    "day first": ROW.format(0.95, 9).replace("2024-01-06", "6/1/2024"),
    "decimal comma": ROW.format(0.95, '"9,5"'),
    "another round": ROW.format(0.5, 1).replace("01-06", "01-13"),
    "too many cells": ROW.format(0.5, "1,2"),
    "too few cells": "2024-01-06,t",
    "open quote": ROW.format(0.95, '"9'),
    "a cell of two lines": ROW.format(0.95, '"9\n"') + "\n" + ROW.format(0.99, "many"),
    "empty cells": ",,,,,,,\n \n" + ROW.format(0.95, "many"),
    "a padded row": ROW.format(0.95, "9,"),
    "empty line": "\n" + ROW.format(0.95, "many"),
}


@pytest.mark.parametrize("position", [1, 5, 99])
def test_a_faulty_row_is_stored_alike_and_rarely_needs_the_lenient_reader(tmp_path, position):
    outputs = {"quantile": [0.1, 0.9], "pmf": ["low", "high"], "cdf": [1, 2]}
    hub = Hubverse(tmp_path / "hub", model_task("t", outputs))
    for name, fault in FAULTS.items():
        path = hub.submit(f"Team-{name}", SOUND)
        lines = path.read_text().splitlines()
        path.write_text("\n".join([*lines[:position], fault, *lines[position:]]))
    with mock.patch.object(stage, "read_table", wraps=stage.read_table) as lenient:
        ingest.load_hub(hub.root, home=tmp_path / "arrow")
    unusual = {"a padded quote", "open quote", "a cell of two lines", "a padded row"}
    assert {call.args[0].parent.name[5:] for call in lenient.call_args_list} == unusual
    with mock.patch.object(stage, "read_plain", lambda _: None):
        ingest.load_hub(hub.root, home=tmp_path / "lenient")
    files = "SELECT path, n_rows, first_round, last_round FROM files"
    for table in ("SELECT * EXCLUDE (forecast_id) FROM forecasts", "FROM problems", files):
        stored = [query(tmp_path / home, f"{table} ORDER BY ALL") for home in ("arrow", "lenient")]
        assert stored[0] == stored[1]


@pytest.fixture
def hub(tmp_path):
    hub = cases_hub(tmp_path / "hub")
    hub.truth(TRUTH, [[day, place, 100] for day in WEEKS for place in ("01", "02")])
    hub.path = hub.submit("Team-A", median(110))
    return hub


def wis(hub, **options):
    return dict(scoring.leaderboard(hub.root, **options)[["model_id", "wis"]].to_numpy())


def test_noise_in_the_last_digits_is_no_fault_but_more_is(tmp_path):
    hub = LegacyHub(tmp_path / "hub")
    for model, dip in (("Team-Noise", 1e-10), ("Team-Fall", 1e-8)):
        rows = flat("2023-01-09", 110)
        rows[3][-1] *= 1 - dip
        hub.submit(model, [*rows, [*rows[0][:-1], 110 * (1 + 1e-10)]])
    assert wis(hub) == {"Team-Noise": pytest.approx(10)}


@pytest.mark.parametrize(
    ("rest", "reason", "n"),
    [
        ("", "malformed row", 1),
        ("\n", "malformed row", 1),
        (f"\n{ROW.format(0.5, 110).replace(',01,', ',04,')}\n", "unreadable file", 0),
    ],
)
def test_an_open_quote_is_reported_among_any_number_of_files(tmp_path, rest, reason, n):
    hub = Hubverse(tmp_path / "hub", model_task("t", {"quantile": [0.5]}))
    for number in range(30):
        path = hub.submit(f"Team-{number}", answer("t", "quantile", {0.5: 110}))
    with path.open("a") as file:
        file.write(ROW.format(0.5, '"11').replace(",01,", ",02,") + rest)
    ingest.load_hub(hub.root, home=tmp_path / "home")
    assert query(tmp_path / "home", "SELECT line, reason FROM problems") == [(3, reason)]
    assert query(tmp_path / "home", "SELECT count(*) FROM forecasts") == [(29 + n,)]


def test_a_file_is_of_one_round_unless_its_first_and_last_rows_differ(hub):
    first, second, third = (median(101, day) for day in WEEKS[:3])
    hub.submit("Team-Stray", first + second + median(101, location="02"))
    hub.submit("Team-Several", first + second + third)
    assert set(wis(hub, start=WEEKS[1], end=WEEKS[1])) == {"Team-Several"}
    board = scoring.leaderboard(hub.root)
    assert dict(board[["model_id", "n"]].to_numpy()) == {
        "Team-A": 1,
        "Team-Stray": 2,
        "Team-Several": 3,
    }
    assert "line 3: rows dated 2024-01-13 stand in a file of round 2024-01-06" in words(board)


def test_a_file_rewritten_during_a_load_is_stored_as_one_of_its_versions(hub, monkeypatch, home):
    read, rewrites = apply.stage_files, [("110", "120")]

    def read_and_rewrite(*arguments):
        records = read(*arguments)
        if rewrites:
            edit(hub.path, *rewrites.pop())
        return records

    monkeypatch.setattr(apply, "stage_files", read_and_rewrite)
    assert wis(hub) == {"Team-A": 20}
    assert query(home, "SELECT count(*) FROM forecasts") == [(1,)]
    edit(hub.path, "120", "1000")
    rewrites += [("1000", "10000")] * 9
    with pytest.raises(ingest.DataError, match=r"Team-A\.csv keeps changing"):
        wis(hub)


def test_an_added_file_may_name_its_models_and_its_states(hub, tmp_path):
    hub.submit("Hub-baseline", median(140))
    rows = [
        ["Me-baseline", *median(101, location="alabama")[0]],
        ["Me-b", *median(102, location="AL")[0]],
    ]
    path = write(tmp_path / "mine.csv", ["model_id", *HUBVERSE, *OUTPUT], rows)
    board = scoring.leaderboard(hub.root, add=path).set_index("model_id")
    assert board["wis_scaled_relative_skill"].to_dict() == pytest.approx(
        {"Me-baseline": 1 / 40, "Me-b": 2 / 40, "Team-A": 10 / 40, "Hub-baseline": 1}
    )
    edit(path, ",102", ",many")
    with pytest.raises(ingest.DataError, match=r"no forecast of Me-b from mine.csv, line 3"):
        wis(hub, add=path)


def test_two_letters_are_a_state_only_in_a_hub_of_fips_codes(tmp_path):
    ids = {"reference_date": WEEKS, "target": ["cases"], "horizon": [0], "target_end_date": WEEKS}
    task = model_task("cases", {"quantile": [0.5]}, ids | {"location": ["NA", "FR"]})
    hub = Hubverse(tmp_path / "hub", task)
    hub.submit("Team-A", median(1, location="NA") + median(1, location="DE"))
    hub.truth(TRUTH, [[WEEKS[0], "NA", 2], [WEEKS[0], "DE", 3]])
    assert scoring.score_forecasts(hub.root)["location"].tolist() == ["DE", "NA"]
