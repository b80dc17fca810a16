"""Care for output that people will open in a spreadsheet."""

import re
from pathlib import Path

from ingest.base.errors import UsageError

_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = text.lstrip().startswith(tuple("=+-@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def refuse_workbook(output: Path, remedy: str) -> None:
    """A spreadsheet would not open plain text under a workbook's name."""
    if output.suffix.lower() in _WORKBOOKS:
        raise UsageError(f"{output} would be a workbook, and hubscore writes none. {remedy}")
