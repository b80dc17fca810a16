"""Selecting forecasts: one for each model and task, with every other one counted under a reason."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ingest.base.errors import UsageError, counted, listing
from ingest.base.output_types import CDF, OutputType
from ingest.workspace.forecasts import Candidates
from scoring.forecasts.completeness import asked_levels, complete_cdfs
from scoring.forecasts.faults import account_for_faults
from scoring.forecasts.filters import choose_tasks
from scoring.forecasts.horizons import note_mixed_steps, with_horizons
from scoring.forecasts.roster import Roster, roster_of
from scoring.forecasts.shares import ShareParts, whole_forecasts
from scoring.forecasts.targets import TargetChoice, choose_target
from scoring.forecasts.tasks import describe, renumbered
from scoring.metrics.arrays import Flags, Ints
from scoring.request.account import (
    INCOMPLETE,
    LATE,
    RETROSPECTIVE,
    SUPERSEDED,
    UNPUBLISHED,
    Account,
    LeftOut,
    Reason,
    noted,
)
from scoring.request.provenance import Provenance
from scoring.request.session import Session

LACKING_CATEGORY = Reason("lacking a category")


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
    parts: ShareParts | None = None
    """For a compositional target. `forecast_id` then names a whole that is made of these."""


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
    if not undated:
        return left_out, Account()
    return left_out, noted(
        f"--on-time could not tell whether {counted(undated, 'file')} came late, and kept them: "
        "that takes the hub's deadline and its full git history."
    )


def _repeats(task: Ints, model: Ints) -> Flags:
    """Whether each forecast has the task and model of the one before it."""
    return np.append(False, (task[1:] == task[:-1]) & (model[1:] == model[:-1]))[: len(task)]


def _without_spare_stand_ins(found: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Keep each model's forecasts of a task only in the best output type that it gave.

    A median stands in for a point forecast that a model did not give. Where it gave one, the
    median is neither scored nor counted. `stand_in` is 0 for the type that was asked for, and
    higher for each worse one. A model's forecasts of a task are together, with the best type first.
    """
    starts_a_group = ~_repeats(found["task"], found["model"])
    group = np.cumsum(starts_a_group) - 1
    best_type_of_group = found["stand_in"][starts_a_group]
    is_of_best_type = found["stand_in"] == best_type_of_group[group]
    return {name: values[is_of_best_type] for name, values in found.items()}


def _superseded(task: Ints, model: Ints, in_the_running: Flags) -> Flags:
    is_superseded = np.zeros(len(task), bool)
    is_superseded[in_the_running] = _repeats(task[in_the_running], model[in_the_running])
    return is_superseded


def _note_incomplete(candidates: Candidates, task: Ints, model: Ints, are_scored: bool) -> Account:
    """`task` and `model` are those of the incomplete forecasts. A cdf's task has no levels."""
    names = (candidates.models[index] for index in np.unique(model))
    levels = candidates.levels[task[0]]
    asked = f"{len(levels)} levels" if levels else "thresholds"
    fate = "Scored on the rest." if are_scored else "See --partial-quantiles."
    return noted(
        f"Incomplete: {counted(len(task), 'forecast')} ({listing(names, 8)}) with only some of "
        f"the {asked} asked for. {fate}"
    )


def note_whose(reason: Reason, models: list[str], model: Ints) -> Account:
    """Name the models of the forecasts that were left out for a reason, if there are any."""
    if not model.size:
        return Account()
    names = listing((models[index] for index in np.unique(model)), 8)
    return noted(f"Left out: forecasts {reason.label}, from {names}.")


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
    parts: ShareParts | None


def _candidates(
    session: Session, target: TargetChoice, kind: OutputType
) -> tuple[Candidates, ShareParts | None]:
    if target.share_types:
        return whole_forecasts(session, target)
    levels = partial(asked_levels, session, target)
    forecasts, rounds = session.workspace.forecasts, session.request.rounds
    return forecasts.candidates(target.read_target, kind, rounds, levels), None


