"""Building a hub's ensemble, and measuring what each member adds to it."""

from collections.abc import Iterator
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from ingest.errors import DataError, UsageError, listing, unknown
from ingest.hubs.hubverse import OUTPUT_COLUMNS
from ingest.hubs.profile import Profile
from scoring.arrays import Floats, Ints
from scoring.blocks import Block, read_blocks
from scoring.eligibility import check_models
from scoring.ensembles.combine import METHODS, combine, without_each
from scoring.ensembles.members import eligible_models
from scoring.evaluation import Evaluation
from scoring.long_form import long_rows
from scoring.options import Options, as_list
from scoring.scorers import UNKNOWN_CATEGORY, category_order, spread_over
from scoring.session import HubOrFrame, Session, open_session

Method = Literal["median", "mean", "linear-pool"]
_TASKS_AT_ONCE = 2_000


class _Members:
    """The members' forecasts, on one set of levels or categories."""

    def __init__(self, session: Session, method: str, options: Options) -> None:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        self.evaluation = evaluation = Evaluation(session)
        selection, about = evaluation.selection, evaluation.about
        if about.output_type not in ("quantile", "pmf"):
            raise UsageError(
                f"Ensembles are of quantile or pmf forecasts, not {about.output_type}."
            )
        named = as_list(options.get("models"))
        check_models(named, about.hub_models)
        eligible = (
            {*named, *about.added_models} if named else eligible_models(session.workspace, about)
        )
        wanted = np.isin(selection.models, list(eligible))[selection.model]
        about.count("outside the ensemble's members", int((~wanted).sum()))
        blocks = list(read_blocks(session.workspace.con, selection, wanted))

        self.ids: list[Any] = list(selection.levels)
        self.levels: Floats | None = np.array(self.ids)
        if about.output_type == "pmf":
            labels = {label for block in blocks for label in block.ids}
            order = category_order(evaluation.target, labels)
            is_dated = evaluation.target.order == "date"  # tasks.json lists another season's weeks
            self.ids, self.levels = [c for c in order if c in labels or not is_dated], None
        self.floor = -np.inf if evaluation.target.may_be_negative else 0
        usable = [block for block in map(self._aligned, blocks) if block]
        if not usable:
            raise DataError(
                f"No member has a forecast here. The members are: {listing(sorted(eligible))}."
            )
        rows = np.concatenate([block.rows for block in usable])
        self._values = np.concatenate([block.values for block in usable])[np.argsort(rows)]
        rows.sort()
        about.count("used", len(rows))
        present, self._member = np.unique(selection.model[rows], return_inverse=True)
        self._tasks, self._task = np.unique(selection.task[rows], return_inverse=True)
        self.names = [selection.models[index] for index in present]
        about.note(f"The {method.replace('-', ' ')} of: {listing(self.names, 200)}.")

    def _aligned(self, block: Block) -> Block | None:
        if self.levels is None and set(block.ids) <= set(self.ids):
            return block._replace(values=spread_over(self.ids, block.ids, block.values))
        if self.levels is not None and set(self.ids) <= set(block.ids):
            return block._replace(values=block.values[:, [block.ids.index(i) for i in self.ids]])
        reason = UNKNOWN_CATEGORY if self.levels is None else "incomplete"
        self.evaluation.about.count(reason, len(block.rows))
        return None

    def cubes(self) -> Iterator[tuple[Ints, Floats]]:
        """Some tasks at a time, with their (tasks, members, k) values."""
        for start in range(0, len(self._tasks), _TASKS_AT_ONCE):
            tasks = self._tasks[start : start + _TASKS_AT_ONCE]
            rows = slice(*np.searchsorted(self._task, [start, start + len(tasks)]))
            cube = np.full((len(tasks), len(self.names), len(self.ids)), np.nan)
            cube[self._task[rows] - start, self._member[rows]] = self._values[rows]
            yield tasks, cube


