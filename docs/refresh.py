"""Rewrite what the manual takes from the code: its tables, and the output of its examples.

Usage: python -m docs.refresh [DATA]. Without DATA, pages of real hubs keep their output.

In a `console` block, each line that begins with `$ ` is run and followed by what it printed.
A `pycon` block is run likewise. A `toml` block is saved as my-profile.toml for what follows.
"""

import contextlib
import dataclasses
import doctest
import inspect
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import tomllib
import types
import typing
from datetime import date, time
from pathlib import Path
from unittest import mock

import ingest
import scoring
from ingest.hub import profile
from scoring.report.kinds import KINDS
from scoring.request.options import GROUPS, OPTIONS, flag_of
from tests.commands import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REAL_DATA = re.compile(r"<!-- real data: (\S+)(?: as (\S+))? -->")
_WORDS = {
    str: "text",
    int: "whole number",
    float: "number",
    bool: "true or false",
    date: "date",
    time: "time",
}


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(
        f"| {' | '.join(cell.replace('|', ' or ') for cell in line)} |\n" for line in lines
    )


def _options():
    tables = []
    for group in GROUPS:
        rows = [
            [f"`{flag_of(name)} {o.metavar or '|'.join(o.choices)}".strip() + "`", o.help]
            for name, o in OPTIONS.items()
            if o.group == group and o.takes != "python"
        ]
        tables.append(_table([group, "Meaning"], rows))
    return "\n".join(tables)


def _calls(owner, names):
    rows = []
    for name in names:
        if inspect.isfunction(call := getattr(owner, name)):
            parts = [
                f"**{p.name}"
                if p.kind is p.VAR_KEYWORD
                else p.name + "=" * (p.kind is p.KEYWORD_ONLY)
                for p in inspect.signature(inspect.unwrap(call)).parameters.values()
                if p.name != "self"
            ]
            rows.append([f"`{name}({', '.join(parts)})`", inspect.getdoc(call).partition("\n")[0]])
    return _table(["Call", "What it does"], rows)


def _type_in_words(kind):
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _type_in_words(inner[0])
    if origin is typing.Literal:
        return ", ".join(f"`{choice}`" for choice in inner)
    if origin is tuple:
        return f"list: {_type_in_words(inner[0])}"
    return _WORDS.get(kind, "table")


def _default(field):
    if field.default is field.default_factory is dataclasses.MISSING:
        return "" if field.name in ("name", "targets", "forms") else "required"
    value = list(field.default) if isinstance(field.default, tuple) else field.default
    if isinstance(value, bool):
        return f"`{value}`".lower()
    is_empty = value in (None, "", [], date.min, dataclasses.MISSING) or dataclasses.is_dataclass(
        value
    )
    return "" if is_empty else f"`{value}`".replace("'", '"')


def _settings(found):
    """The meanings and examples are written on the page. Types and defaults are the code's."""
    fields = {field.name: field for field in dataclasses.fields(getattr(profile, found[1]))}
    written = [line[1:-1].split("|") for line in found[2].splitlines() if line.startswith("| `")]
    rows = {cells[0].strip(" `"): [cell.strip() for cell in cells[-2:]] for cells in written}
    assert rows.keys() == fields.keys(), f"{found[1]}: {rows.keys() ^ fields.keys()}"
    lines = [
        [f"`{n}`", _type_in_words(fields[n].type), _default(fields[n]), *rows[n]] for n in rows
    ]
    table = _table(["Setting", "Type", "Default", "Meaning", "Example"], lines)
    return f"<!-- settings: {found[1]} -->\n{table}<!-- end -->"


def with_tables(text):
    tables = {
        "options": _options(),
        "plots": _table(["Kind", "Shows"], [[f"`{kind}`", about] for kind, about in KINDS.items()]),
        "scoring": _calls(scoring, scoring.__all__),
        "ingest": _calls(ingest, ingest.__all__),
        "evaluation": _calls(
            scoring.Evaluation, [n for n in vars(scoring.Evaluation) if n[0] != "_"]
        ),
    }
    text = re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda found: found[1] + tables[found[2]] + found[3],
        text,
        flags=re.DOTALL,
    )
    return re.sub(r"<!-- settings: (\w+) -->\n(.*?)<!-- end -->", _settings, text, flags=re.DOTALL)


def _console(block):
    for line in block.splitlines():
        if line.startswith("$ "):
            printed = run(*shlex.split(line[2:])).stdout
            # The folders of this machine, and the rules that their length sets, are left out.
            printed = re.sub(r"(?m)^(Hub: +[^(\n]+?)\s+\(/[^)]*\)", r"\1", printed)
            printed = re.sub(r"(?m)(origin\n.* )-+$", r"\1------", printed)
            yield f"{line}\n" + printed.replace(f"{Path.cwd()}/", "")


def _pycon(block, names):
    for example in doctest.DocTestParser().get_examples(block):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example.source, "<manual>", "single"), names)
        yield ">>> " + "\n... ".join(example.source.splitlines()) + "\n" + printed.getvalue()


def _prepare(text, data, demo):
    if not (real := REAL_DATA.search(text)):
        shutil.copytree(demo, "my-hub")
    elif real[2]:
        shutil.copytree(data / real[1], real[2])
        Path(real[2], "hub-config/admin.json").write_text(f'{{"name": "{real[2]}"}}')
    else:
        ingest.load_hub(data / real[1])


def with_output(text, data, demo):
    """Run a page's examples in an empty folder, in order."""
    names = {}

    def rerun(found):
        language, block = found.groups()
        if language == "toml":
            tomllib.loads(block)
            Path("my-profile.toml").write_text(block, "utf-8")
            return found[0]
        parts = _console(block) if language == "console" else _pycon(block, names)
        return f"```{language}\n{''.join(parts)}```"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        settings = {"HUBSCORE_HOME": "data", "GIT_ALLOW_PROTOCOL": "file"}
        with (
            mock.patch.dict(os.environ, settings),
            mock.patch("sys.displayhook", sys.__displayhook__),
        ):
            _prepare(text, data, demo)
            return re.sub(r"(?ms)^```(console|pycon|toml)\n(.*?)^```", rerun, text)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else None
    with tempfile.TemporaryDirectory() as home:
        for page in PAGES:
            content = with_tables(page.read_text("utf-8"))
            if folder or not REAL_DATA.search(content):
                content = with_output(content, folder, ingest.demo_hub(home=home))
            page.write_text(content, "utf-8")
