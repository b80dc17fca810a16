"""What a hub's ensemble expects in one round, and where that is a rise."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ingest.base.errors import DataError
from ingest.base.output_types import QUANTILE
from ingest.hub.metadata import is_hubs_own
from ingest.workspace.workspace import Workspace
from scoring.analyses.ensembles.build import member_forecasts
from scoring.analyses.ensembles.combine import combine
from scoring.analyses.summary.observed import last_observed
from scoring.evaluate.pipeline import Pipeline
from scoring.forecasts.blocks import Block, read_blocks
from scoring.observed.truth import Truth
from scoring.request.request import ALL
from scoring.request.session import Session

RISE = 0.2
"""A median this much above the last observation is a rise, as it is for `--by phase`."""
_LEVELS = {"low": 0.025, "median": 0.5, "high": 0.975}


@dataclass(frozen=True)
class Outlook:
    model: str | None
    """None if the hub has no ensemble in this round, so that one was made of `members`."""
    members: list[str]
    tasks: pd.DataFrame
    expected: pd.DataFrame
    """For each task: the `median`, the 95% interval (`low`, `high`), the last `observation` with
    its date `observed_on`, and whether the task `is_total` and `is_rise`."""
    why_no_truth: str | None


def hubs_ensemble(workspace: Workspace, models: Iterable[str]) -> str | None:
    """Which of these models is the hub's main ensemble. Its variants have longer names."""
    metadata, profile = workspace.model_metadata(), workspace.profile
    baseline = profile.baseline_among(workspace.models(), profile.main_target) or ""
    own = [
        model
        for model in models
        if "ensemble" in model.lower().partition("-")[2]
        and model != baseline
        and is_hubs_own(model, metadata.get(model, {}), profile.own_models, baseline)
    ]
    return min(own, key=lambda model: (len(model), model), default=None)


def _with_totals(session: Session) -> Session:
    """The nation is in no ranking, but it is the first thing that a reader asks about."""
    filters = {"location": ALL, **session.request.filters}
    return session.asking(filters=filters)


def _quantiles(tasks: pd.DataFrame, blocks: Iterable[Block]) -> pd.DataFrame:
    """`blocks` point to rows of `tasks`. A level that was not forecast is empty."""
    found = {name: np.full(len(tasks), np.nan) for name in _LEVELS}
    for rows, ids, values in blocks:
        for name, level in _LEVELS.items():
            if level in ids:
                found[name][rows] = values[:, list(ids).index(level)]
    return pd.DataFrame(found).dropna(subset="median")


def outlook(session: Session) -> Outlook:
    """`session` asks about one round."""
    pipeline = Pipeline(_with_totals(session), complete_first=True)
    selection, workspace = pipeline.selection, session.workspace
    tasks = selection.tasks
    if selection.target.read_as is not QUANTILE or tasks["target_end_date"].isna().any():
        raise DataError("An outlook takes quantile forecasts of a target that has dates.")
    members: list[str] = []
    if model := hubs_ensemble(workspace, (selection.models[i] for i in np.unique(selection.model))):
        submitted = read_blocks(
            workspace, selection, selection.model == selection.models.index(model)
        )
        blocks = [block._replace(rows=selection.task[block.rows]) for block in submitted]
    else:
        given = member_forecasts(pipeline, "median", None)
        members = given.names
        blocks = [
            Block(rows, given.ids, combine(values, "median", given.levels, given.floor, None))
            for rows, values, _ in given.in_batches()
        ]
    expected = _quantiles(tasks, blocks)
    if expected.empty:
        raise DataError("An outlook takes a median, and the ensemble gives none.")
    tasks = tasks.loc[expected.index]
    expected["is_total"] = _are_totals(session, tasks)
    last, why_no_truth = pd.DataFrame(), None
    try:
        last = last_observed(Truth(session, selection.target.name), tasks)
    except DataError as error:  # the forecasts are worth showing all the same
        why_no_truth = str(error)
    expected[["observation", "observed_on"]] = _for_each_task(last, tasks)
    grown = expected["median"] - expected["observation"]
    expected["is_rise"] = (grown > 0) & (grown >= RISE * expected["observation"].abs() - 1e-9)
    return Outlook(model, members, tasks, expected, why_no_truth)


def _are_totals(session: Session, tasks: pd.DataFrame) -> pd.Series:
    if "location" not in tasks:
        return pd.Series(False, tasks.index)
    geography, present = session.workspace.hub.geography, set(tasks["location"].dropna())
    parts = geography.one_level(present)
    skipped = set(map(geography.spell, geography.skipped))
    totals = {place for place in present - parts - skipped if not geography.is_county(place)}
    return tasks["location"].isin(totals)


def _for_each_task(last: pd.DataFrame, tasks: pd.DataFrame) -> pd.DataFrame:
    if last.empty:
        return pd.DataFrame({"observation": np.nan, "observed_on": pd.NaT}, tasks.index)
    keys = list(last.columns.intersection(tasks.columns))
    found = tasks[keys].merge(last, how="left" if keys else "cross")
    return found[["observation", "observed_on"]].set_axis(tasks.index)
