"""A question, settled against the hub's profile."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ingest.base.errors import UsageError, listing, unknown
from ingest.base.weeks import Window, whole_season
from ingest.hub.profile import Profile, Published, Season
from scoring.request.question import Eligibility, Question
from scoring.request.scales import SCALES, Scale

__all__ = ["ALL", "Eligibility", "Request", "settle"]

ALL = ("all",)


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


def _published(profile: Profile, season: int | None) -> Published:
    if published := profile.seasons.get(season or 0, Season()).published:
        return published
    seasons = [year for year, settings in profile.seasons.items() if settings.published]
    raise UsageError(
        f"--as-published needs a --season whose published settings are known. For {profile.name} "
        f"those are: {listing(seasons)}."
    )


def _rounds(question: Question, profile: Profile, defaults: Published) -> Window:
    season = question.season
    usual = Window() if season is None else profile.season_window(season)
    start = question.rounds.start or defaults.start or usual.start
    end = question.rounds.end or defaults.end or usual.end
    if season is not None and start and end and start > end:
        whole = whole_season(season)
        raise UsageError(
            f"Those dates lie outside season {season} ({usual.start} to {usual.end}). Give both "
            f"--from and --to, within {whole.start} to {whole.end}, or leave out --season."
        )
    return Window(start, end)


def settle(question: Question, profile: Profile, truth: str, keep_all: bool) -> Request:
    """Fill in the season's and the published settings. An option that was given outranks them."""
    published = _published(profile, question.season) if question.as_published else None
    defaults = published or Published(as_of=date.max)
    if (scale := question.scale or defaults.scale) not in SCALES:
        raise unknown("scale in the profile", scale, SCALES)
    return Request(
        rounds=_rounds(question, profile, defaults),
        target=question.target,
        output_type=question.output_type,
        filters=question.filters,
        keep_all=keep_all,
        truth=truth,
        as_of=question.as_of or (published.as_of if published else None),
        scale=SCALES[scale],
        round_quantiles=question.round_quantiles or defaults.round_quantiles,
        partial_quantiles=question.partial_quantiles or defaults.partial_quantiles,
        on_time=question.on_time,
        from_quantiles=question.from_quantiles,
        published=published,
        eligibility=question.eligibility,
        own_metrics=question.own_metrics,
    )
