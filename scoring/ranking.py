"""Leaderboards: mean scores, relative skill and ranks."""

from typing import Any

import numpy as np
import pandas as pd

from ingest.errors import listing
from scoring.about import About
from scoring.arrays import Floats
from scoring.groups import Group, group_columns, groups
from scoring.metrics.skill import Shared, ranks, relative_skill, scaled_to
from scoring.scores import Scores
from scoring.tasks import ALONG_A_TRAJECTORY
from scoring.uncertainty import intervals


def _once_for_each_trajectory(scores: Scores) -> Floats:
    """The energy score stands on each horizon of a trajectory, but must count once."""
    across = [name for name in scores.task_columns if name not in ALONG_A_TRAJECTORY]
    path = scores.tasks.groupby(across, dropna=False).ngroup().to_numpy()[scores.task]
    is_repeat = pd.DataFrame({"path": path, "model": scores.model}).duplicated().to_numpy()
    return np.where(is_repeat, np.nan, scores.metrics["energy_score"])


def _explain_oddities(group: Group, metric: str, shared: Shared, odd: dict[str, set[str]]) -> None:
    """Collect, under the note that explains it, each model whose skill is a special case."""
    met = (shared.counts > 0) & ~np.eye(len(group.models), dtype=bool)
    cases = {
        f"A mean {metric} of 0 against a rival's above 0 gives relative skill 0, and that pair "
        "is left out of the rival's; two means of 0 have the ratio 1. This concerns": (
            met & (shared.totals == 0)
        ).any(axis=1)
    }
    if metric == group.scores.skill_metrics[0] and len(group.models) > 1:
        cases[
            "No task in common with any other model, so relative skill 1 says nothing, for"
        ] = ~met.any(axis=1)
    for note, applies in cases.items():
        odd.setdefault(note, set()).update(np.array(group.models)[applies])


def _rank_group(
    group: Group, baseline: str | None, values: dict[str, Floats], odd: dict[str, set[str]]
) -> dict[str, Any]:
    scores = group.scores
    table: dict[str, Any] = {"rank": None, "model_id": group.models, "n": group.n}
    table |= {name: group.mean(values[name][group.rows]) for name in values}
    for metric in scores.skill_metrics:
        shared = group.shared(values[metric][group.rows])
        _explain_oddities(group, metric, shared, odd)
        skill = table[f"{metric}_relative_skill"] = relative_skill(shared)
        if baseline:
            is_there = baseline in group.models
            scaled = scaled_to(skill, group.models.index(baseline)) if is_there else skill * np.nan
            table[f"{metric}_scaled_relative_skill"] = scaled
            if np.isnan(scaled).all():
                note = f"Scaled skill is empty where the baseline has no {metric}, or a skill of 0:"
                odd.setdefault(note, set()).add(baseline)
    table["rank"] = ranks(table[f"{scores.skill_metrics[0]}_relative_skill"])
    if scores.about.retrospective:
        table["retro_share"] = group.mean(scores.retro[group.rows].astype(float))
    return table


def settle_baseline(scores: Scores) -> str | None:
    """The baseline, if it has scores here."""
    about: About = scores.about
    baseline = about.baseline
    if baseline in scores.models and (scores.model == scores.models.index(baseline)).any():
        return baseline
    lack = (
        f"The baseline {baseline} has no scored forecast here"
        if baseline
        else "There is no baseline"
    )
    about.note(f"{lack}, so relative skill is unscaled. Name one with --baseline.")
    about.baseline = None
    return None


def rank(
    scores: Scores, share: Floats, by: tuple[str, ...] = (), uncertainty: bool = False
) -> pd.DataFrame:
    """One row for each model, or for each model in each group, the best first."""
    columns, baseline = group_columns(scores, by), settle_baseline(scores)
    values = dict(scores.metrics)
    if "energy_score" in values and set(columns).isdisjoint(ALONG_A_TRAJECTORY):
        values["energy_score"] = _once_for_each_trajectory(scores)
    odd: dict[str, set[str]] = {}
    parts: dict[str, list[Any]] = {}
    for group in groups(scores, columns):
        table = _rank_group(group, baseline, values, odd)
        table["share"] = share[group.present]
        if uncertainty:
            table |= intervals(group, baseline)
        order = np.argsort(table["rank"], kind="stable")
        for name, label in group.labels.items():
            parts.setdefault(name, []).extend([label] * len(order))
        for name, column in table.items():
            parts.setdefault(name, []).extend(np.asarray(column)[order].tolist())
    for note, models in odd.items():
        if models:
            scores.about.note(f"{note} {listing(sorted(models), 8)}.")
    whole = {name: "Int64" for name in ("rank_low", "rank_high") if name in parts}
    return pd.DataFrame(parts).astype({name: scores.tasks[name].dtype for name in columns} | whole)
