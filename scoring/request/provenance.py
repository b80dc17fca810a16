"""Where a result comes from. It describes a result, and never steers how one is computed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ingest.base.errors import counted
from ingest.base.progress import log
from scoring.request.account import SCORED, SET_ASIDE, UNOBSERVED, Account
from scoring.request.scales import NATURAL, Scale

if TYPE_CHECKING:
    import pandas as pd

_warnings_given: set[tuple[object, ...]] = set()
"""A notebook asks many questions of one selection, and need hear of its gaps only once."""


@dataclass(frozen=True)
class Provenance:
    hub: str = ""
    folder: str = ""
    commit: str | None = None
    simulated: bool = False
    target: str = ""
    output_type: str = ""
    scale: Scale = NATURAL
    truth: str = ""
    selection: str = ""
    baseline: str | None = None
    account: Account = field(default_factory=Account)

    def adding(self, account: Account) -> "Provenance":
        return replace(self, account=self.account + account)

    def keeping_apart(self, is_apart: Callable[[str, str], bool]) -> "Provenance":
        """Drop the notes on totals that no mean takes with their parts any more.

        `is_apart` is asked about a task column and the value that is its total.
        """
        notes = tuple(n for n in self.account.notes if not (n.total and is_apart(*n.total)))
        return replace(self, account=replace(self.account, notes=notes))

    def heading(self) -> list[str]:
        commit = f", commit {self.commit[:10]}" if self.commit else ""
        form = ", ".join(filter(None, [self.output_type, self.scale.heading]))
        lines = {
            "Hub": f"{self.hub} ({self.folder}{commit})" if self.folder else self.hub,
            "Target": f"{self.target} ({form})" if self.output_type else self.target,
            "Tasks": self.selection,
            "Truth": self.truth,
        }
        warning = ["SIMULATED DATA: no real forecasts or observations."] if self.simulated else []
        return warning + [f"{label + ':':<8}{text}" for label, text in lines.items() if text]

    def accounting(self) -> list[str]:
        """The sentence that counts every forecast, if there are any."""
        counts = self.account.counts
        always = dict.fromkeys((SCORED, UNOBSERVED, SET_ASIDE) if SCORED in counts else (), 0)
        parts = ", ".join(f"{n:,} {reason.label}" for reason, n in (always | counts).items())
        return [f"Of {counted(sum(counts.values()), 'forecast')}: {parts}."] if counts else []

    def notes(self) -> list[str]:
        return list(map(str, sorted(self.account.notes, key=lambda note: note.topic)))

    def attach(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """Put this in a result's `attrs`, and warn of forecasts that a caller might not miss."""
        counts = self.account.counts
        frame.attrs = {
            "heading": self.heading(),
            "notes": [*self.accounting(), *self.notes()],
            "counts": {reason.label: number for reason, number in counts.items()},
            "baseline": self.baseline,
            "output_type": self.output_type,
        }
        gaps = [(reason, number) for reason, number in counts.items() if not reason.is_expected]
        if gaps and (warning := (self.folder, self.target, *gaps)) not in _warnings_given:
            _warnings_given.add(warning)
            log.warning("%s See .attrs['notes'].", self.accounting()[0], extra={"is_shown": True})
        return frame
