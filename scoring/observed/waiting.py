"""Saying that nothing selected has been observed yet, and what can be scored instead."""

import pandas as pd

from ingest.base.errors import DataError
from ingest.workspace.truth import ANY_DATE
from scoring.observed.truth import Truth
from scoring.request.session import Session


class NothingObservedError(DataError):
    """The forecasts are sound, and their time has not come."""


def nothing_observed_yet(
    session: Session, truth: Truth, tasks: pd.DataFrame
) -> NothingObservedError | None:
    """None if time is not the cause."""
    known, ends = truth.known(), tasks["target_end_date"]
    rows = known.table[known.table[["observation", "category"]].notna().any(axis=1)]
    last = rows["target_end_date"].max()
    if pd.isna(last) or ends.isna().any() or ends.min() <= last:
        return None
    as_of = max(version.as_of for version in known.versions)
    dated = f", of {as_of}," if as_of > ANY_DATE else ""
    files = session.workspace.forecasts.submitted_files()
    rounds = files["last_round"][
        files["last_round"] + (ends - tasks["reference_date"]).min() <= last
    ]
    way = "No round can be scored with it."
    if len(rounds):
        way = f"The newest round that can be scored is {rounds.max():%Y-%m-%d}."
    return NothingObservedError(
        f"Nothing selected has been observed yet. The newest truth{dated} ends on {last:%Y-%m-%d}. "
        f"{way}"
    )
