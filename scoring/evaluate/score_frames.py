"""Reading per-forecast scores back from a DataFrame."""

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, listing
from ingest.base.output_types import OUTPUT_TYPES
from ingest.hub.profile import lone_baseline
from scoring.evaluate.scores import DETAILS, Scores
from scoring.forecasts.roster import Roster
from scoring.metrics.table import METRICS
from scoring.request.account import SCORED, tallied
from scoring.request.provenance import Provenance


def scores_from_frame(frame: pd.DataFrame) -> Scores:
    """Read `Scores.to_frame`'s rows. Any column that is no score or outcome is a task column."""
    metrics = [name for name in METRICS if name in frame]
    columns = [c for c in frame.columns if c not in (*METRICS, *DETAILS, "model_id", "retro")]
    if "model_id" not in frame or not metrics or not columns or frame.empty:
        raise DataError(
            "Scores need rows with model_id, task columns and a score such as wis; these have "
            f"{len(frame):,} rows of {listing(frame.columns)}. Use score_forecasts() to make them."
        )
    if frame.duplicated(["model_id", *columns]).any():
        raise DataError("A model has two scores for one task. Keep the columns that name the task.")
    task = frame.groupby(columns, dropna=False, observed=True).ngroup().to_numpy()
    model, models = pd.factorize(frame["model_id"].astype(str), sort=True)
    order = np.lexsort((model, task))
    first = np.unique(task, return_index=True)[1]
    retro = frame["retro"].to_numpy(bool) if "retro" in frame else np.zeros(len(frame), bool)
    baseline = frame.attrs.get("baseline") or lone_baseline(models)
    kind = frame.attrs.get("output_type", "")
    return Scores(
        tasks=frame[columns].take(first).reset_index(drop=True),
        models=list(models),
        task=task[order],
        model=model[order],
        retro=retro[order],
        metrics={name: frame[name].to_numpy(float, na_value=np.nan)[order] for name in metrics},
        roster=Roster(tuple(models), baseline=baseline, retrospective="retro" in frame),
        provenance=Provenance("DataFrame", output_type=kind, account=tallied(SCORED, len(frame))),
        ranked_by=OUTPUT_TYPES[kind].ranked_by if kind in OUTPUT_TYPES else None,
    )
