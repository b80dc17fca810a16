"""Leaderboards: mean scores, relative skill and ranks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ingest.base.errors import listing
from ingest.base.output_types import OUTPUT_TYPES, QUANTILE
from scoring.evaluate.scores import Scores
from scoring.metrics.arrays import Flags, Floats
from scoring.metrics.skill import (
    PairTotals,
    has_ratios,
    links,
    ranks_with_some_last,
    relative_skill,
    scaled_skill,
)
from scoring.ranking.cautions import cautions
from scoring.ranking.eligibility import Field
from scoring.ranking.groups import Group, grouping
from scoring.ranking.uncertainty import uncertainty_of
from scoring.request.account import Account, Topic, noted
from scoring.request.options import FLAT_BASELINE
from scoring.request.provenance import Provenance

_MAY_BE_EMPTY = {"rank_low": "Int64", "rank_high": "Int64", "could_be_best": "boolean"}


@dataclass(frozen=True)
class Leaderboard:
    table: pd.DataFrame
    baseline: str | None
    """None if the baseline has no scores here."""
    provenance: Provenance

    def result(self) -> pd.DataFrame:
        return self.provenance.attach(self.table)


class SpecialCase(NamedTuple):
    """Some models whose relative skill needs explaining, and the words that lead up to them."""

    wording: str
    models: list[str]
    topic: Topic = Topic.DATA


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
    models: dict[tuple[str, Topic], set[str]] = {}
    for case in cases:
        models.setdefault((case.wording, case.topic), set()).update(case.models)
    account = Account()
    for (wording, topic), names in models.items():
        if names:
            account += noted(f"{wording} {listing(sorted(names), 8)}.", topic=topic)
    return account


def _unlinked(group: Group, metric: str, baseline: str | None) -> Flags:
    """The models with a score that no chain of shared tasks links to the baseline's scores."""
    if baseline not in group.models:
        return np.zeros(len(group.models), bool)
    linked, at = links(group.pairs(metric)), group.models.index(baseline)
    has_scores = linked.diagonal()
    return np.asarray(has_scores & has_scores[at] & ~linked[at])


def _skills(group: Group, baseline: str | None) -> tuple[dict[str, Floats], list[SpecialCase]]:
    """The columns of relative skill, and what needs explaining about them."""
    skills, cases = {}, []
    for metric in group.scores.skill_metrics:
        pairs = group.pairs(metric)
        if not pairs.counts.any() and not has_ratios(group.values(metric)):
            why = f"A ratio needs finite scores from 0 up, so {metric} has no relative skill for"
            cases.append(SpecialCase(why, group.models))
        cases += _special_cases(group, metric, pairs)
        skills[f"{metric}_relative_skill"] = relative_skill(pairs)
        if not baseline:
            continue
        scaled = np.full(len(group.models), np.nan)
        if baseline in group.models:
            scaled = scaled_skill(pairs, group.models.index(baseline))
        skills[f"{metric}_scaled_relative_skill"] = scaled
        if np.isnan(scaled).all() and pairs.counts.any():
            why = f"Scaled skill is empty where the baseline has no {metric}, or a skill of 0:"
            cases.append(SpecialCase(why, [baseline]))
    return skills, cases


def _rank_group(
    group: Group, baseline: str | None, uncertainty: bool, share: Floats
) -> tuple[dict[str, Any], list[SpecialCase], Account]:
    scores, account = group.scores, Account()
    skills, cases = _skills(group, baseline)
    is_unlinked = _unlinked(group, group.ranking_metric, baseline)
    why = (
        "Scaled skill is empty for a model that is not linked to the baseline by shared tasks, "
        "even through other models. It is placed last, which says nothing of how good it is. "
        "This concerns"
    )
    cases.append(SpecialCase(why, list(compress(group.models, is_unlinked)), Topic.RANKING))
    table: dict[str, Any] = {
        "rank": ranks_with_some_last(skills[f"{group.ranking_metric}_relative_skill"], is_unlinked),
        "model_id": group.models,
        "n": np.bincount(group.model[group.is_real], minlength=len(group.models)),
    }
    table |= {name: group.mean(group.values(name)) for name in scores.metrics} | skills
    if scores.roster.retrospective:
        table["retro_share"] = group.mean(np.where(group.is_real, scores.retro[group.rows], np.nan))
    table["share"] = share[group.present]
    if uncertainty:
        columns, account = uncertainty_of(group, baseline, is_unlinked)
        table |= columns
    return table, cases, account


def _suits_flat_baseline(scores: Scores) -> bool:
    """It gives quantiles of dated tasks, from the truth as it was known at each deadline."""
    kind, ends = (
        OUTPUT_TYPES.get(scores.provenance.output_type),
        scores.tasks.get("target_end_date"),
    )
    takes_quantiles = kind is not None and QUANTILE.name in (kind.name, *kind.stand_ins)
    is_dated = ends is not None and ends.notna().all()
    return bool(takes_quantiles and is_dated and scores.roster.keeps_earlier_truth)


def _scored_baseline(field: Field) -> tuple[str | None, Account]:
    scores, baseline = field.scores, field.baseline
    if baseline in scores.models and (scores.model == scores.models.index(baseline)).any():
        return baseline, Account()
    lack = (
        f"The baseline {baseline} has no scored forecast here"
        if baseline
        else "There is no baseline"
    )
    flat = f", or use --baseline {FLAT_BASELINE}" * (not baseline and _suits_flat_baseline(scores))
    note = f"{lack}, so relative skill is unscaled. Name one with --baseline{flat}."
    return None, noted(note, topic=Topic.RANKING)


def rank(field: Field, by: tuple[str, ...] = (), uncertainty: bool = False) -> Leaderboard:
    """One row for each model, or for each model in each group, the best first."""
    groups = grouping(field.scores, by)
    baseline, of_baseline = _scored_baseline(field)
    account = groups.account + of_baseline
    special_cases: list[SpecialCase] = []
    parts: dict[str, list[Any]] = {}
    for group in groups:
        table, cases, of_group = _rank_group(group, baseline, uncertainty, field.share)
        special_cases += cases
        account += of_group if by else of_group + cautions(group, baseline)
        order = np.argsort(table["rank"], kind="stable")
        cells = {name: [label] * len(order) for name, label in group.labels.items()}
        cells |= {name: np.asarray(column)[order].tolist() for name, column in table.items()}
        before = len(parts.get("rank", ()))
        for name in dict.fromkeys([*parts, *cells]):  # groups may be ranked by different metrics
            parts.setdefault(name, [np.nan] * before).extend(cells.get(name, [np.nan] * len(order)))
    if by:  # a small group would give coincidences, so the scores are looked at whole
        for whole in grouping(field.scores):
            account += cautions(whole, baseline, mixes_locations="location" not in by)
    types = dict(groups.keys.dtypes) | {n: kind for n, kind in _MAY_BE_EMPTY.items() if n in parts}
    provenance = groups.scores.provenance.adding(account + _merged(special_cases))
    return Leaderboard(
        pd.DataFrame(parts).astype(types), baseline, replace(provenance, baseline=baseline)
    )
