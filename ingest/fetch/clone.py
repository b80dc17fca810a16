"""Fetching a hub into the home, with a partial, sparse clone of only what is needed."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ingest.base.atomic import replacing
from ingest.base.errors import DataError
from ingest.base.progress import log
from ingest.base.weeks import Window
from ingest.fetch.copies import recognise_copy, submissions_needed, supporting_patterns, writing_to
from ingest.fetch.git import Git, GitError, without_secrets
from ingest.fetch.mirror import fetch_mirrored_rounds, is_mirror
from ingest.hub.recognition import OWN_PROFILE, Hub

_SECONDS_TO_ANSWER = 8
_NEWEST = "refs/hubscore/newest"
_CONFIGURATION = {"/hub-config/", f"/{OWN_PROFILE}"}


def _git(root: Path) -> Git:
    return Git(root, is_our_clone=True)


def origin_url(root: Path) -> str:
    return _git(root)("config", "remote.origin.url").strip()


@contextmanager
def _fetching(root: Path, url: str) -> Iterator[None]:
    """Hold the clone against other runs, and explain git's failures."""
    try:
        with writing_to(root):
            yield
    except GitError as error:
        raise DataError(
            f"Cannot fetch {without_secrets(url)}: {error}. With a copy of the hub, use "
            "--hub FOLDER. To try hubscore without one, use `score --demo`."
        ) from error


def _reach(url: str) -> None:
    """Fail within seconds where there is no network; a clone could hang for minutes."""
    Git()("ls-remote", "--", url, "HEAD", timeout=_SECONDS_TO_ANSWER)


def _clone(url: str, root: Path) -> None:
    log.info("Fetching %s into %s", without_secrets(url), root)
    _reach(url)
    with tempfile.TemporaryDirectory(prefix=".new-", dir=root.parent) as folder:
        draft = Path(folder, "hub")
        options = ("--filter=blob:none", "--no-checkout", "--origin=origin", "--template=")
        Git()("clone", *options, "--", url, str(draft), shown=True)
        _git(draft)("config", "core.sparseCheckout", "true")
        _git(draft)("config", "core.sparseCheckoutCone", "false")
        draft.rename(root)


def _record(root: Path) -> Path:
    """The patterns of the last checkout that finished."""
    return root / ".git" / "hubscore-patterns"


def _unfinished(root: Path) -> Path:
    """While this exists, files may be half written, and a run must check them out again."""
    return root / ".git" / "hubscore-unfinished"


def _held(root: Path) -> set[str]:
    return set(_record(root).read_text("utf-8").splitlines()) if _record(root).exists() else set()


def _needs_checkout(root: Path) -> bool:
    return not _held(root) or _unfinished(root).exists()


def _check_out(root: Path, patterns: set[str], commit: str = "HEAD") -> None:
    text = "".join(f"{pattern}\n" for pattern in sorted(patterns | _held(root)))
    (root / ".git" / "info").mkdir(exist_ok=True)
    (root / ".git" / "info" / "sparse-checkout").write_text(text, "utf-8")
    (root / ".git" / "index.lock").unlink(missing_ok=True)  # left by a killed run; we hold the lock
    _unfinished(root).touch()
    _git(root)("reset", "--hard", commit, shown=True)
    with replacing(_record(root)) as draft:
        draft.write_text(text, "utf-8")
    _unfinished(root).unlink()


def _tree(root: Path) -> list[str]:
    return _git(root)("ls-tree", "-r", "--name-only", "-z", "HEAD").split("\0")[:-1]


def fetch_hub(url: str, root: Path, profile_file: Path | None, update: bool) -> Hub:
    """Clone or update a hub, and check out its configuration."""
    if update or _needs_checkout(root):
        with _fetching(root, url):
            if not root.exists():
                _clone(url, root)
            elif update:
                log.info("Updating from %s", without_secrets(url))
                _reach(url)
                # The remote's HEAD is its default branch, even if that was renamed or replaced.
                _git(root)("fetch", "--no-tags", "origin", f"+HEAD:{_NEWEST}", shown=True)
                _check_out(root, _CONFIGURATION, _NEWEST)
            if _needs_checkout(root):
                _check_out(root, _CONFIGURATION)
    return recognise_copy(root, profile_file, _tree(root))


def _escaped(path: str) -> str:
    return "/" + re.sub(r"[^\w/.-]", "?", path, flags=re.ASCII)


def fetch_rounds(hub: Hub, window: Window | None) -> None:
    """Fetch the hub's truth and metadata, and the submissions of a window's rounds."""
    if is_mirror(hub.root):
        fetch_mirrored_rounds(hub, window)
        return
    patterns = {f"/{pattern}" for pattern in supporting_patterns(hub)}
    for folder, path, day in submissions_needed(hub, _tree(hub.root), window):
        patterns.add(f"/{folder}/**/*{day}*" if day and str(day) in path else _escaped(path))
    if not patterns <= _held(hub.root):
        url = origin_url(hub.root)
        with _fetching(hub.root, url):
            log.info("Fetching the files needed from %s", without_secrets(url))
            _reach(url)
            _check_out(hub.root, patterns)
