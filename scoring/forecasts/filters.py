"""Which tasks a request selects: by its filters and, in the columns without one, by default."""

import math

import pandas as pd

from ingest.base.errors import UsageError, listing, unknown
from ingest.base.labels import natural_order
from ingest.hub.geography import Geography
from ingest.hub.profile import Published
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import is_scenario_column, plain_value
from ingest.workspace.truth import texts
from scoring.forecasts.tasks import ALL_AGES
from scoring.metrics.arrays import Flags
from scoring.request.account import UNPUBLISHED, Account, LeftOut, Topic, not_selected, noted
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


def _named_locations(given: tuple[str, ...], present: set[str], session: Session) -> set[str]:
    """The locations that a user named, in each way that the hub has spelt them."""
    geography, found = session.workspace.hub.geography, set()
    known = present | session.workspace.listed_locations()
    for typed in geography.rejoin(given, known):
        location = geography.find(typed, present) or geography.find(typed, known)
        if location is None:
            raise unknown("location", typed, sorted(present, key=natural_order))
        found.update(geography.spellings(location, present) or [location])
    if not found & present:
        raise UsageError(
            f"There is nothing for location {listing(given)} here. Choose from: "
            f"{listing(sorted(present, key=natural_order), 120)}."
        )
    return found


def _named(name: str, given: tuple[str, ...], present: set[str]) -> set[str]:
    """The values of another column that a user named. Only a horizon may be absent."""
    values = {plain_value(text) or text for text in given}
    absent = sorted(values - present)
    if absent and (name != "horizon" or not values & present):
        raise unknown(name.replace("_", " "), absent[0], sorted(present, key=natural_order))
    return values


def _note_respelt(locations: set[str], geography: Geography) -> Account:
    if not (places := geography.respelt(locations)):
        return Account()
    pairs = listing((" and ".join(spellings) for spellings in places), 5)
    return noted(f"The forecasts spell some places in two ways ({pairs}). Each counts apart.")


def _unpublished(tasks: pd.DataFrame, published: Published) -> pd.Series:
    out = tasks["target_end_date"] > pd.Timestamp(published.last_target_date)
    out |= tasks["reference_date"].isin(list(map(pd.Timestamp, published.without_rounds)))
    if published.without_locations:
        out |= tasks["location"].isin(published.without_locations)
    for location, rounds in published.without.items():
        days = [pd.Timestamp(day) for day in rounds]
        out |= (tasks["location"] == location) & tasks["reference_date"].isin(days)
    return out


def _note_scenarios(tasks: pd.DataFrame, kept: Flags) -> Account:
    """At most one scenario came about, so a mean over several must never pass unremarked."""
    account = Account()
    for name in filter(is_scenario_column, tasks.columns):
        scenarios = sorted(texts(tasks[name])[kept].dropna().unique(), key=natural_order)
        if len(scenarios) > 1:
            account += noted(
                f"These are projections under {len(scenarios)} scenarios "
                f"({listing(scenarios, 6)}), which did not all come about. A mean takes them "
                f"together, unless --by {name} ranks each apart or --where {name}={scenarios[0]} "
                "picks one.",
                topic=Topic.RANKING,
            )
    return account


def choose_tasks(
    tasks: pd.DataFrame, session: Session, has_own_horizons: bool = True
) -> tuple[LeftOut, Account]:
    """Horizons that were only worked out from dates are not cut by default."""
    request, left_out, account = session.request, LeftOut.none_of(len(tasks)), Account()
    for name in sorted(request.filters.keys() - set(tasks.columns)):
        if request.filters[name] != ALL:
            raise unknown("task column", name, tasks.columns)
    defaulted: tuple[str, ...] = ("location", "horizon", "age_group")
    if request.keep_all:  # but a profile that is given with a DataFrame still counts
        given_settings = {} if request.as_dashboard else session.workspace.hub.overlay
        defaulted = tuple(c for s, c in _SETTINGS_THAT_SELECT.items() if s in given_settings)
    if not has_own_horizons:
        defaulted = tuple(name for name in defaulted if name != "horizon")
    for name in dict.fromkeys([*defaulted, *request.filters]):
        given = request.filters.get(name)
        if name not in tasks or given == ALL:
            continue
        column = texts(tasks[name])
        present = set(column.dropna().unique())
        if given:
            if name == "location":
                values = _named_locations(given, present, session)
            else:
                values = _named(name, given, present)
            kept = column.isin(values)
            if absent := values - present:
                lacking = listing(sorted(absent, key=natural_order))
                account += noted(f"There is nothing for {name.replace('_', ' ')} {lacking}.")
        else:
            kept = column.isin(_default(name, present, session.workspace.hub)) | column.isna()
        left_out = left_out.also(~kept, not_selected(name))
    if request.published:
        left_out = left_out.also(_unpublished(tasks, request.published), UNPUBLISHED)
    if "location" in tasks:
        chosen = set(tasks["location"][left_out.kept].dropna().unique())
        account += _note_respelt(chosen, session.workspace.hub.geography)
    return left_out, account + _note_scenarios(tasks, left_out.kept)
