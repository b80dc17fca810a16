"""A hub in a folder, recognised by its contents."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path

from ingest.base import sql
from ingest.base.errors import DataError, listing
from ingest.hub.config import RoundConfig, read_config, round_configs
from ingest.hub.geography import Geography
from ingest.hub.hubverse import TRUTH_FILES, implied_settings
from ingest.hub.location_table import with_tables
from ingest.hub.profile import Profile
from ingest.hub.settings import (
    Settings,
    build_profile,
    for_reading,
    known_hubs,
    merged,
    read_settings,
)
from ingest.hub.truth_search import (
    TruthGuess,
    guess_truth,
    has_standard_truth,
    lone_truth,
    tables_among_truth,
)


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
    is_doubted = any(map(has, marks.get("doubted_by", ())))
    if is_doubted and not any(map(has, marks.get("confirmed_by", ()))):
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


OWN_PROFILE = "hubscore.toml"
LINK_OUT = "this is a link out of the hub, and is not followed. Put the file here."


def links_outside(root: Path, path: Path) -> bool:
    """Whether a link leads out of a git checkout, whose links other people made."""
    return (root / ".git").exists() and not path.resolve().is_relative_to(root)


@dataclass
class Hub:
    root: Path
    stored_settings: Settings
    rounds: list[RoundConfig] = field(default_factory=list)
    is_fetched: bool = False
    named_dates: set[date] = field(default_factory=set)
    """The dates in the names of a fetched hub's submissions, on disk or not."""
    overlay: Settings = field(default_factory=dict)
    """The user's --profile, which is laid over `stored_settings`."""
    profile_file: str | None = None
    """Its path, if it changes how files are read. The store then keeps that reading apart."""
    profile_layers: tuple[str, ...] = ()
    """What its profile was made from, in words."""
    rules_root: Path | None = None
    """Where its configuration is, if not in `root`: a pull request is held to earlier rules."""
    possible_truth: tuple[TruthGuess, ...] = ()
    """The files that could be its truth, where it names none and no one file is beyond doubt."""
    unfetched_tables: tuple[str, ...] = ()
    """The files of a fetched hub that could be its truth, and are not here yet to be tried."""

    @property
    def names_no_truth(self) -> bool:
        """Whether its profile leaves the truth to the standard names, or to hubscore's search."""
        named = [entry.pattern for entry in self.profile.truth if not entry.is_found]
        return named == [entry["pattern"] for entry in TRUTH_FILES]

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

    def rules_file(self, name: str) -> Path | None:
        """A file that says what the hub expects, if it has it."""
        root = self.rules_root or self.root
        return path if (path := root / name).is_file() and not links_outside(root, path) else None

    def config(self, name: str) -> Settings:
        return _config(self.rules_root or self.root, name)

    @cached_property
    def geography(self) -> Geography:
        """The profile's geography, with the names and totals in the hub's tables of locations."""
        root = self.rules_root or self.root
        patterns = (name.replace("{season}", "*") for name in self.profile.location_files)
        paths = [path for pattern in patterns for path in sorted(root.glob(pattern))]
        tables = [path for path in paths if path.is_file() and not links_outside(root, path)]
        return with_tables(self.profile, tables)


def _config(root: Path, name: str) -> Settings:
    path = root / "hub-config" / name
    if links_outside(root, path):
        raise DataError(
            f"{path} is a link out of the hub, and is not followed. Put the file there."
        )
    return read_config(path)


def _implied(root: Path, admin: Settings) -> tuple[list[RoundConfig], Settings]:
    config, target_data = _config(root, "tasks.json"), _config(root, "target-data.json")
    try:
        rounds = round_configs(config) if config else []
        return rounds, implied_settings(rounds, admin, target_data) if rounds else {}
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise DataError(
            f"{root / 'hub-config' / 'tasks.json'} does not follow the hubverse schema "
            f"({type(error).__name__}: {error}). Check it with the hubverse's tools."
        ) from error


def _laid_over(implied: Settings, written: Settings) -> Settings:
    settings = merged(implied, written)
    if "forms" in implied and isinstance(settings["forms"], list):
        # The configuration outranks the guide, whose other forms still load.
        others = [form for form in settings["forms"] if form not in implied["forms"]]
        settings["forms"] = implied["forms"] + others
    if "rounds" not in written and isinstance(changes := written.get("targets"), dict):
        settings["rounds"] = [
            merged(entry, {"targets": {n: changes[n] for n in entry["targets"] if n in changes}})
            for entry in implied.get("rounds", ())
        ]
    return settings


def _with_fips_from_table(hub: Hub) -> Hub:
    """Files are read by the profile alone, so it must say what only the hub's table shows."""
    if hub.settings.get("locations") or "fips_locations" in hub.settings:
        return hub
    if not hub.geography.is_fips:
        return hub
    return replace(hub, stored_settings=hub.stored_settings | {"fips_locations": True})


def _with_found_truth(hub: Hub) -> Hub:
    """Give a hub that has no truth under the standard names its one other file, if it has one."""
    if hub.settings.get("truth") != TRUTH_FILES or has_standard_truth(hub.root):
        return hub
    paths = [p for p in tables_among_truth(hub.root) if not links_outside(hub.root, hub.root / p)]
    guesses = guess_truth(hub.root, paths, hub.profile)
    if lone := lone_truth(guesses):
        truth = [*TRUTH_FILES, lone.settings | {"is_found": True}]
        return replace(hub, stored_settings=hub.stored_settings | {"truth": truth})
    return replace(hub, possible_truth=tuple(guesses))


def recognise(
    root: Path, profile_file: Path | None = None, has: Callable[[str], bool] | None = None
) -> Hub:
    """Work out a hub's profile: its configuration, under a shipped profile, under the user's."""
    root = root.resolve()
    admin = _config(root, "admin.json")
    rounds, implied = _implied(root, admin)
    kept = root / OWN_PROFILE
    own = read_settings(kept) if kept.is_file() and not links_outside(root, kept) else {}
    users = [OWN_PROFILE] * bool(own) + [str(profile_file)] * bool(profile_file)
    overlay, reading_file = read_settings(profile_file) if profile_file else {}, None
    if profile_file and (for_reading(overlay) or "recognise" in overlay):
        own, overlay = merged(own, overlay), {}
        reading_file = sql.path_text(profile_file.resolve())
    shipped, evidence = find_known(
        admin, implied.get("targets", ()), has or (lambda path: (root / path).exists())
    )
    if "recognise" in own:
        shipped, evidence = {}, None
    if not (implied or shipped or own):
        raise DataError(
            f"{root} is not a hub: it has no hub-config/tasks.json, and its folders are not those "
            f"of {listing(known_hubs())}. Give the hub's top folder, or a --profile."
        )
    known = [f"the profile of {shipped['name']}, recognised by {evidence}"] if shipped else []
    hub = Hub(
        root,
        _laid_over({"name": root.name, **implied}, merged(shipped, own)),
        rounds,
        overlay=overlay,
        profile_file=reading_file,
        profile_layers=(*["hub-config/"] * bool(implied), *known, *users),
    )
    return _with_found_truth(_with_fips_from_table(hub))
