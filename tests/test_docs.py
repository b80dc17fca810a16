"""The docs' examples and the notebooks run. Blocks marked `console` need a network or real data."""

import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import nbclient
import nbformat
import pytest

import ingest
import scoring
from ingest.hub import profile
from tests.commands import run
from tests.test_promises import command_surface

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch, shared_home):
    shutil.copytree(ingest.demo_hub(home=shared_home), tmp_path / "my-hub")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HUBSCORE_HOME")
    for text in blocks(page, "toml"):
        tomllib.loads(text)
        Path("my-profile.toml").write_text(text, "utf-8")
    commands = [
        shlex.split(line, comments=True)
        for text in blocks(page, "sh")
        for line in text.splitlines()
    ]
    for command in commands:
        run(*command)
    names = {}
    for text in blocks(page, "python"):
        exec(text, names)
    assert commands or names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_flag_call_and_profile_setting_is_documented():
    def missing(names, page):
        text = (ROOT / "docs" / page).read_text("utf-8")
        return sorted(
            name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}\b", text)
        )

    flags = {line.split()[-1] for line in command_surface() if "--" in line}
    parts = [getattr(profile, name) for name in dir(profile)]
    settings = {
        n
        for part in parts
        if getattr(part, "__module__", "") == profile.__name__
        for n in part.__annotations__
    }
    assert missing(flags, "command-line.md") == []
    assert missing({*ingest.__all__, *scoring.__all__}, "python.md") == []
    assert missing(settings, "hubs.md") == []


def execute(path, folder):
    notebook = nbformat.read(path, 4)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": folder}}
    ).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@pytest.mark.slow
@pytest.mark.parametrize("is_real", [False, True], ids=["simulated", "real"])
@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebooks_run_and_show_plots(path, is_real, tmp_path, monkeypatch, request, shared_home):
    hub = request.getfixturevalue("data") / "flusight-legacy" if is_real else ""
    monkeypatch.setenv("HUBSCORE_HUB", os.fspath(hub))
    monkeypatch.setenv("HUBSCORE_HOME", str(shared_home))
    assert any("image/png" in output.get("data", {}) for output in execute(path, tmp_path))
