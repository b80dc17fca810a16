"""A hub in a folder, recognised by its contents."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path

from ingest.base import sql
from ingest.base.errors import DataError, listing
from ingest.hub.config import ModelTask, model_tasks, read_config
from ingest.hub.hubverse import implied_settings
from ingest.hub.profile import Profile
from ingest.hub.settings import (
    Settings,
    build_profile,
    for_reading,
    known_hubs,
    merged,
    read_settings,
)

OWN_PROFILE = "hubscore.toml"
LINK_OUT = "this is a link out of the hub, and is not followed. Put the file here."


def links_outside(root: Path, path: Path) -> bool:
    """Whether a link leads out of a git checkout, whose links other people made."""
    return (root / ".git").exists() and not path.resolve().is_relative_to(root)


@dataclass
class Hub:
    root: Path
    stored_settings: Settings
    tasks: list[ModelTask] = field(default_factory=list)
    is_fetched: bool = False
    named_dates: set[date] = field(default_factory=set)
    """The dates in the names of a fetched hub's submissions, on disk or not."""
    overlay: Settings = field(default_factory=dict)
    """The user's --profile, which is laid over `stored_settings`."""
    profile_file: str | None = None
    """Its path, if it changes how files are read. The store then keeps that reading apart."""

    @property
    def row_in_store(self) -> str:
        """SQL that finds this hub in the table `hubs`."""
        file = sql.literal(self.profile_file) if self.profile_file else "NULL"
        folder = sql.literal(sql.path_text(self.root))
        return f"folder = {folder} AND profile_file IS NOT DISTINCT FROM {file}"

    @cached_property
    def settings(self) -> Settings:
        return merged(self.stored_settings, self.overlay)

    @cached_property
    def profile(self) -> Profile:
        return build_profile(self.settings)

    def config(self, name: str) -> Settings:
        return _config(self.root, name)


def _config(root: Path, name: str) -> Settings:
    path = root / "hub-config" / name
    if links_outside(root, path):
        raise DataError(
            f"{path} is a link out of the hub, and is not followed. Put the file there."
        )
    return read_config(path)


def _known(admin: Settings, has: Callable[[str], bool]) -> Settings:
    """The shipped profile that fits: by the name in admin.json or, without one, by folders."""
    repository = admin.get("repository")
    names = [admin.get("name"), repository.get("name") if isinstance(repository, dict) else None]
    for settings in known_hubs().values():
        marks = settings["recognise"]
        if any(names) and "names" in marks:
            if any(name in marks["names"] for name in names):
                return settings
        elif any(map(has, marks["paths"])) and not (any(names) and has("model-output")):
            return settings
    return {}


def recognise(
    root: Path, profile_file: Path | None = None, has: Callable[[str], bool] | None = None
) -> Hub:
    """Work out a hub's profile: its configuration, under a shipped profile, under the user's."""
    root = root.resolve()
    admin, config = _config(root, "admin.json"), _config(root, "tasks.json")
    try:
        tasks = model_tasks(config) if config else []
        implied = implied_settings(tasks, admin, _config(root, "target-data.json")) if tasks else {}
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise DataError(
            f"{root / 'hub-config' / 'tasks.json'} does not follow the hubverse schema "
            f"({type(error).__name__}: {error}). Check it with the hubverse's tools."
        ) from error
    kept = root / OWN_PROFILE
    own = read_settings(kept) if kept.is_file() and not links_outside(root, kept) else {}
    overlay, reading_file = read_settings(profile_file) if profile_file else {}, None
    if profile_file and (for_reading(overlay) or "recognise" in overlay):
        own, overlay = merged(own, overlay), {}
        reading_file = sql.path_text(profile_file.resolve())
    shipped = {} if "recognise" in own else _known(admin, has or (lambda p: (root / p).exists()))
    if not (implied or shipped or own):
        raise DataError(
            f"{root} is not a hub: it has no hub-config/tasks.json, and its folders are not those "
            f"of {listing(known_hubs())}. Give the hub's top folder, or a --profile."
        )
    settings = merged(merged({"name": root.name, **implied}, shipped), own)
    if implied and isinstance(settings["forms"], list):
        # The configuration outranks the guide, whose other forms still load.
        others = [form for form in settings["forms"] if form not in implied["forms"]]
        settings["forms"] = implied["forms"] + others
    return Hub(root, settings, tasks, overlay=overlay, profile_file=reading_file)
