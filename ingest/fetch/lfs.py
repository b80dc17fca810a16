"""Files kept in Git LFS, of which a plain clone has only pointers."""

import shutil
from pathlib import Path

from ingest.base.errors import FileError
from ingest.fetch.git import GitError, git_bytes

_POINTER = b"version https://git-lfs"
_MOST_POINTER_BYTES = 1024


def is_pointer(path: Path) -> bool:
    try:
        return path.stat().st_size < _MOST_POINTER_BYTES and path.read_bytes().startswith(_POINTER)
    except OSError:
        return False


def write_content(root: Path, pointer: Path, into: Path) -> Path:
    """Have git-lfs get what a pointer stands for. The hub's own files are not touched."""
    what = "this is a Git LFS pointer, not the data"
    if not shutil.which("git-lfs"):
        raise FileError(f"{what}. Install git-lfs, and hubscore will fetch it.")
    try:
        content = git_bytes(root, "lfs", "smudge", given=pointer.read_text("ascii"), with_lfs=True)
    except (GitError, UnicodeError) as error:
        raise FileError(f"{what}, and git-lfs could not fetch it ({error}).") from error
    into.parent.mkdir(parents=True, exist_ok=True)
    into.write_bytes(content)
    return into
