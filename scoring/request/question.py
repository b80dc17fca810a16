"""A call's options, checked and read once. No later step sees them as they were given."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ingest.base.dates import option_date
from ingest.base.errors import UsageError, unknown
from ingest.base.output_types import OUTPUT_TYPES
from ingest.base.weeks import Window
from ingest.workspace.frames import as_pandas
from scoring.request.options import IMPUTATIONS, Options, as_list, is_given
from scoring.request.scales import SCALES

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Eligibility:
    """Who is to be ranked. It does not change any forecast's score."""

    models: tuple[str, ...] = ()
    baseline: str | None = None
    min_share: float | None = None
    rank_by: str | None = None
    impute: str | None = None


@dataclass(frozen=True)
class Question:
    """What a user asked, before any hub is known. `Options` says what each part means.

    A `Request` is a question with the hub's defaults filled in.
    """

    demo: bool
    profile: str | Path | None
    home: str | Path | None
    season: int | None
    rounds: Window
    """From `start` and `end` alone."""
    last: int | None
    target: str | None
    output_type: str | None
    filters: Mapping[str, tuple[str, ...]]
    """By task column, from `locations`, `horizons`, `age_groups` and `where`."""
    on_time: bool
    added: tuple[Path | pd.DataFrame, ...]
    truth: str | Path | pd.DataFrame | None
    as_of: date | None
    exclude: Any
    scale: str | None
    round_quantiles: bool
    partial_quantiles: bool
    from_quantiles: bool
    as_published: bool
    own_metrics: Mapping[str, Callable[[Any, Any, Any], Any]]
    eligibility: Eligibility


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


def _check(options: Options) -> None:
    for name, choices in (
        ("scale", SCALES),
        ("output_type", OUTPUT_TYPES),
        ("impute", IMPUTATIONS),
    ):
        if options.get(name) not in (None, *choices):
            raise unknown(name.replace("_", " "), options.get(name), choices)
    last, share, metrics = options.get("last"), options.get("min_share"), options.get("metrics")
    if last is not None and not (isinstance(last, Integral) and last >= 1):
        raise UsageError(f"--last takes a number of rounds from 1 up, not '{last}'.")
    if metrics and not (isinstance(metrics, Mapping) and all(map(callable, metrics.values()))):
        raise UsageError('metrics= takes functions by name: {"name": function}.')
    if share is not None and not 0 <= share <= 1:
        raise UsageError(f"--min-share takes a share from 0 to 1, such as 0.75, not {share}.")


def _rounds(options: Options) -> Window:
    start = option_date(options.get("start"), "--from")
    end = option_date(options.get("end"), "--to")
    if start and end and start > end:
        raise UsageError(f"--from {start} is after --to {end}. Swap them.")
    return Window(start, end)


def _filters(options: Options) -> dict[str, tuple[str, ...]]:
    where = options.get("where") or {}
    if not isinstance(where, Mapping):
        raise UsageError('where= takes values by column: {"variant": ["A", "B"]}.')
    # Repeats stay, since "Troy, NY, Rome, NY" is yet to be rejoined into two names.
    filters = {name: as_list(values, keep_repeats=True) for name, values in where.items()}
    for name in ("locations", "horizons", "age_groups"):
        column, values = name.removesuffix("s"), as_list(options.get(name), keep_repeats=True)
        if values and set(filters.setdefault(column, values)) != set(values):
            flag = name.replace("_", "-")
            raise UsageError(f"--{flag} and --where both choose the {column}. Keep one of them.")
    return filters


def _path_or_frame(given: Any) -> Any:
    return Path(given) if isinstance(given, str) else as_pandas(given)


def _added(given: Any) -> tuple[Path | pd.DataFrame, ...]:
    given = _path_or_frame(given)
    is_one = isinstance(given, Path) or hasattr(given, "columns")
    return tuple(map(_path_or_frame, [given] if is_one else given or ()))


def read_options(options: Options) -> Question:
    """Wrong options are refused here, before anything is fetched or loaded."""
    _check(options)
    exclude = options.get("exclude")
    return Question(
        demo=bool(options.get("demo")),
        profile=options.get("profile"),
        home=options.get("home"),
        season=season_year(options.get("season")),
        rounds=_rounds(options),
        last=options.get("last"),
        target=options.get("target"),
        output_type=options.get("output_type"),
        filters=_filters(options),
        on_time=bool(options.get("on_time")),
        added=_added(options.get("add")),
        truth=as_pandas(options.get("truth")),
        as_of=option_date(options.get("as_of"), "--as-of"),
        exclude=_path_or_frame(exclude) if is_given(exclude) else None,
        scale=options.get("scale"),
        round_quantiles=bool(options.get("round_quantiles")),
        partial_quantiles=bool(options.get("partial_quantiles")),
        from_quantiles=bool(options.get("from_quantiles")),
        as_published=bool(options.get("as_published")),
        own_metrics=dict(options.get("metrics") or {}),
        eligibility=Eligibility(
            as_list(options.get("models")),
            options.get("baseline"),
            options.get("min_share"),
            options.get("rank_by"),
            options.get("impute"),
        ),
    )