def _in_hub_form(tasks: pd.DataFrame, profile: Profile, target: str) -> pd.DataFrame:
    """Name the task columns as the hub's configuration does; without one, in hubverse terms."""
    form = profile.forms[0]
    tasks = tasks.assign(**{"target": target} | profile.target(target).keys)
    if not form.from_config:
        return tasks[list(dict.fromkeys(["reference_date", "target", *tasks.columns]))]
    if profile.rounds_on_saturday:  # such hubs date a round by the Sunday after
        tasks["reference_date"] += pd.Timedelta(days=1)
    names = {"reference_date": profile.round_column, "target_end_date": profile.end_column}
    tasks = tasks.rename(columns=names).rename(columns=profile.column_name)
    return tasks.reindex(
        columns=[profile.column_name(c) for c in form.columns if c not in OUTPUT_COLUMNS]
    )


def ensemble(
    hub: HubOrFrame = None, *, method: Method = "median", **options: Unpack[Options]
) -> pd.DataFrame:
    """Combine each eligible model's latest valid forecast, as rows that the hub would accept.

    `models` names the members; without it they are the models that the hub's metadata designates.
    """
    with open_session(hub, options) as session:
        members = _Members(session, method, options)
    selection, about = members.evaluation.selection, members.evaluation.about
    blocks = (
        Block(tasks, members.ids, combine(cube, method, members.levels, members.floor))
        for tasks, cube in members.cubes()
    )
    tasks = _in_hub_form(selection.tasks, session.workspace.profile, about.target)
    return about.attach(long_rows(tasks, about.output_type, blocks))


def importance(
    hub: HubOrFrame = None, *, method: Method = "median", **options: Unpack[Options]
) -> pd.DataFrame:
    """How much worse the ensemble scores without each member, on the tasks that it answered.

    `importance` is `score_without` less `score_with`: a member that helps has a positive one.
    """
    with open_session(hub, options) as session:
        members = _Members(session, method, options)
        evaluation = members.evaluation
        scorer = evaluation.scorer
    about, known = evaluation.about, scorer.outcomes.reasons.kept
    evaluation.observer.truth.describe(scorer.outcomes.version[known], about)
    if "unit" in (tasks := evaluation.task_table(scorer)) and tasks["unit"].nunique() > 1:
        raise UsageError("This target has several units. Choose one with --where.")

    def score(task: Ints, values: Floats) -> tuple[str, Floats]:
        values = evaluation.scale.forecasts(Block(task, members.ids, values), task)
        metrics, is_known = scorer(task, members.ids, values)
        name = next(name for name in ("wis", "rps", "log_score") if name in metrics)
        return name, metrics[name] if is_known is None else np.where(
            is_known, metrics[name], np.nan
        )

    metric, sums = "", np.zeros((3, len(members.names)))
    for task, cube in members.cubes():
        task, cube = task[known[task]], cube[known[task]]
        lacking = without_each(cube, method, members.levels, members.floor)
        row, member = np.nonzero(~np.isnan(lacking[:, :, 0]))
        if row.size:
            metric, whole = score(task, combine(cube, method, members.levels, members.floor))
            terms = np.array(
                [np.ones(len(row)), whole[row], score(task[row], lacking[row, member])[1]]
            )
            fit = ~np.isnan(terms).any(axis=0)
            sums += [np.bincount(member[fit], term[fit], len(members.names)) for term in terms]
    if not sums[0].any():
        raise DataError("Importance needs an observed task that two or more members answered.")
    table = pd.DataFrame({"model_id": members.names, "metric": metric, "n": sums[0].astype(int)})
    table = table.assign(score_with=sums[1], score_without=sums[2])[table["n"] > 0]
    table[["score_with", "score_without"]] /= table[["n"]].to_numpy()
    table["importance"] = table["score_without"] - table["score_with"]
    about.note("Only observed tasks with two or more members count. Positive importance helps.")
    return about.attach(
        table.sort_values("importance", ascending=False, kind="stable", ignore_index=True)
    )
