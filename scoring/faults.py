"""Accounting for what loading set aside, as far as it touches a selection."""

from collections import Counter

import numpy as np

from ingest import sql
from ingest.errors import listing, located
from ingest.submissions.checks import MISSING, REPEATED, RETRACTED
from ingest.workspace import Workspace
from scoring.about import SET_ASIDE, About
from scoring.options import Request
from scoring.tasks import SAME_TASK, Reasons

_MOST_EXAMPLES = 2


def account_for_faults(
    workspace: Workspace, request: Request, where: str, reasons: Reasons, about: About
) -> None:
    """Count the selected forecasts that were set aside, and tell of unusable rows and files."""
    faults = sql.rows(
        workspace.con,
        f"SELECT t.task, reason, path, line, message FROM (FROM hub_problems WHERE {where}) f "
        f"JOIN task_list t ON {SAME_TASK} JOIN hub_files USING (file_id) ORDER BY path, line",
    )
    reasons.spread(np.array([fault[0] for fault in faults], int)).tally(about)
    faults = [fault for fault in faults if reasons.codes[fault[0]] == 0]
    kinds = Counter(reason for _, reason, *_ in faults)
    about.count(RETRACTED, kinds.pop(RETRACTED, 0))
    about.count(SET_ASIDE, kinds.total())
    if kinds:
        example = next(located(*fault[2:]) for fault in faults if fault[1] != RETRACTED)
        summary = listing(f"{number:,} {reason}" for reason, number in kinds.most_common())
        about.note(f"Set aside: {summary}. For example, {example}")
    unusable = sql.rows(
        workspace.con,
        "SELECT path, line, message FROM hub_problems JOIN hub_files USING (file_id) WHERE "
        "is_current AND kind IN ('submission', 'locations', 'census') AND target IS NULL "
        f"AND reason NOT IN ('{REPEATED}', '{MISSING}') AND "
        f"coalesce({request.rounds.sql('first_round')} OR "
        f"{request.rounds.sql('last_round')}, true) ORDER BY ALL",
    )
    for fault in unusable[:_MOST_EXAMPLES]:
        about.note(f"Not read: {located(*fault)}")
    if len(unusable) > _MOST_EXAMPLES:
        about.note(f"{len(unusable) - _MOST_EXAMPLES:,} more files or rows could not be read.")
    if (kinds or unusable) and not request.keep_all:
        about.note("`ingest status --problems` lists everything that was set aside.")
