"""What the plots and the page are drawn from. Each part is computed when first needed."""

from collections import Counter
from dataclasses import replace
from datetime import date
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError
from ingest.base.output_types import QUANTILE, SAMPLE, OutputType
from ingest.base.weeks import WEEK, Window
from ingest.hub.geography import Geography
from ingest.workspace.truth import Observations, UnreadableTruthError, texts
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.rescaling import rescaled
from scoring.evaluate.scorers import spread_over
from scoring.forecasts.blocks import Block
from scoring.forecasts.roster import Roster
from scoring.forecasts.tasks import ALL_AGES, span
from scoring.metrics.arrays import Floats
from scoring.metrics.distribution import pit_shares, sample_pit_shares
from scoring.metrics.quantile import position
from scoring.observed.populations import populations
from scoring.observed.waiting import NothingObservedError
from scoring.ranking.display import ranking_metric, skill_column
from scoring.ranking.eligibility import Field, choose_field, share_needed
from scoring.ranking.leaderboard import rank
from scoring.request.provenance import Provenance
from scoring.request.scales import NATURAL
from scoring.request.session import Session

FAN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
FAN_COLUMNS = ["low95", "low50", "median", "high50", "high95"]
_WEEKS_SHOWN, _WEEKS_KNOWN_THEN = 16, 8
_TIME = ("target", "reference_date", "horizon", "target_end_date")


def _fan(block: Block, output_type: OutputType) -> Floats:
    if output_type is SAMPLE:
        return np.asarray(np.quantile(block.values, FAN_LEVELS, axis=1).T)
    levels = np.array(block.ids if output_type is QUANTILE else [0.5])
    found = [position(levels, level) for level in FAN_LEVELS]
    missing = np.full(len(block.rows), np.nan)
    return np.column_stack([missing if at is None else block.values[:, at] for at in found])


def _refuse_several_units(tasks: pd.DataFrame) -> None:
    if "unit" in tasks and tasks["unit"].nunique() > 1:
        raise UsageError(
            "This target has several units, and a plot takes one. Choose with --where."
        )


class Subject:
    """What every plot says of its data."""

    provenance: Provenance
    geography: Geography
    roster: Roster
    baseline: str | None
    models: list[str]
    """The best first."""
    in_colour = True
    """False on the report's page, whose own charts say which colour a model has."""


class ScoreData(Subject):
    """A ranking."""

    def __init__(self, field: Field) -> None:
        self._field, self.scores = field, field.scores
        self.geography = self.scores.geography
        _refuse_several_units(self.scores.tasks)
        leaderboard = rank(field, uncertainty=True)
        self.board, self.provenance = leaderboard.table, leaderboard.provenance
        self.baseline, self.roster = leaderboard.baseline, self.scores.roster
        self.skill, self.metric = skill_column(self.board), ranking_metric(self.board)
        self.models = list(self.board["model_id"])

    def ranked_by(self, column: str) -> pd.DataFrame:
        if column not in self.scores.tasks or self.scores.tasks[column].isna().all():
            raise UsageError(f"These forecasts have no {column}, so there is nothing to draw.")
        return rank(replace(self._field, scores=self.scores.only(self.metric)), (column,)).table

    def skill_by(self, column: str) -> tuple[pd.DataFrame, str]:
        """Skill with a row for each model and a column for each value, and which skill it is."""
        table = self.ranked_by(column)
        name = skill_column(table)
        return table.pivot(index="model_id", columns=column, values=name).reindex(self.models), name


