"""What one bad row costs in a simulated file of 200 MB.

Usage: large_file.py FOLDER [REPEATS]. FOLDER is outside the repository, and keeps the files.
"""

import os
import sys
from pathlib import Path

from measure import from_empty, medians, show, tool
from simulated_archive import Archive

folder, repeats = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 3


def one_large_file(name: str, fault: bytes) -> Path:
    """A file of 200 MB, in which one row's value ends in `fault`."""
    if not (folder / name).exists():
        Archive(folder / name, 1, 1, counties=110_000).write()
        (truth,) = (folder / name).glob("data-truth/*")
        with truth.open() as file:
            kept = [line for line in file if ",01001," in line or line.startswith("date")]
        truth.write_text("".join(kept))
        (path,) = (folder / name).glob("data-processed/*/*.csv")
        with path.open("r+b") as file:
            file.seek(file.seek(0, os.SEEK_END) // 2)
            file.readline()
            file.seek(-1 - len(fault), os.SEEK_CUR)
            file.write(fault)
    return folder / name


is_new = not (folder / "ragged").exists()
hubs = {
    "A clean file of 200 MB": one_large_file("clean", b""),
    "With one bad value": one_large_file("bad", b"x"),
    "With one cell too many": one_large_file("ragged", b",1"),
}
if is_new:  # a child's peak memory starts at its parent's, which writing the hubs has raised
    os.execv(sys.executable, [sys.executable, *sys.argv])

score = [tool("score"), "--target", "wk inc case", "--locations", "01001", "--hub"]
show(medians({name: lambda h=hub: from_empty([*score, h]) for name, hub in hubs.items()}, repeats))
