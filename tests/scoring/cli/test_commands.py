import json
import subprocess
import sys

import duckdb
import pytest

import ingest
from tests.commands import rows, run, words
from tests.hubs import Hubverse, answer, flat, model_task


def test_the_demo_says_that_it_is_simulated_and_stays_apart(home):
    text = run("score", "--demo").stdout
    assert "SIMULATED" in text
    assert "1 set aside" in text
    assert text.index("Sim-sharp") < text.index("Sim-overconfident") < text.index("Sim-baseline *")
    assert max(map(len, text.splitlines())) <= 80
    assert ingest.status().empty


def test_simulated_truth_never_stands_for_a_real_source(hub):
    ingest.load_hub(ingest.demo_hub())
    with pytest.raises(ingest.DataError, match="ingest pull healthdata"):
        ingest.weekly("healthdata", hub.root)


@pytest.mark.parametrize("more", [[], ["--uncertainty"], ["--by", "location,horizon"], ["compare"]])
def test_tables_fit_80_columns_with_long_names(hub, more):
    hub.submit(f"{'Team' * 9}-{'Model' * 6}", flat("2023-01-09", 123456789))
    assert (
        max(
            map(len, run("score", "--hub", hub.root, "--min-share", "0", *more).stdout.splitlines())
        )
        <= 80
    )


def test_files_have_full_precision_iso_dates_and_the_same_bytes(hub, tmp_path):
    hub.submit("Team-A", flat("2023-01-09", 100.123456789012))
    command = ("score", "--hub", hub.root, "--per-forecast", "--min-share", "0")
    for suffix in ("csv", "json", "md", "parquet"):
        first, second = (tmp_path / f"{name}.{suffix}" for name in ("first", "second"))
        assert not run(*command, "--output", first).stdout
        run(*command, "--output", second, "--home", tmp_path / suffix)
        assert first.read_bytes() == second.read_bytes()
    row = json.loads((tmp_path / "first.json").read_text())[-1]
    assert (row["target_end_date"], row["location"], row["ae_median"]) == (
        "2023-01-14",
        "01",
        100.123456789012 - 100,
    )
    for name in ("first.csv", "first.parquet"):
        day, error = duckdb.execute(
            f"SELECT target_end_date, ae_median FROM '{tmp_path / name}'"
        ).fetchall()[-1]
        assert (str(day), error) == ("2023-01-14", row["ae_median"])
    assert "| 2023-01-14 | 01 |" in (tmp_path / "first.md").read_text()


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["--season", "1999"], 2),
        (["--from", "1/2/2023"], 2),
        (["--from", "2023-02-01", "--to", "2023-01-01"], 2),
        (["--from", "2030-01-01"], 2),
        (["--min-share", "75"], 2),
        (["--format", "xml"], 2),
        (["--per-forecast", "--by", "location"], 2),
        (["--by", "location", "compare"], 2),
        (["compare", "Team-A"], 2),
        (["plot", "parts", "--output", "parts.gif"], 2),
        (["--demo"], 2),
        (["--as-of", "2001-01-01"], 1),
        (["--output", "no/such/folder.csv"], 1),
        (["revisions"], 1),
    ],
)
def test_exit_codes(hub, tmp_path, arguments, code):
    done = run("score", "--hub", hub.root, *arguments, code=code, cwd=tmp_path)
    assert (done.stdout, "Error" in done.stderr) == ("", True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these names")
def test_users_text_stays_text(tmp_path):
    model, place = "=cmd-'\"[a]*?<script>\x1b[31m$x$", "@'); DROP TABLE files;--\x1b]0;|"
    hub = Hubverse(tmp_path / "it's [a] * hub", model_task("cases", {"quantile": [0.5]}))
    hub.submit(model, answer("cases", "quantile", {0.5: 3}, location=place))
    hub.submit(model.replace("[a]*?", "aXY"), answer("cases", "quantile", {0.5: 9}, location=place))
    hub.truth(["date", "location", "observation"], [["2024-01-06", place, 1]])
    command = (
        "score",
        "--hub",
        hub.root,
        "--by",
        "location",
        "--locations",
        place,
        "--baseline",
        model,
        "--home",
        tmp_path / "h'[o]*me",
    )
    outputs = {
        name: run(*command, "--format", name) for name in ("table", "csv", "markdown", "json")
    }
    assert not any("\x1b" in done.stdout + done.stderr for done in outputs.values())
    assert [(r["model_id"][:2], r["location"][:2], r["wis"]) for r in rows(outputs["csv"])] == [
        ("'=", "'@", "2.0"),
        ("'=", "'@", "8.0"),
    ]
    assert "<script>" not in outputs["markdown"].stdout
    assert json.loads(outputs["json"].stdout)[0]["model_id"] == model


def test_nothing_needs_a_utf8_locale(tmp_path):
    hub = Hubverse(tmp_path / "hüb", model_task("cases", {"quantile": [0.5]}))
    hub.submit("Équipe-A", answer("cases", "quantile", {0.5: 3}, location="Zürich"))
    hub.truth(["date", "location", "observation"], [["2024-01-06", "Zürich", 1]])
    ascii_only = {
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONIOENCODING": "",
    }
    command = ("score", "--hub", hub.root, "--home", tmp_path / "hôme")
    assert "quipe-A" in run(*command, env=ascii_only, before="").stdout
    (row,) = rows(run(*command, "--per-forecast", "--format", "csv", env=ascii_only, before=""))
    assert (row["model_id"], row["location"]) == ("Équipe-A", "Zürich")
    run(*command, "report", "--output", tmp_path / "r.html", env=ascii_only, before="")
    assert "Équipe-A" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["score", "ingest"])
def test_help_imports_nothing_heavy_and_there_is_a_version(name):
    spy = (
        "import atexit, sys; atexit.register(lambda: print(sorted({'pandas', 'duckdb', 'numpy'} & "
        "set(sys.modules))))"
    )
    assert run(name, "--help", before=spy).stdout.endswith("[]\n")
    assert ingest.__version__ in run(name, "--version").stdout


def test_shell_completion():
    env = {"_SCORE_COMPLETE": "bash_complete", "COMP_WORDS": "score plot lea", "COMP_CWORD": "2"}
    assert run("score", env=env).stdout == "plain,leaderboard\n"


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen(
        words("score", "--demo", "--per-forecast"), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()


def test_the_table_shows_each_coverage_under_its_own_heading(hub):
    ramp = zip(flat("2023-01-09", 0), range(96, 119), strict=True)  # 100 is the 0.15 quantile
    hub.submit("Team-A", [[*row[:-1], value] for row, value in ramp])
    lines = run("score", "--hub", hub.root, "--min-share", "0").stdout.splitlines()
    assert next(line for line in lines if "model" in line).endswith("50% cov  95% cov")
    assert next(line for line in lines if "Team-A" in line).split()[-2:] == ["0%", "100%"]
