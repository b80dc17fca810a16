"""The flags that `score` and its subcommands take, and a `--help` that shows them in groups."""

from pathlib import Path
from typing import Any

import click

from ingest.cli.console import Command
from scoring.request.options import GROUPS, OPTIONS, flag_of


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
    "--hub",
    help="A known name, a folder, a git URL or s3://BUCKET. Default: the season's FluSight.",
)


def selection_options(command: Command) -> Command:
    for name, option in reversed(OPTIONS.items()):
        if option.takes == "python":
            continue
        takes = {"type": click.Choice(option.choices)} if option.choices else _TAKES[option.takes]
        flag = click.option(flag_of(name), name, help=option.help, metavar=option.metavar, **takes)
        command = flag(command)
    return _hub_option(command)


_FIRST = ("demo", "hub", "season", "last", "target", "locations", "by", "output")
"""The options that a newcomer needs, in the order that `--help` leads with them."""
_FURTHER = "Further options"


class GroupedOptions(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        def section(title: str, records: list[tuple[str, str]]) -> None:
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=24)

        described = ((str(p.name), p.get_help_record(ctx)) for p in self.get_params(ctx))
        records = {name: record for name, record in described if record}
        first = [name for name in _FIRST if name in records]
        if not isinstance(self, click.Group):  # what is a subcommand's own comes first too
            first += [name for name in records if name not in (*first, *OPTIONS, "help")]
        section("Start with these", [records.pop(name) for name in first])
        if isinstance(self, click.Group):
            self.format_commands(ctx, formatter)
        super().format_epilog(ctx, formatter)
        groups: dict[str, list[tuple[str, str]]] = {name: [] for name in (*GROUPS, _FURTHER)}
        for name, record in records.items():
            groups[OPTIONS[name].group if name in OPTIONS else _FURTHER].append(record)
        for title, group in groups.items():
            section(title, group)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """The examples stand above the long list of options, and not here at the end."""


class GroupedCommands(GroupedOptions, click.Group):
    command_class = GroupedOptions


def examples(*lines: str) -> str:
    """The mark at the start keeps Click from joining the lines."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)
