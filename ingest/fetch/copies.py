"""What a hub's copy in the home needs, whether it comes from git or from an S3 bucket."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ingest.base.errors import DataError
from ingest.base.weeks import WEEK, Window, date_in_name
from ingest.hub.listing import location_patterns
from ingest.hub.recognition import Hub, recognise
from ingest.hub.truth_search import tables_to_try


def copy_folder(home: Path, url: str) -> Path:
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", url.rstrip("/").rsplit("/", 1)[-1].removesuffix(".git"))
    digest = hashlib.sha256(url.encode("utf-8", "replace")).hexdigest()[:8]
    return home / "hubs" / f"{name[:60]}-{digest}"


@contextmanager
def writing_to(root: Path) -> Iterator[None]:
    """Hold a copy against other runs."""
    from filelock import FileLock

    try:
        root.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(root.with_suffix(".lock")):
            yield
    except OSError as error:
        raise DataError(
            f"Cannot write to {root.parent} ({error.strerror}). Use another --home."
        ) from error


class RemoteFile(NamedTuple):
    folder: str
    """The hub's folder of submissions that it lies in."""
    path: str
    day: date | None
    """The date in its name."""


def _submissions(hub: Hub, paths: Iterable[str]) -> Iterator[RemoteFile]:
    for path in paths:
        if folder := next((f for f in hub.profile.folders if path.startswith(f"{f}/")), None):
            yield RemoteFile(folder, path, date_in_name(path.rsplit("/", 1)[-1]))


def recognise_copy(root: Path, profile_file: Path | None, paths: list[str]) -> Hub:
    """`paths` are all of the hub's files, fetched or not."""
    hub = recognise(root, profile_file, lambda p: any(f"{f}/".startswith(f"{p}/") for f in paths))
    hub.is_fetched = True
    # `--last` must know the rounds before any of them has been fetched.
    hub.named_dates.update(file.day for file in _submissions(hub, paths) if file.day)
    if hub.names_no_truth:
        hub.unfetched_tables = tuple(p for p in tables_to_try(paths) if not (root / p).exists())
    return hub


def supporting_patterns(hub: Hub) -> list[str]:
    """The files that any question needs: truth, metadata, locations and licences."""
    profile = hub.profile
    return [
        *profile.metadata,
        *location_patterns(profile),
        *profile.unscored_files,
        *(entry.pattern for entry in profile.truth),
        *profile.exclude_files,
        *(re.sub(r"[^\w/.-]", "?", path) for path in hub.unfetched_tables),
        *(f"{folder}/*/LICEN*" for folder in profile.folders),
    ]


def submissions_needed(hub: Hub, paths: Iterable[str], window: Window | None) -> list[RemoteFile]:
    """The files that may hold a window's rounds."""
    if window is None:
        return []
    near = window.widened(WEEK)  # rows can name the round next to the one in their file's name
    files = _submissions(hub, paths)
    return [f for f in files if not f.day or near.holds(hub.profile.reference_date(f.day))]
