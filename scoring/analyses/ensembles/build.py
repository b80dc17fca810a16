"""Building a hub's ensemble from its members' forecasts, as rows that the hub would accept."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError, listing, unknown
from ingest.base.output_types import PMF, QUANTILE
from scoring.analyses.ensembles.combine import METHODS, combine
from scoring.analyses.ensembles.members import designated_models
from scoring.analyses.long_form import long_rows
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scorers import category_order, spread_over
from scoring.forecasts.blocks import Block, read_blocks
from scoring.forecasts.hub_form import as_submission, in_hub_form
from scoring.metrics.arrays import Floats, Ints
from scoring.request.account import (
    INCOMPLETE,
    NOT_A_MEMBER,
    UNKNOWN_CATEGORY,
    USED,
    Account,
    noted,
    tallied,
)
from scoring.request.provenance import Provenance
from scoring.request.session import Session

_TASKS_AT_ONCE = 2_000


@dataclass(frozen=True)
class MemberForecasts:
    names: list[str]
    ids: list[Any]
    levels: Floats | None
    """None for probabilities."""
    floor: float
    """The lowest value that the target allows."""
    weights: Floats | None
    tasks: Ints
    """The tasks that some member answered."""
    task: Ints
    """For each row of `values`, its position in `tasks`."""
    member: Ints
    values: Floats
    provenance: Provenance

    def in_batches(self) -> Iterator[tuple[Ints, Floats]]:
        """Some tasks at a time, with (tasks, members, k) values that are NaN for the absent."""
        for start in range(0, len(self.tasks), _TASKS_AT_ONCE):
            tasks = self.tasks[start : start + _TASKS_AT_ONCE]
            rows = slice(*np.searchsorted(self.task, [start, start + len(tasks)]))
            forecasts = np.full((len(tasks), len(self.names), len(self.ids)), np.nan)
            forecasts[self.task[rows] - start, self.member[rows]] = self.values[rows]
            yield tasks, forecasts


def _on_ids(block: Block, ids: list[Any], are_categories: bool) -> Block | None:
    if are_categories and set(block.ids) <= set(ids):
        return block._replace(values=spread_over(ids, block.ids, block.values))
    if not are_categories and set(ids) <= set(block.ids):
        return block._replace(values=block.values[:, [block.ids.index(i) for i in ids]])
    return None


def _members(pipeline: Pipeline, weights: dict[str, float] | None) -> tuple[set[str], Account]:
    asked, roster = pipeline.session.request.eligibility, pipeline.selection.roster
    roster.require([*asked.models, *filter(None, [asked.baseline])])
    if weights:
        roster.require(weights)
        if lacking := sorted({*asked.models, *roster.added} - {*weights, asked.baseline}):
            raise UsageError(f"There is no weight for {listing(lacking)}. Give each member one.")
        named = {*asked.models, *roster.added} if asked.models else weights
        return {model for model in named if weights.get(model)}, Account()
    if asked.models:
        return {*asked.models, *roster.added}, Account()
    members, account = designated_models(pipeline.workspace, pipeline.selection.target.name)
    return members - {asked.baseline}, account  # a baseline is what an ensemble is measured by


def member_forecasts(
    pipeline: Pipeline, method: str, weights: dict[str, float] | None
) -> MemberForecasts:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    selection, target = pipeline.selection, pipeline.by_round.variants[0]
    kind = selection.target.read_as
    if kind not in (QUANTILE, PMF) or kind is not selection.target.scored_as:
        raise UsageError(
            f"Ensembles are of quantile or pmf forecasts, not {selection.target.type_label}."
        )
    members, account = _members(pipeline, weights)
    wanted = np.isin(selection.models, list(members))[selection.model]
    account += tallied(NOT_A_MEMBER, (~wanted).sum())
    blocks = list(read_blocks(pipeline.workspace, selection, wanted))

    variants = pipeline.by_round.variants
    if len({*selection.levels}) > 1 or len({variant.categories for variant in variants}) > 1:
        raise UsageError(
            "These rounds ask for different levels or categories, and an ensemble has one set. "
            "Choose rounds that agree, with --from and --to."
        )
    ids: list[Any] = list(selection.levels[0])
    if kind is PMF:
        labels = {label for block in blocks for label in block.ids}
        is_dated = target.order == "date"  # tasks.json may list another season's weeks
        ids = [name for name in category_order(target, labels) if name in labels or not is_dated]
    usable = [aligned for block in blocks if (aligned := _on_ids(block, ids, kind is PMF))]
    if not usable:
        raise DataError(
            f"No member has a forecast here. The members are: {listing(sorted(members))}."
        )
    rows = np.concatenate([block.rows for block in usable])
    values = np.concatenate([block.values for block in usable])[np.argsort(rows)]
    rows.sort()
    present, member = np.unique(selection.model[rows], return_inverse=True)
    tasks, task = np.unique(selection.task[rows], return_inverse=True)
    names = [selection.models[index] for index in present]
    account += tallied(UNKNOWN_CATEGORY if kind is PMF else INCOMPLETE, wanted.sum() - len(rows))
    how = ("weighted " if weights else "") + method.replace("-", " ")
    account += tallied(USED, len(rows)) + noted(f"The {how} of: {listing(names, 200)}.")
    baseline = pipeline.session.request.eligibility.baseline or selection.roster.baseline
    return MemberForecasts(
        names=names,
        ids=ids,
        levels=None if kind is PMF else np.array(ids),
        floor=-np.inf if target.may_be_negative else 0,
        weights=np.array([weights[name] for name in names]) if weights else None,
        tasks=tasks,
        task=task,
        member=member,
        values=values,
        provenance=replace(selection.provenance.adding(account), baseline=baseline),
    )


def build_ensemble(
    session: Session, method: str, weights: dict[str, float] | None, file_date: date | None = None
) -> pd.DataFrame:
    pipeline = Pipeline(session, complete_first=True)
    members, selection = member_forecasts(pipeline, method, weights), pipeline.selection
    blocks = (
        Block(
            tasks,
            members.ids,
            combine(forecasts, method, members.levels, members.floor, members.weights),
        )
        for tasks, forecasts in members.in_batches()
    )
    tasks = in_hub_form(selection.tasks, session.workspace.profile, selection.target.name)
    rows = long_rows(tasks, selection.target.read_as.name, blocks)
    if file_date:
        rows = as_submission(rows, session.workspace.profile, file_date)
    return members.provenance.attach(rows)
