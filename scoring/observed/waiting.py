"""Saying that nothing selected has been observed yet, and what can be scored instead."""

import pandas as pd

from ingest.base.errors import DataError
from ingest.base.weeks import ALL_TIME
from ingest.workspace.truth import ANY_DATE
from scoring.observed.truth import Truth
from scoring.request.session import Session


class NothingObservedError(DataError):
    """The forecasts are sound, and their time has not come."""


def _newest_observed_round(
    session: Session, target: str, rounds_observed: pd.Series
) -> pd.Timestamp | None:
    """Of the rounds that were not selected, the newest that has forecasts and is observed."""
    forecasts, selected = session.workspace.forecasts, session.request.rounds
    loaded = forecasts.rounds(ALL_TIME)
    lacking = {day for _, _, day in loaded} - {day for name, _, day in loaded if name == target}
    files = forecasts.submitted_files()
    rounds = files.loc[
        ~files["is_unread"] & files["last_round"].isin(rounds_observed), "last_round"
    ]
    return max(
        (day for day in rounds if not selected.holds(day.date()) and day.date() not in lacking),
        default=None,
    )


def nothing_observed_yet(
    session: Session, truth: Truth, tasks: pd.DataFrame
) -> NothingObservedError | None:
    """None if time is not the cause."""
    known, ends = truth.known(), truth.days_of(tasks)
    is_observed = known.rows.values[["observation", "category"]].notna().any(axis=1)
    observed_days = known.rows.keys.loc[is_observed, "target_end_date"].drop_duplicates()
    last = observed_days.max()
    if pd.isna(last) or ends.isna().any() or ends.min() <= last:
        return None
    is_weekly = session.workspace.profile.target(truth.target).step == "week"
    has_dates = tasks["target_end_date"].notna().all()
    if is_weekly and has_dates and last.weekday() not in set(ends.dt.day_of_week):
        return None  # later weeks, named as these are, would not meet the forecasts either
    as_of = max(version.as_of for version in known.versions)
    dated = f", of {as_of}," if as_of > ANY_DATE else ""
    ahead = (ends - tasks["reference_date"]).min()
    way = "Ask again when later weeks are out, or pass them with --truth FILE."
    if newest := _newest_observed_round(session, truth.target, observed_days - ahead):
        way = f"The newest round that can be scored is {newest:%Y-%m-%d}."
    return NothingObservedError(
        f"Nothing selected has been observed yet. The newest truth{dated} ends on {last:%Y-%m-%d}. "
        f"{way}"
    )
