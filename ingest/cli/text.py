"""Text for terminals: tables that fit 80 columns, in which users' text stays text."""

import math
import re
import textwrap
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

WIDTH = 80
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def escape_controls(text: str) -> str:
    """Show control characters as escapes, so that none can steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def wrapped(paragraphs: Iterable[str], indent: int = 2) -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)
    return [line for paragraph in paragraphs for line in wrapper.wrap(escape_controls(paragraph))]


def cell(value: object) -> str:
    """A value for people to read."""
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and math.isfinite(value):
        if value == round(value) and abs(value) < 1e15:
            return str(int(value))
        return f"{value:.3g}" if abs(value) < 1 else f"{value:.2f}"
    return escape_controls(str(value))


def aligned(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int]
) -> list[str]:
    """Lay cells out in columns, flush right unless their position is in `left`."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        pairs = enumerate(zip(cells, widths, strict=True))
        return "  ".join(c.ljust(w) if i in left else c.rjust(w) for i, (c, w) in pairs).rstrip()

    return [line(header), line(["-" * width for width in widths]), *map(line, rows)]
