"""Keeping track of why each task or forecast is left out."""

from dataclasses import dataclass

import numpy as np

from scoring.metrics.arrays import Flags, Ints
from scoring.request.account import Account, Reason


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
