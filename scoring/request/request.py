"""A user's options, checked and settled against the hub's profile. No later step sees them raw."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from numbers import Integral
from typing import Any

from ingest.base.dates import option_date
from ingest.base.errors import DataError, UsageError, listing, unknown
from ingest.base.output_types import OUTPUT_TYPES
from ingest.base.weeks import Window, whole_season
from ingest.hub.profile import Profile, Published, Season
from scoring.request.options import IMPUTATIONS, OPTIONS, Options, as_list
from scoring.request.scales import SCALES, Scale

ALL = ("all",)


@dataclass(frozen=True)
class Eligibility:
    """Who is to be ranked. It does not change any forecast's score."""

    models: tuple[str, ...] = ()
    baseline: str | None = None
    min_share: float | None = None
    rank_by: str | None = None
    impute: str | None = None


@dataclass(frozen=True)
class Request:
    """Which forecasts to score, against which truth, and who is ranked."""

    rounds: Window
    target: str | None
    output_type: str | None
    filters: Mapping[str, tuple[str, ...]]
    keep_all: bool
    """Whether a column with no filter keeps every value, as for a DataFrame that a user chose."""
    truth: str
    as_of: date | None
    scale: Scale
    round_quantiles: bool
    partial_quantiles: bool
    on_time: bool
    from_quantiles: bool
    published: Published | None
    eligibility: Eligibility
    own_metrics: Mapping[str, Callable[[Any, Any, Any], Any]] = field(default_factory=dict)
    as_dashboard: bool = False
    """As in hubPredEvalsData: the oracle alone is the hub's truth, and no median stands in."""


def season_year(given: object) -> int | None:
    """The year in which a season began, from 2022 or from 2022-23."""
    if given is None:
        return None
    if found := re.fullmatch(
        r"(19..|2[01]..)(?:[-/\u2013]([0-9]{2}|[0-9]{4}))?", str(given).strip()
    ):
        year = int(found[1]) if found[1].isdigit() else 0
        if 0 < year <= 2198 and str(year + 1).endswith(found[2] or ""):
            return year
    raise UsageError(f"A season is the year it began in, such as 2022 or 2022-23, not '{given}'.")


def check_options(options: Options) -> None:
    """Refuse wrong options before anything is fetched or loaded."""
    for name in sorted(options.keys() - OPTIONS.keys()):
        raise unknown("option", name, OPTIONS)
    for name, choices in (
        ("scale", SCALES),
        ("output_type", OUTPUT_TYPES),
        ("impute", IMPUTATIONS),
    ):
        if options.get(name) not in (None, *choices):
            raise unknown(name.replace("_", " "), options.get(name), choices)
    season_year(options.get("season"))
    last, share, metrics = options.get("last"), options.get("min_share"), options.get("metrics")
    if last is not None and not (isinstance(last, Integral) and last >= 1):
        raise UsageError(f"--last takes a number of rounds from 1 up, not '{last}'.")
    if metrics and not (isinstance(metrics, Mapping) and all(map(callable, metrics.values()))):
        raise UsageError('metrics= takes functions by name: {"name": function}.')
    if share is not None and not 0 <= share <= 1:
        raise UsageError(f"--min-share takes a share from 0 to 1, such as 0.75, not {share}.")
    start = option_date(options.get("start"), "--from")
    end = option_date(options.get("end"), "--to")
    if start and end and start > end:
        raise UsageError(f"--from {start} is after --to {end}. Swap them.")
    option_date(options.get("as_of"), "--as-of")


def refuse_compositional(profile: Profile, target: str) -> None:
    if profile.target(target).is_compositional:
        raise DataError(
            f"'{target}' is a compositional target: its forecasts are shares, and what is observed "
            "are counts. That needs scores of its own, which hubscore does not have."
        )


def _published(profile: Profile, season: int | None) -> Published:
    if published := profile.seasons.get(season or 0, Season()).published:
        return published
    seasons = [year for year, settings in profile.seasons.items() if settings.published]
    raise UsageError(
        f"--as-published needs a --season whose published settings are known. For {profile.name} "
        f"those are: {listing(seasons)}."
    )


def _rounds(options: Options, profile: Profile, defaults: Published) -> Window:
    season = season_year(options.get("season"))
    usual = Window() if season is None else profile.season_window(season)
    start = option_date(options.get("start"), "--from") or defaults.start or usual.start
    end = option_date(options.get("end"), "--to") or defaults.end or usual.end
    if season is not None and start and end and start > end:
        whole = whole_season(season)
        raise UsageError(
            f"Those dates lie outside season {season} ({usual.start} to {usual.end}). Give both "
            f"--from and --to, within {whole.start} to {whole.end}, or leave out --season."
        )
    return Window(start, end)


def settle_filters(options: Options) -> dict[str, tuple[str, ...]]:
    filters = {name: as_list(values) for name, values in (options.get("where") or {}).items()}
    for name in ("locations", "horizons", "age_groups"):
        if values := as_list(options.get(name)):
            filters[name.removesuffix("s")] = values
    return filters


def settle_eligibility(options: Options) -> Eligibility:
    return Eligibility(
        as_list(options.get("models")),
        options.get("baseline"),
        options.get("min_share"),
        options.get("rank_by"),
        options.get("impute"),
    )


def settle(options: Options, profile: Profile, truth: str, keep_all: bool) -> Request:
    """Fill in the season's and the published settings. An option that was given outranks them."""
    refuse_compositional(profile, options.get("target") or profile.main_target)  # before any load
    published = (
        _published(profile, season_year(options.get("season")))
        if options.get("as_published")
        else None
    )
    defaults = published or Published(as_of=date.max)
    if (scale := options.get("scale") or defaults.scale) not in SCALES:
        raise unknown("scale in the profile", scale, SCALES)
    as_of = option_date(options.get("as_of"), "--as-of")
    return Request(
        rounds=_rounds(options, profile, defaults),
        target=options.get("target"),
        output_type=options.get("output_type"),
        filters=settle_filters(options),
        keep_all=keep_all,
        truth=truth,
        as_of=as_of or (published.as_of if published else None),
        scale=SCALES[scale],
        round_quantiles=options.get("round_quantiles", False) or defaults.round_quantiles,
        partial_quantiles=options.get("partial_quantiles", False) or defaults.partial_quantiles,
        on_time=options.get("on_time", False),
        from_quantiles=options.get("from_quantiles", False),
        published=published,
        eligibility=settle_eligibility(options),
        own_metrics=dict(options.get("metrics") or {}),
    )
