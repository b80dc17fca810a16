"""Selecting forecasts: one for each model and task, with every other one counted under a reason."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ingest import sql
from ingest.errors import UsageError, counted, listing, located
from ingest.submissions.checks import MISSING, REPEATED, RETRACTED
from ingest.workspace import Workspace
from scoring.about import SET_ASIDE, About
from scoring.arrays import Flags, Ints
from scoring.eligibility import default_baseline
from scoring.options import Request
from scoring.targets import STAND_INS, choose_target
from scoring.tasks import STORED_COLUMNS, Reasons, choose_tasks, describe, unpack

_TASK = ", ".join(STORED_COLUMNS)
_SAME_TASK = " AND ".join(f"f.{name} IS NOT DISTINCT FROM t.{name}" for name in STORED_COLUMNS)
_MOST_EXAMPLES = 2


@dataclass
class Selection:
    """The arrays have an entry for each forecast, in order of task and then of model."""

    target: str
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
        "ORDER BY abs(list_avg(levels) - 0.5) < 1e-6 DESC, count(*) DESC, len(levels) DESC, 1 LIMIT 1",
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


def _account_for_faults(
    workspace: Workspace, request: Request, where: str, reasons: Reasons, about: About
) -> None:
    """Count the selection's forecasts that loading set aside, and tell of unusable rows and files."""
    faults = sql.rows(
        workspace.con,
        f"SELECT t.task, reason, path, line, message FROM (FROM hub_problems WHERE {where}) f "
        f"JOIN task_list t ON {_SAME_TASK} JOIN hub_files USING (file_id) ORDER BY path, line",
    )
    reasons.spread(np.array([fault[0] for fault in faults], int)).tally(about)
    faults = [fault for fault in faults if reasons.codes[fault[0]] == 0]
    kinds = Counter(reason for _, reason, *_ in faults)
    about.count(RETRACTED, kinds.pop(RETRACTED, 0))
    about.count(SET_ASIDE, kinds.total())
    if kinds:
        example = next(located(*fault[2:]) for fault in faults if fault[1] != RETRACTED)
        summary = listing(f"{number:,} {reason}" for reason, number in kinds.most_common())
        about.note(f"Set aside: {summary}. For example, {example}")
    unusable = sql.rows(
        workspace.con,
        "SELECT path, line, message FROM hub_problems JOIN hub_files USING (file_id) WHERE "
        "is_current AND kind IN ('submission', 'locations', 'census') AND target IS NULL "
        f"AND reason NOT IN ('{REPEATED}', '{MISSING}') AND coalesce({request.rounds.sql('first_round')} OR "
        f"{request.rounds.sql('last_round')}, true) ORDER BY ALL",
    )
    for fault in unusable[:_MOST_EXAMPLES]:
        about.note(f"Not read: {located(*fault)}")
    if len(unusable) > _MOST_EXAMPLES:
        about.note(f"{len(unusable) - _MOST_EXAMPLES:,} more files or rows could not be read.")
    if (kinds or unusable) and not request.keep_all:
        about.note("`ingest status --problems` lists everything that was set aside.")


def _leave_out_late(files: pd.DataFrame, file: Ints, reasons: Reasons, about: About) -> None:
    used = files.iloc[np.unique(file[reasons.kept])]
    if undated := int((used["is_late"].isna() & ~used["retro"]).sum()):
        about.note(
            f"--on-time could not tell whether {counted(undated, 'file')} came late, and kept them: "
            "that takes the hub's deadline and its full git history."
        )
    reasons.leave_out(files["retro"].to_numpy(bool)[file], "retrospective")
    reasons.leave_out(files["is_late"].fillna(False).to_numpy(bool)[file], "late")


def _fetch(
    workspace: Workspace, where: str, kinds: tuple[str, ...], levels: tuple[float, ...]
) -> dict[str, np.ndarray]:
    asked = f"{list(levels)}::DOUBLE[]"
    is_quantile = "output_type = 'quantile'"
    return workspace.con.execute(
        f"""
        SELECT forecast_id, file_id, t.task,
            (list_position({sql.text_list(kinds)}, output_type) - 1)::TINYINT AS stand_in,
            (reference_date_ - forecast_date)::TINYINT AS earliness,
            CASE WHEN {kinds[0] != "quantile"} OR levels = {asked} THEN true
                ELSE list_has_all(levels, {asked}) END AS is_complete
        FROM (
            SELECT *, reference_date AS reference_date_ FROM hub_forecasts
            WHERE {where} AND output_type IN ({", ".join(map(sql.literal, kinds))})
                {f"AND (NOT {is_quantile} OR list_contains(levels, 0.5))" if len(kinds) > 1 else ""}
        ) f JOIN task_list t ON {_SAME_TASK}
        """
    ).fetchnumpy()


