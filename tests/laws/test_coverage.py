"""A new call, command or flag fails here until the laws try it. Law 3 does the same for options."""

import inspect
import re
from pathlib import Path

import pytest

import ingest
import scoring
from tests.commands import run
from tests.laws.answers import flag
from tests.laws.calls import CALLS
from tests.laws.test_4_one_answer import COMMANDS

LAWS = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_?_*.py"))


def is_used(text):
    return bool(re.search(rf"{re.escape(text)}\b", LAWS))


@pytest.mark.parametrize("package", [scoring, ingest])
def test_every_call_is_tried(package):
    names = {name for name in package.__all__ if inspect.isfunction(getattr(package, name))}
    assert {n for n in names - set(CALLS) if not is_used(f"{package.__name__}.{n}")} == set()


def test_every_method_of_an_evaluation_is_tried():
    methods = {name for name in vars(scoring.Evaluation) if not name.startswith("_")}
    assert {name for name in methods if not is_used(f"whole.{name}")} == set()


def test_every_command_and_flag_of_score_is_tried():
    listed = run("score", "--help").stdout.split("Commands:")[1].split("\n\n")[0]
    subcommands = re.findall(r"^  ([a-z-]+) ", listed, flags=re.MULTILINE)
    tried = " ".join(COMMANDS).split()
    assert {
        name for name in subcommands if name not in tried and not is_used(f'"score", "{name}')
    } == set()
    options = {"--help", "--version", *map(flag, scoring.Options.__annotations__)}
    for words in [[], *([name] for name in subcommands)]:
        flags = re.findall(r"^ +(?:-\w, )?(--[a-z-]+)", run("score", *words, "--help").stdout, re.M)
        assert {name for name in set(flags) - options if not is_used(name)} == set(), words
