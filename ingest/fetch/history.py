"""What a hub's git history says about its files, and their contents as they once stood."""

import hashlib
import re
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ingest.base import sql
from ingest.fetch.git import Git, GitError
from ingest.fetch.lfs import pointer_to
from ingest.fetch.mirror import is_mirror
from ingest.hub.recognition import Hub

_REGULAR_FILE = ("100644", "100755")
_CHANGE = re.compile(r":(\d+) (\d+) ([0-9a-f]+) ([0-9a-f]+) \w+\0([^\0]+)\0")
_COMMIT = re.compile(r"\0\0([0-9a-f]{40,64}) (\d+) ([0-9a-f ]*)\0\n?")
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


class Commit(NamedTuple):
    name: str
    time: datetime
    parents: int
    """0 for the first commit, and 2 or more for a merge."""
    changes: list[Change]
    replaced: dict[str, str | None]
    """The blob that each changed path had before, or None if the file is new."""


def git_in(hub: Hub) -> Git:
    return Git(hub.root, is_our_clone=hub.is_fetched)


def checkout_of(hub: Hub) -> Checkout | None:
    """What a hub has checked out. It may be a folder within a repository.

    None if git does not track it. Raise GitError if git cannot tell.
    """
    if is_mirror(hub.root):  # even if the home lies inside a checkout
        return None
    folders = (hub.root, *hub.root.parents)
    if not hub.root.is_dir() or not any((folder / ".git").exists() for folder in folders):
        return None
    git = git_in(hub)
    found = git("cat-file", "--batch-check=%(objectname)", given="HEAD\nHEAD:./\n").splitlines()
    if any(line.endswith("missing") for line in found):  # there is no commit of this folder yet
        return None
    shallow = hub.root / git("rev-parse", "--git-path", "shallow").rstrip("\n")
    cut = shallow.read_text("ascii").split() if shallow.exists() else ()
    return Checkout(found[0], frozenset(cut))


def _as_pathspecs(patterns: Collection[str]) -> list[str]:
    return ["--", *(f":(glob){pattern}" for pattern in patterns)]


def commits(
    hub: Hub,
    checkout: Checkout,
    patterns: Collection[str],
    walk: tuple[str, ...] = ("--first-parent", "-m"),
    since: str | None = None,
) -> list[Commit]:
    """The commits that changed the files which fit some patterns, the oldest first.

    Unless `walk` says otherwise they are those of the main line, where a merge brings all the
    changes of its branch.
    """
    if not patterns:
        return []
    log = git_in(hub)(
        *("log", *walk, "--reverse", "--root", "--relative", "--no-renames"),
        *("--raw", "--no-abbrev", "-z", "--format=%x00%x00%H %ct %P"),
        f"{since}..{checkout.commit}" if since else checkout.commit,
        *_as_pathspecs(patterns),
    )
    found, parts = [], iter(_COMMIT.split(log)[1:])
    for name, seconds, parents, lines in zip(parts, parts, parts, parts, strict=True):
        time = datetime.fromtimestamp(int(seconds), UTC).replace(tzinfo=None)
        commit = Commit(name, time, len(parents.split()), [], {})
        for old_mode, mode, old_blob, blob, written in _CHANGE.findall(lines):
            path, kept = sql.path_text(written), blob if mode in _REGULAR_FILE else None
            commit.changes.append(Change(path, name, time, kept, name in checkout.cut))
            commit.replaced[path] = old_blob if old_mode in _REGULAR_FILE else None
        found.append(commit)
    return found


def _holds_blob(path: Path, blob: str) -> bool:
    """Whether a file is that blob, but for Windows' line ends or what Git LFS has filled in."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    algorithm = "sha1" if len(blob) == 40 else "sha256"
    return any(
        hashlib.new(algorithm, b"blob %d\0%b" % (len(form), form)).hexdigest() == blob
        for form in (content, content.replace(b"\r\n", b"\n"), pointer_to(content))
    )


def edited_since(hub: Hub, commit: str, patterns: Collection[str] = ()) -> dict[str, str]:
    """The tracked files that differ from a commit: `A` if added, `D` if deleted, else `M`."""
    said = git_in(hub)(
        *("diff", "--raw", "--no-abbrev", "--relative", "--no-renames", "-z", commit),
        *_as_pathspecs(patterns),
    )
    return {
        path: "A" if not int(old_mode) else "D" if not int(mode) else "M"
        for old_mode, mode, old_blob, _, path in _CHANGE.findall(said)
        if not (int(mode) and _holds_blob(hub.root / path, old_blob))
    }


def uncommitted(hub: Hub, patterns: Collection[str]) -> set[str]:
    """The tracked files that fit some patterns and differ from the last commit."""
    return set(map(sql.path_text, edited_since(hub, "HEAD", patterns))) if patterns else set()


def is_ancestor(hub: Hub, commit: str) -> bool:
    try:
        git_in(hub)("merge-base", "--is-ancestor", commit, "HEAD")
    except GitError:
        return False
    return True


def fetch_missing(hub: Hub, wanted: Iterable[Change]) -> None:
    """In a partial clone, fetch the contents that it lacks in one request, not one for each."""
    wanted = [change for change in wanted if change.blob and change.commit]
    if not wanted:
        return
    git = git_in(hub)
    settings = git("config", "--list")
    if not (remote := re.search(r"(?m)^remote\.(.+)\.promisor=true$", settings)):
        return
    prefix = git("rev-parse", "--show-prefix").rstrip("\n")
    folders = {f"{c.commit}:{prefix}{c.path}".rpartition("/")[0] or f"{c.commit}:" for c in wanted}
    listed = git(
        "rev-list", "--objects", "--missing=print", "--stdin", given="\n".join(folders) + "\n"
    )
    missing = {line[1:] for line in listed.splitlines() if line.startswith("?")}
    if blobs := sorted(missing.intersection(change.blob for change in wanted)):
        git(
            *("-c", "fetch.negotiationAlgorithm=noop", "-c", "maintenance.auto=false"),
            *("fetch", "--no-tags", "--filter=blob:none"),
            *("--no-write-fetch-head", "--recurse-submodules=no", "--stdin", "--", remote[1]),
            given="\n".join(blobs) + "\n",
            timeout=_SECONDS_TO_FETCH,
        )


def write_content(hub: Hub, change: Change, folder: Path) -> Path:
    """Write a file as a commit left it. It keeps its path, which may name its partition."""
    parts = PurePosixPath(change.path).parts
    if ".." in parts:
        raise GitError(f"the history holds the path '{change.path}', which leaves the hub")
    path = folder.joinpath(*parts)
    path.parent.mkdir(parents=True)
    path.write_bytes(git_in(hub).bytes("cat-file", "blob", str(change.blob)))
    return path
