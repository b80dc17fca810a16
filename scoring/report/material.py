"""What the plots and the page are drawn from. Each part is computed when first needed."""

from functools import cached_property

import numpy as np
import pandas as pd

from ingest.errors import UsageError
from ingest.locations import STATE_NAMES, one_level
from ingest.weeks import WEEK
from scoring.arrays import Floats
from scoring.blocks import Block
from scoring.display import ranking_metric, skill_column
from scoring.eligibility import ranked
from scoring.evaluation import Evaluation
from scoring.metrics.quantile import position
from scoring.observed.truth import match, span
from scoring.options import Options
from scoring.ranking import rank
from scoring.scorers import spread_over
from scoring.session import Session
from scoring.tasks import ALL_AGES, texts

FAN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
FAN_COLUMNS = ["low95", "low50", "median", "high50", "high95"]
_TIME = ("target", "reference_date", "horizon", "target_end_date")


def _fan(block: Block, output_type: str) -> Floats:
    if output_type == "sample":
        return np.asarray(np.quantile(block.values, FAN_LEVELS, axis=1).T)
    levels = np.array(block.ids if output_type == "quantile" else [0.5])
    found = [position(levels, level) for level in FAN_LEVELS]
    missing = np.full(len(block.rows), np.nan)
    return np.column_stack([missing if at is None else block.values[:, at] for at in found])


class Material:
    def __init__(self, session: Session, options: Options) -> None:
        self.evaluation = Evaluation(session)
        self.scores, self._share = ranked(self.evaluation.score(), options)
        self.about = self.scores.about
        if "unit" in self.scores.tasks and self.scores.tasks["unit"].nunique() > 1:
            raise UsageError(
                "This target has several units, and a plot takes one. Choose with --where."
            )
        self.board = rank(self.scores, self._share, uncertainty=True)
        self.skill, self.metric = skill_column(self.board), ranking_metric(self.board)
        self.models: list[str] = list(self.board["model_id"])
        self.is_numeric = not self.about.output_type.startswith(("pmf", "cdf"))

    def skill_by(self, column: str) -> tuple[pd.DataFrame, str]:
        """Skill with a row for each model and a column for each value, and which skill it is."""
        if column not in self.scores.tasks:
            raise UsageError(f"These forecasts have no {column}, so there is nothing to draw.")
        table = rank(self.scores.only(self.metric), self._share, (column,))
        name = skill_column(table)  # unscaled, if the baseline is missing anywhere
        return table.pivot(index="model_id", columns=column, values=name).reindex(self.models), name

    def places(self, tasks: pd.DataFrame) -> pd.Series:
        """A label for each task's curve: its location, and whatever else varies but time."""
        label = (
            tasks["location"].replace(STATE_NAMES)
            if "location" in tasks
            else pd.Series("All", tasks.index)
        )
        for name in self.evaluation.selection.tasks.columns.difference([*_TIME, "location"]):
            if self.evaluation.selection.tasks[name].nunique() > 1:
                label = label + ", " + texts(tasks[name]).fillna("none")
        return label

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The observed series under the forecasts: `place`, `target_end_date` and `observed`."""
        tasks = self.evaluation.selection.tasks
        dates = span(tasks["target_end_date"])
        if dates.start is None:
            dates = span(tasks["reference_date"])
        table = self.evaluation.observer.truth.table(dates.widened(3 * WEEK))
        days = table[["target_end_date"]].dropna().drop_duplicates()
        others = (
            tasks.drop(columns=list(_TIME[1:])).assign(place=self.places(tasks)).drop_duplicates()
        )
        grid = others.merge(days.sort_values("target_end_date"), how="cross")
        observed = match(grid, table)["observation"].to_numpy()
        if self.is_numeric:
            grid["reference_date"] = grid["target_end_date"]
            observed = self.evaluation.scale.of_tasks(grid, observed)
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
        truth = self.evaluation.workspace.profile.target(self.evaluation.observer.truth.target)
        is_count = truth.unit == "count" and self.about.scale == "natural"
        by_week = curves.groupby("target_end_date")["observed"]
        return (by_week.sum(), "Observed total") if is_count else (by_week.mean(), "Observed mean")

    def _ranked_blocks(self, only_observed: bool) -> list[Block]:
        selection = self.evaluation.selection
        wanted = np.isin(selection.model, np.unique(self.scores.model))
        if only_observed:
            wanted &= self.evaluation.scorer.outcomes.reasons.kept[selection.task]
        return list(self.evaluation.blocks(wanted))

    def _keys(self, blocks: list[Block]) -> pd.DataFrame:
        selection, rows = self.evaluation.selection, np.concatenate([b.rows for b in blocks])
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
            [_fan(block, self.about.output_type) for block in blocks]
        )
        return fans.sort_values(["model_id", "place", "reference_date", "target_end_date"])

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """Each observed forecast's probability of each category, a column for each."""
        order, task = list(self.evaluation.target.categories), self.evaluation.selection.task
        blocks = [
            Block(rows, *self.evaluation.scorer.probabilities(task[rows], ids, values))
            for rows, ids, values in self._ranked_blocks(only_observed=True)
        ]
        blocks = [block for block in blocks if set(block.ids) <= set(order)]
        table = self._keys(blocks)
        table[order] = np.concatenate([spread_over(order, b.ids, b.values) for b in blocks])
        return table
