"""The counts of each category that were observed for the tasks of a compositional target."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, listing
from ingest.base.output_types import OutputType
from ingest.workspace.truth import ANY_DATE, Observations, texts
from scoring.metrics.arrays import Floats
from scoring.observed.doubts import counted_twice, why_missing
from scoring.observed.outcomes import OutcomeFinder, Outcomes
from scoring.request.account import EXCLUDED, UNOBSERVED, LeftOut, Reason, Topic, noted
from scoring.request.session import Session

NOTHING_COUNTED = Reason("with an observed total of 0", is_expected=True)
KNOWN_IN_ADVANCE = Reason("at the hub's unscored locations and dates", is_expected=True)
NOT_COUNTS = Reason("with observations that are not whole counts")
_ROUND = "reference_date"


@dataclass(frozen=True, kw_only=True)
class ObservedCounts(Outcomes):
    """`number` is each task's total."""

    categories: pd.Index
    counts: Floats
    """A row for each task and a column for each category. NaN where the truth has no such row."""


class CountFinder(OutcomeFinder):
    """`column` is the task column that names the categories. The tasks do not have it."""

    def __init__(self, session: Session, target: str, kind: OutputType, column: str) -> None:
        super().__init__(session, target, kind)
        self._column = column

    def _by_category(self, tasks: pd.DataFrame, known: Observations) -> pd.DataFrame:
        """Each task once for each category that the truth has in its round, under its own index."""
        keys = known.rows.keys
        if len(keys) and self._column not in keys:
            raise DataError(
                f"The truth of '{self.truth.target}' needs a count for each {self._column}, and "
                "has no such column. Add it."
            )
        listed = keys.reindex(columns=[_ROUND, self._column]).drop_duplicates()
        listed = listed.dropna(subset=self._column)
        rounds, parts = texts(listed[_ROUND]), []
        for day, own in tasks.groupby(texts(tasks[_ROUND])):
            categories = listed.loc[rounds.isna() | (rounds == day), self._column].unique()
            parts += [own.assign(**{self._column: category}) for category in categories]
        return pd.concat(parts) if parts else tasks.iloc[:0].assign(**{self._column: ""})

    def __call__(self, tasks: pd.DataFrame, as_of: date | None = None) -> ObservedCounts:
        known = self._known(tasks, as_of)
        parts = self._by_category(tasks, known)
        task, parts = parts.index.to_numpy(), parts.reset_index(drop=True)
        found = self.truth.look_up(parts, known)
        category, categories = pd.factorize(parts[self._column], sort=True)
        counts = np.full((len(tasks), len(categories)), np.nan)
        counts[task, category] = found["observation"]
        version = np.full(len(tasks), -1)
        np.maximum.at(version, task, found["version"].to_numpy())

        is_blank = ((found["version"] >= 0) & found["observation"].isna()).to_numpy()
        total = np.nansum(counts, axis=1)
        unscored, unlisted = self._workspace.unscored.cover(tasks)
        left_out = (
            LeftOut.none_of(len(tasks))
            .also(np.array(unscored, int), KNOWN_IN_ADVANCE)
            .also(task[found["is_excluded"].to_numpy()], EXCLUDED)
            .also(version < 0, UNOBSERVED)
            .also(task[is_blank], UNOBSERVED)
            .also(((counts < 0) | (counts % 1 > 0)).any(axis=1), NOT_COUNTS)
            .also(total == 0, NOTHING_COUNTED)
        )
        account = self.truth.of_users_files(parts, known)
        account += noted(*why_missing(parts, found, known, self._workspace.hub.geography))
        account += counted_twice(tasks, pd.Series(total, tasks.index).where(left_out.kept))
        if self._request.as_of and any(each.as_of == ANY_DATE for each in known.versions):
            account += noted("The truth file has no as_of column, so --as-of does not change it.")
        if unlisted:
            account += noted(
                f"The hub has no list of unscored locations and dates for {listing(unlisted, 8)}, "
                "so even those that had data before the deadline are scored.",
                topic=Topic.RANKING,
            )
        no_category = np.full(len(tasks), None, object)
        return ObservedCounts(
            total,
            no_category,
            known,
            version,
            left_out,
            account,
            categories=pd.Index(categories),
            counts=counts,
        )
