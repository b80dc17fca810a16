"""Reading per-forecast scores back from a DataFrame."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, listing
from ingest.hub.profile import lone_baseline
from ingest.workspace.frame_columns import column_roles
from scoring.evaluate.scores import DETAILS, FLAGS, KINDS_APART, Scores
from scoring.forecasts.roster import Roster
from scoring.metrics.table import METRICS
from scoring.request.account import SCORED, Account, noted, tallied
from scoring.request.notes import ColumnsIgnored
from scoring.request.provenance import Provenance

_KNOWN = (*KINDS_APART, "reference_date", "horizon", "target_end_date", "location", "age_group")


def _flags(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Frames that were joined may have the column for only some rows."""
    return np.asarray(frame[name].eq(True).fillna(False) if name in frame else [False] * len(frame))


def scores_from_frame(frame: pd.DataFrame, by: Collection[str], rank_by: str | None) -> Scores:
    """Read the rows of `Scores.to_frame`, with whatever columns a user has added."""
    named = dict.fromkeys([*METRICS, *frame.attrs.get("own_metrics", ()), *filter(None, [rank_by])])
    metrics = [name for name in named if name in frame]
    rest = [c for c in frame.columns if c not in (*named, *DETAILS, *FLAGS, "model_id")]
    if "model_id" not in frame or not metrics or not rest or frame.empty:
        raise DataError(
            "Scores need rows with model_id, task columns and a score such as wis; these have "
            f"{len(frame):,} rows of {listing(frame.columns)}. Use score_forecasts() to make them."
        )
    frame, attrs = frame.reset_index(drop=True), frame.attrs
    known = [name for name in rest if name in _KNOWN]
    roles = column_roles(frame, known, [name for name in rest if name not in known])
    # A column that a user groups by is wanted, though it may describe the model.
    columns = [name for name in rest if name in (*known, *roles.tasks, *roles.attributes, *by)]
    ignored = tuple(str(name) for name in roles.ignored if name not in by)
    if not columns or frame.duplicated(["model_id", *columns]).any():
        raise DataError("A model has two scores for one task. Keep the columns that name the task.")
    task = frame.groupby(columns, dropna=False, observed=True).ngroup().to_numpy()
    model, models = pd.factorize(frame["model_id"].astype(str), sort=True)
    order = np.lexsort((model, task))
    first = np.unique(task, return_index=True)[1]
    baseline = attrs.get("baseline") or lone_baseline(models)
    imputed = _flags(frame, "imputed").astype(bool)
    account = tallied(SCORED, (~imputed).sum())
    account += noted(ColumnsIgnored(ignored)) if ignored else Account()
    return Scores(
        tasks=frame[columns].take(first).reset_index(drop=True),
        models=list(models),
        task=task[order],
        model=model[order],
        retro=_flags(frame, "retro").astype(bool)[order],
        metrics={name: frame[name].to_numpy(float, na_value=np.nan)[order] for name in metrics},
        roster=Roster(tuple(models), baseline=baseline, retrospective="retro" in frame),
        provenance=Provenance(
            "DataFrame", output_type=attrs.get("output_type", ""), account=account
        ),
        imputed=imputed[order] if imputed.any() else None,
    )
