"""What happened for each task, or why that is not known."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from ingest.base.output_types import PMF, OutputType
from ingest.base.weeks import WEEK
from scoring.forecasts.reasons import LeftOut
from scoring.forecasts.tasks import span
from scoring.metrics.arrays import Floats
from scoring.observed import rate_change
from scoring.observed.matching import match
from scoring.observed.peaks import peaks
from scoring.observed.populations import populations
from scoring.observed.truth import Truth
from scoring.request import notes
from scoring.request.account import (
    NO_CHANGE_RULE,
    NO_POPULATION,
    TIED_PEAK,
    UNOBSERVED,
    Account,
    noted,
)
from scoring.request.session import Session


@dataclass(frozen=True)
class Outcomes:
    """One entry for each task."""

    number: Floats
    category: np.ndarray
    version: np.ndarray
    left_out: LeftOut
    account: Account
    details: dict[str, Floats] = field(default_factory=dict)
    """Further columns to show beside `observed`."""
    change_bounds: tuple[Floats, Floats, Floats] | None = None
    """For quantiles to be read as categories: the base count, stable below, and large from."""


class OutcomeFinder:
    """Finds the outcomes of a target's tasks, under any version of the truth."""

    def __init__(self, session: Session, target: str, kind: OutputType) -> None:
        self._workspace, self._request, self._kind = session.workspace, session.request, kind
        self._target = session.workspace.profile.target(target)
        self.truth = Truth(session, self._target.derive_from or target)

    def __call__(self, tasks: pd.DataFrame, as_of: date | None = None) -> Outcomes:
        if self._target.derive == "rate_change":
            return self._rate_change(tasks, as_of)
        left_out, account = LeftOut.none_of(len(tasks)), Account()
        if self._target.derive:
            found = peaks(self._workspace.profile, tasks, self.truth.table(as_of=as_of))
            if self._target.derive == "peak_week":
                left_out = left_out.also(found["is_tied"], TIED_PEAK)
        else:
            table = self.truth.table(span(tasks["target_end_date"]), as_of)
            found = match(tasks, table, self._kind.name)
            if len(table) and "age_group" not in table and len(set(tasks.get("age_group", ()))) > 1:
                account = noted(notes.NoAgeGroups())
        number, category = found["observation"].to_numpy(), found["category"].to_numpy(object)
        is_known = ~np.isnan(number)
        if self._kind is PMF:  # a number is an outcome if a category is written so
            written = np.array([f"{value:.15g}" for value in number], object)
            is_known &= np.isin(written, self._target.categories)
            category = np.where(pd.isna(category) & is_known, written, category)
        if self._kind.is_probability:
            is_known |= pd.notna(category)
        left_out = left_out.also(~is_known, UNOBSERVED)
        return Outcomes(number, category, found["version"].to_numpy(), left_out, account)

    def _rate_change(self, tasks: pd.DataFrame, as_of: date | None) -> Outcomes:
        population, account = populations(self._workspace, tasks)
        bounds = rate_change.thresholds(self._workspace.profile, tasks, population)
        limits = bounds["stable_below"].to_numpy(), bounds["large_from"].to_numpy()
        weeks = tasks.drop(columns=["reference_date", "horizon"])
        base_weeks = weeks.assign(target_end_date=bounds["base_date"])
        dates = span(pd.concat([tasks["target_end_date"], bounds["base_date"]])).widened(WEEK)
        table = self.truth.table(dates, as_of)
        end, base = match(weeks, table), match(base_weeks, table)["observation"].to_numpy()
        change = end["observation"].to_numpy() - base

        skipped = tasks["location"].isin(self._target.not_evaluated) | bounds["base_date"].isna()
        left_out = (
            LeftOut.none_of(len(tasks))
            .also(skipped, NO_CHANGE_RULE)
            .also(np.isnan(population), NO_POPULATION)
            .also(np.isnan(change), UNOBSERVED)
        )
        category = np.array(rate_change.CATEGORIES, object)[rate_change.categorise(change, *limits)]
        category[~left_out.kept] = None
        details = {"count_change": change, "rate_change": change / population * 100_000}
        outcomes = Outcomes(change, category, end["version"].to_numpy(), left_out, account, details)
        if not self._request.from_quantiles:
            return outcomes
        known = self._known_at_deadline(tasks, base_weeks)
        if unknown := int((np.isnan(known) & left_out.kept).sum()):
            account += noted(notes.BaseWeekFromLater(unknown, int(left_out.kept.sum())))
        base = np.where(np.isnan(known), base, known)
        return replace(outcomes, account=account, change_bounds=(base, *limits))

    def _known_at_deadline(self, tasks: pd.DataFrame, base_weeks: pd.DataFrame) -> Floats:
        known = np.full(len(tasks), np.nan)
        dated = [version for version in self.truth.versions if version.as_of > date.min]
        for day, rows in tasks.groupby("reference_date").indices.items():
            due = self._workspace.profile.deadline(pd.Timestamp(day).date())
            weeks = base_weeks.iloc[rows]
            if due and any(version.as_of <= due.date() for version in dated):
                table = self.truth.table(span(weeks["target_end_date"]), due.date())
                known[rows] = match(weeks, table)["observation"]
        return known
