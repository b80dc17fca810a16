"""The options that every call takes, and what they mean once a hub's profile is applied."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict

from ingest.errors import UsageError, listing, unknown
from ingest.hubs.profile import Profile, Published, Season
from ingest.submissions.tasks import OUTPUT_TYPES
from ingest.tables.dates import option_date
from ingest.weeks import Window, whole_season

if TYPE_CHECKING:
    import pandas as pd

ALL = ("all",)
SCALES = ("natural", "log", "per100k")
Values = str | int | Sequence[str] | Sequence[int]


class Options(TypedDict, total=False):
    """Keyword options of the `scoring` calls. Each is the flag of the same name, but `start` and
    `end` are `--from` and `--to`. Lists may also be given as text with commas."""

    season: int | None
    start: date | str | None
    end: date | str | None
    target: str | None
    output_type: str | None
    models: Values | None
    locations: Values | None
    horizons: Values | None
    age_groups: Values | None
    where: Mapping[str, Values] | None
    truth: str | Path | pd.DataFrame | None
    as_of: date | str | None
    baseline: str | None
    min_share: float | None
    scale: Literal["natural", "log", "per100k"] | None
    round_quantiles: bool
    partial_quantiles: bool
    on_time: bool
    as_published: bool
    from_quantiles: bool
    add: str | Path | Sequence[str | Path] | None
    profile: str | Path | None
    home: str | Path | None
    demo: bool


@dataclass(frozen=True)
class Request:
    """Which forecasts to score, and how. Who is ranked is decided afterwards."""

    rounds: Window
    target: str | None = None
    output_type: str | None = None
    filters: dict[str, tuple[str, ...]] = field(default_factory=dict)
    truth: str = "hub"
    as_of: date | None = None
    scale: str = "natural"
    round_quantiles: bool = False
    partial_quantiles: bool = False
    on_time: bool = False
    from_quantiles: bool = False
    published: Published | None = None
    keep_all: bool = False
    """Whether a column with no filter keeps every value, as for a DataFrame that a user chose."""


def as_list(given: object) -> tuple[str, ...]:
    """Values as text, from a list, one value, or text with commas."""
    if given is None:
        return ()
    items = given.split(",") if isinstance(given, str) else given
    texts = map(str, items if isinstance(items, Iterable) else [items])
    return tuple(dict.fromkeys(filter(None, map(str.strip, texts))))


def check_options(options: Options) -> None:
    """Refuse wrong options before anything is fetched or loaded."""
    for name in sorted(options.keys() - Options.__annotations__.keys()):
        raise unknown("option", name, Options.__annotations__)
    for name, choices in (("scale", SCALES), ("output_type", OUTPUT_TYPES)):
        if options.get(name) not in (None, *choices):
            raise unknown(name.replace("_", " "), options.get(name), choices)
    season, share = options.get("season"), options.get("min_share")
    if season is not None and not (isinstance(season, int) and 1900 <= season <= 2198):
        raise UsageError(f"A season is the year it began in, such as 2022, not '{season}'.")
    if share is not None and not 0 <= share <= 1:
        raise UsageError(f"--min-share takes a share from 0 to 1, such as 0.75, not {share}.")
    start, end = (
        option_date(options.get("start"), "--from"),
        option_date(options.get("end"), "--to"),
    )
    if start and end and start > end:
        raise UsageError(f"--from {start} is after --to {end}. Swap them.")
    option_date(options.get("as_of"), "--as-of")


def _published(profile: Profile, season: int | None) -> Published:
    if published := profile.seasons.get(season or 0, Season()).published:
        return published
    seasons = [year for year, settings in profile.seasons.items() if settings.published]
    raise UsageError(
        f"--as-published needs a --season whose published settings are known. For {profile.name} "
        f"those are: {listing(seasons)}."
    )


def make_request(options: Options, profile: Profile, truth: str, keep_all: bool) -> Request:
    """Fill in the season's and the published settings. An option that was given outranks them."""
    season = options.get("season")
    published = _published(profile, season) if options.get("as_published") else None
    defaults = published or Published(as_of=date.max)
    usual = Window() if season is None else profile.season_window(season)
    start = option_date(options.get("start"), "--from") or defaults.start or usual.start
    end = option_date(options.get("end"), "--to") or defaults.end or usual.end
    if season is not None and start and end and start > end:
        whole = whole_season(season)
        raise UsageError(
            f"Those dates lie outside season {season} ({usual.start} to {usual.end}). Give both "
            f"--from and --to, within {whole.start} to {whole.end}, or leave out --season."
        )
    filters = {name: as_list(values) for name, values in (options.get("where") or {}).items()}
    for name in ("locations", "horizons", "age_groups"):
        if values := as_list(options.get(name)):
            filters[name.removesuffix("s")] = values
    return Request(
        rounds=Window(start, end),
        target=options.get("target"),
        output_type=options.get("output_type"),
        filters=filters,
        truth=truth,
        as_of=option_date(options.get("as_of"), "--as-of")
        or (published.as_of if published else None),
        scale=options.get("scale") or defaults.scale,
        round_quantiles=options.get("round_quantiles", False) or defaults.round_quantiles,
        partial_quantiles=options.get("partial_quantiles", False) or defaults.partial_quantiles,
        on_time=options.get("on_time", False),
        from_quantiles=options.get("from_quantiles", False),
        published=published,
        keep_all=keep_all,
    )
