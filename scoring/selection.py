"""Selecting forecasts: one for each model and task, with every other one counted under a reason."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ingest import sql
from ingest.errors import UsageError, counted, listing
from ingest.workspace import Workspace
from scoring.about import About
from scoring.arrays import Flags, Ints
from scoring.eligibility import default_baseline
from scoring.faults import account_for_faults
from scoring.options import Request
from scoring.targets import STAND_INS, choose_target
from scoring.tasks import (
    SAME_TASK,
    STORED_COLUMNS,
    Reasons,
    choose_tasks,
    describe,
    renumbered,
    unpack,
)

_TASK = ", ".join(STORED_COLUMNS)


@dataclass
class Selection:
    """The arrays have an entry for each forecast, in order of task and then of model."""

    output_type: str
    levels: tuple[float, ...]
    """The levels that the target asks for."""
    tasks: pd.DataFrame
    models: list[str]
    task: Ints
    model: Ints
    forecast_id: Ints
    file_id: Ints
    retro: Flags


def _asked_levels(workspace: Workspace, target: str, where: str) -> tuple[float, ...]:
    """The profile's levels; without any, the commonest set, a symmetric one if there is one."""
    if levels := workspace.profile.target(target).levels:
        return levels
    usual = sql.value(
        workspace.con,
        f"SELECT levels FROM hub_forecasts WHERE {where} AND output_type = 'quantile' GROUP BY 1 "
        "ORDER BY abs(list_avg(levels) - 0.5) < 1e-6 DESC, count(*) DESC, len(levels) DESC, "
        "1 LIMIT 1",
    )
    return tuple(usual or ())


def _files(workspace: Workspace) -> pd.DataFrame:
    """The current submissions, those that take precedence first."""
    files = workspace.con.execute(
        "SELECT file_id, model_id, retro, arrived_at > deadline AS is_late FROM hub_files "
        "LEFT JOIN arrivals USING (hub_id, path) WHERE is_current AND kind = 'submission' "
        "AND model_id IS NOT NULL ORDER BY file_date DESC NULLS LAST, retro, path"
    ).df()
    return files.assign(is_late=files["is_late"].astype("boolean"))


def _leave_out_late(files: pd.DataFrame, file: Ints, reasons: Reasons, about: About) -> None:
    used = files.iloc[np.unique(file[reasons.kept])]
    if undated := int((used["is_late"].isna() & ~used["retro"]).sum()):
        about.note(
            f"--on-time could not tell whether {counted(undated, 'file')} came late, and "
            "kept them: "
            "that takes the hub's deadline and its full git history."
        )
    reasons.leave_out(files["retro"].to_numpy(bool)[file], "retrospective")
    reasons.leave_out(files["is_late"].fillna(False).to_numpy(bool)[file], "late")


def _list_tasks(workspace: Workspace, stored: str, faulty: str) -> pd.DataFrame:
    """Number the tasks in the table `task_list`, with those that only faulty forecasts have."""
    workspace.con.execute(
        f"""
        CREATE OR REPLACE TEMP TABLE task_list AS
        SELECT (row_number() OVER (ORDER BY {_TASK}) - 1)::INT AS task, * FROM (
            SELECT {_TASK} FROM hub_forecasts WHERE {stored}
            UNION SELECT {_TASK} FROM hub_problems WHERE {faulty}
        )
        """
    )
    tasks = workspace.con.execute(f"SELECT {_TASK} FROM task_list ORDER BY task").df()
    return unpack(tasks).astype({"horizon": "Int64"})


def _keep(found: dict[str, np.ndarray], rows: np.ndarray) -> None:
    """One array at a time, so that an archive's are never all held twice."""
    for name in found:
        found[name] = found[name][rows]


