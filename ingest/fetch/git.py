"""Running git, so that neither the user's settings nor their language change what it gives."""

import logging
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ingest.base.errors import DataError
from ingest.base.progress import log

_SETTINGS = (
    "core.fsmonitor=false",
    "core.longpaths=true",  # without it, Windows refuses paths of over 260 characters
    "color.ui=false",
    "diff.orderFile=" + os.devnull,
    "i18n.logOutputEncoding=UTF-8",
    "log.diffMerges=separate",
    "log.follow=false",
    "log.showSignature=false",
    "protocol.ext.allow=never",
    "http.lowSpeedLimit=1",
    "http.lowSpeedTime=30",
)
# In a user's own checkout these stay theirs, since they say how its files were written.
_SETTINGS_OF_OUR_CLONES = (
    "core.attributesFile=" + os.devnull,
    "core.autocrlf=false",
    "core.eol=lf",
    "core.hooksPath=" + os.devnull,
    "core.sparseCheckout=true",
    "core.sparseCheckoutCone=false",
    "index.sparse=false",
    "submodule.recurse=false",
)
# A hook that runs hubscore sets the first three for its own repository.
_NOT_INHERITED = re.compile(r"GIT_(DIR|WORK_TREE|INDEX_FILE|\w+_PATHSPECS|DIFF_OPTS)")


class GitError(DataError):
    """Git is missing, or failed. The message is git's own reason."""


def without_secrets(text: str) -> str:
    """Take user names, passwords and tokens out of the addresses in a text."""
    return re.sub(r"(?i)(token=)[^&\s]+", r"\1...", re.sub(r"(?<=://)[^/@\s]+@", "", text))


@cache
def _spare_objects(_root: Path) -> "tempfile.TemporaryDirectory[str]":
    """Where git puts what it fetches for a read-only clone, until this process ends."""
    return tempfile.TemporaryDirectory(prefix="hubscore-")


def _reason(said: bytes | None, code: int) -> str:
    lines = (line.strip() for line in (said or b"").decode("utf-8", "replace").splitlines())
    telling = [line for line in lines if line and not line.startswith(("Cloning into", "hint:"))]
    return without_secrets(" ".join(telling[-6:])).rstrip(".") or f"git ended with code {code}"


@dataclass(frozen=True)
class Git:
    """Git in one folder, or in none."""

    root: Path | None = None
    is_our_clone: bool = False
    """Git refuses a checkout of another user's. Only a clone that hubscore made is excused, so
    that a colleague's home can be used."""

    def __call__(self, *arguments: str, **options: Any) -> str:
        return os.fsdecode(self.bytes(*arguments, **options))

    def _environment(self, with_lfs: bool) -> dict[str, str]:
        environment = {k: v for k, v in os.environ.items() if not _NOT_INHERITED.fullmatch(k)}
        environment |= {"GIT_TERMINAL_PROMPT": "0", "GIT_OPTIONAL_LOCKS": "0", "LANGUAGE": "C"}
        # Files in Git LFS are large, so each is fetched only when it is needed.
        environment["GIT_LFS_SKIP_SMUDGE"] = "0" if with_lfs else "1"
        if self.root and self.is_our_clone:
            own = self.root / ".git"
            environment |= {"GIT_DIR": str(own), "GIT_WORK_TREE": str(self.root)}
            if not os.access(own / "objects", os.W_OK):
                environment["GIT_OBJECT_DIRECTORY"] = _spare_objects(self.root).name
                environment["GIT_ALTERNATE_OBJECT_DIRECTORIES"] = os.path.join(".git", "objects")  # noqa: PTH118
        return environment

    def bytes(
        self,
        *arguments: str,
        timeout: float | None = None,
        shown: bool = False,
        given: str = "",
        with_lfs: bool = False,
    ) -> bytes:
        """Run git on what is `given`, and return its output. With `shown`, progress is shown."""
        settings = _SETTINGS + _SETTINGS_OF_OUR_CLONES * self.is_our_clone
        show = shown and log.isEnabledFor(logging.INFO) and sys.stderr.isatty()
        try:
            done = subprocess.run(
                ["git", *(part for setting in settings for part in ("-c", setting)), *arguments],
                cwd=self.root,
                input=os.fsencode(given),
                stdout=subprocess.PIPE,
                stderr=None if show else subprocess.PIPE,
                env=self._environment(with_lfs),
                timeout=timeout,
            )
        except FileNotFoundError as error:
            raise GitError("git is not installed") from error
        except OSError as error:
            raise GitError(f"git cannot be run: {error.strerror}") from error
        except subprocess.TimeoutExpired as error:
            raise GitError(f"no answer in {timeout:g} s") from error
        if done.returncode:
            raise GitError(
                "see git's words above" if show else _reason(done.stderr, done.returncode)
            )
        return done.stdout
