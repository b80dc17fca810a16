"""Running git."""

import logging
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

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


def git(folder: Path | None, *arguments: str, **options: Any) -> str:
    return os.fsdecode(git_bytes(folder, *arguments, **options))


def git_bytes(
    folder: Path | None,
    *arguments: str,
    timeout: float | None = None,
    shown: bool = False,
    given: str = "",
    with_lfs: bool = False,
) -> bytes:
    """Run git on what is `given`, and return its output. With `shown`, progress is shown."""
    command = ["git", *(part for setting in _SETTINGS for part in ("-c", setting))]
    show = shown and log.isEnabledFor(logging.INFO) and sys.stderr.isatty()
    # A hook that runs hubscore sets these for its own repository.
    inherited = {"GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"}
    environment = {key: value for key, value in os.environ.items() if key not in inherited}
    if not with_lfs:  # files in Git LFS are large, so each is fetched only when it is needed
        environment["GIT_LFS_SKIP_SMUDGE"] = "1"
    try:
        done = subprocess.run(
            [*command, *arguments],
            cwd=folder,
            input=os.fsencode(given),
            stdout=subprocess.PIPE,
            stderr=None if show else subprocess.PIPE,
            env=environment | {"GIT_TERMINAL_PROMPT": "0", "GIT_OPTIONAL_LOCKS": "0"},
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
    return done.stdout
