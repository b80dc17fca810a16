"""Narrowing scores to some rounds, locations or other tasks, without scoring them again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ingest.base.dates import option_date
from ingest.base.errors import UsageError, unknown
from ingest.base.locations import state_code
from ingest.base.weeks import Window
from ingest.hub.task_ids import whole_number
from scoring.evaluate.scores import Scores
from scoring.forecasts.tasks import describe, texts
from scoring.request.account import SCORED, LeftOut, not_selected, tallied
from scoring.request.options import Options
from scoring.request.request import ALL, settle_filters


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


def _narrowed(rounds: Window, days: pd.Series, options: Options) -> Window:
    starts = (rounds.start, option_date(options.get("start"), "start"))
    ends = (rounds.end, option_date(options.get("end"), "end"))
    rounds = Window(max(filter(None, starts), default=None), min(filter(None, ends), default=None))
    inside = sorted(day.date() for day in days.unique() if rounds.holds(day.date()))
    last = options.get("last")
    return Window(inside[-last:][0], inside[-1]) if last and inside else rounds


def subset(scores: Scores, rounds: Window, options: Options) -> tuple[Scores, Window]:
    """`rounds` are those that the scores are of. Also return those of the subset."""
    tasks, left_out = scores.tasks, LeftOut.none_of(len(scores.tasks))
    days, filters = tasks["reference_date"], settle_filters(options)
    rounds = _narrowed(rounds, days, options)
    if not filters and not any(map(options.get, ("start", "end", "last"))):
        return scores, rounds
    inside = [day for day in days.unique() if rounds.holds(day.date())]
    left_out = left_out.also(~days.isin(inside), not_selected("round"))
    is_scored = np.bincount(scores.task, minlength=len(tasks)) > 0
    for name, given in filters.items():
        if name not in tasks:
            raise unknown("task column", name, scores.task_columns)
        if given != ALL:
            kept = _has_one_of(tasks[name], name, given, is_scored)
            left_out = left_out.also(~kept, not_selected(name))
    forecasts = left_out.for_forecasts(scores.task)
    if not forecasts.kept.any():
        raise UsageError(f"No scored forecast is left. There are {scores.provenance.selection}.")
    account = forecasts.account + tallied(SCORED, -(~forecasts.kept).sum())
    selection = describe(
        tasks.loc[left_out.kept & is_scored, scores.task_columns].drop(
            columns="unit", errors="ignore"
        )
    )
    provenance = replace(scores.provenance.adding(account), selection=selection)
    return replace(scores.where(forecasts.kept), provenance=provenance), rounds
