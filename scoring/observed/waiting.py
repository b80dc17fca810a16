"""Saying that nothing selected has been observed yet, and what can be scored instead."""

from datetime import timedelta

import pandas as pd

from ingest.base.errors import DataError
from ingest.base.weeks import ALL_TIME
from ingest.workspace.truth import ANY_DATE
from scoring.observed.truth import Truth
from scoring.request.session import Session


class NothingObservedError(DataError):
    """The forecasts are sound, and their time has not come."""


def _round_to_offer(session: Session, target: str, observed: pd.Series, ahead: timedelta) -> str:
    """Name the newest round, of those not selected, whose forecasts meet an observed day.

    For a round that has not been read, that is judged by how far `ahead` the selected ones look.
    """
    forecasts, selected = session.workspace.forecasts, session.request.rounds
    loaded = {day for _, _, day in forecasts.rounds(ALL_TIME)}
    days, files = {day.date() for day in observed}, forecasts.submitted_files()
    ends = forecasts.dates_forecast(target, session.workspace.profile.first_horizon)
    sure = {day for day, end in ends if end in days}
    named = {day.date() for day in files.loc[~files["is_unread"], "last_round"].dropna()}
    likely = {day for day in named - loaded if day + ahead in days}
    newest = max((day for day in sure | likely if not selected.holds(day)), default=None)
    if newest is None:
        return "Ask again when later weeks are out, or pass them with --truth FILE."
    if newest in sure:
        return f"The newest round that can be scored is {newest}."
    return f"At these horizons, the newest round that it reaches is {newest}."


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
    ahead = (ends - tasks["reference_date"]).min().to_pytimedelta()
    way = _round_to_offer(session, truth.target, observed_days.dropna(), ahead)
    return NothingObservedError(
        f"Nothing selected has been observed yet. The newest truth{dated} ends on {last:%Y-%m-%d}. "
        f"{way}"
    )