def sift(session: Session, complete_first: bool = False) -> Sifting:
    """With `complete_first`, an incomplete forecast does not supersede an earlier, whole one."""
    workspace, request = session.workspace, session.request
    lateness = workspace.deadlines.rewind(request.rounds) if request.on_time else {}
    target, account = choose_target(session)
    kind = replace(target.read_as, stand_ins=()) if request.as_dashboard else target.read_as
    candidates, parts = _candidates(session, target, kind)
    tasks, of_horizons = with_horizons(candidates.tasks, workspace.profile, target.read_target)
    # The hub's first horizon says nothing of horizons that the hub does not have.
    has_own_horizons = tasks is candidates.tasks
    candidates = replace(candidates, tasks=tasks)
    tasks_left_out, of_filters = choose_tasks(tasks, session, has_own_horizons)
    account += of_horizons + of_filters
    account += note_mixed_steps(tasks[tasks_left_out.kept], workspace.profile, target.read_target)
    account += account_for_faults(candidates.set_aside, tasks_left_out, session)

    found, files = candidates.forecasts, candidates.files
    if target.read_as is CDF:
        found = found | {"is_complete": complete_cdfs(session, target.read_target, candidates)}
    found = _without_spare_stand_ins(found) if kind.stand_ins else found
    left_out = tasks_left_out.for_forecasts(found["task"])
    if request.published:
        is_unpublished = np.isin(candidates.models, request.published.without_models)
        left_out = left_out.also(is_unpublished[found["model"]], UNPUBLISHED)
    if request.on_time:
        left_out, of_lateness = _leave_out_late(
            files, found["file"], lateness, left_out, workspace.added_models
        )
        rounds = tasks.loc[tasks_left_out.kept, "reference_date"].unique()
        account += of_lateness + session.of_the_past(day.date() for day in rounds)
    rivals = left_out.kept & found["is_complete"] if complete_first else left_out.kept
    left_out = left_out.also(_superseded(found["task"], found["model"], rivals), SUPERSEDED)
    is_incomplete = ~found["is_complete"] & left_out.kept
    if parts:
        models = found["model"][is_incomplete]
        account += note_whose(LACKING_CATEGORY, candidates.models, models)
        left_out = left_out.also(is_incomplete, LACKING_CATEGORY)
    elif is_incomplete.any():
        are_scored = request.partial_quantiles
        task, model = found["task"][is_incomplete], found["model"][is_incomplete]
        account += _note_incomplete(candidates, task, model, are_scored)
        left_out = left_out if are_scored else left_out.also(is_incomplete, INCOMPLETE)
    has_retro_files = bool(files["retro"].to_numpy(bool)[found["file"][left_out.kept]].any())
    roster = roster_of(workspace, target.read_target, has_retro_files)
    if request.published and request.published.min_share is not None:
        roster = replace(roster, min_share=request.published.min_share)
    provenance = replace(
        session.provenance.adding(account + left_out.account),
        target=target.name,
        output_type=target.type_label,
        baseline=roster.baseline,
    )
    return Sifting(
        target, candidates, found, tasks_left_out, left_out, lateness, roster, provenance, parts
    )


def select(session: Session, complete_first: bool = False) -> Selection:
    sifted = sift(session, complete_first)
    candidates, found, provenance = sifted.candidates, sifted.forecasts, sifted.provenance
    files, kind = candidates.files, sifted.target.read_as
    if not (kept := sifted.left_out.kept).any():
        why = " ".join(provenance.accounting() + provenance.notes())
        raise UsageError(f"No forecast is left to score. {why}")
    if stand_ins := int(np.count_nonzero(found["stand_in"][kept])):
        text = (
            f"For {counted(stand_ins, 'task')} with no {kind.name} forecast, the median is used, "
            "from the model's other output."
        )
        provenance = provenance.adding(noted(text))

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
        parts=sifted.parts,
    )
