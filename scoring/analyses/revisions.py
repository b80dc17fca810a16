"""How far the truth was revised, and whether the ranking moved with it."""

from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, UsageError
from ingest.base.progress import progress
from ingest.workspace.truth_series import Version
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import span
from scoring.observed.matching import match
from scoring.ranking.eligibility import Field, choose_field
from scoring.ranking.groups import grouping
from scoring.ranking.leaderboard import rank
from scoring.request.account import noted
from scoring.request.notes import SourcesDiffer
from scoring.request.session import Session

REVISION, NEW_SOURCE = "revision", "change of source"


def _versions(pipeline: Pipeline) -> list[Version]:
    """The version in force on each date that has one."""
    versions = list({v.as_of: v for v in pipeline.find_outcomes.truth.versions}.values())
    if len(versions) < 2:
        raise DataError(
            "Revisions need two versions of the truth, and there is one for "
            f"'{pipeline.selection.target.name}'. "
            "Pull more with `ingest pull SOURCE --as-of DATE`, and use --truth SOURCE."
        )
    return versions


def truth_changes(pipeline: Pipeline) -> pd.DataFrame:
    """One row each time that an observation of a selected week took a new value."""
    truth, tasks = pipeline.find_outcomes.truth, pipeline.selection.tasks
    weeks = tasks.drop(columns=["reference_date", "horizon"]).dropna(subset="target_end_date")
    if weeks.empty:
        raise UsageError(f"This target has no weeks. Use --target '{truth.target}'.")
    weeks = weeks.drop_duplicates(ignore_index=True)
    days = np.array([version.as_of for version in truth.versions], "datetime64[s]")
    sources = np.array([version.source for version in truth.versions], object)
    changes, before = [], None
    for version in _versions(pipeline):
        now = match(weeks, truth.table(span(weeks["target_end_date"]), version.as_of))
        if before is not None:
            change = now["observation"] - before["observation"]
            old, new = before["version"].to_numpy(), now["version"].to_numpy()
            table = weeks.assign(
                previous_as_of=days[old],
                as_of=days[new],
                previous_source=sources[old],
                source=sources[new],
                kind=np.where(sources[old] == sources[new], REVISION, NEW_SOURCE),
                previous=before["observation"],
                observation=now["observation"],
                change=change,
                relative_change=change / before["observation"].abs().replace(0, np.nan),
            )
            changes.append(table[change.abs() > 1e-9])
        before = now
    return pd.concat(changes).sort_values([*weeks.columns, "as_of"], ignore_index=True)


def _skill(field: Field, scores: Scores, tasks: np.ndarray, models: np.ndarray) -> pd.DataFrame:
    """The ranking on some tasks, by the ranking metric alone."""
    metric = scores.skill_metrics[0]
    scores = scores.only(metric).where(np.isin(scores.task, tasks) & np.isin(scores.model, models))
    if not scores.task.size:
        return pd.DataFrame()
    table = rank(replace(field, scores=scores)).table
    skill = table.get(f"{metric}_scaled_relative_skill", table[f"{metric}_relative_skill"])
    return table[[*grouping(scores).columns, "model_id", "n", "rank"]].assign(skill=skill)


def ranking_changes(pipeline: Pipeline, newest: Field) -> pd.DataFrame:
    """Each version's ranking, beside the newest truth's on the very same tasks."""
    versions, models = _versions(pipeline), np.unique(newest.scores.model)
    blocks = list(pipeline.blocks(np.isin(pipeline.selection.model, models)))
    final_source = pipeline.find_outcomes.truth.versions[-1].source
    tables = []
    with progress("Scoring each version", len(versions)) as advance:
        for version in versions:
            scorer = pipeline.scorer_as_of(version.as_of)
            known = np.intersect1d(
                np.flatnonzero(scorer.outcomes.left_out.kept), newest.scores.task
            )
            advance(1)
            if not known.size:
                continue
            then = _skill(newest, pipeline.score_with(scorer, blocks), known, models)
            now = _skill(newest, newest.scores, known, models).drop(columns="n")
            now = now.rename(columns={"rank": "newest_rank", "skill": "newest_skill"})
            kind = REVISION if version.source == final_source else NEW_SOURCE
            labels = {
                "as_of": pd.Timestamp(max(version.as_of, date(1900, 1, 1))),
                "source": version.source,
            }
            labels["kind"] = "newest" if version is versions[-1] else kind
            table = then.merge(now)
            tables.append(table.assign(**labels)[[*labels, *table.columns]])
    table = pd.concat(tables, ignore_index=True)
    return table.assign(rank_change=table["newest_rank"] - table["rank"])


def revision_table(session: Session, of: Literal["ranking", "truth"]) -> pd.DataFrame:
    pipeline = Pipeline(session)
    newest = choose_field(pipeline.score(), session.request.eligibility)
    table = truth_changes(pipeline) if of == "truth" else ranking_changes(pipeline, newest)
    provenance = newest.scores.provenance
    if (table["kind"] == NEW_SOURCE).any():
        provenance = provenance.adding(noted(SourcesDiffer()))
    return provenance.attach(table)
