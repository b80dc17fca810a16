"""What became of every forecast: the reasons for leaving one out, and the count under each."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from scoring.request.notes import Note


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


def noted(*notes: Note) -> Account:
    return Account(notes=notes)


def tallied(reason: Reason, number: int) -> Account:
    return Account(((reason, int(number)),))
