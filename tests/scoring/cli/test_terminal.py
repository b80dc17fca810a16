"""What people read in a terminal. The numbers are made up."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from ingest.base.locations import STATE_NAMES
from tests.commands import rows, run, words
from tests.hubs import TRUTH, WEEKS, Hubverse, median, model_task

STATES = sorted(STATE_NAMES)[:40]
GUIDE = Path(__file__).parents[3] / "docs/guides/week-in-season.md"


@pytest.fixture
def states(tmp_path):
    """Team-A is off by 1, but by 8 in Alaska. The baseline is off by 4."""
    tasks = {"reference_date": WEEKS, "target": ["cases"], "horizon": [0]}
    tasks |= {"target_end_date": WEEKS, "location": STATES}
    hub = Hubverse(tmp_path / "hub", model_task("cases", {"quantile": [0.5]}, tasks))
    hub.truth(TRUTH, [[WEEKS[0], state, 10] for state in STATES])
    hub.submit("Hub-baseline", [median(14, location=state)[0] for state in STATES])
    hub.submit("Team-A", [median(18 if s == "02" else 11, location=s)[0] for s in STATES])
    return hub.root


def on_a_terminal(*arguments):
    ours, theirs = os.openpty()
    with subprocess.Popen(words("score", *arguments), stdout=theirs, stderr=subprocess.DEVNULL):
        os.close(theirs)
        lines = []
        with os.fdopen(ours, encoding="utf-8") as screen, suppress(OSError):  # Linux ends it so
            lines.extend(screen)
    return "".join(lines)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such terminal")
def test_a_terminal_gets_a_row_for_each_place_and_the_way_to_the_rest(states):
    command = ("--hub", states, "--by", "location")
    brief = on_a_terminal(*command)
    assert re.search(r"^01 Alabama +Team-A +0.25 +2 +Hub-baseline \*$", brief, re.M)
    assert re.search(r"^02 Alaska +Hub-baseline \* +1.00 +2 +Team-A$", brief, re.M)
    assert len(re.findall(r"^\d\d \w", brief, re.M)) == 40
    assert "For all 80 rows, add --format table" in " ".join(brief.split())
    piped = run("score", *command).stdout
    assert len(re.findall(r"^\d\d +[12]  ", piped, re.M)) == 80
    assert "Places: 01 Alabama, 02 Alaska, " in piped
    assert on_a_terminal(*command, "--format", "table") == piped


def test_files_keep_their_codes_and_columns(states):
    board = rows(run("score", "--hub", states, "--by", "location", "--format", "csv"))
    assert {row["location"] for row in board} == set(STATES)
    command = ("score", "compare", "Team-A", "Hub-baseline", "--hub", states, "--format", "csv")
    (pair,) = rows(run(*command))
    assert (pair["model_a"], pair["locations_b_wins"]) == ("Team-A", "02")


def test_a_comparison_is_headed_by_its_models_and_counts_a_long_list_of_places(states):
    text = run("score", "compare", "Team-A", "Hub-baseline", "--hub", states).stdout
    assert re.search(r"^ +Team-A +Hub-baseline$", text, re.M)
    assert re.search(r"^locations won +39 +1$", text, re.M)
    assert "Hub-baseline wins at locations: Alaska." in text
    assert "Alabama" not in text
    assert "favours Team-A" in text


@pytest.mark.parametrize("more", [[], ["compare"], ["compare", "Sim-sharp", "Sim-vague"]])
def test_a_table_spells_out_its_score_once(more):
    text = " ".join(run("score", "--demo", *more).stdout.split())
    assert text.count("weighted interval score (WIS)") == 1
    assert "model_a" not in text


def test_help_leads_with_a_few_options():
    first, _, rest = run("score", "--help").stdout.partition("Commands:")
    flags = re.findall(r"^  (?:-\w, )?(--[a-z-]+)", first, re.M)
    assert {"--demo", "--hub", "--season"} <= set(flags)
    assert len(flags) <= 8
    assert rest.index("Examples:") < rest.index("--impute")


def test_the_guides_ensemble_is_a_valid_submission(data, tmp_path):
    hub = shutil.copytree(data / "live/cdc-covid", tmp_path / "cdc-covid")
    (line,) = re.findall(r"^\$ (score ensemble .*)", GUIDE.read_text("utf-8"), re.M)
    *command, name = shlex.split(line)
    file = hub / "model-output/CovidHub-ensemble" / name
    run(*command, file, cwd=tmp_path)
    assert {",US,", ",-1,"} <= set(re.findall(r"(?=(,US,|,-1,))", file.read_text("utf-8")))
    run("ingest", "validate", file, "--hub", hub)


def test_pairs_that_could_not_be_tested_have_no_columns_for_p():
    few, enough = (run("score", "compare", "--demo", *more).stdout for more in (["--last=2"], []))
    assert "too few" in few
    assert "p Holm" not in few
    assert re.search(r" p +p Holm$", enough, re.M)
