"""What both commands share: common options, notes on standard error, and exit codes."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import click

from ingest.base.errors import HubscoreError, UsageError
from ingest.base.spreadsheets import refuse_workbook
from ingest.cli.text import escape_controls

Command = TypeVar("Command", bound=Callable[..., Any])
FORMATS = ("table", "csv", "json", "markdown", "parquet")
SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}

home_option = click.option(
    "--home",
    type=click.Path(path_type=Path),
    help="Where the store and fetched hubs live. [default: HUBSCORE_HOME, else ./data]",
)
profile_option = click.option(
    "--profile",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A TOML profile of your own, laid over the hub's.",
)


def _checked_output(_context: object, _parameter: object, output: Path | None) -> Path | None:
    if output:
        refuse_workbook(output, "For a table, end the name in .csv, which spreadsheets open.")
    return output


output_option = click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_checked_output,
    help="Write to this file.",
)


def result_options(command: Command) -> Command:
    return click.option(
        "--format",
        "file_format",
        type=click.Choice(FORMATS),
        help="[default: by the name of --output, else table]",
    )(output_option(command))


def _is_set(value: object) -> bool:
    return value is not None and value is not False and value != ()


def with_group_options(given: dict[str, Any]) -> dict[str, Any]:
    """Options count whether they stand before a subcommand or after it."""
    context = click.get_current_context()
    before = context.parent.params if context.parent else {}
    for name in before.keys() - given.keys():
        if _is_set(before[name]):
            flag = name.removeprefix("file_").replace("_", "-")
            raise click.UsageError(f"--{flag} does not go with {context.info_name}.")
    return {name: v if _is_set(v) else before.get(name, v) for name, v in given.items()}


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if not getattr(record, "is_shown", False):  # the result's own notes say it
            print(escape_controls(record.getMessage()), file=sys.stderr)


def _leave(code: int, message: str) -> NoReturn:
    print(escape_controls(message), file=sys.stderr)
    sys.exit(code)


def run(command: click.Command) -> None:
    """Run a command: 0 if done, 1 for bad data or a failed check, 2 for bad usage."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    log = logging.getLogger("hubscore")
    log.setLevel(logging.INFO)
    log.handlers, log.propagate = [_Notes()], False
    # Arrow's own allocator keeps what it has freed, which adds a tenth to a load's peak memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle ones spin, and our matrices are small
    gc.set_threshold(200_000)  # a run makes many objects and few cycles
    atexit.register(gc.freeze)  # nor need they be collected on the way out
    interrupts = []

    def interrupt(*_: object) -> None:
        interrupts.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        code = command.main(prog_name=command.name, standalone_mode=False)
        sys.stdout.flush()
    except BaseException as error:
        if interrupts:  # libraries wrap an interrupt in errors of their own
            _leave(130, "Interrupted. The store is as the last finished load left it.")
        if isinstance(error, click.ClickException):
            error.show()
            sys.exit(error.exit_code)
        if isinstance(error, HubscoreError):
            _leave(2 if isinstance(error, UsageError) else 1, f"Error: {error}")
        if isinstance(error, MemoryError):
            _leave(1, "Error: out of memory. Select fewer rounds, or lower HUBSCORE_MEMORY.")
        if not isinstance(error, OSError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exiting flushes again
        if isinstance(error, BrokenPipeError):
            sys.exit(0)
        _leave(
            1,
            f"Error: {error.strerror or error}{f' ({error.filename})' if error.filename else ''}.",
        )
    sys.exit(code or 0)
