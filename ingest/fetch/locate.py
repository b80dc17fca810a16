"""Finding the hub that a user means: a folder, a git URL, an S3 bucket or a known name."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from ingest.base import sql
from ingest.base.errors import UsageError, listing
from ingest.fetch.clone import fetch_hub, fetch_rounds, origin_url
from ingest.fetch.copies import copy_folder
from ingest.fetch.mirror import contents_of, fetch_mirror, is_mirror
from ingest.fetch.s3 import bucket_address
from ingest.hub.recognition import Hub, recognise
from ingest.hub.settings import known_hubs, read_settings
from ingest.store.connection import has_store, open_store

_URL = re.compile(r"(?:https?|ssh|git|file)://.+|\w[\w.-]*@\w[\w.-]*:.+")


class _Loaded(NamedTuple):
    name: str
    folder: str
    settings: str
    profile_file: str | None


def _loaded_before(home: Path) -> list[_Loaded]:
    """The hubs in the store, the last loaded first."""
    if not has_store(home):
        return []
    with open_store(home) as con:
        query = "SELECT name, folder, profile, profile_file FROM hubs ORDER BY loaded_at, hub_id"
        return [_Loaded(*row) for row in reversed(sql.rows(con, query))]


def _from_store(loaded: list[_Loaded], folder: str, profile_file: Path | None) -> Hub:
    """A hub whose folder is gone, as it was last read under this profile, else under its own."""
    wanted = sql.path_text(profile_file.resolve()) if profile_file else None
    readings = [hub for hub in loaded if hub.folder == folder]
    best = min(readings, key=lambda hub: (hub.profile_file != wanted, bool(hub.profile_file)))
    overlay = read_settings(profile_file) if profile_file else {}
    settings = json.loads(best.settings)
    return Hub(Path(folder), settings, overlay=overlay, profile_file=best.profile_file)


def default_hub(season: int | None, home: Path) -> str:
    """The hub of a season; without a season, the only hub in the store, else the newest hub."""
    loaded = _loaded_before(home) if season is None else []
    if len({hub.folder for hub in loaded}) == 1:
        return loaded[0].name
    firsts = sorted(
        (settings["default_from_season"], name)
        for name, settings in known_hubs().items()
        if "default_from_season" in settings
    )
    if season is not None and season < firsts[0][0]:
        raise UsageError(
            f"Unknown season '{season}'. Without --hub, seasons are {firsts[0][0]}, "
            f"{firsts[0][0] + 1} and later. For another hub's, use --hub: {listing(known_hubs())}."
        )
    return [name for first, name in firsts if season is None or first <= season][-1]


def locate(
    hub: str | Path, home: Path, profile: str | Path | None = None, update: bool = False
) -> Hub:
    """Recognise a hub, fetching it first if it is not here. `update` refreshes a fetched one."""
    found = _find(hub, home, profile, update)
    if found.unfetched_tables:  # one of them may be its truth, which is part of its profile
        fetch_rounds(found, None)
        return _find(hub, home, profile, update=False)
    return found


def _find(hub: str | Path, home: Path, profile: str | Path | None, update: bool) -> Hub:
    profile_file = Path(profile) if profile else None
    text, folder = str(hub), Path(hub).expanduser()
    if text.lower().startswith("s3://"):
        address = bucket_address(text)
        return fetch_mirror(address, copy_folder(home, address), profile_file, update)
    if _URL.fullmatch(text):
        return fetch_hub(text, copy_folder(home, text), profile_file, update)
    if (folder / "HEAD").is_file() and (folder / "objects").is_dir():  # a bare repository
        return locate(folder.resolve().as_uri(), home, profile, update)
    if folder.is_dir():
        return recognise(folder, profile_file)

    loaded = _loaded_before(home)
    for name, root, _, _ in loaded:
        if text not in (name, root):
            continue
        kept, is_clone = Path(root), Path(root).parent == home.resolve() / "hubs"
        if is_mirror(kept):
            return fetch_mirror(contents_of(kept).address, kept, profile_file, update)
        if kept.is_dir() and is_clone:
            return fetch_hub(origin_url(kept), kept, profile_file, update)
        if kept.is_dir():
            return recognise(kept, profile_file)
        if not is_clone:  # a deleted clone is fetched again; for a lost folder, the store serves
            return _from_store(loaded, root, profile_file)
    if text in known_hubs():
        return locate(known_hubs()[text]["repository"], home, profile, update)
    names = sorted({*known_hubs(), *(hub.name for hub in loaded)})
    raise UsageError(
        f"Unknown hub '{text}': it is no folder, no git URL and no s3://BUCKET. "
        f"Known hubs: {listing(names)}."
    )
