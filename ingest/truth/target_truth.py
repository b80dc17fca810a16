"""One target's truth, as it is now or as it was known on any date."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial

from ingest.base import sql
from ingest.base.errors import DataError
from ingest.base.weeks import ALL_TIME, WEEK, Window, is_covered
from ingest.hub.profile import Profile, TruthRule
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import expected_columns
from ingest.truth.choice import Observations, choose, find_wrong_steps, oracle_span
from ingest.truth.dating import (
    Contents,
    Edition,
    TruthDating,
    TruthFile,
)
from ingest.truth.editions import HubTruthFiles, parts_of
from ingest.truth.files import ANY_TARGET
from ingest.truth.own_truth import take_for_target
from ingest.truth.rules import FILE, HUB, own_rule, require_rule, source_rule
from ingest.truth.series import ANY_DATE, SeriesRule, Version, dates_needed
from ingest.truth.snapshots import is_oracle

_OLDEST_AT_A_DEADLINE = 3 * WEEK


class TargetTruth:
    """`kind` is HUB, FILE or the name of a source."""

    def __init__(
        self,
        con: sql.Connection,
        profile: Profile,
        files: HubTruthFiles,
        target: str,
        kind: str,
        oracle_only: bool = False,
        rewritten_on: date | None = None,
    ) -> None:
        self._con, self._profile, self._files = con, profile, files
        self.target, self.kind = target, kind
        self._own_versions: list[Version] = []
        """A source's pulls, or the versions in a user's file."""
        self.notes: list[str] = []
        """What there is to say of which files were read, and how."""
        if kind == FILE:
            self.notes = take_for_target(con, profile, target)
            self._rule, self._own_versions = self._users_file()
        elif kind == HUB:
            # Rows that name no target can only mean the main one.
            self._rule = self._series(own_rule(profile, target), target == profile.main_target)
        else:
            self._rule = self._series(require_rule(profile, target, kind))
            self._own_versions = self._pulls()
        self._rules = {file.path: rule for file in files.files if (rule := self._rule_for(file))}
        self._own_files = [
            file
            for file in files.files
            if file.path in self._rules and (is_oracle(file.path) or not oracle_only or kind != HUB)
        ]
        self._date_files = partial(
            TruthDating, read=self._read, today=profile.today(), rewritten_on=rewritten_on
        )
        self._dating = self._date_files(self._own_files)
        self.notes += self._notes_on_hubs_files(files.hub)

    def _notes_on_hubs_files(self, hub: Hub) -> Iterator[str]:
        """Tell of truth that hubscore found by itself, and of the hub's own lists of anomalies."""
        for pattern in sorted({f.entry.pattern for f in self._own_files if f.entry.is_found}):
            yield (
                f"The hub has no oracle-output or time-series, so {pattern} was taken as its "
                "truth. Use --truth FILE for another."
            )
        for name in self._profile.exclude_files:
            if hub.rules_file(name):
                yield (
                    f"Any observation that the hub lists in {name} is excluded. To score them, "
                    "give --profile a file with the line exclude_files = []."
                )
            else:
                yield f"{name} is missing, so the observations that it lists are not excluded."

    def _series(self, rule: TruthRule, takes_unnamed: bool = False) -> SeriesRule:
        names = (rule.series, ANY_TARGET) if takes_unnamed else (rule.series,)
        target, columns = self._profile.target(self.target), expected_columns(self._profile)
        # Forecasts with no horizon and no target date are of their round's day, however often.
        is_of_rounds = target.types_in_config and columns.isdisjoint(
            ("horizon", self._profile.end_column)
        )
        return SeriesRule(rule, names, "other" if is_of_rounds else target.step)

    def _rule_for(self, file: TruthFile) -> SeriesRule | None:
        """How one of the hub's files gives this truth, if it can."""
        entry = file.entry
        if entry.raw and self.kind in (HUB, entry.source):
            rule = source_rule(self._profile, self.target, entry.source)
            return self._series(rule) if rule else None
        return self._rule if self.kind == HUB and entry.may_hold(self._rule.names[0]) else None

    def _read(self, file: TruthFile, edition: Edition) -> Contents:
        return self._files.read(edition, self._rules[file.path].holds_series)

    def _pulls(self) -> list[Version]:
        """Of two pulls for one date, the later stands."""
        found = sql.rows(
            self._con,
            """
            SELECT coalesce(same_as, version_id), as_of, source, origin, first_date, last_date
            FROM truth_versions WHERE file_id IS NULL AND source = ? AND list_contains(series, ?)
            ORDER BY version_id
            """,
            self.kind,
            self._rule.rule.series,
        )
        return [replace(Version(*row), is_raw=True, precedence=n) for n, row in enumerate(found)]

    def _users_file(self) -> tuple[SeriesRule, list[Version]]:
        """It is taken as given, unless it has days where the target has weeks."""
        rule, where = self._series(TruthRule(self.target), True), f"source = '{FILE}'"
        name = sql.value(self._con, f"SELECT origin FROM staged_truth_versions WHERE {where}")
        parts = parts_of(self._con, f"file_id IS NULL AND {where}", rule.holds_series).values()
        versions = [
            Version(version_id, stated or ANY_DATE, FILE, name, first, last, weekdays)
            for own in parts
            for version_id, stated, first, last, weekdays in own
        ]
        if not (wrong := find_wrong_steps(self._con, versions, rule)):
            return rule, versions
        combining = own_rule(self._profile, self.target)
        if combining.combine == "as_given" or wrong[0].found != "daily":
            raise DataError(
                f"The truth file has {wrong[0].found} rows (from {wrong[0].example}), but "
                f"'{self.target}' has one value for each {rule.step}. Supply one row for each "
                f"{rule.step}, or pull the data as a source and use --truth SOURCE."
            )
        return replace(rule, rule=replace(combining, series=self.target)), versions

    def prefetch(self, days: Iterable[date]) -> None:
        """Get what these dates will need from a partial clone's remote, in one batch."""
        self._files.prefetch(e for day in days for e in self._dating.editions_for(day))

    def change_days(self) -> list[date]:
        """Every date on which a version may have come out."""
        return sorted({*self._dating.change_days(), *(v.as_of for v in self._own_versions)})

    def observations(
        self, dates: Window = ALL_TIME, as_of: date | None = None, until: datetime | None = None
    ) -> Observations:
        """What was known of some dates on a day, or is known now.

        `until` is a time on that day, in UTC, after which no commit counts.
        """
        dating = self._dating
        if (
            as_of
            and until
            and (files := [f.cut_at(as_of, until) for f in self._own_files]) != self._own_files
        ):
            dating = self._date_files(files)
        if as_of:
            self._files.prefetch(dating.editions_for(as_of))
        rules = dict.fromkeys([self._rule, *self._rules.values()])
        needed = Window.around(dates_needed(series.rule, dates) for series in rules)
        known = dating.known_on(as_of, needed)
        decided = oracle_span(known.versions)
        if known.faults and not (decided and is_covered(dates, [decided])):
            raise known.faults[0]  # never a reason to use another version
        series: dict[SeriesRule, list[Version]] = {rule: [] for rule in rules}
        series[self._rule] += [v for v in self._own_versions if v.as_of <= (as_of or date.max)]
        source = self._profile.target(self.target).source  # one file may hold several sources
        for version in known.versions:
            named = replace(version, source=source) if source and not version.is_raw else version
            series[self._rules[version.origin]].append(named)
        chosen = choose(self._con, list(series.items()), dates)
        return replace(chosen, hidden_history=tuple(known.hidden))

    def had_observed(self, day: date, by: date) -> bool:
        """Whether a dated version had an observation of some day by another."""
        known = self.observations(Window(day, day), by)
        is_dated = any(version.as_of > ANY_DATE for version in known.versions)
        return is_dated and bool(known.rows.values["observation"].notna().any())

    def known_at_deadlines(
        self,
        deadlines: Mapping[date, datetime | None],
        weeks: int | None = None,
        latest: date | None = None,
    ) -> Iterator[tuple[date, Observations | None]]:
        """For each round, what was known by its deadline: of all time, or of some weeks around it.

        Without a deadline, that is the day before the round. It is never later than `latest`.
        Gives None where nothing of that time is on record.
        """
        days = {}
        for day, due in deadlines.items():
            last_day = self._profile.local_date(due) if due else day - timedelta(1)
            days[day] = min(last_day, latest or date.max)
        self.prefetch(days.values())
        for day, as_of in days.items():
            dates = Window(day, day).widened(weeks * WEEK) if weeks else ALL_TIME
            known = self.observations(dates, as_of, deadlines[day])
            dated = sorted(version.as_of for version in known.versions) or [ANY_DATE]
            # An old version is not what was known then, if newer ones were overwritten unseen.
            is_stale = known.hidden_history and as_of - dated[-1] > _OLDEST_AT_A_DEADLINE
            yield day, None if dated[0] == ANY_DATE or is_stale else known