class ForecastCurves:
    """The forecasts themselves and the truth beneath them, observed yet or not."""

    def __init__(self, session: Session) -> None:
        self.pipeline = pipeline = Pipeline(session)
        self.geography = pipeline.workspace.hub.geography
        self.all_scores, self.roster = (
            pipeline.score_with(pipeline.scorer),
            pipeline.selection.roster,
        )
        is_probability = pipeline.selection.target.scored_as.is_probability
        self.is_numeric = not (is_probability or pipeline.target.is_compositional)

    @cached_property
    def place_names(self) -> dict[str, str]:
        """What to call each location. Namesakes, such as two counties, keep their codes too."""
        present = self.pipeline.selection.tasks.get("location", pd.Series()).dropna().unique()
        names = {location: self.geography.name(location) for location in present}
        uses = Counter(names.values())
        return {
            location: name if uses[name] == 1 or name == location else f"{name} ({location})"
            for location, name in names.items()
        }

    def places(self, tasks: pd.DataFrame) -> pd.Series:
        """A label for each task's curve: its location, and whatever else varies but time."""
        label = pd.Series("All", tasks.index)
        if "location" in tasks:
            label = tasks["location"].map(self.place_names).fillna("All")
        for name in self.pipeline.selection.tasks.columns.difference([*_TIME, "location"]):
            if self.pipeline.selection.tasks[name].nunique() > 1:
                label = label + ", " + texts(tasks[name]).fillna("none")
        return label

    def for_drawing(self, tasks: pd.DataFrame) -> pd.DataFrame:
        """Tasks as plots take them: each one's `place` and its standard columns.

        The hub's further task columns live on only in `place`, so whatever they are called, they
        meet none of the columns that plots add.
        """
        standard = [name for name in (*_TIME[1:], "location", "age_group") if name in tasks]
        return tasks[standard].assign(place=self.places(tasks))

    @cached_property
    def _places(self) -> pd.DataFrame:
        return self.pipeline.selection.tasks.drop(columns=list(_TIME[1:])).drop_duplicates()

    def _curves(self, known: Observations) -> pd.DataFrame:
        days = known.table[["target_end_date"]].dropna().drop_duplicates()
        grid = self._places.merge(days.sort_values("target_end_date"), how="cross")
        found = self.pipeline.find_outcomes.truth.look_up(grid, known, fill=True)
        observed, scale = found["observation"].to_numpy(), self.pipeline.rescaling.scale
        if self.is_numeric and scale != NATURAL:
            dated = grid.assign(reference_date=grid["target_end_date"])
            observed = rescaled(scale, observed, populations(self.pipeline.workspace, dated)[0])
        return self.for_drawing(grid).assign(observed=observed).dropna(subset="observed")

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The observed series under the forecasts: `place`, `target_end_date` and `observed`."""
        tasks = self.pipeline.selection.tasks
        dates = span(pd.concat([tasks["target_end_date"], tasks["reference_date"]])).widened(
            2 * WEEK
        )
        assert dates.start and dates.end
        dates = Window(min(dates.start, dates.end - _WEEKS_SHOWN * WEEK), dates.end)
        return self._curves(self.pipeline.find_outcomes.truth.known(dates))

    def curves_at_deadlines(self) -> tuple[pd.DataFrame, list[date]]:
        """As `curves`, for each `reference_date`: the last weeks as they were known by then.

        Also gives the rounds whose version of the truth cannot be read.
        """
        truth, tasks = self.pipeline.find_outcomes.truth, self.pipeline.selection.tasks
        rounds = sorted(day.date() for day in tasks["reference_date"].unique())
        found: list[tuple[date, Observations | None]] = []
        unreadable = []
        try:
            found += truth.known_at_deadlines(rounds, _WEEKS_KNOWN_THEN)
        except UnreadableTruthError:  # one bad version must not cost the other rounds theirs
            for day in rounds[len(found) :]:
                try:
                    found += truth.known_at_deadlines([day], _WEEKS_KNOWN_THEN)
                except UnreadableTruthError:
                    unreadable.append(day)
        tables = [
            self._curves(known).assign(reference_date=pd.Timestamp(day))
            for day, known in found
            if known and len(known.table)
        ]
        return pd.concat(tables or [self.curves[:0].assign(reference_date=pd.NaT)]), unreadable

    @cached_property
    def largest_places(self) -> list[str]:
        """The places that have a curve, by its total."""
        totals = self.curves.groupby("place")["observed"].sum()
        return list(totals.sort_values(ascending=False, kind="stable").index)

    @cached_property
    def newest_spellings(self) -> dict[str, str]:
        """For a place that the hub respelt, the spelling that stands for each of its others."""
        tasks = self.pipeline.selection.tasks
        if "location" not in tasks:
            return {}
        last_round = tasks.groupby("location")["reference_date"].max()
        respelt = self.geography.respelt(last_round.index)
        return {each: last_round[own].idxmax() for own in respelt for each in own}

    @cached_property
    def epidemic_curve(self) -> tuple[pd.Series, str]:
        """The total over the places where that means something, else their mean."""
        curves = self.curves
        if "age_group" in curves and (curves["age_group"] == ALL_AGES).any():
            curves = curves[curves["age_group"] == ALL_AGES]
        if "location" in curves:
            level = self.geography.one_level(curves["location"].dropna().unique())
            curves = curves[curves["location"].isin(level) | curves["location"].isna()]
        truth = self.pipeline.workspace.profile.target(self.pipeline.find_outcomes.truth.target)
        is_count = truth.unit == "count" and self.pipeline.rescaling.scale == NATURAL
        by_week = curves.groupby("target_end_date")["observed"]
        return (by_week.sum(), "Observed total") if is_count else (by_week.mean(), "Observed mean")

    def _keys(self, blocks: list[Block]) -> pd.DataFrame:
        selection, rows = self.pipeline.selection, np.concatenate([b.rows for b in blocks])
        tasks = self.for_drawing(selection.tasks).assign(observed=self.all_scores.tasks["observed"])
        keys = tasks.take(selection.task[rows]).reset_index(drop=True)
        return keys.assign(model_id=np.array(selection.models, object)[selection.model[rows]])

    def fans_of(self, models: list[str]) -> pd.DataFrame:
        """Each of these models' forecasts as a median and its 50% and 95% intervals."""
        if not self.is_numeric or self.all_scores.tasks["target_end_date"].isna().all():
            raise UsageError(
                "Fans need quantile, sample or point forecasts of a weekly or daily target."
            )
        selection = self.pipeline.selection
        blocks = list(self.pipeline.blocks(np.isin(selection.models, models)[selection.model]))
        fans = self._keys(blocks)
        fans[FAN_COLUMNS] = np.concatenate(
            [_fan(block, self.pipeline.selection.target.read_as) for block in blocks]
        )
        return fans.sort_values(["model_id", "place", "reference_date", "target_end_date"])


