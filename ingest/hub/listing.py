"""The files of a hub that hubscore reads."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from ingest.base import sql
from ingest.base.errors import DataError, FileError
from ingest.base.limits import MAX_FILE_BYTES
from ingest.base.weeks import date_in_name
from ingest.hub.file_names import TABLE_NAME
from ingest.hub.file_names import is_table as is_table
from ingest.hub.profile import Profile
from ingest.hub.recognition import LINK_OUT, Hub, links_outside

Kind = Literal["submission", "metadata", "locations", "census", "truth"]
STAMPS_SHOW_EVERY_CHANGE = os.name != "nt"
"""On Windows `ctime` is when a file was made, so only its contents show that it was replaced."""

_PAPERWORK = re.compile(r"metadata|licen[cs]e|readme|\.|~\$", re.IGNORECASE)


@dataclass(slots=True)
class HubFile:
    path: str
    """Its name in the store: relative to the hub, with forward slashes."""
    on_disk: str
    kind: Kind
    stamp: str = ""
    size: int = 0
    escapes: bool = False
    """Whether it is a link out of the hub, which must not be opened."""
    model_id: str | None = None
    truth_entry: int = 0
    file_id: int = 0
    model_in_rows: str | None = None
    """For a user's file that holds several models: the `model_id` of the rows to read."""
    has_any_rounds: bool = False
    """Whether its rows may be of any rounds in any order, as those of a DataFrame may."""

    @property
    def name(self) -> str:
        return self.path.rsplit("/", 1)[-1]

    @property
    def folder(self) -> str:
        return self.path.rsplit("/", 2)[0] if self.path.count("/") > 1 else ""

    @property
    def named_date(self) -> date | None:
        return date_in_name(self.name)

    @property
    def is_retro(self) -> bool:
        return "-RETRO." in self.name.upper()

    def sha256(self) -> str | None:
        if self.escapes or self.size > MAX_FILE_BYTES:
            return None
        try:
            with Path(self.on_disk).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:
            return None  # reading the file will report why


def openable(file: HubFile) -> Path:
    if file.escapes:
        raise FileError(LINK_OUT)
    return Path(file.on_disk)


def stamped(file: HubFile) -> HubFile:
    """Note what tells cheaply that a file changed. Copying tools keep mtime, but not ctime."""
    try:
        status = os.stat(file.on_disk)  # noqa: PTH116 (a Path for every file would double the cost)
    except OSError:
        return file
    file.size = status.st_size
    file.stamp = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
    return file


def submission_patterns(profile: Profile) -> list[str]:
    return [f"{folder}/**" for folder in profile.folders]


def model_of(profile: Profile, path: str) -> str | None:
    """The model whose folder a submission is in."""
    folder = next((name for name in profile.folders if path.startswith(f"{name}/")), None)
    model, _, inside = path.removeprefix(f"{folder}/").partition("/")
    return model if folder and inside else None


def is_submission(name: str) -> bool:
    return not _PAPERWORK.match(name) and bool(TABLE_NAME.fullmatch(name) or date_in_name(name))


def model_in_name(name: str) -> str | None:
    """The model in a name such as 2023-01-09-Team-Model-RETRO.gz.parquet."""
    found = re.fullmatch(r"\d{4}-\d\d-\d\d ?-(.+?)(?:-RETRO)?(?:\.[A-Za-z][A-Za-z0-9]*)+", name)
    return found[1] if found else None


def location_patterns(profile: Profile) -> list[str]:
    patterns = [pattern.replace("{season}", "*") for pattern in profile.location_files]
    return patterns + ([profile.census_file] if profile.census_file else [])


def _walk(root: Path, folder: str, inside: str, models: tuple[str, ...]) -> Iterator[HubFile]:
    try:
        entries = list(os.scandir(folder))
    except OSError as error:
        raise DataError(f"Cannot list {folder} ({error.strerror}). Check its rights.") from error
    for entry in entries:
        name = sql.path_text(entry.name)
        path, model = f"{inside}/{name}", models[0] if models else None
        if entry.is_symlink() and links_outside(root, Path(entry.path)):
            yield HubFile(path, entry.path, "submission", escapes=True, model_id=model)
        elif entry.is_dir():
            if not name.startswith(".") and not (models and entry.is_symlink()):
                yield from _walk(root, entry.path, path, (*models, name))
        elif is_submission(name) and (entry.is_file() or entry.is_symlink()):
            yield stamped(HubFile(path, entry.path, "submission", model_id=model))


def _matching(hub: Hub, pattern: str, kind: Kind, truth_entry: int = 0) -> Iterator[HubFile]:
    for found in sorted(hub.root.glob(pattern)):
        escapes = links_outside(hub.root, found)
        if (escapes or found.is_file()) and (kind != "truth" or is_table(found.name)):
            path = sql.path_text(found.relative_to(hub.root).as_posix())
            file = HubFile(path, str(found), kind, escapes=escapes, truth_entry=truth_entry)
            yield file if escapes else stamped(file)


def metadata_files(hub: Hub) -> list[HubFile]:
    files = [f for pattern in hub.profile.metadata for f in _matching(hub, pattern, "metadata")]
    for file in files:
        in_model_folder = file.folder in hub.profile.folders
        file.model_id = file.path.split("/")[-2] if in_model_folder else file.name.rsplit(".", 1)[0]
    return files


def list_files(hub: Hub) -> list[HubFile]:
    profile = hub.profile
    files = metadata_files(hub)
    for pattern in location_patterns(profile):
        files += _matching(
            hub, pattern, "census" if pattern == profile.census_file else "locations"
        )
    for position, entry in enumerate(profile.truth):
        files += _matching(hub, entry.pattern, "truth", position)
    for folder in profile.folders:
        top = hub.root / folder
        if links_outside(hub.root, top):
            files.append(HubFile(folder, str(top), "submission", escapes=True))
        elif top.is_dir():
            files += _walk(hub.root, str(top), folder, ())
    return sorted({file.path: file for file in reversed(files)}.values(), key=lambda f: f.path)
