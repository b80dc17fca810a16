"""The `ingest` command. Each subcommand is one call of the Python API."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ingest
from ingest.cli.console import (
    SETTINGS,
    home_option,
    profile_option,
    result_options,
    run,
    with_group_options,
)

if TYPE_CHECKING:
    import pandas as pd

hub_option = click.option(
    "--hub", required=True, help="A known name, a folder, a git URL or s3://BUCKET."
)


def _show_holdings(
    held: "pd.DataFrame", file_format: str | None = None, output: Path | None = None
) -> None:
    from ingest.cli.formats import emit, plain_table

    def table(frame: "pd.DataFrame") -> list[str]:
        columns = [name for name in frame if name != "checksum" and frame[name].notna().any()]
        return plain_table(frame[columns]) if len(frame) else ["The store holds nothing yet."]

    emit(held, file_format, output, table)


@click.group(
    name="ingest",
    context_settings=SETTINGS,
    epilog="\b\nExamples:\n  ingest hub cdc-covid\n  ingest inspect my-hub\n  ingest pull nhsn",
)
@click.version_option(ingest.__version__, prog_name="hubscore")
@home_option
def cli(home: Path | None) -> None:
    """Get forecast hubs and gold-standard data into the store."""


@cli.command()
@click.argument("hub")
@click.option(
    "--season", type=click.IntRange(1900, 2198), help="Only this season: 2022 is 2022-23."
)
@profile_option
@home_option
def hub(**given: Any) -> None:
    """Load or update a hub's submissions, metadata and truth files.

    HUB is a folder, a git URL, s3://BUCKET, or a known name such as flusight, cdc-covid,
    metrocast or respicast-ili. A name that is not known is answered with all that are.
    """
    _show_holdings(ingest.load_hub(**with_group_options(given)))


@cli.command()
@click.argument("hub")
@profile_option
@home_option
def inspect(**given: Any) -> None:
    """Show what hubscore makes of a hub, and what it lacks.

    It also prints a profile to start from if it lacks something.
    """
    from ingest.cli.text import escape_controls, wrapped

    remarks = ingest.inspect(**with_group_options(given))
    lines = [
        f"{row.topic + ':':<10}{'MISSING: ' * (row.status == 'missing')}{row.text}"
        for row in remarks.itertuples()
    ]
    click.echo("\n".join(wrapped(lines, 10)))
    if profile := remarks.attrs["profile"]:
        click.echo("\nSave this as hubscore.toml in the hub, or anywhere and use --profile:\n")
        click.echo("\n".join(map(escape_controls, profile.splitlines())))


@cli.command()
@click.argument("source")
@click.option(
    "--file", type=click.Path(exists=True, dir_okay=False), help="Read this file instead."
)
@click.option("--url", help="Download from this address instead of the source's own.")
@click.option(
    "--as-of", metavar="DATE", help="The version's date. [default: the file's name, else today]"
)
@home_option
def pull(**given: Any) -> None:
    """Store a source's data as a dated version.

    SOURCE is healthdata, jhu, nhsn, nhsn-preliminary, nssp, nyc or rsvnet.
    """
    if len(added := ingest.pull(**with_group_options(given))):
        _show_holdings(added)


@cli.command()
@click.argument("source")
@hub_option
@click.option("--target", help="[default: every current target that the source feeds]")
@click.option("--as-of", metavar="DATE", help="Use the versions of this date or earlier.")
@result_options
@profile_option
@home_option
def weekly(file_format: str | None, output: Path | None, **given: Any) -> None:
    """Show a pulled source's observations as a hub counts them."""
    from ingest.cli.formats import emit

    emit(ingest.weekly(**with_group_options(given)), file_format, output)


@cli.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@hub_option
@click.option(
    "--previous",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The earlier version of the one FILE: none of its rows may vanish.",
)
@click.option(
    "--changed-since",
    metavar="REF",
    help="Check all that has changed since this commit, under the rules as they were then.",
)
@click.option("--format", "style", type=click.Choice(["text", "json", "github"]), default="text")
@profile_option
@home_option
def validate(style: str, **given: Any) -> None:
    """Check submissions or metadata against a hub's rules. Exits with 1 on an error."""
    from ingest.cli.findings import render
    from ingest.validation.run import check_files

    if not given["files"] and given["changed_since"] is None:
        raise click.UsageError("Name the files to check, or give --changed-since REF.")
    checked = check_files(**with_group_options(given))
    if not checked:
        click.echo("No submission or metadata file has changed.", err=True)
    sys.stdout.write(render(checked, style))
    if any(finding.severity == "error" for findings in checked.values() for finding in findings):
        sys.exit(1)


@cli.command()
@click.option("--problems", is_flag=True, help="List everything that was set aside instead.")
@result_options
@home_option
def status(problems: bool, file_format: str | None, output: Path | None, **given: Any) -> None:
    """Show the hubs and the versions of sources that the store holds."""
    from ingest.base.errors import located
    from ingest.cli.formats import emit
    from ingest.cli.text import escape_controls

    def listed(frame: "pd.DataFrame") -> list[str]:
        rows = frame.assign(line=frame["line"].fillna(0)).itertuples()
        lines = [f"{r.hub}: [{r.reason}] {located(r.file, r.line, r.message)}" for r in rows]
        return list(map(escape_controls, lines)) or ["Nothing was set aside."]

    if problems:
        emit(ingest.problems(**with_group_options(given)), file_format, output, listed)
    else:
        _show_holdings(ingest.status(**with_group_options(given)), file_format, output)


def main() -> None:
    run(cli)