class ForecastData(ForecastCurves, Subject):
    """The forecasts with their ranking, once there is one."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        pipeline = self.pipeline
        self.waiting: NothingObservedError | None = None
        asked = session.request.eligibility
        try:
            self._ranking = ScoreData(choose_field(pipeline.explained(self.all_scores), asked))
        except NothingObservedError as waiting:
            _refuse_several_units(self.all_scores.tasks)
            self.roster.require(asked.models)
            self.waiting, self.provenance = waiting, self.all_scores.provenance
            self.baseline, ranked = asked.baseline or self.roster.baseline, []
        else:
            self.provenance, self.baseline = self._ranking.provenance, self._ranking.baseline
            ranked = self._ranking.models
        self.models = list(dict.fromkeys([*ranked, *self._newest_models()]))

    @property
    def ranking(self) -> ScoreData:
        if self.waiting:
            raise self.waiting
        return self._ranking

    @cached_property
    def is_running(self) -> bool:
        """Whether the newest round looks beyond the last observation."""
        ends = self.pipeline.selection.tasks["target_end_date"]
        last = self.pipeline.scorer.outcomes.known.table["target_end_date"].max()
        return bool(self.waiting or (pd.notna(last) and ends.max() > last))

    def _newest_models(self) -> list[str]:
        """Those with a forecast in a round that is still running, the hub's own first."""
        selection, profile = self.pipeline.selection, self.pipeline.workspace.profile
        rounds, asked = selection.tasks["reference_date"], self.pipeline.session.request.eligibility
        is_newest = (rounds == rounds.max()).to_numpy()[selection.task] & self.is_running
        answers = pd.Series(selection.models)[selection.model[is_newest]].value_counts(sort=False)
        names = [
            name for name in answers.index if share_needed(self.roster, asked, name) is not None
        ]

        def standing(name: str) -> tuple[bool, bool, int, str]:
            is_hubs = any(fnmatchcase(name, pattern) for pattern in profile.own_models)
            return name == self.baseline, not is_hubs, -answers[name], name

        return sorted(names, key=standing)

    @cached_property
    def fans(self) -> pd.DataFrame:
        return self.fans_of(self.models)

    def _scored_blocks(self) -> list[Block]:
        """The ranked models' forecasts of what has been observed."""
        selection = self.pipeline.selection
        wanted = np.isin(selection.models, self.ranking.models)[selection.model]
        wanted &= self.pipeline.scorer.outcomes.left_out.kept[selection.task]
        return list(self.pipeline.blocks(wanted))

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """Each observed forecast's probability of each category, a column for each."""
        order, task = list(self.pipeline.target.categories), self.pipeline.selection.task
        blocks = [
            Block(rows, *self.pipeline.scorer.probabilities(task[rows], ids, values))
            for rows, ids, values in self._scored_blocks()
        ]
        blocks = [block for block in blocks if set(block.ids) <= set(order)]
        table = self._keys(blocks)
        table[order] = np.concatenate([spread_over(order, b.ids, b.values) for b in blocks])
        return table

    def pit_histograms(self) -> tuple[Floats, Floats]:
        """The edges of the bins, and for each ranked model the share of observations in each."""
        selection, kind = self.pipeline.selection, self.pipeline.selection.target.scored_as
        if kind not in (QUANTILE, SAMPLE):
            raise UsageError("A PIT histogram needs quantile or sample forecasts.")
        levels = sorted(set.intersection(*map(set, set(selection.levels))))
        edges = np.linspace(0, 1, 11) if kind is SAMPLE else np.array([0, *levels, 1])
        totals = np.zeros((len(selection.models), len(edges) - 1))
        for rows, ids, values in self._scored_blocks():
            y, usable = (
                self.pipeline.scorer.observed[selection.task[rows]],
                ~np.isnan(values).any(axis=1),
            )
            if kind is SAMPLE:
                shares = sample_pit_shares(y, values, edges)
            elif set(levels) <= set(ids):
                shares = pit_shares(y, values[:, [ids.index(level) for level in levels]])
            else:
                continue
            np.add.at(totals, selection.model[rows][usable], shares[usable])
        own = totals[[selection.models.index(model) for model in self.ranking.models]]
        return edges, own / np.maximum(own.sum(axis=1, keepdims=True), 1)
