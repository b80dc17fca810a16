"""What makes a forecast complete: the quantile levels or cdf thresholds that are asked for."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ingest.base.output_types import CDF, QUANTILE
from ingest.workspace.forecasts import Candidates
from scoring.forecasts.targets import TargetChoice
from scoring.forecasts.tasks import target_by_round
from scoring.metrics.arrays import Flags, Ints
from scoring.request.session import Session

Thresholds = frozenset[float | str]
_DIGITS = 6  # of a threshold, as the store keeps it


def asked_levels(
    session: Session, target: TargetChoice, tasks: pd.DataFrame
) -> list[tuple[float, ...]]:
    """For each task, the levels that its round asks for; without any, the commonest set."""
    if target.read_as is not QUANTILE:
        return [()] * len(tasks)
    workspace, name = session.workspace, target.read_target
    by_round = target_by_round(workspace.profile, name, tasks)
    asked = [variant.levels for variant in by_round.variants]
    if not all(asked):
        usual = workspace.forecasts.commonest_levels(name, session.request.rounds)
        asked = [levels or usual for levels in asked]
    return [asked[number] for number in by_round.variant]


def _thresholds(ids: Iterable[float | str]) -> Thresholds:
    """Thresholds in a form that can be compared, whether they came as numbers or as text."""

    def comparable(threshold: float | str) -> float | str:
        try:
            return round(float(threshold), _DIGITS)
        except ValueError:
            return threshold

    return frozenset(map(comparable, ids))


def _commonest_by_task(task: Ints, given: list[Thresholds]) -> dict[int, Thresholds]:
    """The thresholds that most forecasts of each task have. Of equally common sets, the largest."""
    counts: dict[int, Counter[Thresholds]] = defaultdict(Counter)
    for number, thresholds in zip(task.tolist(), given, strict=True):
        counts[number][thresholds] += 1
    return {
        number: max(sets, key=lambda each: (sets[each], len(each)))
        for number, sets in counts.items()
    }


def complete_cdfs(session: Session, target: str, candidates: Candidates) -> Flags:
    """Whether each cdf has the thresholds that its round requires, or else its task's usual ones.

    The ranked probability score is a sum over thresholds, so leaving some out would lower it.
    """
    ids, task = candidates.forecasts["forecast_id"], candidates.forecasts["task"]
    given: list[Thresholds] = [frozenset()] * len(ids)
    blocks = session.workspace.forecasts.values(ids, np.arange(len(ids)), CDF)
    for block in blocks:
        thresholds = _thresholds(block.ids)
        for row in block.rows.tolist():
            given[row] = thresholds
    by_round = target_by_round(session.workspace.profile, target, candidates.tasks)
    required = [_thresholds(variant.thresholds) for variant in by_round.variants]
    usual = {} if all(required) else _commonest_by_task(task, given)
    asked = (required[by_round.variant[number]] or usual[number] for number in task.tolist())
    return np.array([wanted <= own for wanted, own in zip(asked, given, strict=True)], bool)
