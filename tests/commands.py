"""Running the commands as a user does."""

import csv
import io
import os
import subprocess
import sys

import duckdb

ENTRY = {"score": "scoring.cli.main", "ingest": "ingest.cli.main"}


def words(name, *arguments, before=""):
    code = f"{before}\nfrom {ENTRY[name]} import main; main()"
    return [sys.executable, "-c", code, *map(str, arguments)]


def run(name, *arguments, code=0, env=None, before="", **options):
    done = subprocess.run(
        words(name, *arguments, before=before),
        capture_output=True,
        encoding="utf-8",
        env=os.environ | (env or {}),
        **options,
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
