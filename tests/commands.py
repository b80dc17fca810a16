"""Running the commands as a user does."""

import contextlib
import csv
import io
import logging
import os
import signal
import subprocess
import sys
from importlib import import_module
from unittest import mock

import duckdb
import pytest

ENTRY = {"score": "scoring.cli.main", "ingest": "ingest.cli.main"}


def words(name, *arguments, before=""):
    code = f"{before}\nfrom {ENTRY[name]} import main; main()"
    return [sys.executable, "-c", code, *map(str, arguments)]


def _in_this_process(name, arguments, env, cwd):
    """A new interpreter would take a second to import what this one has already."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    log, on_interrupt = logging.getLogger("hubscore"), signal.getsignal(signal.SIGINT)
    with (
        mock.patch.dict(os.environ, env),
        mock.patch.multiple(sys, argv=[name, *map(str, arguments)], stdout=out, stderr=err),
        mock.patch.multiple(log, handlers=[], propagate=True),
        contextlib.chdir(cwd or "."),
        pytest.raises(SystemExit) as stop,
    ):
        import_module(ENTRY[name]).main()
    log.setLevel(logging.NOTSET)
    signal.signal(signal.SIGINT, on_interrupt)
    texts = (stream.buffer.getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(arguments, stop.value.code, *texts)


def run(name, *arguments, code=0, env=None, cwd=None, before=None):
    """Run a command. With `before`, it gets a process of its own, in which that code runs first."""
    if before is None:
        done = _in_this_process(name, arguments, env or {}, cwd)
    else:
        done = subprocess.run(
            words(name, *arguments, before=before),
            capture_output=True,
            encoding="utf-8",
            env=os.environ | (env or {}),
            cwd=cwd,
        )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr + done.stdout
    return done


def rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def query(home, text, *parameters):
    with duckdb.connect(str(home / "hubscore.duckdb"), read_only=True) as con:
        return con.execute(text, list(parameters)).fetchall()


def git(folder, *arguments, when=None):
    dates = {"GIT_AUTHOR_DATE": when, "GIT_COMMITTER_DATE": when} if when else {}
    identity = ["-c", "user.name=tests", "-c", "user.email=tests@example.invalid"]
    subprocess.run(
        ["git", *identity, *arguments],
        cwd=folder,
        env=os.environ | dates,
        check=True,
        capture_output=True,
    )


def commit(folder, when=None):
    if not (folder / ".git").exists():
        git(folder, "init", "-b", "main")
        git(folder, "config", "uploadpack.allowFilter", "true")
    git(folder, "add", "-A")
    git(folder, "commit", "-m", "Add files", when=when)
