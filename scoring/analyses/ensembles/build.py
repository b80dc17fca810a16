"""Building a hub's ensemble from its members' forecasts, as rows that the hub would accept."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError, counted, listing, unknown
from ingest.base.output_types import PMF, QUANTILE
from ingest.hub.profile import Profile
from ingest.workspace.weights import WeightTable
from scoring.analyses.ensembles.combine import METHODS, combine
from scoring.analyses.ensembles.members import designated_models
from scoring.analyses.ensembles.weighting import weigh
from scoring.analyses.long_form import long_rows
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scorers import category_order, spread_over
from scoring.forecasts.blocks import Block, read_blocks
from scoring.forecasts.hub_form import as_submission, in_hub_form
from scoring.forecasts.selection import Selection
from scoring.metrics.arrays import Flags, Floats, Ints
from scoring.request.account import (
    INCOMPLETE,
    NOT_A_MEMBER,
    UNKNOWN_CATEGORY,
    USED,
    Account,
    Reason,
    noted,
    tallied,
    warned,
)
from scoring.request.provenance import Provenance
from scoring.request.session import Session

_TASKS_AT_ONCE = 2_000
_TOO_FEW_MEMBERS = Reason("of tasks with too few members", is_expected=True)


@dataclass(frozen=True)
class MemberForecasts:
    names: list[str]
    ids: list[Any]
    levels: Floats | None
    """None for probabilities."""
    floor: float
    """The lowest value that the target allows."""
    weights: Floats | None
    """For each row of `values`."""
    tasks: Ints
    """The tasks that some member answered."""
    task: Ints
    """For each row of `values`, its position in `tasks`."""
    member: Ints
    values: Floats
    provenance: Provenance

    def in_batches(self) -> Iterator[tuple[Ints, Floats, Floats | None]]:
        """Some tasks at a time, with their values and any weights, as `combine` takes them."""
        for start in range(0, len(self.tasks), _TASKS_AT_ONCE):
            tasks = self.tasks[start : start + _TASKS_AT_ONCE]
            rows = slice(*np.searchsorted(self.task, [start, start + len(tasks)]))
            forecasts = np.full((len(tasks), len(self.names), len(self.ids)), np.nan)
            forecasts[self.task[rows] - start, self.member[rows]] = self.values[rows]
            weights = None
            if self.weights is not None:
                weights = np.zeros(forecasts.shape[:2])
                weights[self.task[rows] - start, self.member[rows]] = self.weights[rows]
            yield tasks, forecasts, weights


def _on_ids(block: Block, ids: list[Any], are_categories: bool) -> Block | None:
    if are_categories and set(block.ids) <= set(ids):
        return block._replace(values=spread_over(ids, block.ids, block.values))
    if not are_categories and set(ids) <= set(block.ids):
        return block._replace(values=block.values[:, [block.ids.index(i) for i in ids]])
    return None


def _members(pipeline: Pipeline, weights: WeightTable | None) -> tuple[set[str], Account]:
    asked, roster = pipeline.session.request.eligibility, pipeline.selection.roster
    roster.require([*asked.models, *filter(None, [asked.baseline])])
    if weights:
        roster.require(weights.models)
        if lacking := sorted({*asked.models, *roster.added} - {*weights.models, asked.baseline}):
            raise UsageError(f"There is no weight for {listing(lacking)}. Give each member one.")
        named = {*asked.models, *roster.added} if asked.models else set(weights.models)
        return named & weights.members, Account()
    if asked.models:
        return {*asked.models, *roster.added}, Account()
    members, account = designated_models(pipeline.workspace, pipeline.selection.target.name)
    return members - {asked.baseline}, account  # a baseline is what an ensemble is measured by


def _with_enough_members(task: Ints, fewest: int) -> tuple[Flags, Account]:
    """`task` has an entry for each member's forecast. Tell which of those to keep."""
    if not isinstance(fewest, Integral) or fewest < 1:
        raise UsageError(f"--min-members takes a number of members from 1 up, not '{fewest}'.")
    members = np.bincount(task)
    if (is_kept := members[task] >= fewest).all():
        return is_kept, Account()
    if not is_kept.any():
        raise DataError(
            f"No task has {fewest} members; the most is {members.max()}. Lower --min-members."
        )
    few = counted(len(np.unique(task[~is_kept])), "task")
    said = noted(f"Left out, for having fewer than {fewest} members (--min-members): {few}.")
    return is_kept, tallied(_TOO_FEW_MEMBERS, (~is_kept).sum()) + said


def member_forecasts(
    pipeline: Pipeline, method: str, weights: WeightTable | None, min_members: int = 1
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
    weight = None
    if weights:
        weight, of_weights = weigh(weights, selection, wanted, pipeline.workspace.hub)
        wanted, account = weight > 0, account + of_weights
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
    account += tallied(UNKNOWN_CATEGORY if kind is PMF else INCOMPLETE, wanted.sum() - len(rows))
    is_kept, of_few = _with_enough_members(selection.task[rows], min_members)
    rows, values, account = rows[is_kept], values[is_kept], account + of_few
    present, member = np.unique(selection.model[rows], return_inverse=True)
    tasks, task = np.unique(selection.task[rows], return_inverse=True)
    names = [selection.models[index] for index in present]
    how = ("weighted " if weights else "") + method.replace("-", " ")
    account += tallied(USED, len(rows)) + noted(f"The {how} of: {listing(names, 200)}.")
    baseline = pipeline.session.request.eligibility.baseline or selection.roster.baseline
    return MemberForecasts(
        names=names,
        ids=ids,
        levels=None if kind is PMF else np.array(ids),
        floor=-np.inf if target.may_be_negative else 0,
        weights=None if weight is None else weight[rows],
        tasks=tasks,
        task=task,
        member=member,
        values=values,
        provenance=replace(selection.provenance.adding(account), baseline=baseline),
    )


def _of_file_date(selection: Selection, profile: Profile, day: date) -> Account:
    """A file that is named for one round and holds another is no submission."""
    rounds = sorted({each.date() for each in selection.tasks["reference_date"].unique()})
    if profile.reference_date(day) in rounds:
        return Account()
    note = (
        f"The file's date (file_date={day}) fits none of this ensemble's rounds, and so changed "
        f"no date in it. The rounds are: {listing(rounds, 4)}."
    )
    return warned(note)


def build_ensemble(
    session: Session,
    method: str,
    weights: WeightTable | None,
    file_date: date | None = None,
    min_members: int = 1,
) -> pd.DataFrame:
    """A task that fewer than `min_members` answered is left out."""
    pipeline, profile = Pipeline(session, complete_first=True), session.workspace.profile
    members = member_forecasts(pipeline, method, weights, min_members)
    selection, provenance = pipeline.selection, members.provenance
    blocks = (
        Block(tasks, members.ids, combine(forecasts, method, members.levels, members.floor, shares))
        for tasks, forecasts, shares in members.in_batches()
    )
    tasks = in_hub_form(selection.tasks, profile, selection.target.name)
    rows = long_rows(tasks, selection.target.read_as.name, blocks)
    if file_date:
        rows = as_submission(rows, profile, file_date)
        provenance = provenance.adding(_of_file_date(selection, profile, file_date))
    return provenance.attach(rows)
