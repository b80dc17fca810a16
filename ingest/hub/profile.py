"""What hubscore knows about a hub. docs/hubs.md describes each setting."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

from ingest.base.weeks import Window, round_saturday, season_of, whole_season
from ingest.hub.geography import Geography

ORIGIN = "origin_date"
"""Horizons count from this column, where a hub has it beside the date of the round."""
ROUND_NAME = "round_id"
"""The task column that is made for a round which only the names of its files identify."""


@dataclass(frozen=True)
class TruthRule:
    """How a stored series becomes a target's observations."""

    series: str
    combine: Literal["as_given", "sum", "saturday", "weekly_change", "daily_change"] = "as_given"
    shift_days: int = 0
    null_adds_zero: bool = False
    add_nation: bool = False
    nation_without: tuple[str, ...] = ()
    from_rates: bool = False
    age_sums: dict[str, tuple[str, ...]] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Caveat:
    """Something to tell whoever scores these weeks."""

    start: date
    end: date
    text: str


@dataclass(frozen=True)
class Target:
    step: Literal["week", "day", "month", "other"] = "week"
    unit: str = "count"
    levels: tuple[float, ...] = ()
    categories: tuple[str, ...] = ()
    thresholds: tuple[str, ...] = ()
    order: Literal["listed", "date", "none"] = "listed"
    keys: dict[str, str] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    folder: str | None = None
    needs_horizon: bool = False
    needs_location: bool = True
    is_compositional: bool = False
    types_in_config: tuple[str, ...] = ()
    source: str | None = None
    may_be_negative: bool = False
    samples_are_trajectories: bool = True
    unit_column: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    baseline: str | None = None
    not_evaluated: tuple[str, ...] = ()
    truth: dict[str, TruthRule] = field(default_factory=dict)
    caveats: tuple[Caveat, ...] = ()
    derive: Literal["rate_change", "peak_height", "peak_week"] | None = None
    derive_from: str | None = None
    # What the hub's guide allows, for `validate`.
    horizons: tuple[int, ...] = ()
    output_types: tuple[str, ...] = ()
    counties: bool = False
    dropped_on: date | None = None

    @cached_property
    def has_numeric_thresholds(self) -> bool:
        """Whether a cdf's ids are in the order of their size, as weeks 51, 52, 1, 2 are not."""
        try:
            numbers = list(map(float, self.categories))
        except ValueError:
            return True  # those of a pmf are among them; each cdf then shows what it has
        return numbers == sorted(numbers)


@dataclass(frozen=True)
class Round:
    """One entry of `rounds` in tasks.json, where a hub has several."""

    dates: tuple[date, ...] = ()
    names: tuple[str, ...] = ()
    targets: dict[str, Target] = field(default_factory=dict)


@dataclass(frozen=True)
class SubmissionSchema:
    """One set of columns in which a hub takes submissions."""

    columns: tuple[str, ...]
    optional: tuple[str, ...] = ()
    folder: str | None = None
    targets: tuple[str, ...] = ()
    round_column: str | None = None
    from_config: bool = False
    needs_metadata: bool = True


@dataclass(frozen=True)
class TruthFiles:
    pattern: str
    series: str | None = None
    raw: bool = False
    source: str = "hub"
    source_since: dict[str, date] = field(default_factory=dict)
    delay_days: int = 0
    delay_as_of_until: date | None = None
    date_column: str | None = None
    location_column: str | None = None
    value_columns: dict[str, str] = field(default_factory=dict)
    rows_where: dict[str, str] = field(default_factory=dict)
    """Only rows with these cells are observations. A file without such a column is taken whole."""
    is_found: bool = False
    """Whether hubscore found these files itself, so that results must name them."""

    def source_on(self, as_of: date) -> str:
        later = [(since, name) for name, since in self.source_since.items() if since <= as_of]
        return max(later)[1] if later else self.source

    def may_hold(self, series: str) -> bool:
        named = self.value_columns.values() or [self.series or series]
        return not self.raw and series in named


@dataclass(frozen=True)
class Exclusion:
    """An observation to leave out. What it does not name, it means all of."""

    date: date
    location: str | None = None
    target: str | None = None
    age_group: str | None = None


@dataclass(frozen=True)
class ChangeRule:
    """A season's rate-change thresholds, as (stable below, large from)."""

    base_weeks_before: int
    rates: dict[int, tuple[float, float]]
    counts: tuple[float, float]


