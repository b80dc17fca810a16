"""How far the truth was revised, and whether the ranking moved with it."""

from datetime import date
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from ingest.errors import DataError, UsageError, unknown
from ingest.progress import progress
from ingest.truth.series import Version
from scoring.eligibility import ranked
from scoring.evaluation import Evaluation
from scoring.groups import group_columns
from scoring.observed.truth import match, span
from scoring.options import Options
from scoring.ranking import rank
from scoring.scores import Scores
from scoring.session import HubOrFrame, open_session

REVISION, NEW_SOURCE = "revision", "change of source"


def _versions(evaluation: Evaluation) -> list[Version]:
    """The version in force on each date that has one."""
    versions = list({v.as_of: v for v in evaluation.observer.truth.versions}.values())
    if len(versions) < 2:
        raise DataError(
            "Revisions need two versions of the truth, and there is one for "
            f"'{evaluation.about.target}'. "
            "Pull more with `ingest pull SOURCE --as-of DATE`, and use --truth SOURCE."
        )
    return versions


def truth_changes(evaluation: Evaluation) -> pd.DataFrame:
    """One row each time that an observation of a selected week took a new value."""
    truth, tasks = evaluation.observer.truth, evaluation.selection.tasks
    weeks = tasks.drop(columns=["reference_date", "horizon"]).dropna(subset="target_end_date")
    if weeks.empty:
        raise UsageError(f"This target has no weeks. Use --target '{truth.target}'.")
    weeks = weeks.drop_duplicates(ignore_index=True)
    days = np.array([version.as_of for version in truth.versions], "datetime64[s]")
    sources = np.array([version.source for version in truth.versions], object)
    changes, before = [], None
    for version in _versions(evaluation):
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


def _skill(scores: Scores, tasks: np.ndarray, models: np.ndarray) -> pd.DataFrame:
    """The ranking on some tasks, by the ranking metric alone."""
    metric = scores.skill_metrics[0]
    scores = scores.only(metric).where(np.isin(scores.task, tasks) & np.isin(scores.model, models))
    if not scores.task.size:
        return pd.DataFrame()
    table = rank(scores, np.ones(len(scores.models)))
    skill = table.get(f"{metric}_scaled_relative_skill", table[f"{metric}_relative_skill"])
    return table[[*group_columns(scores, ()), "model_id", "n", "rank"]].assign(skill=skill)


def ranking_changes(evaluation: Evaluation, newest: Scores) -> pd.DataFrame:
    """Each version's ranking, beside the newest truth's on the very same tasks."""
    versions, models = _versions(evaluation), np.unique(newest.model)
    blocks = list(evaluation.blocks(np.isin(evaluation.selection.model, models)))
    final_source = evaluation.observer.truth.versions[-1].source
    tables = []
    with progress("Scoring each version", len(versions)) as advance:
        for version in versions:
            scorer = evaluation.scorer_as_of(version.as_of)
            known = np.intersect1d(np.flatnonzero(scorer.outcomes.reasons.kept), newest.task)
            advance(1)
            if not known.size:
                continue
            then = _skill(evaluation.score_with(scorer, blocks), known, models)
            now = _skill(newest, known, models).drop(columns="n")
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


def revisions(
    hub: HubOrFrame = None,
    *,
    of: Literal["ranking", "truth"] = "ranking",
    **options: Unpack[Options],
) -> pd.DataFrame:
    """What the versions of the truth, up to `as_of`, did to the ranking or to the observations.

    `of="ranking"` gives each model's `skill` and `rank` under each version, beside `newest_skill`
    and `newest_rank` on the same tasks. `of="truth"` gives each change, by location and week.
    `kind` tells a revision from a change of source.
    """
    if of not in ("ranking", "truth"):
        raise unknown("kind of revisions", of, ("ranking", "truth"))
    with open_session(hub, options) as session:
        evaluation = Evaluation(session)
        newest, _ = ranked(evaluation.score(), options)
        table = truth_changes(evaluation) if of == "truth" else ranking_changes(evaluation, newest)
    if (table["kind"] == NEW_SOURCE).any():
        newest.about.note("A change of source is no revision: two sources do not count alike.")
    return newest.about.attach(table)
