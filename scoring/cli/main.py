"""The `score` command. Each subcommand is one call of the Python API."""

import sys
from pathlib import Path
from typing import Any, Literal

import click

import scoring
from ingest.cli.console import SETTINGS, output_option, result_options, run, with_group_options
from scoring.cli.flags import GroupedCommands, examples, selection_options
from scoring.report.kinds import KINDS


def _split(given: dict[str, Any]) -> tuple[dict[str, Any], str | None, Path | None]:
    """A subcommand's options for the call, then its format and its output file."""
    options = with_group_options(given)
    return options, options.pop("file_format", None), options.pop("output", None)


@click.group(
    name="score",
    cls=GroupedCommands,
    invoke_without_command=True,
    context_settings=SETTINGS,
    epilog=examples(
        "score --demo                              a simulated hub, offline",
        "score --season 2022-23 --uncertainty      a finished FluSight season",
        "score --hub cdc-covid --last 4            who has done well lately",
        "score summary --hub cdc-covid             this week, in a page of Markdown",
        "score --hub my-hub --add my-forecasts/    your own model among a hub's",
    ),
)
@click.version_option(scoring.__version__, prog_name="hubscore")
@selection_options
@click.option(
    "--by", metavar="COLUMNS", help="Rank within groups, such as location,horizon or phase."
)
@click.option("--per-forecast", is_flag=True, help="Give each forecast's scores instead.")
@click.option("--uncertainty", is_flag=True, help="Add intervals, and who could be best.")
@result_options
def cli(by: str | None, per_forecast: bool, uncertainty: bool, **given: Any) -> None:
    """Rank the models of a forecast hub, for example: score --season 2022"""
    if click.get_current_context().invoked_subcommand:
        return
    if per_forecast and (by or uncertainty):
        raise click.UsageError("--per-forecast has no means, so takes no --by or --uncertainty.")
    options, file_format, output = _split(given)
    if per_forecast:
        result = scoring.score_forecasts(**options)
    else:
        result = scoring.leaderboard(by=by, uncertainty=uncertainty, **options)
    from ingest.cli.formats import emit, plain_table
    from scoring.cli.tables import leaderboard_table, terminal_leaderboard_table

    is_read_at_once = sys.stdout.isatty() and not (file_format or output)
    table = terminal_leaderboard_table if is_read_at_once else leaderboard_table
    emit(result, file_format, output, plain_table if per_forecast else table)


@cli.command(epilog=examples("score summary --hub cdc-covid --output this-week.md"))
@selection_options
@output_option
def summary(**given: Any) -> None:
    """Write this week's round as a page of Markdown.

    It says who submitted, what the ensemble expects, how the last four scored rounds went (or
    --last N), who moved, and which observations were revised. --to DATE gives an earlier round.
    """
    from ingest.base.atomic import write_output

    options, _, output = _split(given)
    page = scoring.summary(**options).encode("utf-8", "replace")
    if output:
        write_output(output, page)
    else:
        sys.stdout.buffer.write(page)


@cli.command(epilog=examples("score submissions --hub cdc-covid --last 1"))
@selection_options
@result_options
def submissions(**given: Any) -> None:
    """Show who submitted in each round, and who is missing. Needs no truth."""
    from ingest.cli.formats import emit
    from scoring.cli.tables import submissions_table

    options, file_format, output = _split(given)
    emit(scoring.submissions(**options), file_format, output, submissions_table)


@cli.command(epilog=examples("score compare Sim-sharp Sim-vague --demo"))
@click.argument("a", metavar="[MODEL", required=False)
@click.argument("b", metavar="MODEL]", required=False)
@selection_options
@result_options
def compare(**given: Any) -> None:
    """Test whether one model is better than another.

    With no names, compare all pairs.
    """
    from ingest.cli.formats import chosen_format, emit
    from scoring.cli.tables import comparison_notes, comparison_table

    options, file_format, output = _split(given)
    pairs = scoring.compare(**options)
    if chosen_format(file_format, output) == "table":
        pairs.attrs["notes"] = comparison_notes(pairs)
    emit(pairs, file_format, output, comparison_table)


