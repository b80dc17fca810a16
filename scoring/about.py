"""What goes with a result: where it comes from, and what became of every forecast."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ingest.errors import counted
from ingest.progress import log

SCORED = "scored"
UNOBSERVED = "not yet observed"
SET_ASIDE = "set aside"
UNRANKED = "from unranked models"
_CHOSEN = ("at other ", "superseded", "used", "outside")  # reasons that a caller expects


@dataclass
class About:
    """Plain values only, so that it can be cached and kept in a DataFrame's `attrs`."""

    hub: str = ""
    folder: str = ""
    commit: str | None = None
    simulated: bool = False
    target: str = ""
    output_type: str = ""
    scale: str = "natural"
    truth: str = ""
    selection: str = ""
    baseline: str | None = None
    min_share: float = 0
    retrospective: bool = False
    hub_models: list[str] = field(default_factory=list)
    added_models: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def count(self, reason: str, number: int) -> None:
        if number:
            self.counts[reason] = self.counts.get(reason, 0) + int(number)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def heading(self) -> list[str]:
        commit = f", commit {self.commit[:10]}" if self.commit else ""
        scale = {"log": ", on log(x + 1)", "per100k": ", per 100,000"}.get(self.scale, "")
        lines = {
            "Hub": f"{self.hub} ({self.folder}{commit})" if self.folder else self.hub,
            "Target": f"{self.target} ({self.output_type}{scale})"
            if self.output_type
            else self.target,
            "Tasks": self.selection,
            "Truth": self.truth,
        }
        warning = ["SIMULATED DATA: no real forecasts or observations."] if self.simulated else []
        return warning + [f"{label + ':':<8}{text}" for label, text in lines.items() if text]

    def accounting(self) -> list[str]:
        if not self.counts:
            return []
        always = dict.fromkeys((SCORED, UNOBSERVED, SET_ASIDE) if SCORED in self.counts else (), 0)
        counts = always | self.counts
        parts = ", ".join(f"{number:,} {reason}" for reason, number in counts.items())
        return [f"Of {counted(Counter(self.counts).total(), 'forecast')}: {parts}."]

    def attach(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Put this in a result's `attrs`, and warn of forecasts that a caller might not miss."""
        attrs: dict[str, Any] = {
            "heading": self.heading(),
            "notes": [*self.accounting(), *self.notes],
            "counts": dict(self.counts),
            "baseline": self.baseline,
            "output_type": self.output_type,
        }
        frame.attrs = attrs
        lost = [r for r in self.counts if r not in (SCORED, UNRANKED) and not r.startswith(_CHOSEN)]
        if lost:
            log.warning("%s See .attrs['notes'].", self.accounting()[0], extra={"is_shown": True})
        return frame
