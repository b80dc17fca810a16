"""The output types of the hubverse, and the legacy hubs' `point`: one row for each."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class OutputType:
    name: str
    ids: Literal["levels", "thresholds", "categories", "names", "none"]
    """What its `output_type_id` holds."""
    is_probability: bool = False
    stand_ins: tuple[str, ...] = ()
    """The types whose median is scored where a model gave no forecast of this one."""
    ranked_by: str | None = None
    """The metric that ranks it, where that is not the first in the table of metrics."""
    legacy_name: str | None = None

    @property
    def ascends(self) -> bool:
        """Whether its values must rise with its ids."""
        return self.ids in ("levels", "thresholds")


QUANTILE = OutputType("quantile", "levels")
SAMPLE = OutputType("sample", "names")
PMF = OutputType("pmf", "categories", is_probability=True, legacy_name="category")
CDF = OutputType("cdf", "thresholds", is_probability=True)

# The richest comes first, since a target is scored on the first of these that it has.
OUTPUT_TYPES = {
    kind.name: kind
    for kind in (
        QUANTILE,
        SAMPLE,
        PMF,
        CDF,
        OutputType("median", "none", stand_ins=("quantile",)),
        OutputType("mean", "none", ranked_by="se_point"),
        OutputType("point", "none", stand_ins=("median", "quantile")),
    )
}


def output_type_named(text: str) -> OutputType | None:
    """The type that a cell names, in any letter case."""
    name = text.strip().lower()
    return next((t for t in OUTPUT_TYPES.values() if name in (t.name, t.legacy_name)), None)
