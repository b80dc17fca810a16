"""Accounting for what loading set aside, as far as it touches a selection."""

from collections import Counter

import numpy as np

from ingest.base import problems
from ingest.workspace.problems import Problem
from scoring.forecasts.reasons import LeftOut
from scoring.request import notes
from scoring.request.account import RETRACTED, SET_ASIDE, Account, noted, tallied
from scoring.request.session import Session

_MOST_EXAMPLES = 2


def account_for_faults(
    set_aside: list[tuple[int, Problem]], tasks_left_out: LeftOut, session: Session
) -> Account:
    """Count the selected forecasts that were set aside, and tell of unusable rows and files."""
    left_out = tasks_left_out.for_forecasts(np.array([task for task, _ in set_aside], int))
    selected = [pair[1] for pair, kept in zip(set_aside, left_out.kept, strict=True) if kept]
    faults = [problem for problem in selected if problem.reason != problems.RETRACTED]
    account = left_out.account + tallied(RETRACTED, len(selected) - len(faults))
    account += tallied(SET_ASIDE, len(faults))
    if faults:
        counts = Counter(problem.reason for problem in faults).most_common()
        account += noted(notes.SetAside(tuple(counts), str(faults[0])))
    unusable = session.workspace.problems.outside_forecasts(session.request.rounds)
    account += noted(*(notes.NotRead(str(problem)) for problem in unusable[:_MOST_EXAMPLES]))
    if len(unusable) > _MOST_EXAMPLES:
        account += noted(notes.MoreNotRead(len(unusable) - _MOST_EXAMPLES))
    if (faults or unusable) and session.workspace.home:
        account += noted(notes.ProblemsAreListed())
    return account
