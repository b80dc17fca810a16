"""Giving each member's forecast its weight, which may vary by any task column."""

import numpy as np
import pandas as pd

from ingest.base.errors import DataError, counted, listing, located
from ingest.hub.recognition import Hub
from ingest.workspace.truth import texts
from ingest.workspace.weights import WeightRow, WeightTable
from scoring.forecasts.selection import Selection
from scoring.metrics.arrays import Flags, Floats, Ints
from scoring.request.account import Account, noted


def _two_weights(name: str, row: WeightRow, other: WeightRow) -> DataError:
    cause = f"{row.model} has two weights for one task, here and on line {other.line}. Keep one."
    return DataError(located(name, row.line, cause))


def _by_columns(rows: list[WeightRow], name: str) -> dict[tuple[str, ...], list[WeightRow]]:
    """The distinct rows that fill each set of columns. The largest sets come first."""
    groups: dict[tuple[str, ...], dict[tuple[str, ...], WeightRow]] = {}
    for row in sorted(rows, key=lambda row: -len(row.tasks)):
        group = groups.setdefault(tuple(row.tasks), {})
        first = group.setdefault((row.model, *row.tasks.values()), row)
        if first.weight != row.weight:
            raise _two_weights(name, row, first)
    return {columns: list(group.values()) for columns, group in groups.items()}


def _matches(rows: list[WeightRow], tasks: pd.DataFrame, selection: Selection) -> Ints:
    """For each forecast, its position among some rows that fill the same columns, or -1."""
    given = pd.MultiIndex.from_tuples([(row.model, *row.tasks.values()) for row in rows])
    values = [texts(tasks[name]).fillna("").to_numpy()[selection.task] for name in rows[0].tasks]
    models = np.array(selection.models, object)[selection.model]
    return np.asarray(given.get_indexer(pd.MultiIndex.from_arrays([models, *values])))


def _of_gaps(selection: Selection, is_lacking: Flags, unmatched: list[WeightRow]) -> Account:
    account = Account()
    if is_lacking.any():
        models = (selection.models[index] for index in np.unique(selection.model[is_lacking]))
        account += noted(
            f"Left out, since no row of the weights is for their task: "
            f"{counted(int(is_lacking.sum()), 'forecast')} ({listing(models, 8)})."
        )
    if unmatched:
        shown = (
            f"{row.model} at " + " and ".join(f"{name} {text}" for name, text in row.tasks.items())
            for row in unmatched
        )
        account += noted(
            f"No selected forecast matches {counted(len(unmatched), 'row')} of the weights: "
            f"{listing(shown, 5)}."
        )
    return account


def _of_weightless_tasks(selection: Selection, is_weighed: Flags, weight: Floats) -> Account:
    tasks = np.setdiff1d(selection.task[is_weighed], selection.task[weight > 0])
    if not len(tasks):
        return Account()
    places = sorted(set(texts(selection.tasks["location"]).iloc[tasks].dropna()) - {""})
    where = f" (location {listing(places, 8)})" if places else ""
    return noted(
        f"Left out, since no member has a weight above 0: {counted(len(tasks), 'task')}{where}."
    )


def weigh(
    weights: WeightTable, selection: Selection, wanted: Flags, hub: Hub
) -> tuple[Floats, Account]:
    """Each forecast's weight: 0 if it has none, or is not `wanted`.

    Of the rows that match a forecast, the one that fills the most task columns counts.
    """
    kind = selection.target.read_as.name
    tasks = selection.tasks.assign(target=selection.target.name, output_type=kind)
    rows, of_columns = weights.rows(hub, list(tasks.columns))
    weight, unmatched = np.zeros(len(wanted)), list[WeightRow]()
    filled, line = np.full(len(wanted), -1), np.zeros(len(wanted), int)
    for columns, group in _by_columns(rows, weights.name).items():
        position = _matches(group, tasks, selection)
        used = set(np.unique(position).tolist())
        unmatched += [row for n, row in enumerate(group) if columns and n not in used]
        found = np.array([row.weight for row in group])[position]
        is_matched = wanted & (position >= 0)
        for at in np.flatnonzero(is_matched & (filled == len(columns)) & (found != weight)):
            rival = next(row for row in rows if row.line == line[at])
            raise _two_weights(weights.name, group[position[at]], rival)
        is_new = is_matched & (filled < 0)
        weight[is_new], filled[is_new] = found[is_new], len(columns)
        line[is_new] = np.array([row.line for row in group])[position[is_new]]
    is_lacking = wanted & (filled < 0)
    account = noted(*of_columns) + _of_gaps(selection, is_lacking, unmatched)
    if wanted.any() and not weight.any():
        notes = " ".join(map(str, account.notes))
        raise DataError(f"No selected forecast has a weight above 0. {notes}".rstrip())
    return weight, account + _of_weightless_tasks(selection, filled >= 0, weight)
