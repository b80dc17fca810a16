"""Notes and progress. They go to the `hubscore` logger, which the commands print."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("hubscore")
_SECONDS_BETWEEN_LINES = 3


@contextmanager
def progress(
    label: str | None, total: int | None, in_notebooks: bool = False
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar on a terminal, or logs a line now and then.

    A Python caller sees those lines only `in_notebooks`, unless they ask the logger for them.
    """
    if label is None:
        yield lambda _: None
        return
    if (log.isEnabledFor(logging.INFO) or in_notebooks) and sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda steps: bar.advance(task, steps)
        return

    done, last_line = 0, time.monotonic()

    def advance(steps: int) -> None:
        nonlocal done, last_line
        done += steps
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            log.log(
                logging.WARNING if in_notebooks else logging.INFO,
                "%s: %s",
                label,
                f"{done / total:.0%}" if total else f"{done:,}",
            )

    yield advance
