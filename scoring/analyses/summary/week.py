"""Gathering a week's findings. A part that cannot be had is replaced by the reason."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

import pandas as pd

from ingest.base.errors import DataError
from ingest.base.weeks import Window
from ingest.hub.geography import Geography
from scoring.analyses.backtests.flat import with_flat_baseline
from scoring.analyses.submissions import submission_table
from scoring.analyses.summary.observed import Revisions, revisions_of_the_week
from scoring.analyses.summary.outlook import Outlook, outlook
from scoring.analyses.summary.standing import Standing, standing
from scoring.forecasts.selection import select
from scoring.observed.truth import Truth
from scoring.request.provenance import Provenance
from scoring.request.question import Eligibility, Question
from scoring.request.session import HubOrFrame, Session, newest_rounds, open_session

ROUNDS_RANKED = 4
_SPARE_ROUNDS = 3
"""One to see who moved, and two for the newest, which may have no observation yet."""
Part = TypeVar("Part")


@dataclass(frozen=True)
class Week:
    round: date
    provenance: Provenance
    geography: Geography
    submissions: pd.DataFrame
    outlook: Outlook | str
    standing: Standing | str
    revisions: Revisions | str


def _or_why_not(find: Callable[[], Part]) -> Part | str:
    try:
        return find()
    except DataError as error:
        return str(error)


def _gather(session: Session, rounds_ranked: int | None) -> Week:
    request = session.request
    if request.on_time:  # a workspace is rewound only once, so that must cover every round
        session.workspace.deadlines.rewind(request.rounds)
    days = newest_rounds(session.workspace, request, request.rounds, 1)
    selection = select(session.asking(rounds=Window(days[0], days[0])) if days else session)
    day, target = selection.tasks["reference_date"].max().date(), selection.target.name
    session = session.asking(target=target)  # earlier rounds may have another main target
    # --models chooses who is ranked, and neither who is missed nor who is in an ensemble.
    this_round = session.asking(rounds=Window(day, day), eligibility=Eligibility())
    revisions = _or_why_not(lambda: revisions_of_the_week(Truth(session, target), selection.tasks))
    if isinstance(revisions, str) and (why := session.workspace.missing_history):
        revisions += f" {why}"
    if selection.target.share_types:
        revisions = "Each round of a compositional target has counts of its own."
    return Week(
        round=day,
        provenance=selection.provenance,
        geography=session.workspace.hub.geography,
        submissions=submission_table(this_round),
        outlook=_or_why_not(lambda: outlook(this_round)),
        standing=_or_why_not(lambda: standing(with_flat_baseline(session), rounds_ranked)),
        revisions=revisions,
    )


def newest_week(hub: HubOrFrame, question: Question) -> Week:
    """`last` is the number of rounds to rank. With a first date instead, all from then on are."""
    ranked = question.last or (None if question.rounds.start else ROUNDS_RANKED)
    loaded = ranked + _SPARE_ROUNDS if ranked else None
    with open_session(hub, replace(question, last=loaded)) as session:
        return _gather(session, ranked)
