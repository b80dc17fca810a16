"""Turning the settings of a TOML profile into a checked `Profile`."""

import dataclasses
import re
import tomllib
from collections.abc import Mapping
from datetime import date, datetime, time
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin
from zoneinfo import ZoneInfo

from ingest.base.errors import DataError, listing
from ingest.hub.profile import Exclusion, Profile

Settings = dict[str, Any]
# Any other setting may change how a file is read.
_NOT_FOR_READING = {
    "name",
    "repository",
    "recognise",
    "baseline",
    "own_models",
    "min_share",
    "skip_locations",
    "seasons",
    "guide",
    "deadlines",
    "round_deadlines",
    "timezone",
    "exclude",
    "exclude_files",
    "totals",
    "totals_where",
    "first_horizon",
    "unscored_files",
}


def for_reading(settings: Settings) -> Settings:
    """The settings that decide what is stored of a file."""
    return {key: settings[key] for key in sorted(settings.keys() - _NOT_FOR_READING)}


@cache
def known_hubs() -> dict[str, Settings]:
    """The profiles that ship with hubscore, by name."""
    entries = files("ingest.hub").joinpath("profiles").iterdir()
    profiles = [tomllib.loads(entry.read_text("utf-8")) for entry in entries]
    return {settings["name"]: settings for settings in sorted(profiles, key=lambda s: s["name"])}


def _seasons_by_first_year(seasons: Settings, path: Path) -> Settings:
    """`2023-24` and `2023/2024` are the season `2023`, and so merge with its other settings."""
    by_year: Settings = {}
    for name, settings in seasons.items():
        years = re.fullmatch(r"([0-9]{4})(?:[-/\u2013]([0-9]{2}|[0-9]{4}))?", name.strip())
        if not years or not str(int(years[1]) + 1).endswith(years[2] or ""):
            raise DataError(f"{path}: '{name}' is not a season. Write one as 2023 or 2023-24.")
        if years[1] in by_year:
            raise DataError(f"{path}: the season {years[1]} is there twice. Keep one.")
        by_year[years[1]] = settings
    return by_year


def read_settings(path: Path) -> Settings:
    """Read a user's profile. With `extends`, it is laid over a known hub's."""
    try:
        settings = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise DataError(f"{path}: the profile cannot be read as TOML ({error}).") from error
    if isinstance(settings.get("seasons"), dict):
        settings["seasons"] = _seasons_by_first_year(settings["seasons"], path)
    base = settings.pop("extends", None)
    if base is not None and str(base) not in known_hubs():
        raise DataError(f"{path}: `extends` must be one of {listing(known_hubs())}.")
    return merged(known_hubs()[base], settings) if base else settings


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> Settings:
    """Lay settings over others. Tables merge; anything else replaces."""
    result = dict(under)
    for key, given in over.items():
        both_tables = isinstance(given, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], given) if both_tables else given
    return result


def _fields(kind: Any, given: Mapping[str, Any], where: str) -> Any:
    if kind is Exclusion:  # as in a file of exclusions, the date goes by either name
        given = {"date" if key == "target_end_date" else key: v for key, v in given.items()}
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for key in sorted(given.keys() - fields.keys()):
        raise ValueError(f"{where}{key} is not a setting; choose from {listing(fields)}")
    for key, field in fields.items():
        if key not in given and field.default is field.default_factory is dataclasses.MISSING:
            raise ValueError(f"{where}{key} is missing")
    return kind(**{key: _convert(fields[key].type, v, f"{where}{key}") for key, v in given.items()})


def _convert(kind: Any, given: Any, where: str) -> Any:
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return None if given is None else _convert(parts[0], given, where)
    if dataclasses.is_dataclass(kind) and isinstance(given, dict):
        return _fields(kind, given, f"{where}.")
    if origin is dict and isinstance(given, dict):
        return {parts[0](key): _convert(parts[1], v, f"{where}.{key}") for key, v in given.items()}
    if origin is tuple and isinstance(given, list) and (... in parts or len(given) == len(parts)):
        return tuple(_convert(parts[0], item, where) for item in given)
    if kind in (date, time, datetime) and isinstance(given, str):
        return kind.fromisoformat(given)
    if origin is Literal and given in parts:
        return given
    if type(given) is kind or (kind is float and type(given) is int):
        return kind(given) if kind is float else given
    wanted = f"one of {listing(parts)}" if origin is Literal else getattr(kind, "__name__", kind)
    raise ValueError(f"{where} must be {wanted}, not {given!r}")


def _check(profile: Profile) -> None:
    if not profile.targets or not profile.forms:
        raise ValueError("it needs at least one target and one form")
    paths = [*profile.folders, *profile.metadata, *profile.location_files, *profile.exclude_files]
    paths += profile.unscored_files
    for path in [*paths, *(entry.pattern for entry in profile.truth), profile.census_file or "-"]:
        parts = PurePosixPath(path.replace("\\", "/")).parts
        if not parts or parts[0] == "/" or ".." in parts or ":" in parts[0]:
            raise ValueError(f"the path '{path}' must lie inside the hub")
    for name, target in profile.targets.items():
        if bool(target.derive) != bool(target.derive_from):
            raise ValueError(f"targets.{name} needs both derive and derive_from, or neither")
    try:
        ZoneInfo(profile.timezone)
    except (KeyError, OSError) as error:
        raise ValueError(f"'{profile.timezone}' is not a time zone") from error


def build_profile(settings: Settings) -> Profile:
    try:
        profile: Profile = _fields(Profile, settings, "")
        _check(profile)
    except ValueError as error:
        raise DataError(f"The profile of {settings.get('name')} is wrong: {error}.") from error
    return dataclasses.replace(
        profile, main_target=profile.main_target or next(iter(profile.targets))
    )
