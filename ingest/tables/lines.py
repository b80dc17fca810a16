"""Working on the lines of a large CSV file without holding it in memory."""

from collections.abc import Collection, Iterator
from pathlib import Path

_BYTES_AT_ONCE = 2**23


def _blocks(path: Path) -> Iterator[bytes]:
    """Whole lines, many at a time."""
    with path.open("rb") as file:
        while block := file.read(_BYTES_AT_ONCE) + file.readline(_BYTES_AT_ONCE):
            yield block


def _numbered_blocks(path: Path) -> Iterator[tuple[int, bytes]]:
    """Blocks that end in a newline, each with the number of its first line."""
    number = 1
    for block in _blocks(path):
        ended = block if block.endswith(b"\n") else block + b"\n"
        yield number, ended
        number += ended.count(b"\n")


def may_end_inside_quotes(path: Path) -> bool:
    """Whether the file's last quote stands where a cell begins. A doubled quote opens nothing."""
    is_open = False
    for block in _blocks(path):
        at = block.rfind(b'"')
        while at > 0 and block.startswith(b'""', at - 1):
            at = block.rfind(b'"', 0, at - 1)
        if at >= 0:
            is_open = at == 0 or block[at - 1] in b", \r\n"
    return is_open


def pick_lines(path: Path, wanted: Collection[int]) -> tuple[dict[int, bytes], int]:
    """The lines with these numbers, and how many the file has."""
    found, total = dict[int, bytes](), 0
    for first, block in _numbered_blocks(path):
        total = first + block.count(b"\n") - 1
        if here := [number for number in wanted if first <= number <= total]:
            lines = block.split(b"\n")
            found |= {number: lines[number - first] for number in here}
    return found, total


def copy_even_lines(path: Path, copy: Path, width: int, most: int) -> list[int] | None:
    """Copy the lines with the commas of `width` cells. Return the others, unless they are many."""
    odd: list[int] = []
    not_marks, even = bytes(set(range(256)) - set(b",\n")), b"," * (width - 1) + b"\n"
    with copy.open("wb") as file:
        for first, block in _numbered_blocks(path):
            marks = block.translate(None, not_marks)
            if marks == even * (len(marks) // width):
                file.write(block)
                continue
            for number, line in enumerate(block.split(b"\n")[:-1], first):
                if line.count(b",") == width - 1:
                    file.write(line + b"\n")
                else:
                    odd.append(number)
            if len(odd) > most:
                return None
    return odd
