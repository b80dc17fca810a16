"""Joining the stored parts of compositional forecasts.

The store has a row for each category and output type. Here the parts that one file gives for one
task become one forecast, and the column of categories stops being a task column.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ingest.base.cells import column_key
from ingest.base.errors import DataError, UsageError, listing
from ingest.base.output_types import SAMPLE, OutputType
from ingest.hub.config_targets import targets_of
from ingest.hub.profile import ROUND_NAME
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import plain_value
from ingest.workspace.forecasts import Block, Candidates
from ingest.workspace.inventory import Problem
from ingest.workspace.workspace import Workspace
from scoring.forecasts.targets import SHARE_TYPES, TargetChoice
from scoring.metrics.arrays import Flags, Ints
from scoring.request.request import ALL
from scoring.request.session import Session

SUM_TOLERANCE = 1e-3 + 1e-12
"""How far from 1 the sum of a forecast's shares may be."""
_NEVER_CATEGORIES = ("reference_date", "horizon", "target_end_date", "location", ROUND_NAME)


@dataclass(frozen=True)
class ShareParts:
    """The stored parts of some compositional forecasts."""

    column: str
    """The task column that names the categories."""
    table: pd.DataFrame
    """Each part's `forecast_id`, `category`, `is_sample`, and the `whole` that it belongs to."""

    def blocks(self, workspace: Workspace, whole: Ints, rows: Ints) -> Iterator[Block]:
        """The forecasts at `rows` of `whole`. An id is a category and a sample's name, or None."""
        row_of_whole = pd.Series(rows, whole[rows])
        parts = self.table[self.table["whole"].isin(row_of_whole.index)].reset_index(drop=True)
        stored, block_of, place_in_block = list[Block](), *np.zeros((2, len(parts)), int)
        for kind, block in _stored_blocks(workspace, parts):
            block_of[block.rows] = len(stored)
            place_in_block[block.rows] = np.arange(len(block.rows))
            stored.append(block if kind is SAMPLE else block._replace(ids=[None]))

        # Forecasts whose parts have the same categories and sample names go into one block.
        layouts: dict[tuple[tuple[str, int], ...], list[Ints]] = {}
        categories = parts["category"].to_numpy(object)
        for own in parts.groupby("whole").indices.values():
            layout = tuple(zip(categories[own], block_of[own].tolist(), strict=True))
            layouts.setdefault(layout, []).append(np.asarray(own))
        for layout, forecasts in layouts.items():
            members = np.array(forecasts)
            ids = [(category, name) for category, n in layout for name in stored[n].ids]
            values = [
                stored[n].values[place_in_block[own]]
                for (_, n), own in zip(layout, members.T, strict=True)
            ]
            wholes = parts["whole"].to_numpy()[members[:, 0]]
            yield Block(row_of_whole[wholes].to_numpy(), ids, np.hstack(values))


def _stored_blocks(workspace: Workspace, parts: pd.DataFrame) -> Iterator[tuple[OutputType, Block]]:
    for kind in SHARE_TYPES:
        if len(rows := np.flatnonzero(parts["is_sample"] == (kind is SAMPLE))):
            blocks = workspace.forecasts.values(parts["forecast_id"].to_numpy(), rows, kind)
            yield from ((kind, block) for block in blocks)


def _category_column(workspace: Workspace, tasks: pd.DataFrame, parts: pd.DataFrame) -> str | None:
    """The only further task column or, of several, the one over which most shares sum to 1."""
    columns = [name for name in tasks if name not in _NEVER_CATEGORIES]
    if len(columns) < 2:
        return next(iter(columns), None)
    parts = parts.assign(share=0.0)
    for _, block in _stored_blocks(workspace, parts):
        parts.loc[block.rows, "share"] = block.values.mean(axis=1)
    fitting = {}
    for column in columns:
        task = tasks.groupby(list(tasks.columns.drop(column)), dropna=False).ngroup().to_numpy()
        sums = parts.groupby([task[parts["task"]], "file", "is_sample"])["share"].transform("sum")
        fitting[column] = int(((sums - 1).abs() <= SUM_TOLERANCE).sum())
    best = [column for column in columns if fitting[column] == max(fitting.values())]
    return best[0] if len(best) == 1 else None


def _required_categories(hub: Hub, target: str, column: str) -> pd.DataFrame:
    """Each `reference_date` and `category` that tasks.json requires of every task of a round."""
    key, rows = column_key(column), list[tuple[pd.Timestamp, str | None]]()
    for entry in hub.rounds:
        required = [
            set(task.task_ids[key].required)
            for task in entry.tasks
            if key in task.task_ids and any(name == target for name, _, _ in targets_of(task))
        ]
        for label in set.intersection(*required) if required else ():
            category = plain_value(label, hub.profile.literal_values)
            rows += [(pd.Timestamp(hub.profile.reference_date(d)), category) for d in entry.dates]
    table = pd.DataFrame(rows, columns=["reference_date", "category"]).drop_duplicates()
    return table.astype({"reference_date": "datetime64[s]", "category": object})


