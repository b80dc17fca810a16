"""Names, blanks and numbers, as people spell them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ingest.base.errors import FileError

BLANKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "null", "none", "nan"})
INVISIBLE = " \t\r\n\v\f\x1a\u00a0\u200b\u200c\u200d\u200e\u200f\u202f\u2060\u3000\ufeff"
_DIGITS_AND_MARKS = re.compile(r"[+-]?[0-9.,]*[0-9](?:[eE][+-]?[0-9]+)?")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}(?:[ \u00a0\u202f'\u2019][0-9]{3})+(?:[.,][0-9]+)?")
_QUOTED = re.compile(r"""=?"([^"]+)"|'([^']+)'|\u201c(.+)\u201d|'([0-9.,+-]+)""")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[{other}][0-9]*)?")
    for mark, other in (",.", ".,")
}


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """`Week ending date ` and `week_ending_date` are one column."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def trimmed(text: str) -> str:
    """A cell without the padding and invisible characters around it."""
    return text.strip(INVISIBLE)


def unquoted(text: str) -> str:
    """A cell without the marks that keep it text in a spreadsheet: '01, "01" and ="01" are 01."""
    found = _QUOTED.fullmatch(text)
    return next(filter(None, found.groups())).strip() if found else text


def is_blank(text: str | None) -> bool:
    return text is None or text.strip().casefold() in BLANKS


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves. `1,234` and `12` prove none."""
    marks = [character for character in text if character in ".,"]
    if not marks or not _DIGITS_AND_MARKS.fullmatch(text):
        return None
    if len(marks) == 1:
        return None if _GROUPED[marks[0]].fullmatch(text) else marks[0]
    if not _GROUPED[marks[0]].fullmatch(text):
        return None
    return "," if marks[0] == "." else "."


class NumberReader:
    """Reads the numbers of one file, learning its decimal mark from all of them."""

    def __init__(
        self, texts: Iterable[str] = (), separator: str = ",", whole: bool = False
    ) -> None:
        """`whole` says that the numbers are counts, so that 1,234 must be over a thousand."""
        self._whole = whole
        # In a file with commas between cells, only a number with a comma can prove otherwise.
        texts = list(texts)
        is_plain = separator == "," and not any("," in text for text in texts)
        proven = set() if is_plain else {_decimal_mark(unquoted(text)) for text in texts} - {None}
        if len(proven) == 1:
            self._mark = proven.pop()
        else:
            # Between semicolons or tabs, 1.234 and 1,234 may each be either.
            self._mark = "." if separator == "," and not proven else None

    def __call__(self, text: str) -> float | None:
        """Return None for a blank. Raise ValueError for what is no number."""
        if self._mark == "." and text.replace(".", "", 1).isdecimal():
            return float(text)
        text = unquoted(text.strip()).replace("\u2212", "-")
        if text.casefold() in BLANKS:
            return None
        if _SPACED.fullmatch(text):
            return float(re.sub(r"[^0-9.+-]", "", text.replace(",", ".")))
        if "," not in text and (self._mark == "." or "." not in text):
            return float(text)
        mark = _decimal_mark(text) or self._mark
        if mark is None and self._whole:
            mark = "." if "," in text else ","
        if mark is None and _DIGITS_AND_MARKS.fullmatch(text):
            raise FileError(
                f"'{text}' could have a decimal mark or a thousands separator, and no other "
                "number tells which. Save the file with commas between cells and decimal points."
            )
        grouping = "," if mark == "." else "."
        if grouping in text and not _GROUPED[grouping].fullmatch(text):
            raise ValueError(text)
        return float(text.replace(grouping, "").replace(",", "."))
