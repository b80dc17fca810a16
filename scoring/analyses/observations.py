"""What was observed, as tables: the values that scoring would use, and rate-change categories."""

from dataclasses import replace

import pandas as pd

from ingest.base.errors import UsageError, listing, unknown
from ingest.base.output_types import PMF
from ingest.workspace.truth import Observations, TruthRows, beside, name_versions
from scoring.forecasts.filters import choose_tasks
from scoring.forecasts.targets import name_target, rate_change_target
from scoring.forecasts.tasks import describe, seasons
from scoring.observed.doubts import second_looks, why_missing
from scoring.observed.outcomes import OutcomeFinder
from scoring.observed.truth import Truth
from scoring.request.account import Account, noted
from scoring.request.session import Session


def one_row_each(truth: Truth, known: Observations) -> TruthRows:
    """One row for each place and date, whose values tell whether it `is_excluded`."""
    rows = known.rows.one_each()
    return replace(rows, values=rows.values.assign(is_excluded=truth.is_excluded(rows.keys)))


def as_weekly(rows: TruthRows, target: str) -> pd.DataFrame:
    """Those rows that hold a value, in the columns of `ingest.weekly`."""
    usable = rows.where(rows.values["observation"].notna())
    table = beside(usable.keys, usable.values[["observation"]])
    return table.assign(target=target)[["target", *table.columns]].reset_index(drop=True)


def _asked_for(rows: TruthRows, session: Session) -> tuple[TruthRows, Account]:
    """The rows of the request's dates and task values. Without a filter, every value is kept."""
    request = session.request
    filters = {n: v for n, v in request.filters.items() if n not in ("horizon", "reference_date")}
    asked = session.asking(filters=filters, keep_all=True, published=None)
    left_out, account = choose_tasks(rows.keys, asked) if len(rows) else (None, Account())
    if ignored := [name for name in request.filters if name not in filters]:
        account += noted(f"An observation has no {listing(ignored)}, so that chose nothing.")
    days = rows.keys["target_end_date"]
    is_kept = days.isin([day for day in days.unique() if request.rounds.holds(day.date())])
    return rows.where(is_kept & left_out.kept if left_out else is_kept), account


def _main_target(session: Session) -> str:
    """That of the newest round that was asked about."""
    profile, request = session.workspace.profile, session.request
    listed = [day for entry in session.workspace.hub.rounds for day in entry.dates]
    ends = (request.rounds.end, request.as_of, max(listed, default=None), profile.today())
    return profile.main_target_on(min(filter(None, ends)))


def observation_table(session: Session) -> pd.DataFrame:
    profile, given = session.workspace.profile, session.request.target
    target = name_target(profile, given) if given else _main_target(session)
    truth = Truth(session, target)
    if target not in profile.targets and not truth.known().versions:
        raise unknown("target", target, profile.targets)
    known = truth.required()
    rows, account = _asked_for(one_row_each(truth, known), session)
    keys, values = rows.keys, rows.values
    account += truth.of_users_files(keys, known)
    account += noted(*why_missing(keys, values, known, session.workspace.hub.geography))
    account += noted(*second_looks(keys, values, known, profile.target(truth.target), scale=None))
    named = name_versions([known.versions[position] for position in values["version"].unique()])
    provenance = replace(session.provenance, target=truth.target, truth=named, account=account)
    return provenance.attach(as_weekly(rows.where(~rows.values["is_excluded"]), truth.target))


def _possible_tasks(session: Session, table: pd.DataFrame) -> pd.DataFrame:
    """Each week of the truth is a round, with the horizons that its season has rules for."""
    profile, request = session.workspace.profile, session.request
    last = table["target_end_date"].max()
    rounds = pd.DataFrame({"reference_date": table["target_end_date"].dropna().unique()})
    rounds = rounds[[request.rounds.holds(day.date()) for day in rounds["reference_date"]]]
    rules = map(profile.change_rule, map(int, seasons(rounds)))
    rounds = rounds.assign(horizon=[list(rule.rates) if rule else [] for rule in rules])
    tasks = rounds.explode("horizon").dropna().astype({"horizon": "Int64"})
    if tasks.empty:
        raise UsageError(
            f"No week with a rate-change rule has these dates. The truth ends on {last:%Y-%m-%d}, "
            "and the rules begin in season "
            f"{min(y for y, s in profile.seasons.items() if s.change)}."
        )
    weeks = pd.to_timedelta(tasks["horizon"].astype(int) * 7, unit="D")
    tasks["target_end_date"] = (tasks["reference_date"] + weeks).astype(
        tasks["reference_date"].dtype
    )
    tasks = tasks.merge(
        table.loc[table["location"] != "", ["location"]].drop_duplicates(), how="cross"
    )
    return tasks.sort_values(list(tasks.columns), ignore_index=True)


def rate_change_outcomes(session: Session) -> pd.DataFrame:
    profile, named = session.workspace.profile, session.request.target
    target = rate_change_target(profile, named and name_target(profile, named))
    find_outcomes = OutcomeFinder(session, target, PMF)
    tasks = _possible_tasks(session, find_outcomes.truth.required().rows.keys)
    left_out, of_filters = choose_tasks(tasks, session)
    tasks = tasks[left_out.kept].reset_index(drop=True)
    outcomes = find_outcomes(tasks)
    kept = outcomes.left_out.kept
    truth = outcomes.name_truth(kept)
    provenance = replace(session.provenance, target=target, truth=truth, selection=describe(tasks))
    tasks.insert(0, "target", target)
    frame = tasks.assign(observed=outcomes.category, **outcomes.details)[kept]
    provenance = provenance.adding(of_filters + outcomes.account)
    return provenance.attach(frame.reset_index(drop=True))
