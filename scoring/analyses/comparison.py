"""Is one model really better than another?"""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import texts
from scoring.metrics.arrays import Floats
from scoring.metrics.inference import FEWEST_ROUNDS, Spread, diebold_mariano, holm
from scoring.metrics.skill import PairTotals
from scoring.ranking.groups import Group, grouping
from scoring.ranking.uncertainty import INTERVAL_METHOD, TOO_FEW_ROUNDS
from scoring.request.account import Topic, noted


def shared_rounds(by_round: PairTotals, a: int, b: int) -> tuple[Floats, Floats]:
    """Two models' total scores in each round in which they share a task."""
    shared = by_round.counts[:, a, b] > 0
    return by_round.totals[shared, a, b], by_round.totals[shared, b, a]


def judge_pair(first: Floats, second: Floats) -> dict[str, float]:
    """From two models' total scores in each shared round: their ratio, its interval, and a test."""
    totals = np.array([first.sum(), second.sum()])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = 1.0 if totals[0] == totals[1] else totals[0] / totals[1]
        result = dict.fromkeys(("ratio_low", "ratio_high", "dm_statistic", "p_value"), np.nan)
        if len(first) >= FEWEST_ROUNDS:
            result["dm_statistic"], result["p_value"] = diebold_mariano(first - second)
            influence = np.nan_to_num(first / totals[0] - second / totals[1])[:, None]
            spread = Spread(influence, np.array([len(first)]), (first + second)[:, None])
            low, high = spread.of_ratio(np.array([ratio]))
            result |= {"ratio_low": low[0], "ratio_high": high[0]}
    return {"ratio": ratio if len(first) else np.nan, **result}


def _compare_group(group: Group, pairs: list[tuple[str, str]]) -> list[dict[str, Any]]:
    scores = group.scores
    metric = group.ranking_metric
    sums: dict[str, tuple[np.ndarray, PairTotals]] = {}
    for column in ("reference_date", "location", "horizon"):
        if column in scores.tasks and scores.tasks[column].notna().any():
            labels, parts = group.split(column)
            names = texts(pd.Series(labels)).fillna("none").to_numpy(str)
            sums[column] = names, group.pair_totals_by(parts, group.values(metric))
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
    rows = [row for group in groups for row in _compare_group(group, pairs)]
    provenance = scores.provenance.adding(groups.account)
    if not rows:
        why = " ".join(provenance.notes())
        raise UsageError(f"That takes two models with scored forecasts. {why}")
    table = pd.DataFrame(rows)
    table["p_holm"] = holm(table["p_value"].to_numpy())
    account = noted(f"A ratio below 1 favours model_a. {INTERVAL_METHOD}", topic=Topic.METHOD)
    if (table["rounds"] < FEWEST_ROUNDS).any():
        account += noted(TOO_FEW_ROUNDS)
    if (table["n"] == 0).any():
        account += noted("Models with no task in common have no ratio.")
    if (table[["mean_a", "mean_b"]] == 0).any(axis=None):
        account += noted("A mean score of 0 makes the ratio 0 or infinite; two make it 1.")
    return provenance.adding(account).attach(table)
