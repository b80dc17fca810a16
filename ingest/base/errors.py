"""The errors that hubscore raises on purpose. Any other exception is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class HubscoreError(Exception):
    """A failure whose message names the cause and the remedy."""


class UsageError(HubscoreError):
    """An option or argument is wrong. The commands exit with 2."""


class DataError(HubscoreError):
    """A file, a download or the store cannot be used. The commands exit with 1."""


class FileError(DataError):
    """A fault in one file. The reader of the file adds its name with `located`."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line


def located(name: str, line: int | None, cause: str) -> str:
    """Put a file's name and line before a message. Parquet and JSON have rows, not lines."""
    unit = "line" if name.lower().endswith((".csv", ".tsv", ".txt", ".gz", "ml")) else "row"
    return f"{name}, {unit} {line}: {cause}" if line else f"{name}: {cause}"


def listing(values: Iterable[object], most: int = 60) -> str:
    """Join values for a message, cutting a long list short."""
    texts = [str(value) for value in values]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more if texts else "none"


def unknown(kind: str, value: object, known: Iterable[object]) -> UsageError:
    names = list(map(str, known))
    close = get_close_matches(str(value), names, 1, 0.7) if not str(value)[:1].isdigit() else []
    guess = f" Did you mean '{close[0]}'?" if close else ""
    return UsageError(f"Unknown {kind} '{value}'.{guess} Choose from: {listing(names, most=120)}.")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
