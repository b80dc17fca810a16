"""Is one model really better than another?"""

from itertools import combinations
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ingest.errors import UsageError
from scoring.api import ranked_scores
from scoring.arrays import Floats
from scoring.groups import Group, group_columns, groups
from scoring.metrics.inference import FEWEST_ROUNDS, BlockBootstrap, diebold_mariano, holm, interval
from scoring.metrics.skill import Shared
from scoring.options import Options
from scoring.session import HubOrFrame, open_session
from scoring.tasks import texts
from scoring.uncertainty import METHOD, TOO_FEW


def shared_rounds(by_round: Shared, a: int, b: int) -> tuple[Floats, Floats]:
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
            bootstrap = BlockBootstrap(len(first))
            resampled = (bootstrap.totals(first) / bootstrap.totals(second))[:, None]
            low, high = interval(bootstrap.widened_ratio(np.array([ratio]), resampled))
            result |= {"ratio_low": low[0], "ratio_high": high[0]}
    return {"ratio": ratio if len(first) else np.nan, **result}


def _compare_group(group: Group, pairs: list[tuple[str, str]]) -> list[dict[str, Any]]:
    scores = group.scores
    metric = scores.skill_metrics[0]
    sums: dict[str, tuple[np.ndarray, Shared]] = {}
    for column in ("reference_date", "location", "horizon"):
        if column in scores.tasks and scores.tasks[column].notna().any():
            labels, parts = group.split(column)
            names = texts(pd.Series(labels)).fillna("none").to_numpy(str)
            sums[column] = names, group.shared_by(parts, group.values(metric))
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


def compare(
    hub: HubOrFrame = None, a: str | None = None, b: str | None = None, **options: Unpack[Options]
) -> pd.DataFrame:
    """Compare two models, or every pair of ranked models, on the tasks that both answered.

    A row has the `ratio` of mean scores (below 1 favours `model_a`) with its 90% interval, a
    Diebold-Mariano `p_value`, Holm's `p_holm`, and the locations and horizons where each wins.
    """
    if (a is None) != (b is None) or (a and a == b):
        raise UsageError("Name two different models to compare, or none for all pairs.")
    if a and b:
        options |= {"models": [a, b], "min_share": 0}
    with open_session(hub, options) as session:
        scores, _ = ranked_scores(session, options)
    present = [scores.models[index] for index in np.unique(scores.model)]
    pairs = [(a, b)] if a and b else list(combinations(present, 2))
    rows = [
        row for g in groups(scores, group_columns(scores, ())) for row in _compare_group(g, pairs)
    ]
    if not rows:
        raise UsageError(
            f"That takes two models with scored forecasts. {' '.join(scores.about.notes)}"
        )
    table = pd.DataFrame(rows)
    table["p_holm"] = holm(table["p_value"].to_numpy())
    scores.about.note(f"A ratio below 1 favours model_a. {METHOD}")
    if (table["rounds"] < FEWEST_ROUNDS).any():
        scores.about.note(TOO_FEW)
    if (table["n"] == 0).any():
        scores.about.note("Models with no task in common have no ratio.")
    if (table[["mean_a", "mean_b"]] == 0).any(axis=None):
        scores.about.note("A mean score of 0 makes the ratio 0 or infinite; two make it 1.")
    return scores.about.attach(table)
