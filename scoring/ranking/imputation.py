"""Giving each ranked model a score on the tasks that it missed, so that missing one has a cost."""

from dataclasses import replace

import numpy as np

from ingest.base.errors import UsageError, counted
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import renumbered
from scoring.metrics.table import metric_named
from scoring.request.account import noted


def impute(scores: Scores, method: str, baseline: str | None) -> Scores:
    (tasks, row), (models, column) = renumbered(scores.task), renumbered(scores.model)
    names = [scores.models[index] for index in models]
    if method == "baseline" and baseline not in names:
        raise UsageError("--impute baseline needs a baseline with scores. Name one: --baseline.")

    def grid(values: np.ndarray, empty: object = np.nan) -> np.ndarray:
        cells = np.full((len(tasks), len(models)), empty, values.dtype)
        cells[row, column] = values
        return cells

    def worst(cells: np.ndarray) -> np.ndarray:
        return np.asarray(np.where(np.isnan(cells), -np.inf, cells).argmax(axis=1))

    is_real, every_task = grid(np.ones(len(row), bool), False), np.arange(len(tasks))
    is_kept = np.ones_like(is_real)
    if method == "baseline":
        is_kept = is_real | is_real[:, [names.index(str(baseline))]]
    total = next((name for name in ("wis", "crps") if name in scores.metrics), None)
    metrics = {}
    for name in scores.metrics:
        metric, cells = metric_named(name), grid(scores.values(name))
        if not metric.is_loss:
            filling = np.full(len(tasks), np.nan)
        elif method == "baseline":
            filling = cells[:, names.index(str(baseline))]
        elif method == "mean":
            counts = (~np.isnan(cells)).sum(axis=1)
            filling = np.nansum(cells, axis=1) / np.where(counts > 0, counts, np.nan)
        else:  # the parts are those of the worst forecast, so that they still add up
            judged = grid(scores.values(total)) if metric.is_part_of_wis and total else cells
            filling = cells[every_task, worst(judged)]
        metrics[name] = np.where(is_real, cells, filling[:, None])[is_kept]
    at_task, at_model = np.nonzero(is_kept)
    note = (
        f"{counted(int((is_kept & ~is_real).sum()), 'missed task')} got the {method} score. "
        "Coverage, bias and n are of real forecasts only."
    )
    if unfilled := int((~is_kept).sum()):
        note += f" {unfilled:,} stay empty, since the baseline missed them too."
    return replace(
        scores,
        task=tasks[at_task],
        model=models[at_model],
        retro=grid(scores.retro, False)[is_kept],
        metrics=metrics,
        positions=None,
        imputed=~is_real[is_kept],
        provenance=scores.provenance.adding(noted(note)),
    )
