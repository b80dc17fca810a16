"""When each round's forecasts were due, and what each file held by then.

`score submissions`, `--on-time`, backtests and `hubscore-flat` all take their deadlines from here.
docs/deadlines.md gives the rules.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal, NamedTuple

from ingest.base.weeks import WEEK
from ingest.fetch.sending import Sent
from ingest.hub.profile import Profile

GRACE = timedelta(days=1)
"""For a commit that the hub made, some time after the team had sent its file."""
LONGEST_EXTENSION = timedelta(days=6)

WasObserved = Callable[[date, date], bool]
"""Whether the truth had a value for the first date by the second."""


@dataclass(frozen=True)
class SentFile:
    path: str
    model: str
    reference_date: date
    due: datetime | None
    """By the hub's usual rule, in UTC."""
    versions: Sequence[Sent] = ()
    is_hubs_own: bool = False
    is_retro: bool = False

    @property
    def first(self) -> Sent | None:
        """None if it is not known when the file first came."""
        first = next((sent for sent in self.versions if sent.change.blob), None)
        return None if first is None or first.change.is_cut else first


class RoundDeadline(NamedTuple):
    at: datetime
    """In UTC."""
    basis: Literal["rule", "profile", "extension", "arrivals", "round's date"]
    """The last two stand in for a window that stays open too long to be a deadline."""

    def of(self, file: SentFile) -> datetime:
        """In some hubs each file has a deadline of its own, counted from its date."""
        if self.basis == "rule":
            return file.due or self.at
        return max(self.at, file.due or self.at) if self.basis == "extension" else self.at


def _is_in_time(sent: Sent, due: datetime) -> bool:
    return sent.time <= (due if sent.is_exact else due + GRACE)


def _most_teams(files: Sequence[SentFile], came_late: Callable[[SentFile, Sent], bool]) -> bool:
    """Whether more than half of a round's teams, and at least two, came late by some measure."""
    is_late: dict[str, bool] = {}
    for file in files:
        if file.first and not file.is_hubs_own:
            is_late[file.model] = is_late.get(file.model, True) and came_late(file, file.first)
    return sum(is_late.values()) >= 2 and 2 * sum(is_late.values()) > len(is_late)


class DeadlineRules:
    def __init__(
        self,
        profile: Profile,
        files: Mapping[date, Sequence[SentFile]],
        first_outcomes: Mapping[date, date],
        truth_updates: Sequence[datetime],
        was_observed: WasObserved,
    ) -> None:
        """`files` are by round, and `first_outcomes` gives each round the date of its first
        horizon scored by default. `truth_updates` are when the hub committed truth."""
        self._profile, self._files, self._first_outcomes = profile, files, first_outcomes
        self._truth_updates, self._was_observed = truth_updates, was_observed
        self._of_round: dict[date, RoundDeadline | None] = {}

    def _waited_for_data(self, day: date, due: datetime, files: Sequence[SentFile]) -> bool:
        """Whether the week's data came only after the deadline, and most teams after that.

        An extension by one day shows only so, where commits are squashed and have a day's grace.
        """
        out = min((at for at in self._truth_updates if due < at <= due + GRACE), default=None)
        if out is None or not _most_teams(files, lambda _, s: s.time > out):
            return False
        earlier = [self.of_round(each) for each in sorted(self._files) if each < day]
        before = earlier[-1] if earlier else None
        return before is not None and not any(before.at < at <= due for at in self._truth_updates)

    def _extension(self, day: date, due: datetime) -> datetime | None:
        """If most teams would be late, the hub had moved the deadline to its last file."""
        # Files that were added weeks later, such as a renamed model's, say nothing of that week.
        files = [
            file
            for file in self._files.get(day, ())
            if file.first and file.first.time <= due + LONGEST_EXTENSION and not file.is_retro
        ]
        are_late = _most_teams(files, lambda file, sent: not _is_in_time(sent, file.due or due))
        if not (are_late or self._waited_for_data(day, due, files)):
            return None
        return max((f.first.time for f in files if f.first and f.first.time > due), default=None)

    def _is_too_late(self, day: date, at: datetime) -> bool:
        """Whether a round's first outcome was out by then. After a week it is taken to be."""
        outcome, then = self._first_outcomes.get(day), self._profile.local_date(at)
        if outcome is None or then < outcome:
            return False
        return then >= outcome + WEEK or self._was_observed(outcome, then)

    def _stand_in(self, day: date, files: Sequence[SentFile]) -> RoundDeadline:
        """When the last of the round's files came, if most came before its first outcome."""
        times = [file.first.time for file in files if file.first]
        timely = [at for at in times if not self._is_too_late(day, at)]
        if 2 * len(timely) >= len(times) > 0:
            return RoundDeadline(max(timely), "arrivals")
        end_of_day = self._profile.in_utc(datetime.combine(day, time(23, 59, 59)))
        is_too_late = self._is_too_late(day, end_of_day)
        return RoundDeadline(end_of_day - timedelta(days=is_too_late), "round's date")

    def of_round(self, day: date) -> RoundDeadline | None:
        """None if the hub has no deadline."""
        if day not in self._of_round:
            self._of_round[day] = self._work_out(day)
        return self._of_round[day]

    def _work_out(self, day: date) -> RoundDeadline | None:
        profile, files = self._profile, self._files.get(day, ())
        if stated := profile.stated_deadline(day):
            return RoundDeadline(stated, "profile")
        usual = Counter(sorted(file.due for file in files if file.due)).most_common(1)
        if (due := usual[0][0] if usual else profile.deadline_utc(day)) is None:
            return None
        is_window = any(rule.is_window for rule in profile.deadlines)
        if is_window and self._is_too_late(day, due):
            return self._stand_in(day, files)
        extended = self._extension(day, due)
        return RoundDeadline(extended, "extension") if extended else RoundDeadline(due, "rule")


def standing_version(file: SentFile, deadline: RoundDeadline) -> Sent | None:
    """The version, or the deletion, that stood at the deadline. None if nothing had come."""
    due = deadline.of(file)
    if file.is_hubs_own and file.versions:  # they are made after the deadline, and mended that day
        due = max(due, file.versions[0].time)
        return next(sent for sent in reversed(file.versions) if sent.time <= due + GRACE)
    return next((sent for sent in reversed(file.versions) if _is_in_time(sent, due)), None)


def is_late(file: SentFile, deadline: RoundDeadline | None) -> bool | None:
    """Whether a file first came after its deadline. None if that cannot be told."""
    if deadline is None or not file.versions:
        return None
    if file.is_hubs_own or standing_version(file, deadline):
        return False
    return True if file.first else None
