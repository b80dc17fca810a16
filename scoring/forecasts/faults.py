"""Accounting for the forecasts, rows and files that loading set aside."""

from collections import Counter
from fnmatch import fnmatchcase

import numpy as np

from ingest.base import problems
from ingest.base.errors import listing
from ingest.hub.listing import location_patterns
from ingest.workspace.advice import problems_command
from ingest.workspace.inventory import Problem
from scoring.request.account import RETRACTED, SET_ASIDE, Account, LeftOut, Topic, noted, tallied
from scoring.request.session import Session

_MOST_EXAMPLES = 2


def _where_they_are_listed(faults: list[Problem], session: Session) -> Account:
    """The store lists the faults of the hub's present files: not added ones, nor earlier ones."""
    home, profile = session.workspace.home, session.workspace.profile
    if home is None or session.request.on_time:
        return Account()
    patterns = [*(f"{folder}/*" for folder in profile.folders), *location_patterns(profile)]
    paths = {problem.path for problem in faults}
    stored = {path for path in paths if any(fnmatchcase(path, each) for each in patterns)}
    if not stored:
        return Account()
    what = "everything that was set aside" if stored == paths else "those in the hub's own files"
    return noted(f"`{problems_command(home)}` lists {what}.", topic=Topic.METHOD)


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
        reasons = listing(f"{number:,} {reason}" for reason, number in counts)
        account += noted(f"Set aside: {reasons}. For example, {faults[0]}")
    unusable = session.workspace.problems.outside_forecasts(session.request.rounds)
    account += noted(*(f"Not read: {problem}" for problem in unusable[:_MOST_EXAMPLES]))
    if (more := len(unusable) - _MOST_EXAMPLES) > 0:
        account += noted(f"{more:,} more files or rows could not be read.")
    workspace = session.workspace
    if misnamed := workspace.problems.misnamed_files(session.request.rounds, workspace.profile):
        files = listing((f"{path.rpartition('/')[2]} ({day})" for path, day in misnamed), 3)
        account += noted(
            "These files are named for another round than their rows, and count for the round "
            f"of their rows: {files}.",
            topic=Topic.RANKING,
        )
    return account + _where_they_are_listed([*faults, *unusable], session)