def select(workspace: Workspace, request: Request, about: About) -> Selection:
    con, profile = workspace.con, workspace.profile
    target, kind = choose_target(workspace, request, about)
    about.hub_models, about.added_models = workspace.models(), sorted(workspace.added_models)
    about.baseline = default_baseline(profile, target, about.hub_models)
    kinds = (kind, *STAND_INS.get(kind, ()))
    where = (
        f"target = {sql.literal(target)} AND {request.rounds.sql('reference_date')} "
        "AND file_id IN (SELECT file_id FROM hub_files WHERE is_current)"
    )
    own = f"{where} AND output_type = '{kind}'"
    con.execute(
        f"""
        CREATE OR REPLACE TEMP TABLE task_list AS
        SELECT (row_number() OVER (ORDER BY {_TASK}) - 1)::INT AS task, * FROM (
            SELECT {_TASK} FROM hub_forecasts
            WHERE {where} AND output_type IN ({", ".join(map(sql.literal, kinds))})
            UNION SELECT {_TASK} FROM hub_problems WHERE {own}
        )
        """
    )
    tasks = unpack(con.execute(f"SELECT {_TASK} FROM task_list ORDER BY task").df())
    tasks = tasks.astype({"horizon": "Int64"})
    task_reasons = choose_tasks(tasks, request, workspace, about)
    _account_for_faults(workspace, request, own, task_reasons, about)

    levels = _asked_levels(workspace, target, where) if "quantile" in kinds else ()
    files, found = _files(workspace), _fetch(workspace, where, kinds, levels)
    codes, models = pd.factorize(files["model_id"], sort=True)
    file = pd.Index(files["file_id"]).get_indexer(found["file_id"]).astype(np.int32)
    pair = found["task"].astype(np.int64) * len(models) + codes[file]
    order = np.lexsort((found["earliness"], file, found["stand_in"], pair))
    if len(kinds) > 1:  # a median that is not needed was never a candidate
        _, first, group = np.unique(pair[order], return_index=True, return_inverse=True)
        order = order[found["stand_in"][order] == found["stand_in"][order][first][group]]
    file, pair = file[order], pair[order]

    reasons = task_reasons.spread(found["task"][order])
    if request.on_time:
        _leave_out_late(files, file, reasons, about)
    live = np.flatnonzero(reasons.kept)
    reasons.leave_out(live[np.diff(pair[live], prepend=-1) == 0], "superseded by a later file")
    partial = ~found["is_complete"][order] & reasons.kept
    if partial.any():
        names = listing(models[np.unique(codes[file[partial]])], 8)
        fate = (
            "were scored on the rest" if request.partial_quantiles else "need --partial-quantiles"
        )
        about.note(
            f"{counted(int(partial.sum()), 'forecast')} ({names}) lack some of the {len(levels)} "
            f"levels asked for, and {fate}."
        )
    reasons.leave_out(partial & (not request.partial_quantiles), "incomplete")
    reasons.tally(about)
    kept, file = order[reasons.kept], file[reasons.kept]
    if not kept.size:
        raise UsageError(
            f"No forecast is left to score. {' '.join(about.accounting() + about.notes)}"
        )
    if stand_ins := int(np.count_nonzero(found["stand_in"][kept])):
        about.note(f"For {counted(stand_ins, 'task')} with no {kind} forecast, the median is used.")

    used, task = np.unique(found["task"][kept], return_inverse=True)
    tasks = tasks.iloc[used].reset_index(drop=True)
    about.selection = describe(tasks)
    return Selection(
        target=target,
        output_type=kind,
        levels=levels,
        tasks=tasks,
        models=list(models),
        task=task.astype(np.int32),
        model=codes[file].astype(np.int32),
        forecast_id=found["forecast_id"][kept],
        file_id=found["file_id"][kept],
        retro=files["retro"].to_numpy(bool)[file],
    )
