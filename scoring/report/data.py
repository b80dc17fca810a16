"""What the plots and the page are drawn from. Each part is computed when first needed."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError
from ingest.base.locations import STATE_NAMES, one_level
from ingest.base.output_types import QUANTILE, SAMPLE, OutputType
from ingest.base.weeks import WEEK
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.rescaling import rescaled
from scoring.evaluate.scorers import spread_over
from scoring.forecasts.blocks import Block
from scoring.forecasts.tasks import ALL_AGES, span, texts
from scoring.metrics.arrays import Floats
from scoring.metrics.quantile import position
from scoring.observed.populations import populations
from scoring.ranking.display import ranking_metric, skill_column
from scoring.ranking.eligibility import choose_field
from scoring.ranking.leaderboard import rank
from scoring.request.scales import NATURAL
from scoring.request.session import Session

FAN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
FAN_COLUMNS = ["low95", "low50", "median", "high50", "high95"]
_TIME = ("target", "reference_date", "horizon", "target_end_date")


def _fan(block: Block, output_type: OutputType) -> Floats:
    if output_type is SAMPLE:
        return np.asarray(np.quantile(block.values, FAN_LEVELS, axis=1).T)
    levels = np.array(block.ids if output_type is QUANTILE else [0.5])
    found = [position(levels, level) for level in FAN_LEVELS]
    missing = np.full(len(block.rows), np.nan)
    return np.column_stack([missing if at is None else block.values[:, at] for at in found])


class ReportData:
    def __init__(self, session: Session) -> None:
        self.pipeline = Pipeline(session)
        self._field = choose_field(self.pipeline.score(), session.request.eligibility)
        self.scores = self._field.scores
        if "unit" in self.scores.tasks and self.scores.tasks["unit"].nunique() > 1:
            raise UsageError(
                "This target has several units, and a plot takes one. Choose with --where."
            )
        leaderboard = rank(self._field, uncertainty=True)
        self.board, self.provenance = leaderboard.table, leaderboard.provenance
        self.baseline, self.roster = leaderboard.baseline, self.scores.roster
        self.skill, self.metric = skill_column(self.board), ranking_metric(self.board)
        self.models: list[str] = list(self.board["model_id"])
        self.is_numeric = not self.pipeline.selection.target.scored_as.is_probability

    def skill_by(self, column: str) -> tuple[pd.DataFrame, str]:
        """Skill with a row for each model and a column for each value, and which skill it is."""
        if column not in self.scores.tasks:
            raise UsageError(f"These forecasts have no {column}, so there is nothing to draw.")
        table = rank(replace(self._field, scores=self.scores.only(self.metric)), (column,)).table
        name = skill_column(table)  # unscaled, if the baseline is missing anywhere
        return table.pivot(index="model_id", columns=column, values=name).reindex(self.models), name

    def places(self, tasks: pd.DataFrame) -> pd.Series:
        """A label for each task's curve: its location, and whatever else varies but time."""
        label = (
            tasks["location"].replace(STATE_NAMES)
            if "location" in tasks
            else pd.Series("All", tasks.index)
        )
        for name in self.pipeline.selection.tasks.columns.difference([*_TIME, "location"]):
            if self.pipeline.selection.tasks[name].nunique() > 1:
                label = label + ", " + texts(tasks[name]).fillna("none")
        return label

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The observed series under the forecasts: `place`, `target_end_date` and `observed`."""
        tasks = self.pipeline.selection.tasks
        dates = span(tasks["target_end_date"])
        if dates.start is None:
            dates = span(tasks["reference_date"])
        truth = self.pipeline.find_outcomes.truth
        known = truth.known(dates.widened(2 * WEEK))
        days = known.table[["target_end_date"]].dropna().drop_duplicates()
        others = (
            tasks.drop(columns=list(_TIME[1:])).assign(place=self.places(tasks)).drop_duplicates()
        )
        grid = others.merge(days.sort_values("target_end_date"), how="cross")
        observed = truth.look_up(grid, known, fill=not self.is_numeric)["observation"].to_numpy()
        if self.is_numeric:
            grid["reference_date"] = grid["target_end_date"]
            population, _ = populations(self.pipeline.workspace, grid)
            observed = rescaled(self.pipeline.rescaling.scale, observed, population)
        return grid.assign(observed=observed).dropna(subset="observed")

    @cached_property
    def largest_places(self) -> list[str]:
        """The places that have a curve, by its total."""
        totals = self.curves.groupby("place")["observed"].sum()
        return list(totals.sort_values(ascending=False, kind="stable").index)

    @cached_property
    def epidemic_curve(self) -> tuple[pd.Series, str]:
        """The total over the places where that means something, else their mean."""
        curves = self.curves
        if "age_group" in curves and (curves["age_group"] == ALL_AGES).any():
            curves = curves[curves["age_group"] == ALL_AGES]
        if "location" in curves:
            curves = curves[curves["location"].isin(one_level(set(curves["location"])))]
        truth = self.pipeline.workspace.profile.target(self.pipeline.find_outcomes.truth.target)
        is_count = truth.unit == "count" and self.pipeline.rescaling.scale == NATURAL
        by_week = curves.groupby("target_end_date")["observed"]
        return (by_week.sum(), "Observed total") if is_count else (by_week.mean(), "Observed mean")

    def _ranked_blocks(self, only_observed: bool) -> list[Block]:
        selection = self.pipeline.selection
        wanted = np.isin(selection.model, np.unique(self.scores.model))
        if only_observed:
            wanted &= self.pipeline.scorer.outcomes.left_out.kept[selection.task]
        return list(self.pipeline.blocks(wanted))

    def _keys(self, blocks: list[Block]) -> pd.DataFrame:
        selection, rows = self.pipeline.selection, np.concatenate([b.rows for b in blocks])
        tasks = self.scores.tasks.assign(place=self.places(selection.tasks))
        keys = tasks.take(selection.task[rows]).reset_index(drop=True)
        return keys.assign(model_id=np.array(selection.models, object)[selection.model[rows]])

    @cached_property
    def fans(self) -> pd.DataFrame:
        """Each forecast's median and its 50% and 95% intervals."""
        if not self.is_numeric or self.scores.tasks["target_end_date"].isna().all():
            raise UsageError(
                "Fans need quantile, sample or point forecasts of a weekly or daily target."
            )
        blocks = self._ranked_blocks(only_observed=False)
        fans = self._keys(blocks)
        fans[FAN_COLUMNS] = np.concatenate(
            [_fan(block, self.pipeline.selection.target.read_as) for block in blocks]
        )
        return fans.sort_values(["model_id", "place", "reference_date", "target_end_date"])

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """Each observed forecast's probability of each category, a column for each."""
        order, task = list(self.pipeline.target.categories), self.pipeline.selection.task
        blocks = [
            Block(rows, *self.pipeline.scorer.probabilities(task[rows], ids, values))
            for rows, ids, values in self._ranked_blocks(only_observed=True)
        ]
        blocks = [block for block in blocks if set(block.ids) <= set(order)]
        table = self._keys(blocks)
        table[order] = np.concatenate([spread_over(order, b.ids, b.values) for b in blocks])
        return table
