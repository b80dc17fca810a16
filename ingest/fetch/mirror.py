"""Fetching a hub from its S3 mirror into the home, a few rounds at a time.

The bucket is listed once, and again only on an update. That list is kept beside the hub's folder,
so a question whose files are all here needs no network.
"""

import json
import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ingest.base.atomic import replacing
from ingest.base.errors import DataError, counted, listing
from ingest.base.progress import log
from ingest.base.weeks import Window
from ingest.fetch.copies import (
    recognise_copy,
    submissions_needed,
    supporting_patterns,
    writing_to,
)
from ingest.fetch.s3 import Bucket
from ingest.hub.listing import is_table
from ingest.hub.recognition import OWN_PROFILE, Hub

_CONFIGURATION = ("hub-config/**", OWN_PROFILE)
_AS_SENT = "raw/"
"""A mirror has each submission twice: here as it was sent, and in its usual place as Parquet."""
_NO_PLAIN_NAME = re.compile(r"|\.[. ]*|.*[\\:\x00-\x1f].*|.{256,}", re.DOTALL)


class Mirrored(NamedTuple):
    address: str
    versions: dict[str, str]
    """For each key, a text that changes whenever its file does."""


def _contents_file(root: Path) -> Path:
    """It lies outside the hub's folder, where no key can reach."""
    return root.parent / f"{root.name}.s3.json"


def is_mirror(root: Path) -> bool:
    """Whether a folder was fetched from a bucket. It then has no history, wherever it lies."""
    return _contents_file(root).is_file()


def contents_of(root: Path) -> Mirrored:
    """What the bucket held when it was last listed."""
    try:
        return Mirrored(**json.loads(_contents_file(root).read_text("utf-8")))
    except (ValueError, TypeError) as error:
        raise DataError(
            f"{_contents_file(root)} is damaged. Delete it, and give the bucket's address again."
        ) from error


def _usable(versions: dict[str, str]) -> dict[str, str]:
    """Those keys that are plain paths within a folder, on any system, and are not hidden."""
    folders = {str(folder) for key in versions for folder in PurePosixPath(key).parents}
    odd = {
        key
        for key in versions
        if key in folders or any(map(_NO_PLAIN_NAME.fullmatch, key.split("/")))
    }
    if odd:
        log.warning(
            "Not fetched, for want of a plain path within the hub: %s.",
            listing(map(repr, sorted(odd)), 5),
        )
    return {
        key: version
        for key, version in versions.items()
        if key not in odd and not any(part.startswith(".") for part in key.split("/"))
    }


def _without_files_as_sent(versions: dict[str, str]) -> dict[str, str]:
    def stem(key: str) -> str:
        return re.sub(r"(\.[A-Za-z]+)+$", "", key.removeprefix(_AS_SENT))

    kept = {key: version for key, version in versions.items() if not key.startswith(_AS_SENT)}
    converted = set(map(stem, kept))
    sent = (key for key in versions if key.startswith(f"{_AS_SENT}model-output/") and is_table(key))
    if waiting := sorted(key for key in sent if stem(key) not in converted):
        log.warning(
            "Not read, since the mirror has no copy in model-output/: %s.", listing(waiting, 5)
        )
    return kept


def _fits(parts: list[str], pattern: list[str]) -> bool:
    """Whether a path fits a glob, in which `**` stands for any number of parts."""
    if not parts or not pattern:
        return not parts and not pattern
    if pattern[0] == "**":
        rest = pattern[1:]
        return not rest or _fits(parts, rest) or _fits(parts[1:], pattern)
    return fnmatchcase(parts[0], pattern[0]) and _fits(parts[1:], pattern[1:])


def _matching(keys: Iterable[str], patterns: Collection[str]) -> list[str]:
    globs = [pattern.split("/") for pattern in patterns]
    return [key for key in keys if any(_fits(key.split("/"), glob) for glob in globs)]


def _list_again(address: str, root: Path) -> None:
    """Bring the files that are here up to date. The new list is saved last, in case of a break."""
    log.info("Listing %s", address)
    bucket = Bucket(address)
    versions = _without_files_as_sent(_usable(bucket.versions()))
    if not versions:
        raise DataError(f"{address} holds no files of a hub. Check its name.")
    before = contents_of(root).versions if is_mirror(root) else {}
    held = [path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()]
    for key in set(held) - versions.keys():
        (root / key).unlink()
    bucket.download([k for k in held if k in versions and versions[k] != before.get(k)], root)
    root.mkdir(exist_ok=True)
    with replacing(_contents_file(root)) as draft:
        draft.write_text(json.dumps(Mirrored(address, versions)._asdict()), "utf-8")


def _fetch_lacking(address: str, root: Path, keys: Collection[str]) -> None:
    def lacking() -> list[str]:
        return sorted(key for key in keys if not (root / key).is_file())

    if lacking():
        with writing_to(root):
            still_lacking = lacking()  # another run may have got in first
            log.info("Fetching %s from %s", counted(len(still_lacking), "file"), address)
            Bucket(address).download(still_lacking, root)


def fetch_mirror(address: str, root: Path, profile_file: Path | None, update: bool) -> Hub:
    """List a bucket if it is new or to be updated, and fetch the hub's configuration."""
    if update or not (is_mirror(root) and root.is_dir()):
        with writing_to(root):
            _list_again(address, root)
    keys = list(contents_of(root).versions)
    _fetch_lacking(address, root, _matching(keys, _CONFIGURATION))
    return recognise_copy(root, profile_file, keys)


def fetch_mirrored_rounds(hub: Hub, window: Window | None) -> None:
    """Fetch the hub's truth and metadata, and the submissions of a window's rounds."""
    address, versions = contents_of(hub.root)
    submissions = {file.path for file in submissions_needed(hub, versions, window)}
    _fetch_lacking(
        address, hub.root, submissions.union(_matching(versions, supporting_patterns(hub)))
    )
