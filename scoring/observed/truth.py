"""A target's observations as a request sees them. The rules are in `ingest.truth`."""

from collections.abc import Collection, Iterator
from datetime import date

import pandas as pd

from ingest.base.cells import column_key
from ingest.base.errors import DataError, listing
from ingest.base.weeks import ALL_TIME, WEEK, Window
from ingest.hub.config import listed
from ingest.hub.profile import ORIGIN
from ingest.hub.task_ids import expected_columns, is_scenario_column
from ingest.workspace.truth import FILE, HUB, Observations, days_observed, sources_for, texts
from scoring.request.account import Account, noted
from scoring.request.session import Session

_TIME = ["reference_date", "horizon", "target_end_date"]


class Truth:
    """For a derived target, such as rate change, this is the truth that it is derived from."""

    def __init__(self, session: Session, scored_target: str) -> None:
        workspace, self._request = session.workspace, session.request
        self._workspace, self._profile = workspace, workspace.profile
        self.target = self._profile.target(scored_target).derive_from or scored_target
        self._is_derived = self.target != scored_target
        request, published = self._request, self._request.published
        rewritten_on = (
            published.rewritten_on if published and published.as_of == request.as_of else None
        )
        self._stored = workspace.truth(
            self.target, request.truth, request.as_dashboard, rewritten_on
        )
        self._exclusions = workspace.exclusions.of_targets(self.target, scored_target)

    def days_of(self, tasks: pd.DataFrame) -> pd.Series:
        """The day that each task is about. A season's peak is about no one day."""
        return tasks["target_end_date"] if self._is_derived else days_observed(tasks)

    def known(self, dates: Window = ALL_TIME, as_of: date | None = None) -> Observations:
        """The observations near some dates, as of a day, and never later than the request's."""
        day = min(filter(None, (as_of, self._request.as_of)), default=None)
        # The margin shows truth whose weeks are named by another day.
        return self._stored.observations(dates.widened(WEEK), day)

    def required(self, dates: Window = ALL_TIME) -> Observations:
        """As `known`, but having no version at all is an error."""
        if (known := self.known(dates)).versions:
            return known
        if self._request.as_of and (held := self._stored.change_days()):
            why = self._workspace.missing_history or ""
            hidden = f" Earlier ones would take the hub's whole git history. {why}".rstrip()
            as_of, cause = self._request.as_of, f"The versions held are of {listing(held, 12)}."
            if earlier := [day for day in held if day <= as_of]:
                later = held[len(earlier) :]
                cause = f"The hub's files held none of it after their change of {earlier[-1]}."
                cause += f" They changed again on {listing(later, 6)}." * bool(later)
            raise DataError(
                f"There is no truth for '{self.target}' as of {as_of}. {cause}"
                f"{hidden * bool(known.hidden_history)} Choose a later --as-of, or pull an earlier "
                "version."
            )
        raise self.lacking("has no truth")

    def known_at_deadlines(
        self, rounds: list[date], weeks: int | None = None
    ) -> Iterator[tuple[date, Observations | None]]:
        """For each round, what was known by its deadline: of all time, or of some weeks around it.

        None if nothing of then is on record.
        """
        found = {day: self._workspace.deadlines.of_round(day) for day in rounds}
        deadlines = {day: deadline and deadline.at for day, deadline in found.items()}
        return self._stored.known_at_deadlines(deadlines, weeks, self._request.as_of)

    def change_days(self) -> list[date]:
        """Each date, up to the request's, on which a version may have come out."""
        return [d for d in self._stored.change_days() if d <= (self._request.as_of or date.max)]

    def prefetch(self, days: list[date]) -> None:
        self._stored.prefetch(days)

    def lacking(self, what: str) -> DataError:
        """Say which truth is missing, and how to get it."""
        kind = self._request.truth
        owner = {HUB: "The hub", FILE: "The truth file"}.get(kind, f"The store's {kind}")
        sources = sources_for(self._profile, self.target)
        ways = [f"run `ingest pull {name}` and use --truth {name}" for name in sources[:1]]
        profile = self._profile
        place = ["location"] * ("location" in expected_columns(profile))
        observed_by = (n for n in profile.other_tasks if n != ORIGIN and not is_scenario_column(n))
        further = list(map(profile.column_name, observed_by))
        columns = listing(["target_end_date", *place, *further])
        ways.append(f"use --truth FILE, with the columns {columns} and observation")
        if kind == FILE:
            way = f"Give it rows of that target and those dates, with {columns} and observation."
            return DataError(
                " ".join([f"{owner} {what} for '{self.target}'.", *self._stored.notes, way])
            )
        help_ = " `ingest inspect` shows which truth files were found, and a profile for others."
        if possible := self._workspace.hub.possible_truth:
            help_ = (
                f" hubscore will not guess at the hub's other tables: {listing(possible, 8)}. Is "
                "one of them the truth? `ingest inspect` prints a profile for them, to be checked."
            )
        return DataError(
            f"{owner} {what} for '{self.target}'. To get it, {', or '.join(ways)}."
            + help_ * (kind == HUB)
        )

    def is_excluded(self, tasks: pd.DataFrame) -> pd.Series:
        return self._exclusions.cover(tasks)

    def of_users_files(self, tasks: pd.DataFrame, known: Observations) -> Account:
        """How `--truth` and `--exclude` were read, and which of their rows match nothing."""
        is_own = self._request.truth == FILE

        def values_of(column: str) -> Collection[str]:
            frames = [tasks] if is_own else [tasks, known.rows.keys]
            seen = {text for f in frames if column in f for text in texts(f[column]).dropna()}
            for entry in self._workspace.hub.rounds:
                seen.update(listed(entry.tasks, column_key(column)))
            if column == "location":
                seen |= {*self._profile.locations, *self._workspace.listed_locations()}
            return seen

        said = [*self._stored.notes, *self._exclusions.unmatched(tasks, values_of)]
        keys = known.rows.keys
        named = keys.columns.intersection(tasks.columns).difference(_TIME) if is_own else ()
        for column in named:
            if strangers := sorted(set(texts(keys[column]).dropna()) - {"", *values_of(column)}):
                said.append(
                    f"The truth has rows for {listing(map(repr, strangers), 8)}, which match no "
                    f"{column} that the hub lists or that was selected."
                )
        return noted(*said)

    def look_up(
        self, tasks: pd.DataFrame, known: Observations, output_type: str = "", fill: bool = False
    ) -> pd.DataFrame:
        """Each task's `observation`, `category`, `version`, `conflict` and `is_excluded`.

        With `fill`, other files give a week that the oracle skips.
        """
        found = known.look_up(tasks, output_type, fill)
        if self._request.truth == FILE and found["conflict"].notna().any():
            task = tasks[found["conflict"].notna()].iloc[0].dropna().astype(str)
            raise DataError(
                f"The truth has two values for one task ({listing(task)}), told apart only by a "
                "column that the forecasts lack. Keep one."
            )
        return found.assign(is_excluded=self.is_excluded(tasks))
