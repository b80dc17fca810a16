"""How far the truth was revised, and whether the ranking moved with it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError, counted
from ingest.base.progress import progress
from ingest.workspace.truth import HUB, Observations, UnreadableTruthError, beside
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import span
from scoring.observed.doubts import history_hidden
from scoring.ranking.eligibility import Field, choose_field
from scoring.ranking.groups import grouping
from scoring.ranking.imputation import impute
from scoring.ranking.leaderboard import rank
from scoring.request.account import Account, noted
from scoring.request.session import Session

REVISION, NEW_SOURCE = "revision", "change of source"
_EARLIEST = date(1900, 1, 1)


@dataclass(frozen=True)
class TruthHistory:
    known: dict[date, Observations]
    """What was known on each date that brought a version. The last is what scoring uses."""
    account: Account


def truth_history(pipeline: Pipeline) -> TruthHistory:
    pipeline.selection.target.refuse_shares("not followed through revisions. Use --as-of")
    truth = pipeline.find_outcomes.truth
    dates = span(truth.days_of(pipeline.selection.tasks))
    newest = truth.required(dates)
    last_day = max(version.as_of for version in newest.versions)
    days = [day for day in truth.change_days() if (dates.start or day) <= day < last_day]
    truth.prefetch(days)
    known, faults, hidden = dict[date, Observations](), list[UnreadableTruthError](), set[str]()
    with progress("Reading each version", len(days)) as advance:
        for day in days:
            try:
                then = truth.known(dates, day)
            except UnreadableTruthError as fault:
                if fault.is_out_of_reach:
                    raise
                faults.append(fault)
            else:
                hidden.update(then.hidden_history)
                came_out = max((version.as_of for version in then.versions), default=last_day)
                known |= {came_out: then} if came_out < last_day else {}
            advance(1)
    if not known:
        raise DataError(
            f"Revisions need two versions of the truth, and there is one for '{truth.target}'. "
            "Use a checkout with the hub's whole git history, or pull more with "
            "`ingest pull SOURCE --as-of DATE`, and use --truth SOURCE."
        )
    account = Account()
    if faults:
        account += noted(
            f"The truth of {counted(len(faults), 'date')} could not be read, and is left out. "
            f"For example: {faults[0]}"
        )
    account += (
        pipeline.session.of_the_past() if pipeline.session.request.truth == HUB else Account()
    )
    account += noted(history_hidden(sorted(hidden))) if hidden else Account()
    return TruthHistory(dict(sorted(known.items())) | {last_day: newest}, account)


def truth_changes(pipeline: Pipeline, history: TruthHistory) -> pd.DataFrame:
    """One row each time that an observation of a selected week took a new value."""
    truth, tasks = pipeline.find_outcomes.truth, pipeline.selection.tasks
    tasks = tasks.assign(target_end_date=truth.days_of(tasks))
    weeks = tasks.drop(columns=["reference_date", "horizon"]).dropna(subset="target_end_date")
    if weeks.empty:
        raise UsageError(f"This target has no weeks. Use --target '{truth.target}'.")
    weeks = weeks.drop_duplicates(ignore_index=True)
    changes, before = [], None
    for known in history.known.values():
        found = truth.look_up(weeks, known, fill=bool(pipeline.target.derive))
        days = np.array([max(v.as_of, _EARLIEST) for v in known.versions], "datetime64[s]")
        now = pd.DataFrame(
            {
                "as_of": days[found["version"]],
                "source": np.array([v.source for v in known.versions], object)[found["version"]],
                "observation": found["observation"].mask(found["is_excluded"]),
            }
        )
        if before is not None:
            change = now["observation"] - before["observation"]
            table = weeks[[]].assign(
                previous_as_of=before["as_of"],
                as_of=now["as_of"],
                previous_source=before["source"],
                source=now["source"],
                kind=np.where(before["source"] == now["source"], REVISION, NEW_SOURCE),
                previous=before["observation"],
                observation=now["observation"],
                change=change,
                relative_change=change / before["observation"].abs().replace(0, np.nan),
            )
            changes.append(table[change.abs() > 1e-9])
            now = now.where(now["observation"].notna(), before, axis=0)  # a gap hides no change
        before = now
    table = pd.concat(changes).sort_values("as_of", kind="stable")
    table = table.loc[weeks[weeks.index.isin(table.index)].sort_values(list(weeks.columns)).index]
    return beside(weeks.loc[table.index].reset_index(drop=True), table.reset_index(drop=True))


def _skill(
    field: Field, scores: Scores, tasks: np.ndarray, models: np.ndarray, method: str | None
) -> pd.DataFrame:
    """The ranking on some tasks, by the ranking metric alone."""
    metric = field.scores.skill_metrics[0]
    scores = scores.only(metric).where(np.isin(scores.task, tasks) & np.isin(scores.model, models))
    if not scores.task.size:
        return pd.DataFrame()
    if method and scores.imputed is None:
        scores = impute(scores, method, field.baseline)
    table = rank(replace(field, scores=scores)).table
    skill = table.get(f"{metric}_scaled_relative_skill", table[f"{metric}_relative_skill"])
    return table[[*grouping(scores).columns, "model_id", "n", "rank"]].assign(skill=skill)


def _source(known: Observations) -> str:
    return known.versions[-1].source


def ranking_changes(pipeline: Pipeline, history: TruthHistory, newest: Field) -> pd.DataFrame:
    """Each version's ranking, beside the newest truth's on the very same tasks."""
    models, last_day = np.unique(newest.scores.model), max(history.known)
    blocks = list(pipeline.blocks(np.isin(pipeline.selection.model, models)))
    tables, method = [], pipeline.session.request.eligibility.impute
    with progress("Scoring each version", len(history.known)) as advance:
        for day, known in history.known.items():
            scorer = pipeline.scorer if day == last_day else pipeline.scorer_as_of(day)
            tasks = np.intersect1d(
                np.flatnonzero(scorer.outcomes.left_out.kept), newest.scores.task
            )
            advance(1)
            if not tasks.size:
                continue
            then = _skill(newest, pipeline.score_with(scorer, blocks), tasks, models, method)
            now = _skill(newest, newest.scores, tasks, models, method).drop(columns="n")
            now = now.rename(columns={"rank": "newest_rank", "skill": "newest_skill"})
            kind = REVISION if _source(known) == _source(history.known[last_day]) else NEW_SOURCE
            labels = {"as_of": pd.Timestamp(max(day, _EARLIEST)), "source": _source(known)}
            labels["kind"] = "newest" if day == last_day else kind
            table = then.merge(now)
            tables.append(table.assign(**labels)[[*labels, *table.columns]])
    table = pd.concat(tables, ignore_index=True)
    return table.assign(rank_change=table["newest_rank"] - table["rank"])


def revision_table(session: Session, of: Literal["ranking", "truth"]) -> pd.DataFrame:
    pipeline = Pipeline(session)
    newest = choose_field(pipeline.score(), session.request.eligibility)
    history = truth_history(pipeline)
    if of == "truth":
        table = truth_changes(pipeline, history)
    else:
        table = ranking_changes(pipeline, history, newest)
    provenance = newest.scores.provenance.adding(history.account)
    if (table["kind"] == NEW_SOURCE).any():
        said = noted("A change of source is no revision: two sources do not count alike.")
        provenance = provenance.adding(said)
    return provenance.attach(table)
