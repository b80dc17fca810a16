"""The flags that `score` and all of its subcommands take, made from the table of options."""

from pathlib import Path
from typing import Any

import click

from ingest.cli.console import Command
from scoring.request.options import OPTIONS, flag_of


def _pairs(
    _context: object, _parameter: object, texts: tuple[str, ...]
) -> dict[str, list[str]] | None:
    filters: dict[str, list[str]] = {}
    for text in texts:
        name, equals, values = text.partition("=")
        if not (name and equals and values):
            raise click.BadParameter("write COLUMN=VALUE or COLUMN=VALUE,VALUE.")
        filters.setdefault(name.strip(), []).extend(values.split(","))
    return filters or None


_TAKES: dict[str, dict[str, Any]] = {
    "text": {},
    "switch": {"is_flag": True},
    "integer": {"type": int},
    "number": {"type": float},
    "pairs": {"multiple": True, "callback": _pairs},
    "paths": {"type": click.Path(exists=True, path_type=Path), "multiple": True},
    "file": {"type": click.Path(exists=True, dir_okay=False, path_type=Path)},
    "folder": {"type": click.Path(path_type=Path)},
}
_hub_option = click.option(
    "--hub", help="A known name, a folder or a git URL. Default: the season's FluSight."
)


def selection_options(command: Command) -> Command:
    for name, option in reversed(OPTIONS.items()):
        if option.takes == "python":
            continue
        takes = {"type": click.Choice(option.choices)} if option.choices else _TAKES[option.takes]
        flag = click.option(flag_of(name), name, help=option.help, metavar=option.metavar, **takes)
        command = flag(command)
    return _hub_option(command)