def _candidates(
    workspace: Workspace,
    where: str,
    kinds: tuple[str, ...],
    levels: tuple[float, ...],
    files: pd.DataFrame,
) -> dict[str, np.ndarray]:
    """The forecasts in order of task, model and precedence. `file` is a row of `files`."""
    asked = f"{list(levels)}::DOUBLE[]"
    workspace.con.register("file_list", files[["file_id", "model"]].reset_index(names="file"))
    found: dict[str, np.ndarray] = workspace.con.execute(
        f"""
        SELECT forecast_id, t.task, model::INT AS model, file::INT AS file,
            (list_position({sql.text_list(kinds)}, output_type) - 1)::TINYINT AS stand_in,
            (f.reference_date - forecast_date)::TINYINT AS earliness,
            CASE WHEN {kinds[0] != "quantile"} OR levels = {asked} THEN true
                ELSE list_has_all(levels, {asked}) END AS is_complete
        FROM (FROM hub_forecasts WHERE {where}) f
        JOIN task_list t ON {SAME_TASK} JOIN file_list USING (file_id)
        """
    ).fetchnumpy()
    workspace.con.unregister("file_list")
    _keep(found, np.lexsort([found[n] for n in ("earliness", "file", "stand_in", "model", "task")]))
    if len(kinds) > 1:  # a median that is not needed was never a candidate
        is_first = ~_repeats(found["task"], found["model"])
        _keep(found, found["stand_in"] == found["stand_in"][is_first][np.cumsum(is_first) - 1])
    return found


def _repeats(task: Ints, model: Ints) -> Flags:
    """Whether each forecast has the task and model of the one before it."""
    return np.append(False, (task[1:] == task[:-1]) & (model[1:] == model[:-1]))[: len(task)]


def _leave_out_incomplete(
    partial: Flags, names: list[str], asked: int, request: Request, reasons: Reasons, about: About
) -> None:
    fate = "Scored on the rest." if request.partial_quantiles else "See --partial-quantiles."
    about.note(
        f"Incomplete: {counted(int(partial.sum()), 'forecast')} ({listing(names, 8)}) with only "
        f"some of the {asked} levels asked for. {fate}"
    )
    if not request.partial_quantiles:
        reasons.leave_out(partial, "incomplete")


def select(workspace: Workspace, request: Request, about: About) -> Selection:
    target, kind = choose_target(workspace, request, about)
    about.hub_models, about.added_models = workspace.models(), sorted(workspace.added_models)
    about.baseline = default_baseline(workspace.profile, target, about.hub_models)
    kinds = (kind, *STAND_INS.get(kind, ()))
    where = (
        f"target = {sql.literal(target)} AND {request.rounds.sql('reference_date')} "
        "AND file_id IN (SELECT file_id FROM hub_files WHERE is_current)"
    )
    stored = f"{where} AND output_type IN ({', '.join(map(sql.literal, kinds))})"
    if len(kinds) > 1:
        stored += " AND (output_type <> 'quantile' OR list_contains(levels, 0.5))"
    faulty = f"{where} AND output_type = '{kind}'"
    tasks = _list_tasks(workspace, stored, faulty)
    task_reasons = choose_tasks(tasks, request, workspace, about)
    account_for_faults(workspace, request, faulty, task_reasons, about)

    levels = _asked_levels(workspace, target, where) if kind == "quantile" else ()
    files = _files(workspace)
    files["model"], models = pd.factorize(files["model_id"], sort=True)
    found = _candidates(workspace, stored, kinds, levels, files)
    reasons = task_reasons.spread(found["task"])
    if request.on_time:
        _leave_out_late(files, found["file"], reasons, about)
    live, is_superseded = reasons.kept, np.zeros(len(found["task"]), bool)
    is_superseded[live] = _repeats(found["task"][live], found["model"][live])
    reasons.leave_out(is_superseded, "superseded by a later file")
    if (partial := ~found["is_complete"] & reasons.kept).any():
        names = list(models[np.unique(found["model"][partial])])
        _leave_out_incomplete(partial, names, len(levels), request, reasons, about)
    reasons.tally(about)
    if not reasons.kept.any():
        why = " ".join(about.accounting() + about.notes)
        raise UsageError(f"No forecast is left to score. {why}")
    _keep(found, reasons.kept)
    if stand_ins := int(np.count_nonzero(found["stand_in"])):
        about.note(f"For {counted(stand_ins, 'task')} with no {kind} forecast, the median is used.")

    used, task = renumbered(found.pop("task"))
    tasks = tasks.iloc[used].reset_index(drop=True)
    about.selection = describe(tasks)
    return Selection(
        output_type=kind,
        levels=levels,
        tasks=tasks,
        models=list(models),
        task=task,
        model=found["model"],
        forecast_id=found["forecast_id"],
        file_id=files["file_id"].to_numpy()[found["file"]],
        retro=files["retro"].to_numpy(bool)[found["file"]],
    )
