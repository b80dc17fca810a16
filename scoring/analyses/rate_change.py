"""The rate-change category of every task that the truth allows, forecast or not."""

from dataclasses import replace

import pandas as pd

from ingest.base.errors import UsageError
from ingest.base.output_types import PMF
from scoring.forecasts.filters import choose_tasks
from scoring.forecasts.targets import name_target, rate_change_target
from scoring.forecasts.tasks import describe, seasons
from scoring.observed.outcomes import OutcomeFinder
from scoring.request.session import Session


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
