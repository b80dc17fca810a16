"""The store under faults, with real processes."""

import os
import signal
import subprocess
import sys

import duckdb
import pytest

import ingest
import scoring
from tests.commands import query, rows, run, words
from tests.hubs import edit, flat, later

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")

SIGNAL_AT_STATEMENT = """
import os, ingest.store.connection as store
connect = store._connect
class Doomed:
    def __init__(self, con): self.con = con
    def __getattr__(self, name): return getattr(self.con, name)
    def __enter__(self): return self
    def __exit__(self, *_): self.con.close()
    def execute(self, query, *parameters):
        result = self.con.execute(query, *parameters)
        if {marker!r} in query:
            os.kill(os.getpid(), {number})
        return result
store._connect = lambda *given, **named: Doomed(connect(*given, **named))
"""


def stored_values(home):
    found = query(home, "SELECT DISTINCT value FROM model_output ORDER BY value")
    return [value for (value,) in found]


@pytest.mark.parametrize(
    ("marker", "number", "code", "values"),
    [
        ("INSERT INTO forecast_values", 9, -9, [105, 120]),
        ("UPDATE files SET is_current", 9, -9, [105, 120]),
        ("INSERT INTO files", 9, -9, [105, 120]),
        ("UPDATE store", 9, -9, [105, 120]),
        ("INSERT INTO files", int(signal.SIGINT), 130, [105, 120]),
        ("COMMIT", 9, -9, [107, 120]),
    ],
)
def test_a_killed_load_leaves_a_whole_state_and_the_next_run_finishes(
    hub, home, marker, number, code, values
):
    ingest.load_hub(hub.root)
    edit(hub.path, ",105", ",107", -1)
    run(
        "ingest",
        "hub",
        hub.root,
        before=SIGNAL_AT_STATEMENT.format(marker=marker, number=number),
        code=code,
    )
    assert stored_values(home) == values
    assert scoring.leaderboard(hub.root)["wis"].tolist() == pytest.approx([7, 20])


@pytest.mark.parametrize("marker", ["CREATE TABLE store", "CHECKPOINT"])
def test_a_run_killed_while_it_creates_the_store(hub, marker):
    run(
        "score",
        "--hub",
        hub.root,
        before=SIGNAL_AT_STATEMENT.format(marker=marker, number=9),
        code=-9,
    )
    assert len(scoring.leaderboard(hub.root)) == 2


@pytest.mark.parametrize("is_demo", [False, True])
def test_runs_at_once_all_succeed(hub, is_demo):
    command = words("score", *(["--demo"] if is_demo else ["--hub", hub.root]), "--format", "csv")
    runs = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) for _ in range(3)
    ]
    outputs = [process.communicate() for process in runs]
    assert [process.returncode for process in runs] == [0, 0, 0], outputs
    assert len({out for out, _ in outputs}) == 1


def test_a_notebook_does_not_lock_the_command_line_out(hub):
    results = scoring.leaderboard(hub.root), scoring.plot("parts", hub.root)
    edit(hub.path, ",105", ",107", -1)
    assert len(
        rows(
            run(
                "score", "--hub", hub.root, "--format", "csv", env={"HUBSCORE_WAIT": "0"}, before=""
            )
        )
    ) == len(results[0])


def test_a_second_writer_waits_and_then_says_who_holds_the_store(hub, home):
    ingest.load_hub(hub.root)
    hold = (
        "import duckdb, sys; con = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", hold, home / "hubscore.duckdb"], **pipes
    ) as holder:
        holder.stdout.readline()
        assert (
            f"PID {holder.pid}"
            in run("ingest", "hub", hub.root, env={"HUBSCORE_WAIT": "0.2"}, code=1).stderr
        )
        waiting = subprocess.Popen(
            words("ingest", "hub", hub.root), stderr=subprocess.PIPE, stdout=subprocess.DEVNULL
        )
        assert b"Waiting" in waiting.stderr.readline()
    waiting.communicate()
    assert waiting.returncode == 0


def file_size_limit(size):
    """Writes past the limit fail, as they do on a full disk."""
    return f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"


def test_a_full_disk_loses_nothing(hub, home, tmp_path):
    ingest.load_hub(hub.root)
    for week in range(1, 20):
        hub.submit("Team-A", flat(later("2023-01-09", 7 * week), 1))
    assert (
        "disk is full"
        in run("ingest", "hub", hub.root, before=file_size_limit(4096), code=1).stderr
    )
    assert stored_values(home) == [105, 120]
    ingest.load_hub(hub.root)
    output = tmp_path / "out" / "scores.json"
    output.parent.mkdir()
    output.write_text("earlier")
    done = run(
        "score",
        "--hub",
        hub.root,
        "--per-forecast",
        "--output",
        output,
        before=file_size_limit(200),
        code=1,
    )
    assert "Cannot write" in done.stderr
    assert [path.read_text() for path in output.parent.iterdir()] == ["earlier"]


WITHOUT_ROOTS_POWERS = """
import ctypes, os
if os.geteuid() == 0:  # drop all capabilities, so that file modes bind root too
    assert ctypes.CDLL(None).capset((ctypes.c_uint * 2)(0x20080522, 0), (ctypes.c_uint * 6)()) == 0
"""


def test_a_read_only_home_can_be_read_and_says_why_it_cannot_be_written(hub, home):
    ingest.load_hub(hub.root)
    (home / "hubscore.duckdb").chmod(0o444)
    home.chmod(0o555)
    assert "Team-A" in run("score", "--hub", hub.root, before=WITHOUT_ROOTS_POWERS).stdout
    edit(hub.path, ",105", ",107", -1)
    for other in (home, home / "new"):
        assert (
            "read-only"
            in run(
                "score", "--hub", hub.root, "--home", other, before=WITHOUT_ROOTS_POWERS, code=1
            ).stderr
        )
    assert stored_values(home) == [105, 120]
    home.chmod(0o755)


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"not a store",
        lambda b: b"",
        lambda b: b[: len(b) // 3],
        lambda b: b[:13000] + bytes(len(b) - 13000),
    ],
    ids=["replaced", "emptied", "cut", "zeroed"],
)
def test_a_damaged_store_is_named_and_left_alone(hub, home, damage):
    ingest.load_hub(hub.root)
    store = home / "hubscore.duckdb"
    store.write_bytes(damaged := damage(store.read_bytes()))
    assert "is damaged" in run("score", "--hub", hub.root, code=1).stderr
    assert store.read_bytes() == damaged


def test_a_store_from_a_newer_release_is_refused_untouched(hub, home):
    ingest.load_hub(hub.root)
    store = home / "hubscore.duckdb"
    with duckdb.connect(str(store)) as con:
        con.execute("UPDATE store SET format = 99")
    before = store.read_bytes()
    assert "newer release" in run("ingest", "hub", hub.root, code=1).stderr
    assert store.read_bytes() == before
