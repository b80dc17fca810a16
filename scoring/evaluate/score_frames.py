"""Reading per-forecast scores back from a DataFrame."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError, listing
from ingest.hub.profile import lone_baseline
from ingest.workspace.frame_columns import column_roles, follows_from
from ingest.workspace.frames import as_pandas
from scoring.evaluate.columns import DETAILS, FLAGS, KINDS_APART, marked, unmarked
from scoring.evaluate.phase import PHASES
from scoring.evaluate.scores import Scores
from scoring.forecasts.roster import Roster
from scoring.metrics.arrays import Floats
from scoring.metrics.table import METRICS
from scoring.request.account import SCORED, tallied
from scoring.request.provenance import Provenance
from scoring.request.session import columns_ignored

_KNOWN = (*KINDS_APART, "reference_date", "horizon", "target_end_date", "location", "age_group")


def _flags(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Frames that were joined may have the column for only some rows."""
    if name not in frame:
        return np.zeros(len(frame), bool)
    return np.asarray(frame[name].eq(True).fillna(False), bool)


def _numbers(frame: pd.DataFrame, metric: str) -> Floats:
    try:
        return np.asarray(frame[metric].to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(f"The score '{metric}' must hold numbers, but: {error}.") from error


def _with_marks(frame: pd.DataFrame, metrics: Collection[str]) -> pd.DataFrame:
    """Mark the hub's task columns that have the name of one of ours, as `Scores` holds them."""
    theirs = frame.attrs.get("task_columns", ())
    ours = {"model_id", *DETAILS, *FLAGS, *KINDS_APART, *metrics} - set(theirs)
    return frame.rename(columns=lambda name: name if name in ours else marked(str(name)))


def _holds_phases(frame: pd.DataFrame, columns: list[str]) -> bool:
    """Whether `phase` is the column that scoring adds, which tells no two tasks apart."""
    if "phase" not in columns or not frame["phase"].dropna().isin(PHASES).all():
        return False
    return follows_from(frame, "phase", [name for name in columns if name != "phase"])


def read_scores(
    frame: pd.DataFrame, by: Collection[str], rank_by: str | None
) -> tuple[Scores, pd.DataFrame]:
    """Read the rows of `Scores.to_frame`, with whatever columns a user has added.

    Also give the labels: those columns of `by` that describe a model or a row, such as a team.
    They are indexed by each row's task and model.
    """
    if not isinstance(frame := as_pandas(frame), pd.DataFrame):
        raise UsageError("summarise() takes the DataFrame that score_forecasts() gives.")
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise DataError(f"The scores have two columns called '{twice[0]}'. Keep one.")
    attrs = frame.attrs
    named = dict.fromkeys([*METRICS, *attrs.get("own_metrics", ()), *filter(None, [rank_by])])
    frame = _with_marks(frame, named).reset_index(drop=True)
    metrics = [name for name in named if name in frame]
    rest = [c for c in frame.columns if c not in (*named, *DETAILS, *FLAGS, "model_id")]
    if "model_id" not in frame or not metrics or not rest or frame.empty:
        raise DataError(
            "Scores need rows with model_id, task columns and a score such as wis; these have "
            f"{len(frame):,} rows of {listing(frame.columns)}. Use score_forecasts() to make them."
        )
    if has_phases := _holds_phases(frame, rest):
        rest.remove("phase")
    known = [name for name in rest if name in _KNOWN]
    roles = column_roles(frame, known, [name for name in rest if name not in known])
    columns = [name for name in rest if name in (*known, *roles.tasks, *roles.attributes)]
    labels = [name for name in rest if name not in columns and unmarked(name) in by]
    ignored = [unmarked(name) for name in roles.ignored if name not in labels]
    if not columns or frame.duplicated(["model_id", *columns]).any():
        raise DataError("A model has two scores for one task. Keep the columns that name the task.")

    task = frame.groupby(columns, dropna=False, observed=True).ngroup().to_numpy()
    model, models = pd.factorize(frame["model_id"].astype(str), sort=True)
    order = np.lexsort((model, task))
    first = np.unique(task, return_index=True)[1]
    baseline = attrs.get("baseline") or lone_baseline(models)
    imputed = _flags(frame, "imputed")
    account = tallied(SCORED, (~imputed).sum()) + columns_ignored(ignored)
    scores = Scores(
        tasks=frame[columns].take(first).reset_index(drop=True),
        models=list(models),
        task=task[order],
        model=model[order],
        retro=_flags(frame, "retro")[order],
        metrics={name: _numbers(frame, name)[order] for name in metrics},
        roster=Roster(tuple(models), baseline=baseline, retrospective="retro" in frame),
        provenance=Provenance(
            "DataFrame", output_type=attrs.get("output_type", ""), account=account
        ),
        imputed=imputed[order] if imputed.any() else None,
        phase=frame["phase"].to_numpy(object, na_value=None)[first] if has_phases else None,
    )
    return scores, frame[labels].set_axis(pd.MultiIndex.from_arrays([task, model]))


def _labels_of_forecasts(scores: Scores, labels: pd.DataFrame) -> pd.DataFrame:
    """An imputed score has no row of its own, and takes its model's labels."""
    rows = labels.index.get_indexer(pd.MultiIndex.from_arrays([scores.task, scores.model]))
    if (is_imputed := rows < 0).any():
        model = labels.index.get_level_values(1)
        if (labels.groupby(model).nunique(dropna=False) > 1).any(axis=None):
            raise UsageError(
                f"An imputed score has no {listing(map(unmarked, labels))}, since that follows "
                "from neither the model nor the task. Leave out impute=, or choose another by=."
            )
        first_of_model = np.unique(model, return_index=True)[1]
        rows[is_imputed] = first_of_model[scores.model[is_imputed]]
    return labels.take(rows).reset_index(drop=True)


def split_by_labels(scores: Scores, labels: pd.DataFrame) -> Scores:
    """Give each label its own copy of a task, so that models can be ranked within labels."""
    if labels.columns.empty:
        return scores
    own = _labels_of_forecasts(scores, labels)
    keys = [pd.Series(scores.task), *(own[name] for name in own)]
    task = own.groupby(keys, dropna=False, observed=True).ngroup().to_numpy()
    order, first = np.lexsort((scores.model, task)), np.unique(task, return_index=True)[1]
    whole = scores.task[first]
    parts = (scores.tasks.take(whole), own.take(first))
    return replace(
        scores,
        tasks=pd.concat([part.reset_index(drop=True) for part in parts], axis=1),
        task=task[order],
        model=scores.model[order],
        retro=scores.retro[order],
        positions=order if scores.positions is None else scores.positions[order],
        imputed=None if scores.imputed is None else scores.imputed[order],
        phase=None if scores.phase is None else scores.phase[whole],
    )
