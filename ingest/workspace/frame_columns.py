"""Telling the columns of a DataFrame that name a task from those that only describe a row."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from ingest.base.cells import column_key
from ingest.base.errors import DataError, listing

_LEFTOVER_INDEX = re.compile(r"|index|level_[0-9]+|unnamed(_[0-9]+)*")


class ColumnRoles(NamedTuple):
    tasks: list[str]
    """They tell tasks apart."""
    attributes: list[str]
    """They follow from the task, as a region does from a location, and so split nothing."""
    ignored: list[str]
    """They describe the model or the row."""


def follows_from(frame: pd.DataFrame, column: str, keys: Sequence[str]) -> bool:
    """Whether rows that agree in the keys agree in the column."""
    if not keys:
        return bool(frame[column].nunique(dropna=False) <= 1)
    return not frame[[*keys, column]].drop_duplicates().duplicated(list(keys)).any()


def _could_name_a_task(frame: pd.DataFrame, column: str, within: Sequence[str]) -> bool:
    """A task's value is on all rows of a forecast, and is common to the models that answer it."""
    if len(within) and frame[column].is_unique and len(frame[list(within)].drop_duplicates()) > 1:
        return False
    models = frame.groupby(column, dropna=False, observed=True)["model_id"].nunique()
    return bool(frame["model_id"].nunique() == 1 or (models > 1).any())


def _needed(
    frame: pd.DataFrame, known: Sequence[str], others: Sequence[str], within: Sequence[str]
) -> list[str]:
    """The fewest further columns without which a model would answer a task twice."""
    keys = ["model_id", *known, *within]

    def repeats(columns: Sequence[str]) -> int:
        return int(frame.duplicated([*keys, *columns]).sum())

    if not others or not repeats(()):
        return []
    varying = [name for name in others if not follows_from(frame, name, keys)]
    needed = [name for name in varying if _could_name_a_task(frame, name, within)]
    fewest = repeats(needed)
    if unclear := [n for n in varying if n not in needed and repeats([*needed, n]) < fewest]:
        raise DataError(
            f"A model answers a task twice, in rows that differ in {listing(map(repr, unclear))}, "
            "and that does not look like a task column. Keep one of each, or make it part of "
            "model_id."
        )
    for name in sorted(needed, key=lambda name: frame[name].nunique())[::-1]:
        if repeats([other for other in needed if other != name]) == fewest:
            needed.remove(name)
    return needed


def column_roles(
    frame: pd.DataFrame,
    known: Sequence[str],
    others: Sequence[str],
    within: Sequence[str] = (),
    in_truth: Collection[str] = (),
) -> ColumnRoles:
    """Sort the `others`, given the `known` task columns and those that vary `within` a forecast."""
    others = [name for name in others if not _LEFTOVER_INDEX.fullmatch(column_key(str(name)))]
    texts = {n: frame[n].astype(str) for n in others if frame[n].dtype == object}  # even lists
    frame = frame.assign(**texts) if all(isinstance(name, str) for name in texts) else frame
    roles = ColumnRoles(_needed(frame, known, others, within), [], [])
    seen = frame[frame["observed"].notna()] if "observed" in frame else None
    for name in (name for name in others if name not in roles.tasks):
        keys = [*known, *roles.tasks]
        if follows_from(frame, name, keys):
            roles.attributes.append(name)
        elif name in in_truth or (
            seen is not None
            and not follows_from(seen, "observed", keys)
            and follows_from(seen, "observed", [*keys, name])
            and not follows_from(frame, name, ["model_id"])
        ):
            roles.tasks.append(name)  # each model answers only some of its values
        else:
            roles.ignored.append(name)
    return roles
