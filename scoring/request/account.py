"""What became of every forecast: the reasons for leaving one out, and the count under each."""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ingest.base.progress import log
from scoring.metrics.arrays import Flags, Ints


class Topic(IntEnum):
    """What a note is about. Notes are shown in this order."""

    RANKING = 0
    """It bears on how the ranking should be read."""
    DATA = 1
    """It tells what became of some forecasts or observations."""
    METHOD = 2
    """It merely informs."""
    OTHER_FORECASTS = 3
    """It points to targets and output types that were not asked about."""


class Note(NamedTuple):
    text: str
    topic: Topic = Topic.DATA
    total: tuple[str, str] | None = None
    """A task column and its value, if the note holds only where a mean takes that with others."""

    def __str__(self) -> str:
        return self.text


class Reason(NamedTuple):
    label: str
    is_expected: bool = False
    """Whether the caller chose this, and so needs no warning."""


SCORED = Reason("scored", is_expected=True)
USED = Reason("used", is_expected=True)
UNRANKED = Reason("from unranked models", is_expected=True)
SUPERSEDED = Reason("superseded by a later file", is_expected=True)
UNPUBLISHED = Reason("outside the published table", is_expected=True)
NO_CHANGE_RULE = Reason("outside the season's rate-change rules", is_expected=True)
NOT_A_MEMBER = Reason("outside the ensemble's members", is_expected=True)
EXCLUDED = Reason("with an excluded observation", is_expected=True)
UNOBSERVED = Reason("not yet observed")
SET_ASIDE = Reason("set aside")
RETRACTED = Reason("retracted")
INCOMPLETE = Reason("incomplete")
RETROSPECTIVE = Reason("retrospective")
LATE = Reason("late")
NO_POPULATION = Reason("without a population")
TIED_PEAK = Reason("with a tied peak week")
UNKNOWN_CATEGORY = Reason("with a category that has no place in the order")


def not_selected(column: str) -> Reason:
    label = f"at other {column.replace('_', ' ')}s".replace("ss", "ses")
    return Reason(label, is_expected=True)


def off_the_scale(scale: str) -> Reason:
    return Reason(f"negative, so not on the {scale} scale")


@dataclass(frozen=True)
class Account:
    """What a step left out, and what it has to say. The accounts of several steps add up."""

    entries: tuple[tuple[Reason, int], ...] = ()
    notes: tuple[Note, ...] = ()

    def __add__(self, other: "Account") -> "Account":
        notes = tuple(dict.fromkeys(self.notes + other.notes))
        return Account(self.entries + other.entries, notes)

    @property
    def counts(self) -> dict[Reason, int]:
        totals: Counter[Reason] = Counter()
        for reason, number in self.entries:
            if number:
                totals[reason] += number
        return {reason: number for reason, number in totals.items() if number}


def noted(*texts: str | Note, topic: Topic = Topic.DATA) -> Account:
    """An account that only has something to say. `topic` is for those that are plain text."""
    notes = (text if isinstance(text, Note) else Note(text, topic) for text in texts)
    return Account(notes=tuple(notes))


def warned(*texts: str) -> Account:
    """As `noted`, and a Python caller is told at once. A command shows them with its result."""
    for text in texts:
        log.warning("%s", text, extra={"is_shown": True})
    return noted(*texts)


def tallied(reason: Reason, number: int) -> Account:
    return Account(((reason, int(number)),))


@dataclass(frozen=True)
class LeftOut:
    """A reason, or none, for each of some tasks or forecasts. The first reason given stands."""

    codes: Ints
    """0 for those that are kept, else one more than the position in `reasons`."""
    reasons: tuple[Reason, ...] = ()

    @classmethod
    def none_of(cls, size: int) -> "LeftOut":
        return cls(np.zeros(size, np.int8))

    @property
    def kept(self) -> Flags:
        return np.asarray(self.codes == 0)

    def also(self, which: object, reason: Reason) -> "LeftOut":
        """Leave out some more. `which` is a mask or an array of positions."""
        chosen = np.zeros(len(self.codes), bool)
        chosen[np.asarray(which)] = True
        reasons = tuple(dict.fromkeys((*self.reasons, reason)))
        codes = self.codes.copy()
        codes[chosen & self.kept] = reasons.index(reason) + 1
        return LeftOut(codes, reasons)

    def for_reason(self, reason: Reason) -> Flags:
        code = self.reasons.index(reason) + 1 if reason in self.reasons else -1
        return np.asarray(self.codes == code)

    def for_forecasts(self, task: Ints) -> "LeftOut":
        """From the reasons of tasks, those of the forecasts with these task numbers."""
        return LeftOut(self.codes[task], self.reasons)

    @property
    def account(self) -> Account:
        numbered = enumerate(self.reasons, 1)
        return Account(tuple((why, int((self.codes == code).sum())) for code, why in numbered))
