"""How a hub's truth files belong together: partitions of one file, and series of snapshots."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cache, lru_cache
from pathlib import PurePosixPath

from ingest.base.weeks import date_in_name, without_date
from ingest.hub.hubverse import ORACLE, STANDARD_NAMES
from ingest.hub.profile import Profile


@cache
def _as_regex(pattern: str) -> re.Pattern[str]:
    wildcards = {"**/": "(?:[^/]+/)*", "*": "[^/]*", "?": "[^/]", "[!": "[^", "[": "[", "]": "]"}
    parts = re.split(r"(\*\*/|[*?\]]|\[!?)", pattern)
    pieces = (wildcards.get(part) or re.escape(part).replace(r"\-", "-") for part in parts)
    return re.compile("".join(pieces), re.DOTALL)


def fits_pattern(path: str, pattern: str) -> bool:
    return bool(_as_regex(pattern).fullmatch(path))


def entry_of(profile: Profile, path: str) -> int | None:
    """The position of the first of the profile's `truth` entries that fits a path."""
    fitting = (n for n, e in enumerate(profile.truth) if fits_pattern(path, e.pattern))
    return next(fitting, None)


def whole_file(path: str) -> str:
    """The file that a path is part of: a partitioned folder counts as one."""
    *folders, name = PurePosixPath(path).parts
    for depth, folder in enumerate(folders):
        if depth and re.fullmatch(r"\w+=.*", folder):
            return "/".join(folders[:depth])
        if folder in STANDARD_NAMES and not date_in_name(name):
            return "/".join(folders[: depth + 1])
    return path


def is_oracle(path: str) -> bool:
    return any(part.partition(".")[0] == ORACLE for part in PurePosixPath(path).parts)


@lru_cache(maxsize=2**14)
def snapshot_date(path: str) -> date | None:
    """The date in the name of a whole file."""
    return date_in_name(PurePosixPath(path).name) if whole_file(path) == path else None


def snapshot_series(paths: Iterable[str]) -> list[list[str]]:
    """The files in one folder whose names differ only in their date, the newest first."""
    series: dict[tuple[PurePosixPath, str], list[str]] = {}
    for path in sorted(filter(snapshot_date, paths), key=lambda p: (snapshot_date(p), p)):
        place = PurePosixPath(path)
        series.setdefault((place.parent, without_date(place.name)), []).insert(0, path)
    return list(series.values())
