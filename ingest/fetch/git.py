"""Running git."""

import logging
import os
import re
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

from ingest.base import sql
from ingest.base.errors import DataError
from ingest.base.progress import log

_SETTINGS = (
    "core.fsmonitor=false",
    "core.autocrlf=false",
    "log.showSignature=false",
    "protocol.ext.allow=never",
    "http.lowSpeedLimit=1",
    "http.lowSpeedTime=30",
)


class GitError(DataError):
    """Git is missing, or failed."""


def without_secrets(text: str) -> str:
    """Take user names, passwords and tokens out of the addresses in a text."""
    return re.sub(r"(?i)(token=)[^&\s]+", r"\1...", re.sub(r"(?<=://)[^/@\s]+@", "", text))


def git(
    folder: Path | None, *arguments: str, timeout: float | None = None, shown: bool = False
) -> str:
    """Run git and return its output. With `shown`, its progress reaches a terminal."""
    command = ["git", *(part for setting in _SETTINGS for part in ("-c", setting))]
    show = shown and log.isEnabledFor(logging.INFO) and sys.stderr.isatty()
    # A hook that runs hubscore sets these for its own repository.
    inherited = {"GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"}
    environment = {key: value for key, value in os.environ.items() if key not in inherited}
    try:
        done = subprocess.run(
            [*command, *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=None if show else subprocess.PIPE,
            env=environment | {"GIT_TERMINAL_PROMPT": "0"},
            timeout=timeout,
        )
    except FileNotFoundError as error:
        raise GitError("git is not installed") from error
    except subprocess.TimeoutExpired as error:
        raise GitError(f"no answer in {timeout:g} s") from error
    if done.returncode:
        said = (done.stderr or b"").decode("utf-8", "replace").strip().splitlines()
        fatal = next((line for line in said if line.startswith("fatal")), "git failed")
        raise GitError(without_secrets(fatal))
    return os.fsdecode(done.stdout)


def head_commit(root: Path) -> str | None:
    """The commit that a hub has checked out, if it is a checkout and git can tell."""
    try:
        return git(root, "rev-parse", "HEAD").strip() if (root / ".git").exists() else None
    except GitError:
        return None


def _continues(root: Path, commit: str) -> bool:
    try:
        git(root, "merge-base", "--is-ancestor", commit, "HEAD")
    except GitError:
        return False
    return True


def arrivals(root: Path, since: str | None) -> tuple[dict[str, datetime], bool]:
    """When each file first reached the main line, and whether only those after `since` are given.

    A shallow clone's first commit seems to add every file, so it dates none.
    """
    is_partial = since is not None and _continues(root, since)
    shallow = root / git(root, "rev-parse", "--git-path", "shallow").strip()
    cut = shallow.read_text("ascii").split() if shallow.exists() else []
    history = git(
        root,
        *("log", "--first-parent", "-m", "--diff-filter=A", "--no-renames", "--name-only", "-z"),
        "--format=%x00%x00%H %ct",
        f"{since}..HEAD" if is_partial else "HEAD",
        "--",
    )
    found: dict[str, datetime] = {}
    parts = re.split(r"\0\0([0-9a-f]{40,64}) (\d+)\0\n?", history)[1:]
    for commit, seconds, paths in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if commit not in cut:  # newest first, so the first arrival is written last
            arrived = datetime.fromtimestamp(int(seconds), UTC).replace(tzinfo=None)
            found |= {sql.path_text(path): arrived for path in paths.split("\0") if path}
    return found, is_partial
