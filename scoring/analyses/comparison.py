"""Is one model really better than another?"""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError
from ingest.workspace.truth import texts
from scoring.evaluate.scores import Scores
from scoring.metrics.arrays import Floats
from scoring.metrics.inference import holm, ratio_of, spread_of_ratio
from scoring.metrics.skill import PairTotals
from scoring.ranking.cautions import identical_models
from scoring.ranking.groups import Group, grouping
from scoring.ranking.uncertainty import INTERVAL_METHOD, TOO_FEW_ROUNDS
from scoring.request.account import Topic, noted


def shared_rounds(by_round: PairTotals, a: int, b: int) -> tuple[Floats, Floats]:
    """Two models' total scores in each round in which they share a task."""
    shared = by_round.counts[:, a, b] > 0
    return by_round.totals[shared, a, b], by_round.totals[shared, b, a]


def judge_pair(first: Floats, second: Floats) -> dict[str, float]:
    """From two models' total scores in each shared round: their ratio, its interval, and a test.

    The test is of the ratio's logarithm, and p is below 0.1 exactly when the interval leaves out 1.
    """
    ratio = ratio_of(first.sum(keepdims=True), second.sum(keepdims=True))
    spread = spread_of_ratio(first[:, None], second[:, None])
    (low, high), (statistic, p_value) = spread.of_ratio(ratio), spread.test(ratio)
    return {
        "ratio": float(ratio[0]) if len(first) else np.nan,
        "ratio_low": float(low[0]),
        "ratio_high": float(high[0]),
        "dm_statistic": float(statistic[0]),
        "p_value": float(p_value[0]),
    }


def _compare_group(group: Group, pairs: list[tuple[str, str]]) -> list[dict[str, Any]]:
    scores = group.scores
    metric = group.ranking_metric
    sums: dict[str, tuple[np.ndarray, PairTotals]] = {}
    for column in ("reference_date", "location", "horizon"):
        if column in scores.tasks and scores.tasks[column].notna().any():
            labels, parts = group.split(column)
            names = texts(pd.Series(labels)).fillna("none").to_numpy(str)
            # As under `--by horizon`, a trajectory's score stands at each of its horizons.
            is_along = column == "horizon"
            values = scores.values(metric, group.rows) if is_along else group.values(metric)
            sums[column] = names, group.pair_totals_by(parts, values)
    by_round = sums.pop("reference_date")[1]
    rows = []
    for names_of_pair in (pair for pair in pairs if set(pair) <= set(group.models)):
        a, b = map(group.models.index, names_of_pair)
        first, second = shared_rounds(by_round, a, b)
        n = int(by_round.counts[:, a, b].sum())
        row = group.labels | {"model_a": group.models[a], "model_b": group.models[b]}
        row |= {"metric": metric, "n": n, "rounds": len(first)}
        row |= {"mean_a": first.sum() / (n or np.nan), "mean_b": second.sum() / (n or np.nan)}
        row |= judge_pair(first, second) | {"p_holm": np.nan}
        for column, (names, (totals, _)) in sums.items():
            row[f"{column}s_a_wins"] = ", ".join(names[totals[:, a, b] < totals[:, b, a]])
            row[f"{column}s_b_wins"] = ", ".join(names[totals[:, b, a] < totals[:, a, b]])
        rows.append(row)
    return rows


def compare_pairs(scores: Scores, pair: tuple[str, str] | None = None) -> pd.DataFrame:
    """Compare one pair of models, or every pair that has scores."""
    present = [scores.models[index] for index in np.unique(scores.model)]
    pairs, groups = [pair] if pair else list(combinations(present, 2)), grouping(scores)
    rows, provenance = [], scores.provenance.adding(groups.account)
    for group in groups:
        rows += _compare_group(group, pairs)
        provenance = provenance.adding(noted(*identical_models(group), topic=Topic.RANKING))
    if not rows:
        why = " ".join(provenance.notes())
        raise UsageError(f"That takes two models with scored forecasts. {why}")
    table = pd.DataFrame(rows)
    table["p_holm"] = holm(table["p_value"].to_numpy())
    account = noted(f"A ratio below 1 favours model_a. {INTERVAL_METHOD}", topic=Topic.METHOD)
    if table["p_value"].isna().any():
        account += noted(TOO_FEW_ROUNDS)
    if (table["n"] == 0).any():
        account += noted("Models with no task in common have no ratio.")
    if (table[["mean_a", "mean_b"]] == 0).any(axis=None):
        account += noted("A mean score of 0 makes the ratio 0 or infinite; two make it 1.")
    return provenance.adding(account).attach(table)
