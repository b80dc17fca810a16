"""Keeping a hub's task columns apart from the columns that scoring adds.

A hub may call a task column `unit`, `rank` or `observed`. In `Scores.tasks` such a column has a
mark after its name, so that no step can take it for ours. Results give it its own name back.
"""

from collections.abc import Iterable

import pandas as pd

from ingest.base.errors import UsageError
from scoring.metrics.table import METRICS

DETAILS = ("observed", "count_change", "rate_change")
"""Columns that describe a task's outcome, and do not tell tasks apart."""
FLAGS = ("retro", "imputed")
KINDS_APART = ("unit", "scale", "output_type", "target")
"""Columns across whose values a mean would mix unlike scores."""
_OF_A_LEADERBOARD = ("model_id", "rank", "n", "share", "retro_share", "could_be_best")
_OURS = frozenset((*DETAILS, *FLAGS, *KINDS_APART, *_OF_A_LEADERBOARD, *METRICS))
_MARK = " (task column)"


def is_ours(name: str) -> bool:
    """Whether scoring may add a column of this name, or of an interval's end."""
    stem = name.removesuffix("_low").removesuffix("_high")
    return stem in _OURS or stem.endswith("_relative_skill")


def marked(name: str) -> str:
    """The name under which a hub's task column is held."""
    return name + _MARK if is_ours(name) else name


def unmarked(name: str) -> str:
    return name.removesuffix(_MARK)


def held_as(name: str, tasks: pd.DataFrame) -> str:
    """The column of `Scores.tasks` that a user means. The hub's own comes before ours."""
    return marked(name) if marked(name) in tasks else name


def marked_among(names: Iterable[object]) -> list[str]:
    """The hub's own names of those columns that bear the mark."""
    return [unmarked(name) for name in map(str, names) if name.endswith(_MARK)]


def with_own_names(result: pd.DataFrame) -> pd.DataFrame:
    """Give task columns their names back. A result cannot have two columns of one name."""
    names = marked_among(result.columns)
    for name in (name for name in names if name in result):
        raise UsageError(
            f"The task column '{name}' has the name of another column of this result. A "
            f"leaderboard that is not split by '{name}' can be made. For this result, rename the "
            "column in the forecasts and the truth."
        )
    return result.rename(columns={marked(name): name for name in names}) if names else result
