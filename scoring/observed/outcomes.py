"""What happened for each task, or why that is not known."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, counted, listing
from ingest.base.output_types import PMF, OutputType
from ingest.workspace.truth import ANY_DATE, FILE, Observations, name_versions
from scoring.forecasts.tasks import span
from scoring.metrics.arrays import Flags, Floats, Ints
from scoring.observed import rate_change
from scoring.observed.doubts import counted_twice, other_weekday, second_looks, why_missing
from scoring.observed.peaks import peaks, weeks_of_tasks
from scoring.observed.populations import populations
from scoring.observed.truth import Truth
from scoring.request.account import (
    EXCLUDED,
    NO_CHANGE_RULE,
    NO_POPULATION,
    TIED_PEAK,
    UNOBSERVED,
    Account,
    LeftOut,
    Topic,
    noted,
)
from scoring.request.scales import NATURAL
from scoring.request.session import Session


@dataclass(frozen=True)
class Outcomes:
    """One entry for each task."""

    number: Floats
    category: np.ndarray
    known: Observations
    version: Ints
    """Positions in `known.versions`, or -1. A rate change has a second column, for its base."""
    left_out: LeftOut
    account: Account
    details: dict[str, Floats] = field(default_factory=dict)
    """Further columns to show beside `observed`."""
    change_bounds: tuple[Floats, Floats, Floats] | None = None
    """For quantiles to be read as categories: the base count, stable below, and large from."""

    def name_truth(self, is_used: Flags) -> str:
        """The files and dates that these tasks' outcomes came from; with none, the newest."""
        used = [self.known.versions[n] for n in np.unique(self.version[is_used]) if n >= 0]
        return name_versions(used or self.known.versions[-1:])


