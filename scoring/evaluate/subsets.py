"""Narrowing scores to some rounds, locations or other tasks, without scoring them again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError, unknown
from ingest.base.locations import state_code
from ingest.base.weeks import Window
from ingest.hub.task_ids import whole_number
from scoring.evaluate.columns import held_as, unmarked
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import describe, texts, trajectory_numbers
from scoring.metrics.table import metric_named
from scoring.request.account import SCORED, LeftOut, not_selected, tallied
from scoring.request.question import Question
from scoring.request.request import ALL


def _has_one_of(
    column: pd.Series, name: str, given: tuple[str, ...], is_scored: np.ndarray
) -> pd.Series:
    cells = texts(column)
    present = {text.casefold(): text for text in cells[is_scored].dropna().unique()}
    values = []
    for text in map(whole_number, given):
        spellings = (text, text.zfill(2), state_code(text) or "") if name == "location" else (text,)
        found = next((present[s.casefold()] for s in spellings if s.casefold() in present), None)
        if found is None:
            raise unknown(name.replace("_", " "), text, sorted(present.values()))
        values.append(found)
    return cells.isin(values)


def _narrowed(rounds: Window, days: pd.Series, question: Question) -> Window:
    starts = (rounds.start, question.rounds.start)
    ends = (rounds.end, question.rounds.end)
    rounds = Window(max(filter(None, starts), default=None), min(filter(None, ends), default=None))
    inside = sorted(day.date() for day in days.unique() if rounds.holds(day.date()))
    last = question.last
    return Window(inside[-last:][0], inside[-1]) if last and inside else rounds


def subset(scores: Scores, rounds: Window, question: Question) -> tuple[Scores, Window]:
    """`rounds` are those that the scores are of. Also return those of the subset."""
    tasks, left_out = scores.tasks, LeftOut.none_of(len(scores.tasks))
    days, filters = tasks["reference_date"], question.filters
    rounds = _narrowed(rounds, days, question)
    if not filters and not question.last and question.rounds == Window():
        return scores, rounds
    inside = [day for day in days.unique() if rounds.holds(day.date())]
    left_out = left_out.also(~days.isin(inside), not_selected("round"))
    is_scored = np.bincount(scores.task, minlength=len(tasks)) > 0
    for name, given in filters.items():
        if given == ALL:
            continue
        if (column := held_as(name, tasks)) not in scores.task_columns:
            raise unknown("task column", name, map(unmarked, scores.task_columns))
        kept = _has_one_of(tasks[column], name, given, is_scored)
        left_out = left_out.also(~kept, not_selected(name))
    forecasts = left_out.for_forecasts(scores.task)
    if not forecasts.kept.any():
        raise UsageError(f"No scored forecast is left. There are {scores.provenance.selection}.")
    account = forecasts.account + tallied(SCORED, -(~forecasts.kept).sum())
    columns = [name for name in scores.task_columns if name != "unit"]
    selection = describe(tasks.loc[left_out.kept & is_scored, columns].rename(columns=unmarked))
    provenance = replace(scores.provenance.adding(account), selection=selection)
    return replace(scores.where(forecasts.kept), provenance=provenance), rounds


def cuts_trajectories(whole: Scores, part: Scores) -> bool:
    """Whether a part keeps only some horizons of a trajectory, whose scores are of them all."""
    if not any(metric_named(name).is_per_trajectory for name in whole.metrics):
        return False
    path = trajectory_numbers(whole.tasks[whole.task_columns])
    dropped = np.setdiff1d(whole.task, part.task)
    return bool(np.isin(path[dropped], path[part.task]).any())