def _has_all(parts: pd.DataFrame, rounds: pd.Series, required: pd.DataFrame) -> Flags:
    """Whether each whole forecast has the required categories, in each output type that it has."""
    days = rounds.to_numpy("datetime64[s]")[parts["task"]]
    given = pd.MultiIndex.from_arrays([days, parts["category"]])
    counted = parts[["whole", "is_sample"]].assign(
        given=given.isin(pd.MultiIndex.from_frame(required)),
        asked=required["reference_date"].value_counts().reindex(days, fill_value=0).to_numpy(),
    )
    by_type = counted.groupby(["whole", "is_sample"]).agg({"given": "sum", "asked": "first"})
    return np.asarray((by_type["given"] == by_type["asked"]).groupby("whole").all(), bool)


def _stored_parts(session: Session, target: TargetChoice) -> tuple[Candidates, pd.DataFrame]:
    """The candidates of all the output types together, and their forecasts as a table."""
    tasks, parts, set_aside = list[pd.DataFrame](), [], list[tuple[int, Problem]]()
    for kind in target.share_types:
        found = session.workspace.forecasts.candidates(
            target.read_target, kind, session.request.rounds, lambda tasks: [()] * len(tasks)
        )
        before = sum(map(len, tasks))
        own = pd.DataFrame(found.forecasts).drop(columns=["stand_in", "is_complete"])
        parts.append(own.assign(task=own["task"] + before, is_sample=kind is SAMPLE))
        set_aside += [(task + before, problem) for task, problem in found.set_aside]
        tasks += [found.tasks] if len(found.tasks) else []
    both = replace(found, tasks=pd.concat(tasks, ignore_index=True), set_aside=set_aside)
    return both, pd.concat(parts, ignore_index=True)


def whole_forecasts(session: Session, target: TargetChoice) -> tuple[Candidates, ShareParts]:
    """A candidate for each file and task. Its `forecast_id` is the `whole` of its parts."""
    workspace = session.workspace
    stored, parts = _stored_parts(session, target)
    if not (column := _category_column(workspace, stored.tasks, parts)):
        raise DataError(
            f"'{target.name}' is a compositional target, so its shares must sum to 1 over exactly "
            f"one task column. None of these is such a column: {listing(stored.tasks.columns)}."
        )
    if session.request.filters.get(column, ALL) != ALL:
        raise UsageError(
            f"A forecast of '{target.name}' is scored over every {column} at once, so none can be "
            f"chosen. Leave out the choice of {column}."
        )
    tasks = stored.tasks.drop(columns=column)
    task = tasks.groupby(list(tasks), dropna=False).ngroup().to_numpy(np.int32)
    tasks = tasks.take(np.unique(task, return_index=True)[1]).reset_index(drop=True)
    categories = stored.tasks[column].fillna("").to_numpy(object)
    parts = parts.assign(task=task[parts["task"]], category=categories[parts["task"]])

    # One faulty part sets the whole forecast aside, and it is counted once.
    file_of_path = {path: number for number, path in enumerate(stored.files["path"])}
    faults: dict[tuple[int, int], Problem] = {}
    for number, problem in stored.set_aside:
        faults.setdefault((int(task[number]), file_of_path.get(problem.path, -1)), problem)
    if faults:
        parts = parts[~pd.MultiIndex.from_frame(parts[["task", "file"]]).isin(list(faults))]

    parts = parts.drop_duplicates(["task", "file", "is_sample", "category"])
    parts = parts.assign(whole=parts.groupby(["task", "model", "file"]).ngroup())
    wholes = parts.drop_duplicates("whole").sort_values("whole")
    required = _required_categories(workspace.hub, target.name, column)
    forecasts = {name: wholes[name].to_numpy() for name in ("task", "model", "file")} | {
        "forecast_id": wholes["whole"].to_numpy(),
        "stand_in": np.zeros(len(wholes), np.int8),
        "is_complete": _has_all(parts, tasks["reference_date"], required),
    }
    set_aside = [(number, problem) for (number, _), problem in faults.items()]
    return (
        replace(
            stored, tasks=tasks, levels=[()] * len(tasks), forecasts=forecasts, set_aside=set_aside
        ),
        ShareParts(column, parts[["forecast_id", "category", "is_sample", "whole"]]),
    )
