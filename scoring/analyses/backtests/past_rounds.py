"""Each past round as a forecaster met it: its tasks, and the truth known by its deadline."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from ingest.base.errors import DataError, listing
from ingest.base.progress import progress
from ingest.workspace.truth import Observations
from scoring.analyses.observations import as_weekly
from scoring.forecasts.hub_form import in_hub_form
from scoring.forecasts.selection import Selection
from scoring.observed.truth import Truth
from scoring.request.account import Account, warned
from scoring.request.session import Session


@dataclass(frozen=True)
class PastRound:
    reference_date: date
    rows: pd.Index
    """Its positions in the selection's tasks."""
    tasks: pd.DataFrame
    history: pd.DataFrame
    truth: Observations
    """What `history` was made from."""


def past_rounds(session: Session, selection: Selection) -> tuple[list[PastRound], Account]:
    """A round is left out if nothing is known of the truth of its time."""
    target, profile = selection.target.read_target, session.workspace.profile
    truth, tasks = Truth(session, target), in_hub_form(selection.tasks, profile, target)
    rows_of = {
        day.date(): rows for day, rows in selection.tasks.groupby("reference_date").groups.items()
    }
    found, lacking = [], []
    with progress("Reading each round's truth", len(rows_of), in_notebooks=True) as advance:
        for day, known in truth.known_at_deadlines(list(rows_of)):
            # Excluded observations stay, since nobody yet knew them to be wrong.
            history = as_weekly(known.rows.one_each(), truth.target) if known else None
            if known is None or history is None or history.empty:
                lacking.append(str(day))
            else:
                own = tasks.loc[rows_of[day]].reset_index(drop=True)
                found.append(PastRound(day, rows_of[day], own, history, known))
            advance(1)
    account = session.of_the_past(rows_of)
    if not found:
        why = session.workspace.missing_history or ""
        raise DataError(
            f"There is no truth for '{truth.target}' as it was known at the deadline of round "
            f"{listing(lacking, 3)}, and revised data would be hindsight. Use a checkout with the "
            f"hub's whole git history, or a truth with an as_of column. {why}".rstrip()
        )
    if not lacking:
        return found, account
    note = (
        "The truth as it was known at the deadline is not on record for round "
        f"{listing(lacking, 6)}, so no forecast was made there: revised data would be hindsight."
    )
    return found, account + warned(note)


def with_progress(label: str, rounds: list[PastRound]) -> Iterator[PastRound]:
    with progress(label, len(rounds), in_notebooks=True) as advance:
        for each in rounds:
            yield each
            advance(1)
