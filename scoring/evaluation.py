"""The pipeline from a request to scores: select, observe, rescale, score."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from ingest.errors import DataError, counted, listing
from scoring.about import SCORED, UNOBSERVED, About
from scoring.arrays import Flags, Metrics
from scoring.blocks import Block, read_blocks
from scoring.observed.outcomes import Observer
from scoring.scales import NEGATIVE, Scale
from scoring.scorers import UNKNOWN_CATEGORY, Scorer
from scoring.scores import METRICS, Scores
from scoring.selection import select
from scoring.session import Session
from scoring.tasks import Reasons, describe


def new_about(session: Session) -> About:
    workspace, profile = session.workspace, session.workspace.profile
    return About(
        hub=profile.name,
        folder=str(workspace.hub.root) if session.home else "",
        commit=workspace.commit,
        simulated=profile.simulated,
        min_share=profile.min_share,
        retrospective=profile.retrospective,
    )


class Evaluation:
    """One selection of forecasts, which can be scored under any version of the truth."""

    def __init__(self, session: Session) -> None:
        self.workspace, self.request = session.workspace, session.request
        self.about = new_about(session)
        self.selection = select(self.workspace, self.request, self.about)
        self.about.retrospective |= bool(self.selection.retro.any())
        self.target = self.workspace.profile.target(self.about.target)

    @cached_property
    def observer(self) -> Observer:
        return Observer(self.workspace, self.request, self.about)

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.workspace, self.request, self.selection.tasks, self.about)

    @cached_property
    def scorer(self) -> Scorer:
        """Under the newest truth that the request allows."""
        return self.scorer_as_of(None)

    def scorer_as_of(self, as_of: date | None) -> Scorer:
        outcomes = self.observer(self.selection.tasks, as_of)
        observed = self.scale.observations(outcomes)
        return Scorer(self.about.output_type, self.target, outcomes, observed)

    def blocks(self, wanted: Flags) -> Iterator[Block]:
        """The wanted forecasts' values, on the scale that they are scored on."""
        for block in read_blocks(self.workspace.con, self.selection, wanted):
            yield block._replace(
                values=self.scale.forecasts(block, self.selection.task[block.rows])
            )

    def task_table(self, scorer: Scorer) -> pd.DataFrame:
        tasks = self.selection.tasks.copy()
        tasks.insert(0, "target", self.about.target)
        name = self.workspace.profile.column_name(self.target.unit_column or "")
        if name in tasks:  # a leaderboard never averages across units
            column = tasks[name]
            tasks["unit"] = column.map(self.target.units) if self.target.units else column
        observed = pd.Series(scorer.shown()).where(scorer.outcomes.reasons.kept)
        return tasks.assign(observed=observed, **scorer.outcomes.details)

    def _measure(self, scorer: Scorer, blocks: Iterable[Block], reasons: Reasons) -> Metrics:
        selection, metrics, paths = self.selection, Metrics(), None
        if selection.output_type == "sample" and self.target.samples_are_trajectories:
            from scoring.trajectories import Trajectories

            paths = Trajectories(selection.tasks, scorer.outcomes.reasons.kept)
        for rows, ids, values in blocks:
            if self.scale.name == "log":
                reasons.leave_out(rows[np.isnan(values).any(axis=1)], NEGATIVE)
            if not (usable := reasons.codes[rows] == 0).all():
                rows, values = rows[usable], values[usable]
            if not rows.size:
                continue
            task = selection.task[rows]
            found, known = scorer(task, ids, values)
            if known is not None and not known.all():
                reasons.leave_out(rows[~known], UNKNOWN_CATEGORY)
            if paths:
                y = scorer.observed[task]
                found["energy_score"] = paths.energy(task, selection.file_id[rows], y, values)
            for name, scores in found.items():
                if name not in metrics:
                    metrics[name] = np.full(len(selection.task), np.nan, scores.dtype)
                metrics[name][rows] = scores
        return metrics

    def score_with(self, scorer: Scorer, blocks: Iterable[Block] | None = None) -> Scores:
        """Score the forecasts that have an outcome. There may be none."""
        selection = self.selection
        reasons = scorer.outcomes.reasons.spread(selection.task)
        metrics = self._measure(scorer, blocks or self.blocks(reasons.kept), reasons)
        about, kept = deepcopy(self.about), reasons.kept
        reasons.tally(about)
        about.count(SCORED, int(kept.sum()))
        is_used = np.bincount(selection.task[kept], minlength=len(selection.tasks)) > 0
        self.observer.truth.describe(scorer.outcomes.version[is_used], about)
        if is_used.any():
            about.selection = describe(selection.tasks[is_used])
        tasks, arrays = self.task_table(scorer), (selection.task, selection.model, selection.retro)
        metrics = {name: metrics.pop(name) for name in METRICS if name in metrics}
        return Scores(tasks, selection.models, *arrays, metrics, about).narrowed(kept)

    def score(self) -> Scores:
        scores = self.score_with(self.scorer)
        about = scores.about
        if not scores.task.size:
            if UNOBSERVED in about.counts:
                lack = f"has no observation yet, {about.truth}, of the {about.selection},"
                raise self.observer.truth.lacking(lack)
            raise DataError(f"No forecast can be scored. {about.accounting()[0]}")
        gaps: dict[int, list[str]] = {}
        for name, values in scores.metrics.items():
            gaps.setdefault(int(np.isnan(values).sum()), []).append(name)
        for missing, names in gaps.items():
            if missing:
                cause = "horizons" if names == ["energy_score"] else "levels"
                about.note(
                    f"{counted(missing, 'forecast')} lack the {cause} for {listing(names)}, "
                    "which are empty there and averaged over the rest."
                )
        if about.output_type == "quantile" and "dispersion" not in scores.metrics:
            about.note("The levels do not pair up into intervals, so WIS has no parts.")
            for name in ("overprediction", "underprediction", "dispersion"):
                scores.metrics[name] = np.full(len(scores.task), np.nan)
        return scores
