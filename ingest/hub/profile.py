"""What hubscore knows about a hub. docs/hubs.md describes each setting."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

from ingest.base.locations import LocationSpeller
from ingest.base.weeks import Window, round_saturday, whole_season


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
    step: Literal["week", "day", "other"] = "week"
    unit: str = "count"
    levels: tuple[float, ...] = ()
    categories: tuple[str, ...] = ()
    order: Literal["listed", "date", "none"] = "listed"
    keys: dict[str, str] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    folder: str | None = None
    needs_horizon: bool = False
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


@dataclass(frozen=True)
class SubmissionSchema:
    """One set of columns in which a hub takes submissions."""

    columns: tuple[str, ...]
    optional: tuple[str, ...] = ()
    folder: str | None = None
    targets: tuple[str, ...] = ()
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

    def source_on(self, as_of: date) -> str:
        later = [(since, name) for name, since in self.source_since.items() if since <= as_of]
        return max(later)[1] if later else self.source

    def may_hold(self, series: str) -> bool:
        return not self.raw and self.series in (None, series)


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
    start: date | None = None
    end: date | None = None
    last_target_date: date | None = None
    scale: str = "natural"
    round_quantiles: bool = False
    partial_quantiles: bool = False
    without: dict[str, tuple[date, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Season:
    start: date | None = None
    end: date | None = None
    peak_weeks: tuple[date, date] | None = None
    change: ChangeRule | None = None
    published: Published | None = None


@dataclass(frozen=True)
class Deadline:
    after: Literal["reference_date", "forecast_date"] = "reference_date"
    days: int = 0
    at: time = time(23, 59, 59)
    since: date = date.min


@dataclass(frozen=True)
class Recognition:
    names: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()


@dataclass(frozen=True)
class Guide:
    """What a hub's written guide demands, for `validate`."""

    extensions: tuple[str, ...] = ()
    weekday: str | None = None
    allowed: dict[str, tuple[str, ...]] = field(default_factory=dict)
    required: dict[str, tuple[str, ...]] = field(default_factory=dict)
    metadata_fields: tuple[str, ...] = ()
    retractions: bool = False


@dataclass(frozen=True)
class Profile:
    name: str
    targets: dict[str, Target]
    forms: tuple[SubmissionSchema, ...]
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
    other_tasks: tuple[str, ...] = ()
    spellings: dict[str, str] = field(default_factory=dict)
    locations: tuple[str, ...] = ()
    fips_locations: bool | None = None
    skip_locations: tuple[str, ...] = ()
    baseline: str | None = None
    own_models: tuple[str, ...] = ()
    min_share: float = 0
    retrospective: bool = False
    truth: tuple[TruthFiles, ...] = ()
    truth_date_column: str | None = None
    truth_without_location: tuple[str, ...] = ()
    exclude: tuple[Exclusion, ...] = ()
    location_files: tuple[str, ...] = ("auxiliary-data/locations.csv",)
    census_file: str | None = None
    census_last_year: int | None = None
    census_age_groups: tuple[str, ...] = ()
    seasons: dict[int, Season] = field(default_factory=dict)
    timezone: str = "America/New_York"
    deadlines: tuple[Deadline, ...] = ()
    guide: Guide = Guide()

    @cached_property
    def spell_location(self) -> LocationSpeller:
        return LocationSpeller(self.locations, self.fips_locations)

    def column_name(self, key: str) -> str:
        """A column as the hub spells it. Elsewhere, columns go by their lower-case keys."""
        return self.spellings.get(key, key)

    def target(self, name: str) -> Target:
        """A target's settings. One that the hub no longer lists gets the defaults."""
        return self.targets.get(name) or Target(step="day" if name.startswith("day ") else "week")

    def reference_date(self, file_date: date) -> date:
        return round_saturday(file_date) if self.rounds_on_saturday else file_date

    def season_window(self, season: int) -> Window:
        whole, own = whole_season(season), self.seasons.get(season, Season())
        return Window(own.start or whole.start, own.end or whole.end)

    def change_rule(self, season: int) -> ChangeRule | None:
        """A season's thresholds hold until a later season sets new ones."""
        rules = [s.change for year, s in sorted(self.seasons.items()) if year <= season]
        return next(filter(None, reversed(rules)), None)

    def deadline(self, forecast_date: date) -> datetime | None:
        """When a file with this date in its rows was due, in the hub's time zone."""
        reference_date = self.reference_date(forecast_date)
        rules = [rule for rule in self.deadlines if rule.since <= reference_date]
        if not rules:
            return None
        rule = max(rules, key=lambda rule: rule.since)
        day = reference_date if rule.after == "reference_date" else forecast_date
        return datetime.combine(day + timedelta(rule.days), rule.at, ZoneInfo(self.timezone))

    def deadline_utc(self, forecast_date: date) -> datetime | None:
        due = self.deadline(forecast_date)
        return due.astimezone(UTC).replace(tzinfo=None) if due else None

    def local_date(self, utc: datetime) -> date:
        """The day in the hub's time zone."""
        return utc.replace(tzinfo=UTC).astimezone(ZoneInfo(self.timezone)).date()

    def today(self) -> date:
        return self.local_date(datetime.now(UTC))
