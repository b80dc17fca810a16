"""Leaderboards: mean scores, relative skill and ranks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ingest.base.errors import listing
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import ALONG_A_TRAJECTORY, trajectory_numbers
from scoring.metrics.arrays import Flags
from scoring.metrics.skill import PairTotals, has_ratios, ranks, relative_skill, scaled_to
from scoring.metrics.table import metric_named
from scoring.ranking.eligibility import Field
from scoring.ranking.groups import Group, grouping
from scoring.ranking.uncertainty import intervals
from scoring.request.account import Account, Topic, noted
from scoring.request.provenance import Provenance


@dataclass(frozen=True)
class Leaderboard:
    table: pd.DataFrame
    baseline: str | None
    """None if the baseline has no scores here."""
    provenance: Provenance

    def result(self) -> pd.DataFrame:
        return self.provenance.attach(self.table)


def _repeats_its_trajectory(scores: Scores) -> Flags:
    """A trajectory's score stands on each of its horizons, but must count once."""
    path = trajectory_numbers(scores.tasks[scores.task_columns])[scores.task]
    return np.asarray(pd.DataFrame({"path": path, "model": scores.model}).duplicated())


class SpecialCase(NamedTuple):
    """Some models whose relative skill needs explaining, and the words that lead up to them."""

    wording: str
    models: list[str]


def _special_cases(group: Group, metric: str, pairs: PairTotals) -> Iterator[SpecialCase]:
    models = np.array(group.models)
    met = (pairs.counts > 0) & ~np.eye(len(models), dtype=bool)
    yield SpecialCase(
        f"A mean {metric} of 0 against a rival's above 0 gives relative skill 0, and that pair is "
        "left out of the rival's; two means of 0 have the ratio 1. This concerns",
        list(models[(met & (pairs.totals == 0)).any(axis=1)]),
    )
    if metric == group.ranking_metric and len(models) > 1:
        yield SpecialCase(
            "No task in common with any other model, so relative skill 1 says nothing, for",
            list(models[~met.any(axis=1)]),
        )


def _merged(cases: list[SpecialCase]) -> Account:
    """One note for each kind of special case, however many groups have it."""
    models: dict[str, set[str]] = {}
    for case in cases:
        models.setdefault(case.wording, set()).update(case.models)
    return noted(*(f"{why} {listing(sorted(names), 8)}." for why, names in models.items() if names))


def _rank_group(
    group: Group, baseline: str | None, is_repeat: Flags | None
) -> tuple[dict[str, Any], list[SpecialCase]]:
    scores, cases, skills = group.scores, list[SpecialCase](), {}

    def values(metric: str) -> np.ndarray:
        if is_repeat is not None and metric_named(metric).is_per_trajectory:
            return np.where(is_repeat[group.rows], np.nan, group.values(metric))
        return group.values(metric)

    for metric in scores.skill_metrics:
        own = values(metric)
        if not has_ratios(own):
            why = f"A ratio needs finite scores from 0 up, so {metric} has no relative skill for"
            cases.append(SpecialCase(why, group.models))
            own = own * np.nan
        pairs = group.pair_totals(own)
        cases += _special_cases(group, metric, pairs)
        skill = skills[f"{metric}_relative_skill"] = relative_skill(pairs)
        if baseline:
            is_there = baseline in group.models
            scaled = scaled_to(skill, group.models.index(baseline)) if is_there else skill * np.nan
            skills[f"{metric}_scaled_relative_skill"] = scaled
            if np.isnan(scaled).all() and not np.isnan(own).all():
                why = f"Scaled skill is empty where the baseline has no {metric}, or a skill of 0:"
                cases.append(SpecialCase(why, [baseline]))
    table: dict[str, Any] = {
        "rank": ranks(skills[f"{group.ranking_metric}_relative_skill"]),
        "model_id": group.models,
        "n": np.bincount(group.model[group.is_real], minlength=len(group.models)),
    }
    table |= {name: group.mean(values(name)) for name in scores.metrics} | skills
    if scores.roster.retrospective:
        table["retro_share"] = group.mean(np.where(group.is_real, scores.retro[group.rows], np.nan))
    return table, cases


def _scored_baseline(field: Field) -> tuple[str | None, Account]:
    scores, baseline = field.scores, field.baseline
    if baseline in scores.models and (scores.model == scores.models.index(baseline)).any():
        return baseline, Account()
    note = (
        f"The baseline {baseline} has no scored forecast here, so relative skill is unscaled. "
        "Name one with --baseline."
        if baseline
        else "There is no baseline, so relative skill is unscaled. Name one with --baseline, or "
        "use --baseline hubscore-flat."
    )
    return None, noted(note, topic=Topic.RANKING)


def rank(field: Field, by: tuple[str, ...] = (), uncertainty: bool = False) -> Leaderboard:
    """One row for each model, or for each model in each group, the best first."""
    scores, groups = field.scores, grouping(field.scores, by)
    baseline, of_baseline = _scored_baseline(field)
    account, is_repeat = groups.account + of_baseline, None
    has_trajectories = any(metric_named(name).is_per_trajectory for name in scores.metrics)
    if has_trajectories and set(groups.columns).isdisjoint(ALONG_A_TRAJECTORY):
        is_repeat = _repeats_its_trajectory(scores)
    special_cases: list[SpecialCase] = []
    parts: dict[str, list[Any]] = {}
    for group in groups:
        table, cases = _rank_group(group, baseline, is_repeat)
        special_cases += cases
        table["share"] = field.share[group.present]
        if uncertainty:
            bounds, of_intervals = intervals(group, baseline)
            table, account = table | bounds, account + of_intervals
        order = np.argsort(table["rank"], kind="stable")
        cells = {name: [label] * len(order) for name, label in group.labels.items()}
        cells |= {name: np.asarray(column)[order].tolist() for name, column in table.items()}
        before = len(parts.get("rank", ()))
        for name in dict.fromkeys([*parts, *cells]):  # groups may be ranked by different metrics
            parts.setdefault(name, [np.nan] * before).extend(cells.get(name, [np.nan] * len(order)))
    types = dict(groups.keys.dtypes) | {n: "Int64" for n in ("rank_low", "rank_high") if n in parts}
    provenance = scores.provenance.adding(account + _merged(special_cases))
    return Leaderboard(
        pd.DataFrame(parts).astype(types), baseline, replace(provenance, baseline=baseline)
    )
