"""Files kept in Git LFS, of which a plain clone has only pointers."""

import hashlib
import shutil
from pathlib import Path

from ingest.base.errors import FileError
from ingest.fetch.git import Git, GitError

POINTER = b"version https://git-lfs"
MOST_POINTER_BYTES = 1024
_EVERY_FILE = ("-c", "lfs.fetchexclude=", "-c", "lfs.fetchinclude=")


def is_pointer(path: Path) -> bool:
    try:
        return path.stat().st_size < MOST_POINTER_BYTES and path.read_bytes().startswith(POINTER)
    except OSError:
        return False


def pointer_to(content: bytes) -> bytes:
    """What git itself holds of a file that is kept in LFS."""
    digest = hashlib.sha256(content).hexdigest().encode()
    return b"%b.github.com/spec/v1\noid sha256:%b\nsize %d\n" % (POINTER, digest, len(content))


def follow_pointer(git: Git, pointer: Path, into: Path) -> Path:
    """Have git-lfs get what a pointer stands for. The hub's own files are not touched."""
    what = "this is a Git LFS pointer, not the data"
    if not shutil.which("git-lfs"):
        raise FileError(f"{what}. Install git-lfs, and hubscore will fetch it.")
    try:
        content = git.bytes(
            *_EVERY_FILE, "lfs", "smudge", given=pointer.read_text("ascii"), with_lfs=True
        )
    except (GitError, UnicodeError) as error:
        raise FileError(f"{what}, and git-lfs could not fetch it ({error}).") from error
    if content.startswith(POINTER):  # git-lfs gives the pointer back if it is told to skip a file
        raise FileError(f"{what}, and git-lfs did not fetch it. Run `git lfs pull`.")
    into.parent.mkdir(parents=True, exist_ok=True)
    into.write_bytes(content)
    return into