class OutcomeFinder:
    """Finds the outcomes of a target's tasks, under any version of the truth."""

    def __init__(self, session: Session, target: str, kind: OutputType) -> None:
        self._workspace, self._request, self._kind = session.workspace, session.request, kind
        self._target = session.workspace.profile.target(target)
        self._session, self.truth = session, Truth(session, target)

    def __call__(self, tasks: pd.DataFrame, as_of: date | None = None) -> Outcomes:
        if self._target.derive == "rate_change":
            return self._rate_change(tasks, as_of)
        left_out = LeftOut.none_of(len(tasks))
        if self._target.derive:
            weeks = weeks_of_tasks(self._workspace.profile, tasks)
            known, account = self._known(weeks, as_of), Account()
            found = peaks(tasks, weeks, lambda each: self.truth.look_up(each, known, fill=True))
            if len(weeks):
                account = self._look_up(weeks.drop_duplicates(ignore_index=True), known)[1]
            if self._target.derive == "peak_week":
                left_out = left_out.also(found["is_tied"] & ~found["is_excluded"], TIED_PEAK)
        else:
            known = self._known(tasks, as_of)
            found, account = self._look_up(tasks, known)
        number, category = found["observation"].to_numpy(), found["category"].to_numpy(object)
        is_known = ~np.isnan(number)
        if self._kind is PMF:  # a number is an outcome if a category is written so
            labels = pd.Series(self._target.categories, dtype=object)
            by_number = dict(zip(pd.to_numeric(labels, errors="coerce"), labels, strict=True))
            written = np.array([by_number.get(value) for value in number.tolist()], object)
            is_known &= pd.notna(written)
            category = np.where(pd.isna(category) & is_known, written, category)
        if self._kind.is_probability:
            is_known |= pd.notna(category)
        left_out = left_out.also(found["is_excluded"], EXCLUDED).also(~is_known, UNOBSERVED)
        return Outcomes(number, category, known, found["version"].to_numpy(), left_out, account)

    def _known(self, tasks: pd.DataFrame, as_of: date | None) -> Observations:
        dates = span(self.truth.days_of(tasks))
        return self.truth.known(dates, as_of) if as_of else self.truth.required(dates)

    def _look_up(self, tasks: pd.DataFrame, known: Observations) -> tuple[pd.DataFrame, Account]:
        profile, is_derived = self._workspace.profile, bool(self._target.derive)
        found = self.truth.look_up(tasks, known, "" if is_derived else self._kind.name, is_derived)
        scale = NATURAL if self._kind.is_probability or is_derived else self._request.scale
        account = self.truth.of_users_files(tasks, known)
        account += noted(*why_missing(tasks, found, known, self._workspace.hub.geography))
        target = profile.target(self.truth.target)
        if target.step == "week" and (self._request.truth == FILE or found["version"].min() < 0):
            account += noted(*other_weekday(tasks, known))
        account += noted(*second_looks(tasks, found, known, target, scale))
        has_ages = len(set(tasks.get("age_group", ()))) > 1
        if has_ages and len(known.rows) and "age_group" not in known.rows.keys:
            if self._request.truth == FILE:
                raise DataError(
                    "The truth has no age_group, and so cannot answer for several. Add that "
                    "column, or choose the one that it is of with --age-groups."
                )
            text = "The truth has no age_group, so all age groups got the same values."
            account += noted(text, topic=Topic.RANKING)
        if not self._request.as_dashboard:  # its sets of tasks decide what a mean takes
            account += counted_twice(tasks, found["observation"].mask(found["is_excluded"]))
        is_asked = self._request.as_of and not self._request.published
        if is_asked and any(version.as_of == ANY_DATE for version in known.versions):
            account += noted("The truth file has no as_of column, so --as-of does not change it.")
        return found, account

    def _rate_change(self, tasks: pd.DataFrame, as_of: date | None) -> Outcomes:
        population, account = populations(self._workspace, tasks)
        bounds = rate_change.thresholds(self._workspace.profile, tasks, population)
        limits = bounds["stable_below"].to_numpy(), bounds["large_from"].to_numpy()
        skipped = tasks["location"].isin(self._target.not_evaluated) | bounds["base_date"].isna()
        weeks = tasks.drop(columns=["reference_date", "horizon"])
        base_weeks = weeks.assign(target_end_date=bounds["base_date"])
        both = pd.concat([weeks[~skipped], base_weeks[~skipped]]).drop_duplicates(ignore_index=True)
        known = self._known(both if len(both) else weeks, as_of)
        account += self._look_up(both, known)[1]
        end, base = (self.truth.look_up(each, known, fill=True) for each in (weeks, base_weeks))
        change = (end["observation"] - base["observation"]).to_numpy()

        left_out = (
            LeftOut.none_of(len(tasks))
            .also(skipped, NO_CHANGE_RULE)
            .also(np.isnan(population), NO_POPULATION)
            .also(end["is_excluded"] | base["is_excluded"], EXCLUDED)
            .also(np.isnan(change), UNOBSERVED)
        )
        version = np.column_stack([end["version"], base["version"]])
        sources = np.array([each.source for each in known.versions], object)[version[left_out.kept]]
        if len(across := sources[sources[:, 0] != sources[:, 1]]):
            account += noted(
                f"For {counted(len(across), 'task')} the two weeks of the rate change come from "
                f"different sources ({listing(sorted(set(across.flat)))}), which do not "
                "count alike."
            )
        category = np.array(rate_change.CATEGORIES, object)[rate_change.categorise(change, *limits)]
        category[~left_out.kept] = None
        details = {"count_change": change, "rate_change": change / population * 100_000}
        outcomes = Outcomes(change, category, known, version, left_out, account, details)
        if not self._request.from_quantiles:
            return outcomes
        then = self._known_at_deadlines(tasks, base_weeks)
        account += self._session.of_the_past(day.date() for day in tasks["reference_date"].unique())
        if unknown := int((np.isnan(then) & left_out.kept).sum()):
            account += noted(
                f"For {counted(unknown, 'task')} of {left_out.kept.sum():,}, no version of the "
                "truth from before the deadline has the base week, so the probabilities use its "
                "later value, which the models could not have known."
            )
        base_count = np.where(np.isnan(then), base["observation"], then)
        return replace(outcomes, account=account, change_bounds=(base_count, *limits))

    def _known_at_deadlines(self, tasks: pd.DataFrame, base_weeks: pd.DataFrame) -> Floats:
        counts = np.full(len(tasks), np.nan)
        rounds = {day.date(): rows for day, rows in tasks.groupby("reference_date").indices.items()}
        for day, known in self.truth.known_at_deadlines(list(rounds), weeks=3):
            if known:
                weeks = base_weeks.iloc[rounds[day]]
                counts[rounds[day]] = self.truth.look_up(weeks, known, fill=True)["observation"]
        return counts
