"""Forecasts and outcomes as long hubverse tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ingest.errors import UsageError
from scoring.about import About
from scoring.blocks import Block
from scoring.evaluation import Evaluation, new_about
from scoring.observed.outcomes import Observer
from scoring.observed.populations import seasons
from scoring.scores import Scores
from scoring.session import Session
from scoring.targets import name_target, rate_change_target
from scoring.tasks import choose_tasks, describe


def long_rows(wide: pd.DataFrame, output_type: str, blocks: Iterable[Block]) -> pd.DataFrame:
    """Repeat the row of `wide` that each forecast points to, once for each of its values."""
    rows, ids, values = [], [], []
    for block in blocks:
        rows.append(np.repeat(block.rows, len(block.ids)))
        kind = float if isinstance(block.ids[0], float) else object
        ids.append(
            np.tile(
                np.array([label if label != "" else None for label in block.ids], kind),
                len(block.rows),
            )
        )
        values.append(block.values.ravel())
    order = np.argsort(np.concatenate(rows), kind="stable")
    frame = wide.take(np.concatenate(rows)[order]).reset_index(drop=True)
    return frame.assign(
        output_type=output_type,
        output_type_id=np.concatenate(ids)[order],
        value=np.concatenate(values)[order],
    )


def forecast_rows(evaluation: Evaluation, ranked: Scores) -> pd.DataFrame:
    """The ranked models' forecasts as they would be scored, beside `observed`."""
    wanted = np.isin(evaluation.selection.model, np.unique(ranked.model))
    selection, scorer = evaluation.selection, evaluation.scorer
    wide = evaluation.task_table(scorer).take(selection.task).reset_index(drop=True)
    wide.insert(0, "model_id", np.array(selection.models, object)[selection.model])
    wide = wide.drop(columns=list(scorer.outcomes.details))
    blocks, kind = evaluation.blocks(wanted), selection.output_type
    if evaluation.request.from_quantiles:
        kind = "pmf"
        blocks = (
            Block(rows, *scorer.probabilities(selection.task[rows], ids, values))
            for rows, ids, values in blocks
        )
    frame = long_rows(wide, kind, blocks)
    return frame.assign(observed=frame.pop("observed"))


def rate_change_outcomes(session: Session) -> tuple[pd.DataFrame, About]:
    """The outcome of every rate-change task that the truth allows, forecast or not."""
    workspace, request, about = session.workspace, session.request, new_about(session)
    profile = workspace.profile
    about.target = rate_change_target(
        profile, request.target and name_target(profile, request.target)
    )
    observer = Observer(workspace, request, about)
    table = observer.truth.table()
    last = table["target_end_date"].max()
    rounds = pd.DataFrame({"reference_date": table["target_end_date"].dropna().unique()})
    rounds = rounds[[request.rounds.holds(day.date()) for day in rounds["reference_date"]]]
    rules = map(profile.change_rule, map(int, seasons(rounds)))
    rounds = rounds.assign(horizon=[list(rule.rates) if rule else [] for rule in rules])
    tasks = rounds.explode("horizon").dropna().astype({"horizon": "Int64"})
    if tasks.empty:
        raise UsageError(
            f"No week with a rate-change rule has these dates. The truth ends on {last:%Y-%m-%d}, "
            "and the rules begin in season "
            f"{min(y for y, s in profile.seasons.items() if s.change)}."
        )
    weeks = pd.to_timedelta(tasks["horizon"].astype(int) * 7, unit="D")
    tasks["target_end_date"] = (tasks["reference_date"] + weeks).astype(
        tasks["reference_date"].dtype
    )
    tasks = tasks.merge(table[["location"]].drop_duplicates(), how="cross")
    tasks = tasks.sort_values(list(tasks.columns), ignore_index=True)
    tasks = tasks[choose_tasks(tasks, request, workspace, about).kept].reset_index(drop=True)
    outcomes = observer(tasks)
    kept = outcomes.reasons.kept
    observer.truth.describe(outcomes.version[kept], about)
    about.selection = describe(tasks)
    tasks.insert(0, "target", about.target)
    frame = tasks.assign(observed=outcomes.category, **outcomes.details)
    return frame[kept].reset_index(drop=True), about
