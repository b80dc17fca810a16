"""From a request to scores: select the forecasts, find the outcomes, rescale, and score."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError, counted, listing
from ingest.base.output_types import QUANTILE, SAMPLE
from scoring.evaluate.columns import is_ours, marked
from scoring.evaluate.rescaling import Rescaling, rescaling_for
from scoring.evaluate.scorers import Scorer, Trajectories
from scoring.evaluate.scores import Scores
from scoring.evaluate.share_scores import SHARE_FAULTS, score_shares
from scoring.forecasts.blocks import Block, read_blocks
from scoring.forecasts.selection import note_whose, select
from scoring.forecasts.tasks import TargetByRound, describe, target_by_round
from scoring.metrics.arrays import Flags, Floats, Ints, Metrics
from scoring.metrics.table import METRICS, metric_named
from scoring.observed.counts import CountFinder, ObservedCounts
from scoring.observed.doubts import lost_to_wrong_step, wrong_step
from scoring.observed.outcomes import OutcomeFinder
from scoring.observed.waiting import nothing_observed_yet
from scoring.request.account import (
    EXCLUDED,
    SCORED,
    UNKNOWN_CATEGORY,
    UNOBSERVED,
    Account,
    LeftOut,
    Reason,
    noted,
    tallied,
)
from scoring.request.provenance import Provenance
from scoring.request.scales import NATURAL
from scoring.request.session import Session


def _explain_empty_scores(scores: Scores, is_of_shares: bool) -> Account:
    by_number: dict[int, list[str]] = {}
    for name in scores.metrics:
        if missing := int(np.isnan(scores.values(name)).sum()):
            by_number.setdefault(missing, []).append(name)
    account = Account()
    for missing, names in by_number.items():
        is_per_trajectory = all(metric_named(name).is_per_trajectory for name in names)
        cause = "horizons" if is_per_trajectory else "spread" if names == ["dss"] else "levels"
        cause = cause if set(names) <= METRICS.keys() else "values"
        cause = "samples" if is_of_shares else cause
        account += noted(
            f"{counted(missing, 'forecast')} lack the {cause} for {listing(names)}, which are "
            "empty there and averaged over the rest."
        )
    return account


def _with_infinite_losses(
    scorer: Scorer, task: Ints, ids: list[Any], values: Floats
) -> tuple[Metrics, Flags | None]:
    """Score values that may hold the logarithm of 0.

    Infinity less infinity is NaN, which a mean would skip. Such a loss is infinite instead.
    """
    has_infinity = np.isinf(values).any(axis=1) | np.isinf(scorer.observed[task])
    if not has_infinity.any():
        return scorer(task, ids, values)
    with np.errstate(invalid="ignore"):
        metrics, known = scorer(task, ids, values)
    for name in (name for name in metrics if metric_named(name).is_loss):
        metrics[name] = np.where(has_infinity & np.isnan(metrics[name]), np.inf, metrics[name])
    return metrics, known


class Pipeline:
    """One selection of forecasts, which can be scored under any version of the truth.

    Each step is worked out when first needed, and none changes another.
    """

    def __init__(self, session: Session, complete_first: bool = False) -> None:
        self.session, self.workspace = session, session.workspace
        self.selection = select(session, complete_first)
        self.target = self.workspace.profile.target(self.selection.target.name)

    @cached_property
    def find_outcomes(self) -> OutcomeFinder:
        target = self.selection.target
        if parts := self.selection.parts:
            return CountFinder(self.session, target.name, target.scored_as, parts.column)
        return OutcomeFinder(self.session, target.name, target.scored_as)

    @cached_property
    def by_round(self) -> TargetByRound:
        name = self.selection.target.name
        return target_by_round(self.workspace.profile, name, self.selection.tasks)

    @cached_property
    def rescaling(self) -> Rescaling:
        return rescaling_for(self.session, self.selection)

    @cached_property
    def scorer(self) -> Scorer:
        """Under the newest truth that the request allows."""
        return self.scorer_as_of(None)

    def scorer_as_of(self, as_of: date | None) -> Scorer:
        outcomes, rescaling = self.find_outcomes(self.selection.tasks, as_of), self.rescaling
        observed = rescaling.observations(outcomes.number)
        if rescaling.scale != NATURAL:
            left_out = outcomes.left_out.also(np.isnan(observed), rescaling.reason)
            outcomes = replace(outcomes, left_out=left_out)
        own = self.session.request.own_metrics
        for name in (n for n in own if is_ours(n) or n in (*self.selection.tasks, "phase")):
            raise UsageError(f"'{name}' is already a column of the result. Rename your metric.")
        return Scorer(self.selection.target.scored_as, self.by_round, outcomes, observed, own)

    def blocks(self, wanted: Flags) -> Iterator[Block]:
        """The wanted forecasts' values, on the scale that they are scored on."""
        self.selection.target.refuse_shares("not listed or drawn")
        return map(self._on_the_scale, read_blocks(self.workspace, self.selection, wanted))

    def _on_the_scale(self, block: Block) -> Block:
        task = self.selection.task[block.rows]
        return block._replace(values=self.rescaling.forecasts(block, task))

    def task_table(self, scorer: Scorer) -> pd.DataFrame:
        """The tasks as `Scores` holds them, with their target, unit and outcome."""
        tasks = self.selection.tasks.rename(columns=marked)
        tasks.insert(0, "target", self.selection.target.name)
        name = self.workspace.profile.column_name(self.target.unit_column or "")
        units = np.array([variant.unit for variant in self.by_round.variants], object)
        if len(set(units)) > 1:  # a leaderboard never averages across units
            tasks["unit"] = units[self.by_round.variant]
        elif name in self.selection.tasks:
            column = self.selection.tasks[name]
            if name == "unit":  # the hub's column is ours
                del tasks[marked(name)]
            tasks["unit"] = column.map(self.target.units) if self.target.units else column
        observed = pd.Series(scorer.shown()).where(scorer.outcomes.left_out.kept)
        return tasks.assign(observed=observed, **scorer.outcomes.details)

    def with_truth(self, provenance: Provenance, scorer: Scorer, is_used: Flags) -> Provenance:
        """Add the scale, and the truth that these tasks were scored against."""
        truth = scorer.outcomes.name_truth(is_used)
        provenance = provenance.adding(scorer.outcomes.account + self.rescaling.account)
        return replace(provenance, truth=truth, scale=self.rescaling.scale)

    def _score_block(
        self, scorer: Scorer, task: Ints, ids: list[Any], values: Floats
    ) -> tuple[Metrics, dict[Reason, Flags]]:
        """The scores, and for each reason the forecasts that have none."""
        if isinstance(scorer.outcomes, ObservedCounts):
            return score_shares(scorer.outcomes, task, ids, values)
        if self.rescaling.scale.function:
            found, known = _with_infinite_losses(scorer, task, ids, values)
        else:
            found, known = scorer(task, ids, values)
        return found, {} if known is None else {UNKNOWN_CATEGORY: ~known}

    def _measure(
        self, scorer: Scorer, blocks: Iterable[Block] | None
    ) -> tuple[Metrics, LeftOut, Flags]:
        """The scores, why any forecast has none, and which were submitted with a negative value."""
        selection, metrics, trajectories = self.selection, Metrics(), None
        left_out = scorer.outcomes.left_out.for_forecasts(selection.task)
        if selection.target.read_as is SAMPLE and self.target.samples_are_trajectories:
            trajectories = Trajectories(selection.tasks, scorer.outcomes.left_out.kept)
        wanted = left_out.kept
        is_negative = np.zeros(len(wanted), bool)
        unscored: dict[Reason, list[Ints]] = {}
        for block in blocks or read_blocks(self.workspace, selection, wanted):
            if not blocks and block.values.min(initial=0) < 0:
                is_negative[block.rows] = (block.values < 0).any(axis=1)
            rows, ids, values = block if blocks else self._on_the_scale(block)
            if not (usable := wanted[rows]).all():
                rows, values = rows[usable], values[usable]
            if not rows.size:
                continue
            task = selection.task[rows]
            found, faults = self._score_block(scorer, task, ids, values)
            for reason, is_faulty in faults.items():
                unscored.setdefault(reason, []).append(rows[is_faulty])
            if trajectories:
                y = scorer.observed[task]
                found |= trajectories.score(task, selection.file_id[rows], y, values)
            for name, scores in found.items():
                if name not in metrics:
                    metrics[name] = np.full(len(selection.task), np.nan, scores.dtype)
                metrics[name][rows] = scores
        in_order = {name: metrics[name] for name in (*METRICS, *metrics) if name in metrics}
        for reason, positions in unscored.items():
            left_out = left_out.also(np.concatenate(positions), reason)
        return in_order, left_out, is_negative

    def _negative_values(self, is_negative: Flags) -> Account:
        """Negative values are worth a note if the hub allows none, or the scale changes them."""
        scale, selection = self.rescaling.scale, self.selection
        is_allowed = self.workspace.profile.target(selection.target.read_target).may_be_negative
        is_worth_a_note = scale.function or not is_allowed
        if selection.target.read_as.is_probability or not (is_worth_a_note and is_negative.any()):
            return Account()
        models = (selection.models[index] for index in np.unique(selection.model[is_negative]))
        text = (
            f"Scored despite a negative value: {counted(int(is_negative.sum()), 'forecast')} "
            f"({listing(models, 8)})."
        )
        if scale.function:
            text += f" A value below {0 - scale.offset:g} counts as 0 on the {scale.name} scale."
        return noted(text)

    def score_with(self, scorer: Scorer, blocks: Iterable[Block] | None = None) -> Scores:
        """Score the forecasts that have an outcome. There may be none."""
        selection = self.selection
        metrics, left_out, is_negative = self._measure(scorer, blocks)
        kept = left_out.kept
        is_used = np.bincount(selection.task[kept], minlength=len(selection.tasks)) > 0
        provenance = selection.provenance.adding(left_out.account + tallied(SCORED, kept.sum()))
        provenance = provenance.adding(self._negative_values(is_negative & kept))
        for reason in SHARE_FAULTS if selection.parts else ():
            faulty = selection.model[left_out.for_reason(reason)]
            provenance = provenance.adding(note_whose(reason, selection.models, faulty))
        provenance = self.with_truth(provenance, scorer, is_used)
        if is_used.any():
            provenance = replace(provenance, selection=describe(selection.tasks[is_used]))
        return Scores(
            tasks=self.task_table(scorer),
            models=selection.models,
            task=selection.task,
            model=selection.model,
            retro=selection.retro,
            metrics=metrics,
            roster=selection.roster,
            provenance=provenance,
            geography=self.workspace.hub.geography,
        ).where(kept)

    def score(self) -> Scores:
        return self.explained(self.score_with(self.scorer))

    def _why_unobserved(self, provenance: Provenance) -> DataError:
        """The error for a selection with no observation at all. It gives each cause once."""
        truth, outcomes, tasks = (
            self.find_outcomes.truth,
            self.scorer.outcomes,
            self.selection.tasks,
        )
        if lost_to_wrong_step(tasks, outcomes.known).all():
            name, cause = self.selection.target.name, wrong_step(outcomes.known)
            return DataError(f"No forecast of '{name}' can be scored. {cause}")
        if waiting := nothing_observed_yet(self.session, truth, tasks):
            return waiting
        what = f"({provenance.truth}) has no observation of the {provenance.selection},"
        if excluded := provenance.account.counts.get(EXCLUDED):
            but = f"but for the {counted(excluded, 'forecast')} whose observation is excluded"
            what = f"({provenance.truth}) has, {but}, no observation of the {provenance.selection},"
        lack = str(truth.lacking(what))
        causes = [note.text for note in outcomes.account.notes if note.text not in lack]
        return DataError(" ".join([*causes, lack]))

    def explained(self, scores: Scores) -> Scores:
        """Say why any score is empty. Having no scores at all is an error."""
        provenance, metrics = scores.provenance, scores.metrics
        if not scores.task.size:
            is_any_observed = self.selection.parts and (self.scorer.outcomes.version >= 0).any()
            if UNOBSERVED in provenance.account.counts and not is_any_observed:
                raise self._why_unobserved(provenance)
            raise DataError(f"No forecast can be scored. {provenance.accounting()[0]}")
        account = _explain_empty_scores(scores, bool(self.selection.parts))
        parts = [name for name, metric in METRICS.items() if metric.is_part_of_wis]
        if self.selection.target.scored_as is QUANTILE and parts[0] not in metrics:
            account += noted("The levels do not pair up into intervals, so WIS has no parts.")
            metrics = metrics | {name: np.full(len(self.selection.task), np.nan) for name in parts}
        return replace(scores, metrics=metrics, provenance=provenance.adding(account))
