"""Which tasks a request selects: by its filters and, in the columns without one, by default."""

import math

import pandas as pd

from ingest.base.errors import unknown
from ingest.base.locations import state_code
from ingest.hub.profile import Published
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import plain_value
from scoring.forecasts.tasks import ALL_AGES, texts
from scoring.request.account import UNPUBLISHED, Account, LeftOut, not_selected, noted
from scoring.request.notes import NothingFor
from scoring.request.request import ALL
from scoring.request.session import Session

_SETTINGS_THAT_SELECT = {
    "totals": "location",
    "skip_locations": "location",
    "first_horizon": "horizon",
}


def _number(horizon: str) -> float:
    """A horizon that is text comes after the numbers."""
    return int(horizon) if horizon.removeprefix("-").isdigit() else math.inf


def _default(name: str, present: set[str], hub: Hub) -> set[str]:
    if name == "location":
        return hub.geography.one_level(present)
    if name == "horizon":
        return {horizon for horizon in present if _number(horizon) >= hub.profile.first_horizon}
    return {ALL_AGES} if name == "age_group" and ALL_AGES in present else present


def _named(name: str, given: tuple[str, ...], present: set[str], session: Session) -> set[str]:
    """The values that a user named, as the hub spells them."""
    values, known = {plain_value(text) or text for text in given}, present
    if name == "location":
        profile = session.workspace.profile
        known = present | {*profile.locations, *session.workspace.listed_locations()}
        by_case = {location.casefold(): location for location in sorted(known)}
        spelled = map(profile.spell_location, given)
        values = {by_case.get(text.casefold()) or state_code(text) or text for text in spelled}
    absent = sorted(values - present)
    strangers = [value for value in absent if value not in known and name != "horizon"]
    if strangers or not values & present:
        ordered = sorted(present, key=_number if name == "horizon" else str)
        raise unknown(name.replace("_", " "), (strangers or absent)[0], ordered)
    return values


def _unpublished(tasks: pd.DataFrame, published: Published) -> pd.Series:
    out = tasks["target_end_date"] > pd.Timestamp(published.last_target_date)
    for location, rounds in published.without.items():
        days = [pd.Timestamp(day) for day in rounds]
        out |= (tasks["location"] == location) & tasks["reference_date"].isin(days)
    return out


def choose_tasks(tasks: pd.DataFrame, session: Session) -> tuple[LeftOut, Account]:
    request, left_out, account = session.request, LeftOut.none_of(len(tasks)), Account()
    for name in sorted(request.filters.keys() - set(tasks.columns)):
        if request.filters[name] != ALL:
            raise unknown("task column", name, tasks.columns)
    defaulted: tuple[str, ...] = ("location", "horizon", "age_group")
    if request.keep_all:  # but a profile that is given with a DataFrame still counts
        given_settings = {} if request.as_dashboard else session.workspace.hub.overlay
        defaulted = tuple(c for s, c in _SETTINGS_THAT_SELECT.items() if s in given_settings)
    for name in dict.fromkeys([*defaulted, *request.filters]):
        given = request.filters.get(name)
        if name not in tasks or given == ALL:
            continue
        column = texts(tasks[name])
        present = set(column.dropna().unique())
        if given:
            values = _named(name, given, present, session)
            kept = column.isin(values)
            if absent := values - present:
                account += noted(NothingFor(name, tuple(sorted(absent))))
        else:
            kept = column.isin(_default(name, present, session.workspace.hub)) | column.isna()
        left_out = left_out.also(~kept, not_selected(name))
    if request.published:
        left_out = left_out.also(_unpublished(tasks, request.published), UNPUBLISHED)
    return left_out, account
