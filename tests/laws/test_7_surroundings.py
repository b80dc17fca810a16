"""Law 7. Git's settings, line ends, the time zone and the locale change no result.

When something outside fails, the failure is told, and is not remembered.
"""

import os
import shutil

import pytest

import ingest
import scoring
from tests.commands import git, rows, run
from tests.hubs import words
from tests.laws.histories import ROUNDS, History

SETTINGS = """
[core]
autocrlf = true
abbrev = 5
quotePath = true
[color]
ui = always
[log]
follow = true
showRoot = false
decorate = full
diffMerges = combined
date = relative
[diff]
renames = copies
noprefix = true
[format]
pretty = oneline
[i18n]
logOutputEncoding = UTF-16
[clone]
defaultRemoteName = upstream
[index]
sparse = true
"""
PAST = {"as_of": ROUNDS[-1], "on_time": True}


@pytest.fixture(
    scope="module", params=[0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))]
)
def history(request, tmp_path_factory):
    history = History(tmp_path_factory.mktemp("history") / "hub", request.param)
    history.expected = answer(history.root, tmp_path_factory.mktemp("home"))
    return history


def answer(hub, home=None):
    scores = scoring.score_forecasts(hub, home=home, **PAST)
    return scores[["model_id", "reference_date", "observed", "wis"]].to_numpy().tolist()


def as_user_with(monkeypatch, folder, settings):
    (folder / "gitconfig").write_text(settings)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(folder / "gitconfig"))
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")


def test_a_users_git_settings_and_line_ends_change_nothing(history, tmp_path, monkeypatch):
    as_user_with(monkeypatch, tmp_path, SETTINGS)
    monkeypatch.setenv("GIT_LITERAL_PATHSPECS", "1")
    git(tmp_path, "clone", history.root, "copy")
    for path in (tmp_path / "copy").glob("*/**/*.csv"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert answer(tmp_path / "copy") == answer(history.root.as_uri()) == history.expected
    as_user_with(monkeypatch, tmp_path, "")  # the same files, seen from a container
    assert answer(tmp_path / "copy", tmp_path / "other home") == history.expected


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "America/Adak"])
def test_the_time_zone_and_the_locale_change_nothing(history, zone):
    question = ("--hub", history.root, "--on-time", "--as-of", ROUNDS[-1], "--per-forecast")
    surroundings = {"TZ": zone, "LC_ALL": "C", "LANGUAGE": "de", "PYTHONUTF8": "0"}
    done = run("score", *question, "--format", "csv", env=surroundings, before="")
    assert [float(row["wis"]) for row in rows(done)] == [row[-1] for row in history.expected]


def git_that_fails_at(word, folder):
    script = folder / "git"
    script.write_text(
        f'#!/bin/sh\ncase " $* " in *" {word} "*) echo "fatal: no memory" >&2; exit 128;; esac\n'
        f'exec {shutil.which("git")} "$@"\n'
    )
    script.chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def said(hub):
    try:
        return words(scoring.score_forecasts(hub, **PAST))
    except scoring.DataError as error:
        return str(error)


@pytest.mark.parametrize(
    ("surroundings", "reason"),
    [
        (lambda folder: git_that_fails_at("log", folder), "no memory"),
        (lambda folder: git_that_fails_at("--no-merges", folder), "no memory"),
        (lambda folder: git_that_fails_at("diff", folder), "no memory"),
        (lambda folder: {"PATH": str(folder)}, "git is not installed"),
        (lambda _: {"GIT_TEST_ASSUME_DIFFERENT_OWNER": "1"}, "safe.directory"),
    ],
)
def test_a_failure_of_git_is_told_and_not_remembered(
    history, tmp_path, monkeypatch, surroundings, reason
):
    with monkeypatch.context() as broken:
        as_user_with(broken, tmp_path, "")
        for name, value in surroundings(tmp_path).items():
            broken.setenv(name, value)
        assert reason in said(history.root)
        assert reason in said(history.root)
    assert answer(history.root) == history.expected


def test_a_hidden_history_is_told(history, tmp_path):
    git(tmp_path, "clone", "--depth=1", history.root.as_uri(), "shallow")
    assert "the clone is shallow" in said(tmp_path / "shallow")
    git(tmp_path / "shallow", "fetch", "--unshallow")
    assert answer(tmp_path / "shallow") == history.expected
    shutil.rmtree(tmp_path / "shallow/.git")
    assert "git does not track the folder" in said(tmp_path / "shallow")


def test_a_colleagues_read_only_home_serves_the_past(history, home, tmp_path, monkeypatch):
    git(history.root, "config", "uploadpack.allowAnySHA1InWant", "true")
    ingest.load_hub(history.root.as_uri())
    # The owner of a test's files may always write, so the check of rights is what is replaced.
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    objects = set(home.glob("hubs/*/.git/objects/**/*"))
    assert answer(history.root.as_uri()) == history.expected
    assert set(home.glob("hubs/*/.git/objects/**/*")) == objects
    as_user_with(monkeypatch, tmp_path, "")
    monkeypatch.setenv("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1")
    assert answer(history.root.as_uri()) == history.expected
