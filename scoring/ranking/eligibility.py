"""Who is ranked."""

from dataclasses import dataclass, replace

import numpy as np

from ingest.base.errors import DataError
from scoring.evaluate.scores import Scores
from scoring.metrics.arrays import Floats
from scoring.request.account import SCORED, UNRANKED, Account, noted, tallied
from scoring.request.notes import BelowTheCut, NothingScoredFrom
from scoring.request.request import Eligibility


@dataclass(frozen=True)
class Field:
    """The models that are ranked, with their scores."""

    scores: Scores
    share: Floats
    """The part of the scored tasks that each of `scores.models` answered."""
    baseline: str | None


def _shares(scores: Scores) -> Floats:
    tasks = int(np.count_nonzero(np.diff(scores.task, prepend=-1)))
    return np.bincount(scores.model, minlength=len(scores.models)) / max(tasks, 1)


def choose_field(scores: Scores, asked: Eligibility) -> Field:
    """Models that the user names or adds face only a cut that the user sets, and the baseline
    faces none."""
    roster, share, account = scores.roster, _shares(scores), Account()
    roster.require([*asked.models, *filter(None, [asked.baseline])])
    baseline, chosen = asked.baseline or roster.baseline, {*asked.models, *roster.added}
    is_ranked, below = np.zeros(len(scores.models), bool), []
    for index, model in enumerate(scores.models):
        if not share[index] or (asked.models and model not in chosen and model != baseline):
            continue
        usual = 0 if model in chosen else roster.min_share
        needed = usual if asked.min_share is None else asked.min_share
        is_ranked[index] = model == baseline or share[index] >= needed - 1e-12
        if not is_ranked[index]:
            below.append((model, float(share[index])))
    if below:
        cut = roster.min_share if asked.min_share is None else asked.min_share
        account += noted(BelowTheCut(cut, tuple(sorted(below, key=lambda pair: -pair[1]))))
    scored = {model for model, part in zip(scores.models, share, strict=True) if part}
    if silent := sorted(chosen - scored):
        account += noted(NothingScoredFrom(tuple(silent)))
    if not is_ranked.any():
        why = " ".join(scores.provenance.adding(account).notes()[:1])
        raise DataError(f"No model is left to rank. Lower --min-share. {why}")
    kept = is_ranked[scores.model]
    unranked = int((~kept).sum())
    account += tallied(SCORED, -unranked) + tallied(UNRANKED, unranked)
    provenance = replace(scores.provenance.adding(account), baseline=baseline)
    return Field(replace(scores.where(kept), provenance=provenance), share, baseline)
