"""Narrowing scores to some rounds, locations or other tasks, without scoring them again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError, unknown
from ingest.base.weeks import Window
from ingest.hub.geography import Geography
from ingest.hub.task_ids import whole_number
from ingest.workspace.truth import texts
from scoring.evaluate.columns import held_as, unmarked
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import describe
from scoring.request.account import SCORED, LeftOut, not_selected, tallied
from scoring.request.question import Question
from scoring.request.request import ALL


def _not_here(name: str, typed: str, present: set[str]) -> UsageError:
    error = unknown(name.replace("_", " "), typed, sorted(present))
    return UsageError(f"{error} select() can only narrow what the evaluation began with.")


def _locations(given: tuple[str, ...], present: set[str], geography: Geography) -> set[str]:
    """The locations that a user means by codes or names, in each way that the hub spelt them."""
    found: set[str] = set()
    for typed in geography.rejoin(given, present):
        location = geography.find(typed, present)
        if not (spellings := geography.spellings(location or typed, present)):
            raise _not_here("location", typed, present)
        found.update(spellings)
    return found


def _values(name: str, given: tuple[str, ...], present: set[str]) -> set[str]:
    """The values of another task column that a user means, in any letter case."""
    by_case, found = {text.casefold(): text for text in present}, set()
    for typed in given:
        text = whole_number(typed)
        if text.casefold() not in by_case:
            raise _not_here(name, typed, present)
        found.add(text if text in present else by_case[text.casefold()])
    return found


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
        cells = texts(tasks[column])
        present = set(cells.dropna().unique())
        if name == "location":
            values = _locations(given, present, scores.geography)
        else:
            values = _values(name, given, present)
        left_out = left_out.also(~cells.isin(values), not_selected(name))
    forecasts = left_out.for_forecasts(scores.task)
    if not forecasts.kept.any():
        raise UsageError(f"No scored forecast is left. There are {scores.provenance.selection}.")
    account = forecasts.account + tallied(SCORED, -(~forecasts.kept).sum())
    columns = [name for name in scores.task_columns if name != "unit"]
    left = tasks.loc[left_out.kept & is_scored, columns].rename(columns=unmarked)

    def is_apart(column: str, total: str) -> bool:
        values = set(texts(left[column]).dropna()) if column in left else {total}
        return total not in values or len(values) == 1

    provenance = scores.provenance.adding(account).keeping_apart(is_apart)
    provenance = replace(provenance, selection=describe(left))
    return replace(scores.where(forecasts.kept), provenance=provenance), rounds


def cuts_trajectories(whole: Scores, part: Scores) -> bool:
    """Whether a part keeps only some horizons of a trajectory, whose scores are of them all."""
    if (path := whole.trajectories()) is None:
        return False
    dropped = np.setdiff1d(whole.task, part.task)
    return bool(np.isin(path[dropped], path[part.task]).any())
