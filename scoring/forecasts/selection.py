"""Selecting forecasts: one for each model and task, with every other one counted under a reason."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ingest.base import problems
from ingest.base.errors import UsageError
from ingest.base.output_types import QUANTILE
from ingest.workspace.forecasts import Candidates
from ingest.workspace.inventory import Problem
from scoring.forecasts.filters import choose_tasks
from scoring.forecasts.roster import Roster, roster_of
from scoring.forecasts.targets import TargetChoice, choose_target
from scoring.forecasts.tasks import describe, renumbered, target_by_round
from scoring.metrics.arrays import Flags, Ints
from scoring.request import notes
from scoring.request.account import (
    INCOMPLETE,
    LATE,
    RETRACTED,
    RETROSPECTIVE,
    SET_ASIDE,
    SUPERSEDED,
    Account,
    LeftOut,
    noted,
    tallied,
)
from scoring.request.provenance import Provenance
from scoring.request.session import Session

_MOST_EXAMPLES = 2


def account_for_faults(
    set_aside: list[tuple[int, Problem]], tasks_left_out: LeftOut, session: Session
) -> Account:
    """Count the selected forecasts that were set aside, and tell of unusable rows and files."""
    left_out = tasks_left_out.for_forecasts(np.array([task for task, _ in set_aside], int))
    selected = [pair[1] for pair, kept in zip(set_aside, left_out.kept, strict=True) if kept]
    faults = [problem for problem in selected if problem.reason != problems.RETRACTED]
    account = left_out.account + tallied(RETRACTED, len(selected) - len(faults))
    account += tallied(SET_ASIDE, len(faults))
    if faults:
        counts = Counter(problem.reason for problem in faults).most_common()
        account += noted(notes.SetAside(tuple(counts), str(faults[0])))
    unusable = session.workspace.problems.outside_forecasts(session.request.rounds)
    account += noted(*(notes.NotRead(str(problem)) for problem in unusable[:_MOST_EXAMPLES]))
    if len(unusable) > _MOST_EXAMPLES:
        account += noted(notes.MoreNotRead(len(unusable) - _MOST_EXAMPLES))
    if (faults or unusable) and session.workspace.home:
        account += noted(notes.ProblemsAreListed())
    return account


@dataclass(frozen=True)
class Selection:
    """The arrays have an entry for each forecast, in order of task and then of model."""

    target: TargetChoice
    levels: list[tuple[float, ...]]
    """For each task, the quantile levels that its round asks for."""
    tasks: pd.DataFrame
    models: list[str]
    task: Ints
    model: Ints
    forecast_id: Ints
    file_id: Ints
    retro: Flags
    roster: Roster
    provenance: Provenance


def _asked_levels(
    session: Session, target: TargetChoice, tasks: pd.DataFrame
) -> list[tuple[float, ...]]:
    """For each task, the levels that its round asks for; without any, the commonest set."""
    if target.read_as is not QUANTILE:
        return [()] * len(tasks)
    workspace, name = session.workspace, target.read_target
    by_round = target_by_round(workspace.profile, name, tasks)
    asked = [variant.levels for variant in by_round.variants]
    if not all(asked):
        usual = workspace.forecasts.commonest_levels(name, session.request.rounds)
        asked = [levels or usual for levels in asked]
    return [asked[number] for number in by_round.variant]


def _leave_out_late(
    files: pd.DataFrame,
    file: Ints,
    lateness: dict[int, bool],
    left_out: LeftOut,
    added: tuple[str, ...],
) -> tuple[LeftOut, Account]:
    is_late = files["file_id"].map(lateness).astype("boolean")
    is_undated = is_late.isna() & ~files["retro"] & ~files["model_id"].isin(added)
    undated = int(is_undated.iloc[np.unique(file[left_out.kept])].sum())
    left_out = left_out.also(files["retro"].to_numpy(bool)[file], RETROSPECTIVE)
    left_out = left_out.also(is_late.fillna(False).to_numpy(bool)[file], LATE)
    return left_out, noted(notes.LatenessUnknown(undated)) if undated else Account()


def _repeats(task: Ints, model: Ints) -> Flags:
    """Whether each forecast has the task and model of the one before it."""
    return np.append(False, (task[1:] == task[:-1]) & (model[1:] == model[:-1]))[: len(task)]


def _needed_stand_ins(found: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A median that need not stand in for anything was never a candidate."""
    is_first = ~_repeats(found["task"], found["model"])
    is_best = found["stand_in"] == found["stand_in"][is_first][np.cumsum(is_first) - 1]
    return {name: values[is_best] for name, values in found.items()}


