"""Finding the hub that a user means: a folder, a git URL or a known name."""

import json
import re
from pathlib import Path

from ingest.base import sql
from ingest.base.errors import UsageError, listing
from ingest.fetch.clone import clone_folder, fetch_hub, origin_url
from ingest.hub.recognition import Hub, recognise
from ingest.hub.settings import known_hubs
from ingest.store.connection import has_store, open_store

_URL = re.compile(r"(?:https?|ssh|git|file)://.+|\w[\w.-]*@\w[\w.-]*:.+")


def _loaded_before(home: Path) -> list[tuple[str, str, str]]:
    """The name, folder and profile of each hub in the store, the last loaded first."""
    if not has_store(home):
        return []
    with open_store(home) as con:
        query = "SELECT name, folder, profile FROM hubs ORDER BY loaded_at DESC, hub_id DESC"
        return [(name, folder, profile) for name, folder, profile in sql.rows(con, query)]


def default_hub(season: int | None, home: Path) -> str:
    """The hub of a season; without a season, the only hub in the store, else the newest hub."""
    if season is None and len(loaded := _loaded_before(home)) == 1:
        return loaded[0][0]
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
    profile_file = Path(profile) if profile else None
    text, folder = str(hub), Path(hub).expanduser()
    if _URL.fullmatch(text):
        return fetch_hub(text, clone_folder(home, text), profile_file, update)
    if (folder / "HEAD").is_file() and (folder / "objects").is_dir():  # a bare repository
        return locate(folder.resolve().as_uri(), home, profile, update)
    if folder.is_dir():
        return recognise(folder, profile_file)

    loaded = _loaded_before(home)
    for name, root, settings in loaded:
        if text not in (name, root):
            continue
        kept, is_clone = Path(root), Path(root).parent == home.resolve() / "hubs"
        if kept.is_dir() and is_clone:
            return fetch_hub(origin_url(kept), kept, profile_file, update)
        if kept.is_dir():
            return recognise(kept, profile_file)
        if not is_clone:  # a deleted clone is fetched again; for a lost folder, the store serves
            return Hub(kept, json.loads(settings))
    if text in known_hubs():
        return locate(known_hubs()[text]["repository"], home, profile, update)
    names = sorted({*known_hubs(), *(name for name, _, _ in loaded)})
    raise UsageError(
        f"Unknown hub '{text}': it is no folder and no git URL. Known hubs: {listing(names)}."
    )
