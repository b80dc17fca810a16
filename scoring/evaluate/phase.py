"""Whether the epidemic was rising, falling or steady at the time of each task's round."""

import numpy as np
import pandas as pd

from ingest.base.weeks import Window
from scoring.evaluate.columns import unmarked
from scoring.evaluate.scores import Scores
from scoring.metrics.arrays import Floats
from scoring.observed.truth import Truth
from scoring.request.session import Session

PHASES = RISING, FALLING, STEADY = ("rising", "falling", "steady")
_GROWTH = 1.2 - 1e-9  # the slack lets 12 after 10 count as rising, whatever the rounding
_NOT_OF_A_SERIES = ("target", "reference_date", "horizon", "target_end_date")
_SATURDAY = 5


def phase_of(earlier: Floats, recent: Floats) -> np.ndarray:
    """From the totals of two periods. None where either is missing or negative."""
    phase = np.full(len(recent), None, object)
    is_known = (earlier >= 0) & (recent >= 0)
    phase[is_known] = STEADY
    phase[is_known & (recent > earlier) & (recent >= earlier * _GROWTH)] = RISING
    phase[is_known & (recent < earlier) & (recent * _GROWTH <= earlier)] = FALLING
    return phase


def _whole_weeks(days: pd.DataFrame) -> pd.DataFrame:
    """Daily values summed from Sunday to Saturday. A week that lacks a day is not observed."""
    ahead = pd.to_timedelta((_SATURDAY - days["end"].dt.day_of_week) % 7, unit="D")
    weeks = days.assign(end=days["end"] + ahead).groupby(["series", "end"], as_index=False)
    totals = weeks.agg(value=("value", "sum"), days=("value", "size"))
    return totals[totals["days"] == 7]


def _phases_after(weeks: pd.DataFrame) -> pd.DataFrame:
    """For each observed week: the phase of it and the week before, against the two before those."""
    weeks = weeks.sort_values("end", kind="stable")
    newest, second, third, fourth = (
        weeks.groupby("series")["value"].shift(back).to_numpy(float) for back in range(4)
    )
    phase = pd.Series(phase_of(third + fourth, newest + second), weeks.index, object)
    return weeks[["series"]].assign(end=weeks["end"].astype("datetime64[s]"), phase=phase)


def task_phases(session: Session, scores: Scores) -> np.ndarray:
    """The phase of each row of `scores.tasks`, or None with fewer than four observed weeks.

    The two newest observed weeks that end before the task's `reference_date` are compared with the
    two before them, at its own location, age group and so on. The truth is the one that is scored
    against, and weeks that were excluded are passed over.
    """
    truth, rounds = Truth(session, scores.provenance.target), scores.tasks["reference_date"]
    phases = np.full(len(rounds), None, object)
    target = session.workspace.profile.target(truth.target)
    step = target.step
    if step not in ("day", "week") or target.is_compositional:  # shares tell nothing of growth
        return phases
    known = truth.known(Window(None, rounds.max().date()))
    days = known.table[["target_end_date"]].dropna().drop_duplicates()
    if days.empty:
        return phases
    held = (name for name in scores.task_columns if name not in _NOT_OF_A_SERIES)
    keys = [name for name in held if unmarked(name) in known.table]
    places = scores.tasks[["target", *keys]].rename(columns=unmarked)
    series = places.groupby(list(places), dropna=False, sort=False).ngroup().to_numpy()
    grid = places.drop_duplicates().merge(days, how="cross").drop(columns="target")
    found = truth.look_up(grid, known, fill=True)
    observed = pd.DataFrame(
        {
            "series": np.repeat(np.arange(series.max() + 1), len(days)),
            "end": grid["target_end_date"],
            "value": found["observation"].mask(found["is_excluded"]),
        }
    ).dropna()
    weeks = _phases_after(_whole_weeks(observed) if step == "day" else observed)
    asked = pd.DataFrame({"series": series, "end": rounds.to_numpy("datetime64[s]")})
    asked = asked.sort_values("end", kind="stable")
    newest = pd.merge_asof(asked, weeks, on="end", by="series", allow_exact_matches=False)
    is_known = newest["phase"].notna().to_numpy()
    phases[asked.index[is_known]] = newest["phase"][is_known]
    return phases
