"""The manual says what the code does: `python -m docs.refresh DATA` brings it up to date."""

import os
import re

import nbclient
import nbformat
import pytest

import ingest
import scoring
from docs.refresh import PAGES, REAL_DATA, ROOT, with_output, with_tables
from tests.test_promises import command_surface

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
WITH_EXAMPLES = [page for page in PAGES if re.search("```(console|pycon)", page.read_text("utf-8"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, request, shared_home):
    text = page.read_text("utf-8")
    data = request.getfixturevalue("data") if REAL_DATA.search(text) else None
    assert with_output(text, data, ingest.demo_hub(home=shared_home)) == text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert with_tables(text) == text
    for path, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if heading else []
        assert not heading or heading in [
            re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles
        ]


def test_every_flag_and_call_is_documented():
    def missing(names, page):
        text = (ROOT / "docs" / page).read_text("utf-8")
        return sorted(n for n in names if not re.search(rf"(?<![\w-]){re.escape(n)}\b", text))

    flags = {line.split()[-1] for line in command_surface() if "--" in line}
    assert missing(flags, "command-line.md") == []
    assert missing({*ingest.__all__, *scoring.__all__}, "python.md") == []


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_can_be_read_without_running_them(path):
    outputs = outputs_of(nbformat.read(path, 4))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    texts = [o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs]
    assert not re.search(r"(?<![\w.])/\w+/\w+/", " ".join(texts))


@pytest.mark.slow
@pytest.mark.parametrize("is_real", [False, True], ids=["simulated", "real"])
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_and_show_plots(path, is_real, tmp_path, monkeypatch, request, shared_home):
    hub = request.getfixturevalue("data") / "live/cdc-covid" if is_real else ""
    monkeypatch.setenv("HUBSCORE_HUB", os.fspath(hub))
    monkeypatch.setenv("HUBSCORE_HOME", str(shared_home))
    notebook = nbformat.read(path, 4)
    client = nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    )
    client.execute()
    assert any("image/png" in output.get("data", {}) for output in outputs_of(notebook))