@dataclass(frozen=True)
class Published:
    """The settings behind a season's published table."""

    as_of: date
    rewritten_on: date | None = None
    """Dated truth files are read as they stood on this day, if the table rests on a rewrite."""
    start: date | None = None
    end: date | None = None
    last_target_date: date | None = None
    scale: str = "natural"
    round_quantiles: bool = False
    partial_quantiles: bool = False
    without: dict[str, tuple[date, ...]] = field(default_factory=dict)
    """By location, the rounds in which it was left out."""
    without_rounds: tuple[date, ...] = ()
    without_locations: tuple[str, ...] = ()
    without_models: tuple[str, ...] = ()
    min_share: float | None = None


@dataclass(frozen=True)
class Season:
    start: date | None = None
    end: date | None = None
    main_target: str | None = None
    peak_weeks: tuple[date, date] | None = None
    change: ChangeRule | None = None
    published: Published | None = None


@dataclass(frozen=True)
class Deadline:
    after: str = "reference_date"
    """`reference_date`, `forecast_date`, or `column:NAME` for the date in another column."""
    days: int = 0
    at: time = time(23, 59, 59)
    since: date = date.min
    is_window: bool = False
    """Whether it is only the end of `submissions_due`, which some hubs leave open for a year."""


@dataclass(frozen=True)
class StatedDeadline:
    """One round's own deadline, in the hub's time zone unless it names another."""

    round: date
    at: datetime


@dataclass(frozen=True)
class Recognition:
    names: tuple[str, ...] = ()
    repositories: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()
    doubted_by: tuple[str, ...] = ()
    confirmed_by: tuple[str, ...] = ()


@dataclass(frozen=True)
class Guide:
    """What a hub's written guide demands, for `validate`."""

    extensions: tuple[str, ...] = ()
    weekday: str | None = None
    allowed: dict[str, tuple[str, ...]] = field(default_factory=dict)
    required: dict[str, tuple[str, ...]] = field(default_factory=dict)
    metadata_fields: tuple[str, ...] = ()
    retractions: bool = False
    enforces: tuple[Literal["population", "licence", "target_end_date"], ...] = ()


def lone_baseline(models: Iterable[str]) -> str | None:
    fitting = [model for model in models if model.lower().endswith("baseline")]
    return fitting[0] if len(fitting) == 1 else None


