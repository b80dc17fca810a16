"""What was observed, as tables: the values that scoring would use, and rate-change categories."""

from dataclasses import replace

import pandas as pd

from ingest.base.errors import UsageError, unknown
from ingest.base.output_types import PMF
from ingest.workspace.truth import Observations
from scoring.forecasts.filters import choose_tasks
from scoring.forecasts.targets import name_target, rate_change_target
from scoring.forecasts.tasks import describe, seasons
from scoring.observed.doubts import second_looks, why_missing
from scoring.observed.outcomes import OutcomeFinder
from scoring.observed.truth import Truth, name_versions
from scoring.request.account import noted
from scoring.request.session import Session

_NOT_PLACES = (
    *("output_type", "reference_date", "horizon", "target_end_date"),
    *("observation", "category", "conflict", "version"),
)


def one_row_each(truth: Truth, known: Observations) -> pd.DataFrame:
    """One row for each place and date. An oracle may repeat a value for each horizon."""
    table = known.table[known.table["output_type"].isna() & known.table["target_end_date"].notna()]
    keys = [*(name for name in table if name not in _NOT_PLACES), "target_end_date"]
    table = table.sort_values("version", kind="stable").drop_duplicates(keys, keep="last")
    if "location" in table:
        table = table[table["location"] != ""]
    table = table.sort_values(keys, ignore_index=True)
    found = table[["observation", "category", "conflict", "version"]]
    return table[keys].join(found).assign(is_excluded=truth.is_excluded(table))


def as_weekly(rows: pd.DataFrame, target: str) -> pd.DataFrame:
    """Those rows that hold a usable value, in the columns of `ingest.weekly`."""
    usable = rows[rows["observation"].notna() & ~rows["is_excluded"]].loc[:, :"observation"]
    return usable.assign(target=target)[["target", *usable.columns]].reset_index(drop=True)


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
    rows = one_row_each(truth, known)
    places = rows.loc[:, :"target_end_date"]
    account = noted(*why_missing(places, rows, known, ()))
    account += noted(*second_looks(places, rows, known, profile.target(truth.target)))
    named = name_versions([known.versions[position] for position in rows["version"].unique()])
    provenance = replace(session.provenance, target=truth.target, truth=named, account=account)
    return provenance.attach(as_weekly(rows, truth.target))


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
    tasks = _possible_tasks(session, find_outcomes.truth.required().table)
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
