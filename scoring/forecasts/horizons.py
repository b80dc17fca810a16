"""How far ahead tasks look, where a hub leaves that unsaid or counts it in more than one way."""

import numpy as np
import pandas as pd

from ingest.base.errors import listing
from ingest.hub.profile import Profile
from scoring.forecasts.tasks import target_by_round
from scoring.request.account import Account, Topic, noted


def _steps_between(rounds: pd.Series, ends: pd.Series, step: str) -> pd.Series:
    """A part of a week counts as one, so a Monday's forecast of that Saturday has horizon 1."""
    if step == "month":
        return 12 * (ends.dt.year - rounds.dt.year) + ends.dt.month - rounds.dt.month
    return np.ceil((ends - rounds).dt.days / (7 if step == "week" else 1))


def with_horizons(
    tasks: pd.DataFrame, profile: Profile, target: str
) -> tuple[pd.DataFrame, Account]:
    """Give tasks that have only a target date the horizon that it implies."""
    if tasks["horizon"].notna().any():
        return tasks, Account()
    rounds, ends = tasks["reference_date"], tasks["target_end_date"]
    if (ends.isna() | (ends == rounds)).all():  # nothing looks ahead
        return tasks, Account()
    horizons, units = pd.Series(np.nan, tasks.index), set()
    by_round = target_by_round(profile, target, tasks)
    for variant, rows in by_round.parts(np.arange(len(tasks))):
        horizons.iloc[rows] = _steps_between(rounds.iloc[rows], ends.iloc[rows], variant.step)
        units.add("days" if variant.step == "other" else f"{variant.step}s")
    text = (
        f"The forecasts have no horizon, so it is counted in {' or '.join(sorted(units))} from "
        "the round to the target's date."
    )
    return tasks.assign(horizon=horizons.astype("Int64")), noted(text, topic=Topic.METHOD)


def note_mixed_steps(tasks: pd.DataFrame, profile: Profile, target: str) -> Account:
    """Tell of a target whose rounds count in different units, and of means that mix them."""
    units = {entry.targets[target].step for entry in profile.rounds if target in entry.targets}
    if len(units) < 2:
        return Account()
    account = noted(
        f"The rounds of '{target}' count in {' or '.join(f'{unit}s' for unit in sorted(units))}. "
        "Each forecast meets the observation of its target date, which must be for the same "
        "length of time."
    )
    by_round = target_by_round(profile, target, tasks)
    steps = np.array([variant.step for variant in by_round.variants])[by_round.variant]
    spans = tasks["reference_date"].groupby(steps).agg(["min", "max"]).sort_values("min")
    if len(spans := spans.drop("other", errors="ignore")) < 2:
        return account
    parts = (
        f"{step}s from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        for step, first, last in spans.itertuples()
    )
    return account + noted(
        f"These rounds have different time units ({listing(parts)}), and the means mix them. "
        "Choose the rounds of one with --from and --to.",
        topic=Topic.RANKING,
    )
