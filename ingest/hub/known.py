"""Telling which of the shipped profiles a hub is. One shared name never makes a match."""

import re
from collections.abc import Callable, Collection

from ingest.base.errors import listing
from ingest.hub.settings import Settings, known_hubs


def _repository(admin: Settings) -> str:
    """`owner/name`, or just the name, from any of the ways in which admin.json gives it."""
    given = admin.get("repository")
    parts = given if isinstance(given, dict) else {"url": given or admin.get("repository_url")}
    text = parts.get("url") or "/".join(str(parts[k]) for k in ("owner", "name") if parts.get(k))
    return "/".join(re.sub(r"(\.git)?/*$", "", str(text)).split("/")[-2:]).casefold()


def _evidence(
    settings: Settings, admin: Settings, targets: Collection[str], has: Callable[[str], bool]
) -> str | None:
    """Why a hub is this one, if it is."""
    marks, repository = settings["recognise"], _repository(admin)
    paths = [path for path in marks.get("paths", ()) if has(path)]
    shared = [name for name in targets if name in settings["targets"]]
    if any(map(has, marks.get("unless", ()))) or (targets and "names" in marks and not shared):
        return None
    if "names" not in marks or not (admin.get("name") or repository):
        is_hubverse_only = admin.get("name") and has("model-output")
        return f"its files ({listing(paths)})" if paths and not is_hubverse_only else None
    known = [name.casefold() for name in marks.get("repositories", ())]
    is_named = admin.get("name") in marks["names"]
    if repository and repository not in known:
        # A hub that has moved keeps its repository's name. A namesake elsewhere has another.
        is_named &= repository.rpartition("/")[2] in {name.rpartition("/")[2] for name in known}
    identity = ["its name"] * is_named + ["its repository"] * (repository in known)
    contents = ["its targets"] * bool(shared) + ["its files"] * bool(paths)
    return listing(identity + contents) if identity and len(identity + contents) > 1 else None


def find_known(
    admin: Settings, targets: Collection[str], has: Callable[[str], bool]
) -> tuple[Settings, str | None]:
    """The shipped profile that fits, and what shows it. `has` tells whether a path exists."""
    for settings in known_hubs().values():
        if evidence := _evidence(settings, admin, targets, has):
            return settings, evidence
    return {}, None
