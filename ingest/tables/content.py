"""What a file holds, whatever its name says: recognising and decoding it."""

import codecs
from pathlib import Path
from typing import Literal

from ingest.base.errors import FileError
from ingest.base.limits import MAX_FILE_BYTES

Kind = Literal["text", "json", "parquet"]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TABLES = {
    "<": "this is an HTML or XML page, not data. It may be a server's error page: download again.",
    "PK\x03\x04": "this is a workbook or a zip file inside another archive. Unpack it.",
    "version https://git-lfs": "this is a Git LFS pointer, not the data. Run `git lfs pull`.",
}


class EmptyFileError(FileError):
    def __init__(self) -> None:
        super().__init__("the file is empty: it has no rows. Supply the whole file, or remove it.")


def too_large(what: str = "the file") -> FileError:
    return FileError(f"{what} is over the limit of {MAX_FILE_BYTES >> 20} MB. Split it.")


def head(path: Path, size: int = 8192) -> bytes:
    """The first bytes of a file that is within the size limit."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large()
        with path.open("rb", buffering=0 if size < 0 else -1) as file:
            return file.read(size)
    except OSError as error:
        raise FileError(f"cannot be read ({error.strerror}). Check the path.") from error


def whole_content(path: Path) -> bytes:
    return head(path, -1)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, gives away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset:8:2] == b"\0" * 4 and 0 not in start[1 - offset : 8 : 2]:
            return encoding
    return None


def encoding_of(path: Path) -> str:
    """The marked encoding; else UTF-8 if all of the file is that; else Windows-1252."""
    if marked := marked_encoding(head(path)):
        return marked
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as file:
            while chunk := file.read(2**20):
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def kind_of(path: Path) -> Kind:
    """Tell text, JSON and Parquet apart, and name what is none of them."""
    start = head(path)
    if start.startswith(b"PAR1"):
        return "parquet"
    text = start.decode(marked_encoding(start) or "utf-8", "replace").lstrip()
    if not text and len(start) == path.stat().st_size:
        raise EmptyFileError
    for opening, cause in _NOT_TABLES.items():
        if text.startswith(opening):
            raise FileError(cause)
    if "\0" in text:
        raise FileError("this is a binary file, not CSV, JSON or Parquet. Save the table as CSV.")
    return "json" if text.startswith(("[", "{")) else "text"
