"""`hubscore-flat`: a baseline for hubs that have none. It says that nothing will change."""

import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError
from ingest.base.output_types import QUANTILE
from ingest.workspace.truth import texts
from scoring.analyses.backtests.past_rounds import PastRound, past_rounds, with_progress
from scoring.forecasts.selection import Selection, select
from scoring.forecasts.tasks import target_by_round
from scoring.metrics.distribution import flat_quantiles
from scoring.request.options import FLAT_BASELINE
from scoring.request.session import Session

_DAYS_IN_A_STEP = {"day": 1, "week": 7, "month": 30.44}


def _curves(table: pd.DataFrame, keys: list[str]) -> dict[str, np.ndarray]:
    """The positions of the rows of each location, age group and so on."""
    labels = pd.Series("", table.index)
    for key in keys:
        labels += "|" + texts(table[key]).fillna("").astype(str)
    return dict(table.groupby(labels).indices)


def _forecast(past: PastRound, selection: Selection, step: float, floor: float) -> pd.DataFrame:
    tasks, history = selection.tasks.loc[past.rows], past.history
    keys = [name for name in history if name in tasks and name != "target_end_date"]
    observed, seed = _curves(history, keys), past.reference_date.toordinal()
    days, ends = (t["target_end_date"].to_numpy("datetime64[D]") for t in (history, tasks))
    values = history["observation"].to_numpy()
    rows, ids, quantiles = list[int](), list[float](), list[float]()
    for label, own in _curves(tasks, keys).items():
        if (seen := observed.get(label)) is None:
            continue
        levels = selection.levels[past.rows[own[0]]] or (0.5,)
        is_one_step = np.rint(np.diff(days[seen]).astype(float) / step) == 1
        ahead = np.rint((ends[own] - days[seen[-1]]).astype(float) / step).astype(int)
        # A seed for each curve, so that no selection changes a forecast.
        rng = np.random.default_rng([seed, zlib.crc32(label.encode())])
        changes = np.diff(values[seen])[is_one_step]
        found = flat_quantiles(values[seen[-1]], changes, ahead.clip(0), np.array(levels), rng)
        rows += list(np.repeat(own, len(levels)))
        ids += levels * len(own)
        quantiles += found.clip(floor).ravel().tolist()
    return past.tasks.take(rows).assign(output_type="quantile", output_type_id=ids, value=quantiles)


def with_flat_baseline(session: Session) -> Session:
    """Put the flat baseline among the hub's models, if the request or the profile names it."""
    asked = session.request.eligibility
    named = (asked.baseline or session.workspace.profile.baseline, *asked.models)
    if FLAT_BASELINE not in named or FLAT_BASELINE in session.workspace.models():
        return session
    selection = select(session)
    kind, profile = selection.target.read_as, session.workspace.profile
    variants = target_by_round(profile, selection.target.read_target, selection.tasks).variants
    if len({variant.step for variant in variants}) > 1:
        raise UsageError(
            f"These rounds have different time units, and {FLAT_BASELINE} takes one. Choose "
            "rounds that agree, with --from and --to."
        )
    target = variants[-1]
    is_dated = selection.tasks["target_end_date"].notna().all() and target.step in _DAYS_IN_A_STEP
    if not is_dated or target.derive or QUANTILE.name not in (kind.name, *kind.stand_ins):
        raise UsageError(
            f"{FLAT_BASELINE} gives quantiles of a daily, weekly or monthly target, and so cannot "
            f"forecast '{selection.target.name}' as {kind.name}. Name another --baseline."
        )
    rounds, account = past_rounds(session, selection)
    is_signed = target.may_be_negative and any(
        (r.history["observation"] < 0).mean() > 0.05 for r in rounds
    )
    frame = pd.concat(
        _forecast(past, selection, _DAYS_IN_A_STEP[target.step], -np.inf if is_signed else 0)
        for past in with_progress(f"Making {FLAT_BASELINE}", rounds)
    )
    if frame.empty:
        raise DataError(f"{FLAT_BASELINE} found no past observation for any of these tasks.")
    session.workspace.add_forecasts([frame.assign(model_id=FLAT_BASELINE)])
    return replace(session, account=session.account + account)