def _superseded(task: Ints, model: Ints, in_the_running: Flags) -> Flags:
    is_superseded = np.zeros(len(task), bool)
    is_superseded[in_the_running] = _repeats(task[in_the_running], model[in_the_running])
    return is_superseded


@dataclass(frozen=True)
class Sifting:
    """Every forecast of the target in the rounds asked for, each kept or left out for a reason."""

    target: TargetChoice
    candidates: Candidates
    forecasts: dict[str, np.ndarray]
    tasks_left_out: LeftOut
    left_out: LeftOut
    lateness: dict[int, bool]
    roster: Roster
    provenance: Provenance


def sift(session: Session, complete_first: bool = False) -> Sifting:
    """With `complete_first`, an incomplete forecast does not supersede an earlier, whole one."""
    workspace, request = session.workspace, session.request
    lateness = workspace.lateness_at_deadlines(request.rounds) if request.on_time else {}
    target, account = choose_target(session)
    kind = replace(target.read_as, stand_ins=()) if request.as_dashboard else target.read_as
    candidates = workspace.forecasts.candidates(
        target.read_target,
        kind,
        request.rounds,
        lambda tasks: _asked_levels(session, target, tasks),
    )
    tasks_left_out, of_filters = choose_tasks(candidates.tasks, session)
    account += of_filters + account_for_faults(candidates.set_aside, tasks_left_out, session)

    found, files = candidates.forecasts, candidates.files
    found = _needed_stand_ins(found) if kind.stand_ins else found
    left_out = tasks_left_out.for_forecasts(found["task"])
    if request.on_time:
        left_out, of_lateness = _leave_out_late(
            files, found["file"], lateness, left_out, workspace.added_models
        )
        account += of_lateness
    rivals = left_out.kept & found["is_complete"] if complete_first else left_out.kept
    left_out = left_out.also(_superseded(found["task"], found["model"], rivals), SUPERSEDED)
    if (partial := ~found["is_complete"] & left_out.kept).any():
        names = tuple(candidates.models[index] for index in np.unique(found["model"][partial]))
        are_scored, asked = request.partial_quantiles, candidates.levels[found["task"][partial][0]]
        account += noted(notes.Incomplete(int(partial.sum()), names, len(asked), are_scored))
        left_out = left_out if are_scored else left_out.also(partial, INCOMPLETE)
    has_retro_files = bool(files["retro"].to_numpy(bool)[found["file"][left_out.kept]].any())
    roster = roster_of(workspace, target.read_target, has_retro_files)
    provenance = replace(
        session.provenance.adding(account + left_out.account),
        target=target.name,
        output_type=target.type_label,
        baseline=roster.baseline,
    )
    return Sifting(
        target, candidates, found, tasks_left_out, left_out, lateness, roster, provenance
    )


def select(session: Session, complete_first: bool = False) -> Selection:
    sifted = sift(session, complete_first)
    candidates, found, provenance = sifted.candidates, sifted.forecasts, sifted.provenance
    files, kind = candidates.files, sifted.target.read_as
    if not (kept := sifted.left_out.kept).any():
        why = " ".join(provenance.accounting() + provenance.notes())
        raise UsageError(f"No forecast is left to score. {why}")
    if stand_ins := int(np.count_nonzero(found["stand_in"][kept])):
        provenance = provenance.adding(noted(notes.MedianStandsIn(stand_ins, kind.name)))

    used, task = renumbered(found["task"][kept])
    tasks, file = candidates.tasks.iloc[used].reset_index(drop=True), found["file"][kept]
    return Selection(
        target=sifted.target,
        levels=[candidates.levels[number] for number in used],
        tasks=tasks,
        models=candidates.models,
        task=task,
        model=found["model"][kept],
        forecast_id=found["forecast_id"][kept],
        file_id=files["file_id"].to_numpy()[file],
        retro=files["retro"].to_numpy(bool)[file],
        roster=sifted.roster,
        provenance=replace(provenance, selection=describe(tasks)),
    )