@cli.command()
@click.option(
    "--of",
    type=click.Choice(["ranking", "truth"]),
    help="Give this one table in full. [default: a summary of both; in files, ranking]",
)
@selection_options
@result_options
def revisions(of: Literal["ranking", "truth"] | None, **given: Any) -> None:
    """Show how revisions of the truth moved the ranking."""
    from ingest.cli.formats import chosen_format, emit
    from scoring.cli.tables import revisions_table

    options, file_format, output = _split(given)
    result = scoring.revisions(of=of or "ranking", **options)
    if of or chosen_format(file_format, output) != "table":
        emit(result, file_format, output)
    else:
        changes = scoring.revisions(of="truth", **options)
        emit(result, file_format, output, lambda ranking: revisions_table(ranking, changes))


@cli.command(
    epilog=examples(
        "score ensemble --hub cdc-covid --last 1 --locations all --horizons all -o ensemble.csv"
    )
)
@click.option(
    "--method",
    type=click.Choice(["median", "mean", "linear-pool"]),
    default="median",
    help="How to combine the members. Default: median.",
)
@click.option(
    "--weights",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A table of model_id, weight and any task columns. It also names the members.",
)
@click.option(
    "--min-members",
    type=click.IntRange(min=1),
    metavar="N",
    help="Leave out the tasks that fewer members answered.",
)
@click.option("--importance", is_flag=True, help="Give each member's leave-one-out effect instead.")
@selection_options
@result_options
def ensemble(importance: bool, min_members: int | None, **given: Any) -> None:
    """Build the hub's ensemble. --models names other members.

    A file for the hub needs --locations all --horizons all, since the defaults are for ranking.
    """
    from ingest.base.weeks import date_in_name
    from ingest.cli.formats import emit
    from ingest.hub.listing import model_in_name

    options, file_format, output = _split(given)
    if min_members:
        if importance:
            raise click.UsageError("--min-members does not go with --importance. Leave one out.")
        options["min_members"] = min_members
    if output and not importance and model_in_name(output.name):  # named as a submission
        options["file_date"] = date_in_name(output.name)
    emit((scoring.importance if importance else scoring.ensemble)(**options), file_format, output)


@cli.command(epilog="\b\n" + "\n".join(f"{kind:<12} {about}" for kind, about in KINDS.items()))
@click.argument("kind", metavar="KIND", type=click.Choice(list(KINDS)))
@selection_options
@output_option
def plot(**given: Any) -> None:
    """Draw a plot.

    The name of --output chooses PNG, SVG or PDF. Default: KIND.png.
    """
    from scoring.report.style import image_format, save

    options, _, output = _split(given)
    output = output or Path(f"{options['kind']}.png")
    image_format(output)
    save(scoring.plot(**options), output)
    click.echo(f"Wrote {output}", err=True)


@cli.command(epilog=examples("score dashboard --hub . --config predevals-config.yml --output site"))
@click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    default="predevals-config.yml",
    help="The dashboard's configuration. Default: predevals-config.yml.",
)
@click.option(
    "--output",
    "-o",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write into. Default: dashboard.",
)
@selection_options
def dashboard(**given: Any) -> None:
    """Write the tables of a hubverse dashboard.

    They are those that the R package hubPredEvalsData would write.
    """
    from ingest.cli.text import wrapped

    options, _, output = _split(given)
    folder = output or Path("dashboard")
    written = scoring.write_dashboard(output=folder, **options)
    lines = [*written.attrs["notes"], f"Wrote {len(written)} tables and their options to {folder}"]
    click.echo("\n".join(wrapped(lines)), err=True)


@cli.command(epilog=examples("score report --season 2022 --output flusight-2022.html"))
@click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A hub's predevals-config.yml, whose evaluation sets the page then offers.",
)
@selection_options
@output_option
def report(**given: Any) -> None:
    """Write one self-contained HTML page (default: report.html)."""
    options, _, output = _split(given)
    click.echo(f"Wrote {scoring.write_report(output=output or 'report.html', **options)}", err=True)


def main() -> None:
    run(cli)
