"""What each member adds to an ensemble."""

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError, unknown
from ingest.workspace.weights import WeightTable
from scoring.analyses.ensembles.build import member_forecasts
from scoring.analyses.ensembles.combine import combine, without_each
from scoring.evaluate.pipeline import Pipeline
from scoring.forecasts.blocks import Block
from scoring.metrics.arrays import Floats, Ints
from scoring.metrics.table import with_skill
from scoring.request.account import noted
from scoring.request.session import Session


def member_importance(session: Session, method: str, weights: WeightTable | None) -> pd.DataFrame:
    pipeline = Pipeline(session, complete_first=True)
    members, scorer = member_forecasts(pipeline, method, weights), pipeline.scorer
    is_observed = scorer.outcomes.left_out.kept
    if "unit" in (tasks := pipeline.task_table(scorer)) and tasks["unit"].nunique() > 1:
        raise UsageError("This target has several units. Choose one with --where.")

    def score(task: Ints, values: Floats) -> tuple[str, Floats]:
        values = pipeline.rescaling.forecasts(Block(task, members.ids, values), task)
        metrics, is_known = scorer(task, members.ids, values)
        name = session.request.eligibility.rank_by or with_skill(metrics)[0]
        if name not in metrics:
            raise unknown("metric to rank by", name, metrics)
        return name, np.where(True if is_known is None else is_known, metrics[name], np.nan)

    metric, sums = "", np.zeros((3, len(members.names)))
    for task, forecasts, shares in members.in_batches():
        shares = None if shares is None else shares[is_observed[task]]
        task, forecasts = task[is_observed[task]], forecasts[is_observed[task]]
        lacking = without_each(forecasts, method, members.levels, members.floor, shares)
        row, member = np.nonzero(~np.isnan(lacking[:, :, 0]))
        if row.size:
            metric, whole = score(
                task, combine(forecasts, method, members.levels, members.floor, shares)
            )
            _, without = score(task[row], lacking[row, member])
            terms = np.array([np.ones(len(row)), whole[row], without])
            fit = ~np.isnan(terms).any(axis=0)
            sums += [np.bincount(member[fit], term[fit], len(members.names)) for term in terms]
    if not sums[0].any():
        raise DataError("Importance needs an observed task that two or more members answered.")
    table = pd.DataFrame({"model_id": members.names, "metric": metric, "n": sums[0].astype(int)})
    table = table.assign(score_with=sums[1], score_without=sums[2])[table["n"] > 0]
    table[["score_with", "score_without"]] /= table[["n"]].to_numpy()
    table["importance"] = table["score_without"] - table["score_with"]
    table = table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)
    provenance = pipeline.with_truth(members.provenance, scorer, is_observed)
    text = "Only observed tasks with two or more members count. Positive importance helps."
    return provenance.adding(noted(text)).attach(table)