@dataclass(frozen=True)
class Profile:
    name: str
    targets: dict[str, Target]
    forms: tuple[SubmissionSchema, ...]
    rounds: tuple[Round, ...] = ()
    main_target: str = ""
    repository: str | None = None
    recognise: Recognition = Recognition()
    default_from_season: int | None = None
    simulated: bool = False
    folders: tuple[str, ...] = ("model-output",)
    metadata: tuple[str, ...] = ("model-metadata/*.yml", "model-metadata/*.yaml")
    round_column: str = "reference_date"
    end_column: str = "target_end_date"
    rounds_on_saturday: bool = False
    end_date_follows_horizon: bool = True
    horizons_are_text: bool = False
    first_horizon: int = 0
    other_tasks: tuple[str, ...] = ()
    spellings: dict[str, str] = field(default_factory=dict)
    literal_values: tuple[str, ...] = ()
    locations: tuple[str, ...] = ()
    fips_locations: bool | None = None
    skip_locations: tuple[str, ...] = ()
    totals: tuple[str, ...] = ()
    totals_where: dict[str, str] = field(default_factory=dict)
    baseline: str | None = None
    own_models: tuple[str, ...] = ()
    min_share: float = 0
    retrospective: bool = False
    truth: tuple[TruthFiles, ...] = ()
    truth_date_column: str | None = None
    truth_without_location: tuple[str, ...] = ()
    exclude: tuple[Exclusion, ...] = ()
    exclude_files: tuple[str, ...] = ()
    location_files: tuple[str, ...] = ("auxiliary-data/locations.csv",)
    unscored_files: tuple[str, ...] = ()
    census_file: str | None = None
    census_last_year: int | None = None
    census_age_groups: tuple[str, ...] = ()
    seasons: dict[int, Season] = field(default_factory=dict)
    timezone: str = "America/New_York"
    deadlines: tuple[Deadline, ...] = ()
    round_deadlines: tuple[StatedDeadline, ...] = ()
    guide: Guide = Guide()

    @cached_property
    def geography(self) -> Geography:
        """What the profile says of locations. `Hub.geography` adds the hub's own table."""
        totals, skipped = frozenset(self.totals), frozenset(self.skip_locations)
        return Geography(self.locations, self.fips_locations, totals, skipped)

    def column_name(self, key: str) -> str:
        """A column as the hub spells it. Elsewhere, columns go by their lower-case keys."""
        return self.spellings.get(key, key)

    @cached_property
    def _rounds(self) -> dict[date | str, Round]:
        found: dict[date | str, Round] = {}
        for entry in self.rounds:
            found |= dict.fromkeys(entry.names or map(self.reference_date, entry.dates), entry)
        return found

    def round_named(self, file_name: str) -> str | None:
        """The round that a file is named for, where that is no date."""
        names = (name for entry in self.rounds for name in entry.names)
        return max(
            (name for name in names if file_name.startswith(f"{name}-")), key=len, default=None
        )

    def round(self, reference_date: date | None, name: str | None = None) -> Round:
        """A round that tasks.json no longer lists takes what the others have in common."""
        return self._rounds.get(name or reference_date or "") or Round(targets=self.targets)

    def target(
        self, name: str, reference_date: date | None = None, round_name: str | None = None
    ) -> Target:
        """A target's settings, in one round if given. One that is not listed gets the defaults."""
        found = self.round(reference_date, round_name).targets.get(name) or self.targets.get(name)
        return found or Target(step="day" if name.startswith("day ") else "week")

    def main_target_on(self, reference_date: date) -> str:
        """A season's main target holds until a later season names another."""
        begun = (s for year, s in sorted(self.seasons.items()) if year <= season_of(reference_date))
        return [self.main_target, *(s.main_target for s in begun if s.main_target)][-1]

    def baseline_among(self, models: Iterable[str], target: str) -> str | None:
        """The profile's baseline, else the one model whose name ends in `baseline`."""
        named = self.target(target).baseline
        named = self.baseline if named is None else named
        return lone_baseline(models) if named is None else named or None

    def reference_date(self, file_date: date) -> date:
        return round_saturday(file_date) if self.rounds_on_saturday else file_date

    def season_window(self, season: int) -> Window:
        whole, own = whole_season(season), self.seasons.get(season, Season())
        return Window(own.start or whole.start, own.end or whole.end)

    def change_rule(self, season: int) -> ChangeRule | None:
        """A season's thresholds hold until a later season sets new ones."""
        rules = [s.change for year, s in sorted(self.seasons.items()) if year <= season]
        return next(filter(None, reversed(rules)), None)

    def deadline(self, forecast_date: date, stated: date | None = None) -> datetime | None:
        """When a file with this date in its rows was due, in the hub's time zone.

        `stated` is the file's date in the column that the deadline counts from, if that is another.
        """
        reference_date = self.reference_date(forecast_date)
        rules = [rule for rule in self.deadlines if rule.since <= reference_date]
        if not rules:
            return None
        rule = max(rules, key=lambda rule: rule.since)
        day = reference_date if rule.after == "reference_date" else forecast_date
        day = stated or day if rule.after.startswith("column:") else day
        return datetime.combine(day + timedelta(rule.days), rule.at, ZoneInfo(self.timezone))

    def deadline_utc(self, forecast_date: date, stated: date | None = None) -> datetime | None:
        due = self.deadline(forecast_date, stated)
        return self.in_utc(due) if due else None

    def stated_deadline(self, reference_date: date) -> datetime | None:
        """In UTC."""
        stated = {self.reference_date(each.round): each.at for each in self.round_deadlines}
        return self.in_utc(stated[reference_date]) if reference_date in stated else None

    def in_utc(self, at: datetime) -> datetime:
        """As the store writes times. One without a zone is the hub's."""
        zoned = at.replace(tzinfo=at.tzinfo or ZoneInfo(self.timezone))
        return zoned.astimezone(UTC).replace(tzinfo=None)

    def local_date(self, utc: datetime) -> date:
        """The day in the hub's time zone."""
        return utc.replace(tzinfo=UTC).astimezone(ZoneInfo(self.timezone)).date()

    def today(self) -> date:
        return self.local_date(datetime.now(UTC))
