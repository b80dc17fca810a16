"""What a hub's git history says about its files, and their contents as they once stood."""

import hashlib
import re
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ingest.base import sql
from ingest.fetch.git import GitError, git, git_bytes

_REGULAR_FILE = ("100644", "100755")
_CHANGE = re.compile(r":\d+ (\d+) [0-9a-f]+ ([0-9a-f]+) \w+\0([^\0]+)\0")
_SECONDS_TO_FETCH = 600


class Checkout(NamedTuple):
    commit: str
    cut: frozenset[str]
    """In a shallow clone, the commits whose parents are missing."""

    @property
    def state(self) -> str:
        """Changes with each commit, and when a shallow clone is deepened."""
        return f"{self.commit} {hashlib.sha256(repr(sorted(self.cut)).encode()).hexdigest()[:16]}"


class Change(NamedTuple):
    """A commit on the main line that added, changed or deleted a file."""

    path: str
    commit: str | None
    """None for a change that is not committed."""
    time: datetime | None
    """The committer's time, in UTC."""
    blob: str | None
    """None if the file was deleted."""
    is_cut: bool = False
    """Whether a shallow clone begins here, so that the file may be older."""


def checkout_of(root: Path) -> Checkout | None:
    """What a hub has checked out, if git tracks it. It may be a folder within a repository."""
    if not any((folder / ".git").exists() for folder in (root, *root.parents)):
        return None
    try:
        said = git(root, "rev-parse", "HEAD", "HEAD:./", "--git-path", "shallow").splitlines()
    except GitError:
        return None
    shallow = root / said[2]
    return Checkout(
        said[0], frozenset(shallow.read_text("ascii").split() if shallow.exists() else ())
    )


def changes(
    root: Path, checkout: Checkout, patterns: Collection[str], since: str | None = None
) -> list[Change]:
    """Each first-parent change to the files that fit some patterns, the oldest first."""
    if not patterns:
        return []
    log = git(
        root,
        *("log", "--first-parent", "-m", "--reverse", "--root", "--relative", "--no-renames"),
        *("--raw", "--no-abbrev", "-z", "--format=%x00%x00%H %ct"),
        f"{since}..{checkout.commit}" if since else checkout.commit,
        "--",
        *(f":(glob){pattern}" for pattern in patterns),
    )
    parts = re.split(r"\0\0([0-9a-f]{40,64}) (\d+)\0\n?", log)[1:]
    return [
        Change(
            sql.path_text(path),
            commit,
            datetime.fromtimestamp(int(seconds), UTC).replace(tzinfo=None),
            blob if mode in _REGULAR_FILE else None,
            commit in checkout.cut,
        )
        for commit, seconds, lines in zip(parts[::3], parts[1::3], parts[2::3], strict=True)
        for mode, blob, path in _CHANGE.findall(lines)
    ]


def uncommitted(root: Path, patterns: Collection[str]) -> set[str]:
    """The tracked files that fit some patterns and differ from the last commit."""
    if not patterns:
        return set()
    specs = [f":(glob){pattern}" for pattern in patterns]
    said = git(
        root, "diff", "--name-only", "--relative", "--no-renames", "-z", "HEAD", "--", *specs
    )
    return {sql.path_text(path) for path in said.split("\0") if path}


def is_ancestor(root: Path, commit: str) -> bool:
    try:
        git(root, "merge-base", "--is-ancestor", commit, "HEAD")
    except GitError:
        return False
    return True


def fetch_missing(root: Path, wanted: Iterable[Change]) -> None:
    """In a partial clone, fetch the contents that it lacks in one request, not one for each."""
    wanted = [change for change in wanted if change.blob and change.commit]
    if not wanted:
        return
    settings = git(root, "config", "--list")
    if not (remote := re.search(r"(?m)^remote\.(.+)\.promisor=true$", settings)):
        return
    prefix = git(root, "rev-parse", "--show-prefix").rstrip("\n")
    folders = {f"{c.commit}:{prefix}{c.path}".rpartition("/")[0] or f"{c.commit}:" for c in wanted}
    listed = git(
        root, "rev-list", "--objects", "--missing=print", "--stdin", given="\n".join(folders) + "\n"
    )
    missing = {line[1:] for line in listed.splitlines() if line.startswith("?")}
    if blobs := sorted(missing.intersection(change.blob for change in wanted)):
        git(
            root,
            *("-c", "fetch.negotiationAlgorithm=noop", "fetch", "--no-tags", "--filter=blob:none"),
            *("--no-write-fetch-head", "--recurse-submodules=no", "--stdin", "--", remote[1]),
            given="\n".join(blobs) + "\n",
            timeout=_SECONDS_TO_FETCH,
        )


def write_contents(root: Path, wanted: Collection[Change], folder: Path) -> Mapping[Change, Path]:
    """Write each file as a commit left it. It keeps its path, which may name its partition."""
    fetch_missing(root, wanted)
    written = {}
    for number, change in enumerate(wanted):
        path = folder.joinpath(str(number), *PurePosixPath(change.path).parts)
        if ".." in path.parts[len(folder.parts) :]:
            raise GitError(f"the history holds the path '{change.path}', which leaves the hub")
        path.parent.mkdir(parents=True)
        path.write_bytes(git_bytes(root, "cat-file", "blob", str(change.blob)))
        written[change] = path
    return written
