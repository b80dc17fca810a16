"""A target's observations as a request sees them, and looking them up for tasks."""

from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from ingest.base.errors import DataError, listing
from ingest.base.weeks import ALL_TIME, WEEK, Window
from ingest.hub.profile import Exclusion
from ingest.workspace.truth import ANY_DATE, FILE, HUB, Observations, Version, sources_for
from scoring.observed.matching import match
from scoring.request.session import Session

_MOST_FILES_NAMED = 4
_OLDEST_AT_A_DEADLINE = 3 * WEEK


def _is_excluded(tasks: pd.DataFrame, exclusions: list[Exclusion]) -> pd.Series:
    by_place: dict[tuple[str | None, str | None], list[date]] = {}
    for each in exclusions:
        by_place.setdefault((each.location, each.age_group), []).append(each.date)
    is_excluded = pd.Series(False, tasks.index)
    for place, days in by_place.items():
        fits = tasks["target_end_date"].isin(pd.to_datetime(days))
        for column, value in zip(("location", "age_group"), place, strict=True):
            if value is not None:
                fits &= tasks[column] == value if column in tasks else False
        is_excluded |= fits
    return is_excluded


class Truth:
    """For a derived target, such as rate change, this is the truth that it is derived from."""

    def __init__(self, session: Session, scored_target: str) -> None:
        workspace, self._request = session.workspace, session.request
        self._profile = workspace.profile
        self.target = self._profile.target(scored_target).derive_from or scored_target
        self._stored = workspace.truth(self.target, self._request.truth, self._request.as_dashboard)
        names = (None, self.target, scored_target)
        self._exclusions = [each for each in workspace.exclusions if each.target in names]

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
            hidden = " Earlier ones would take the hub's whole git history."
            raise DataError(
                f"There is no truth for '{self.target}' as of {self._request.as_of}. The versions "
                f"held are of {listing(held, 12)}.{hidden * bool(known.hidden_history)} Choose a "
                "later --as-of, or pull an earlier version."
            )
        raise self.lacking("has no truth")

    def known_at_deadlines(
        self, rounds: list[date], weeks: int | None = None
    ) -> Iterator[tuple[date, Observations | None]]:
        """For each round, what was known by its deadline: of all time, or of some weeks around it.

        Without a deadline, that is the day before the round. None if nothing of then is on record.
        """
        profile, latest = self._profile, self._request.as_of or date.max
        due = {day: profile.deadline(day) for day in rounds}
        days = {
            day: min(at.date() if at else day - timedelta(1), latest) for day, at in due.items()
        }
        self.prefetch(list(days.values()))
        for day, as_of in days.items():
            dates = Window(day, day).widened(weeks * WEEK) if weeks else ALL_TIME
            known = self._stored.observations(dates, as_of, profile.deadline_utc(day))
            dated = sorted(version.as_of for version in known.versions) or [ANY_DATE]
            # An old version is not what was known then, if newer ones were overwritten unseen.
            is_stale = known.hidden_history and as_of - dated[-1] > _OLDEST_AT_A_DEADLINE
            yield day, None if dated[0] == ANY_DATE or is_stale else known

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
        ways.append("use --truth FILE, with the columns target_end_date, location and observation")
        help_ = " `ingest inspect` shows which truth files were found, and a profile for others."
        return DataError(
            f"{owner} {what} for '{self.target}'. To get it, {', or '.join(ways)}."
            + help_ * (kind == HUB)
        )

    def is_excluded(self, tasks: pd.DataFrame) -> pd.Series:
        return _is_excluded(tasks, self._exclusions)

    def look_up(
        self, tasks: pd.DataFrame, known: Observations, output_type: str = "", fill: bool = False
    ) -> pd.DataFrame:
        """Each task's `observation`, `category`, `version`, `conflict` and `is_excluded`.

        With `fill`, other files give a week that the oracle skips.
        """
        found = match(tasks, known.table, output_type)
        if self._request.truth == FILE and found["conflict"].notna().any():
            task = tasks[found["conflict"].notna()].iloc[0].dropna().astype(str)
            raise DataError(
                f"The truth has two values for one task ({listing(task)}), told apart only by a "
                "column that the forecasts lack. Keep one."
            )
        if fill and len(known.overruled) and (is_skipped := found["version"] < 0).any():
            found = found.mask(is_skipped, match(tasks, known.overruled, output_type), axis=0)
        return found.assign(is_excluded=self.is_excluded(tasks))


def name_versions(versions: list[Version]) -> str:
    """The files that some versions are in, each with the newest of its dates, newest first."""
    names: dict[tuple[str, str], list[date]] = {}
    for version in sorted(versions, key=lambda v: (v.is_oracle, v.as_of), reverse=True):
        names.setdefault((version.origin, version.source), []).append(version.as_of)
    short = [origin.replace("\\", "/").rsplit("/", 1)[-1] for origin, _ in names]
    parts = []
    for name, ((origin, source), days) in zip(short, names.items(), strict=True):
        file = name if short.count(name) == 1 else origin
        owner = "" if source in (HUB, FILE) else f"{source} "
        dates = f"{days[-1]} to {days[0]}" if days[-1] not in (days[0], ANY_DATE) else days[0]
        parts.append(file if days[0] == ANY_DATE else f"{owner}as of {dates} ({file})")
    more = len(parts) - _MOST_FILES_NAMED
    return "; ".join(parts[:_MOST_FILES_NAMED]) + (f"; and {more} more" if more > 0 else "")
