"""The selection flags that `score` and all of its subcommands take."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from ingest.cli.console import Command, home_option, profile_option

_RENAMED = {"start": "from", "end": "to"}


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


_FLAGS = (
    click.option(
        "--hub", help="A known name, a folder or a git URL. [default: the season's FluSight]"
    ),
    click.option("--season", type=int, metavar="YEAR", help="2022 is 2022-23."),
    click.option("--from", "start", metavar="DATE", help="The first reference date."),
    click.option("--to", "end", metavar="DATE", help="The last reference date."),
    click.option("--target", help="[default: the hub's main target]"),
    click.option(
        "--output-type", metavar="TYPE", help="quantile, sample, pmf, cdf, median, mean or point."
    ),
    click.option("--models", metavar="A,B", help="Who is ranked, beside the baseline."),
    click.option("--locations", metavar="06,36|all", help="[default: one level of geography]"),
    click.option("--horizons", metavar="1,2|all", help="[default: from 0 up]"),
    click.option("--age-groups", metavar="A,B|all", help="[default: 0-130]"),
    click.option(
        "--where",
        metavar="COLUMN=A,B",
        multiple=True,
        callback=_pairs,
        help="Filter on any task column.",
    ),
    click.option("--truth", metavar="hub|SOURCE|FILE", help="[default: hub]"),
    click.option("--as-of", metavar="DATE", help="Use the truth as it stood on this date."),
    click.option("--baseline", metavar="MODEL", help="[default: the hub's]"),
    click.option("--min-share", type=float, help="The share of tasks that a model must answer."),
    click.option("--scale", type=click.Choice(["natural", "log", "per100k"])),
    click.option("--round-quantiles", is_flag=True, help="Round quantiles outward, as CDC did."),
    click.option(
        "--partial-quantiles", is_flag=True, help="Score forecasts that lack some levels."
    ),
    click.option("--on-time", is_flag=True, help="Leave out late and -RETRO files."),
    click.option(
        "--as-published", is_flag=True, help="Use the settings of the season's published table."
    ),
    click.option("--from-quantiles", is_flag=True, help="Score quantile forecasts on rate change."),
    click.option(
        "--add",
        type=click.Path(exists=True, path_type=Path),
        multiple=True,
        help="Also rank your own forecasts, from a file or a folder.",
    ),
    click.option("--demo", is_flag=True, help="Use a simulated hub; needs no network."),
    profile_option,
    home_option,
)


def selection_options(command: Command) -> Command:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def command_line(subcommand: str, given: Mapping[str, Any]) -> str:
    """The command that gives the same result as a call with these options."""
    words = ["score", subcommand]
    for name, value in given.items():
        flag = f"--{_RENAMED.get(name, name).replace('_', '-')}"
        if value is None or value is False or name == "home":
            continue
        if value is True:
            words.append(flag)
        elif isinstance(value, Mapping):
            words += (w for key, v in value.items() for w in (flag, f"{key}={_joined(v)}"))
        elif name == "add" and isinstance(value, list | tuple):
            words += (word for path in value for word in (flag, str(path)))
        else:
            words += (flag, _joined(value))
    return shlex.join(words)


def _joined(value: object) -> str:
    if hasattr(value, "columns"):
        return "DATAFRAME_SAVED_AS_A_FILE"
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
