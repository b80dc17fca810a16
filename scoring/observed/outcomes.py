"""What happened for each task, or why that is not known."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from ingest.errors import counted
from ingest.weeks import WEEK
from ingest.workspace import Workspace
from scoring.about import UNOBSERVED, About
from scoring.arrays import Floats
from scoring.observed import rate_change
from scoring.observed.peaks import peaks
from scoring.observed.populations import populations
from scoring.observed.truth import Truth, match, span
from scoring.options import Request
from scoring.tasks import Reasons

NO_POPULATION = "without a population"


@dataclass
class Outcomes:
    """One entry for each task."""

    number: Floats
    category: np.ndarray
    version: np.ndarray
    reasons: Reasons
    details: dict[str, Floats] = field(default_factory=dict)
    """Further columns to show beside `observed`."""
    change_bounds: tuple[Floats, Floats, Floats] | None = None
    """For quantiles to be read as categories: the base count, stable below, and large from."""


class Observer:
    """Finds the outcomes of a target's tasks, under any version of the truth."""

    def __init__(self, workspace: Workspace, request: Request, about: About) -> None:
        self._workspace, self._request, self._about = workspace, request, about
        self._target = workspace.profile.target(about.target)
        self.truth = Truth(workspace, request, self._target.derive_from or about.target)

    def __call__(self, tasks: pd.DataFrame, as_of: date | None = None) -> Outcomes:
        reasons = Reasons(len(tasks))
        if self._target.derive == "rate_change":
            return self._rate_change(tasks, as_of, reasons)
        if self._target.derive:
            found = peaks(self._workspace.profile, tasks, self.truth.table(as_of=as_of))
            if self._target.derive == "peak_week":
                reasons.leave_out(found["is_tied"], "with a tied peak week")
        else:
            table = self.truth.table(span(tasks["target_end_date"]), as_of)
            found = match(tasks, table, self._about.output_type)
            if len(table) and "age_group" not in table and len(set(tasks.get("age_group", ()))) > 1:
                self._about.note(
                    "The truth has no age_group, so all age groups got the same values."
                )
        number, category = found["observation"].to_numpy(), found["category"].to_numpy(object)
        is_known = ~np.isnan(number)
        if self._about.output_type == "pmf":  # a number is an outcome if a category is written so
            written = np.array([f"{value:.15g}" for value in number], object)
            is_known &= np.isin(written, self._target.categories)
            category = np.where(pd.isna(category) & is_known, written, category)
        if self._about.output_type in ("pmf", "cdf"):
            is_known |= pd.notna(category)
        reasons.leave_out(~is_known, UNOBSERVED)
        return Outcomes(number, category, found["version"].to_numpy(), reasons)

    def _rate_change(self, tasks: pd.DataFrame, as_of: date | None, reasons: Reasons) -> Outcomes:
        population = populations(self._workspace, tasks, self._about)
        bounds = rate_change.thresholds(self._workspace.profile, tasks, population)
        stable_below, large_from = (
            bounds["stable_below"].to_numpy(),
            bounds["large_from"].to_numpy(),
        )
        weeks = tasks.drop(columns=["reference_date", "horizon"])
        base_weeks = weeks.assign(target_end_date=bounds["base_date"])
        dates = span(pd.concat([tasks["target_end_date"], bounds["base_date"]])).widened(WEEK)
        table = self.truth.table(dates, as_of)
        end, base = match(weeks, table), match(base_weeks, table)["observation"].to_numpy()
        change = end["observation"].to_numpy() - base

        skipped = tasks["location"].isin(self._target.not_evaluated) | bounds["base_date"].isna()
        reasons.leave_out(skipped, "outside the season's rate-change rules")
        reasons.leave_out(np.isnan(population), NO_POPULATION)
        reasons.leave_out(np.isnan(change), UNOBSERVED)
        position = rate_change.categorise(change, stable_below, large_from)
        category = np.array(rate_change.CATEGORIES, object)[position]
        category[~reasons.kept] = None
        details = {"count_change": change, "rate_change": change / population * 100_000}
        outcomes = Outcomes(change, category, end["version"].to_numpy(), reasons, details)
        if self._request.from_quantiles:
            known = self._known_at_deadline(tasks, base_weeks)
            if unknown := int((np.isnan(known) & reasons.kept).sum()):
                self._about.note(
                    f"For {counted(unknown, 'task')} of {int(reasons.kept.sum()):,}, no version of "
                    "the truth from before the deadline has the base week, so the probabilities "
                    "use its later value, which the models could not have known."
                )
            outcomes.change_bounds = (
                np.where(np.isnan(known), base, known),
                stable_below,
                large_from,
            )
        return outcomes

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
