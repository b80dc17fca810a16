"""Matching observations to tasks.

A hub may call a task column anything, `category` and `version` included. So task columns and our
own are kept in separate frames, and meet only in `beside`, for a result that users see.
"""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

_VALUES = ["output_type", "observation", "category", "conflict", "version"]
_DATE, _ROUND = "target_end_date", "reference_date"


def unpack_tasks(table: pd.DataFrame) -> pd.DataFrame:
    """Give each of `other_tasks` a column, and drop the optional columns that are empty."""
    packed = table["other_tasks"]
    empty = [name for name in ("location", "age_group") if table[name].isna().all()]
    table = table.drop(columns=["other_tasks", *empty])
    parsed = {text: json.loads(text) for text in packed.dropna().unique()}
    for name in sorted({name for values in parsed.values() for name in values}):
        table[name] = packed.map({text: values.get(name) for text, values in parsed.items()})
    return table


def beside(keys: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """Task columns and ours in one table. One of the hub's that has our name X becomes `own_X`."""
    return keys.rename(columns={name: f"own_{name}" for name in values}).join(values)


def texts(column: pd.Series) -> pd.Series:
    """A task column as users write it."""
    spelled = {value: str(value).removesuffix(" 00:00:00") for value in column.dropna().unique()}
    return column.astype(object).map(spelled)


def days_observed(tasks: pd.DataFrame) -> pd.Series:
    """The day that each task is about. With no date and no horizon, that is its round's."""
    if _ROUND not in tasks or not tasks[_DATE].isna().any():
        return tasks[_DATE]
    rounds = tasks[_ROUND].where(tasks["horizon"].isna()) if "horizon" in tasks else tasks[_ROUND]
    return tasks[_DATE].fillna(rounds)


def _numbered(tasks: pd.DataFrame, keys: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A number for each task and each row of truth, the same where all their columns agree."""
    both = {}
    for name in keys:
        pair = [tasks[name], keys[name]]
        pair = pair if pair[0].dtype == pair[1].dtype else list(map(texts, pair))
        both[name] = pd.concat(pair, ignore_index=True)
    numbers = pd.DataFrame(both).groupby(list(both), dropna=False, sort=False).ngroup().to_numpy()
    return numbers[: len(tasks)], numbers[len(tasks) :]


def _newest(values: pd.DataFrame) -> pd.DataFrame:
    """One row for each `key`. Rows that the tasks cannot tell apart are a conflict."""
    rows = values.sort_values("version", kind="stable")
    if not rows["key"].duplicated().any():
        return rows
    rows = rows.drop_duplicates(["key", "version", "observation", "category"])
    is_clash = rows.duplicated(["key", "version"], keep=False)
    if is_clash.any():
        cause = "told apart only by a column that the forecasts lack"
        blanked = {name: rows[name].mask(is_clash) for name in ("observation", "category")}
        rows = rows.assign(
            **blanked, conflict=rows["conflict"].astype(object).mask(is_clash, cause)
        )
    return rows.drop_duplicates("key", keep="last")


def _matched_on(tasks: pd.DataFrame, filled: list[str]) -> list[str]:
    """Of the columns that some rows of truth fill, those to match on. None, if they cannot be."""
    is_dated = tasks[_DATE].notna().any()
    if _ROUND in filled:
        return [name for name in filled if is_dated or name != _DATE]
    # An undated row must not answer for every week.
    return [] if is_dated and _DATE not in filled else filled


@dataclass(frozen=True)
class TruthRows:
    """Observations, as two frames with one index."""

    keys: pd.DataFrame
    """The hub's task columns, with `target_end_date`."""
    values: pd.DataFrame
    """`output_type`, `observation`, `category`, `conflict` and `version`."""

    @classmethod
    def of(cls, stored: pd.DataFrame) -> "TruthRows":
        """From rows in the store's form, whose further task columns are packed into one."""
        return cls(unpack_tasks(stored.drop(columns=_VALUES)), stored[_VALUES])

    def __len__(self) -> int:
        return len(self.keys)

    def where(self, is_kept: pd.Series | np.ndarray | slice) -> "TruthRows":
        return TruthRows(self.keys[is_kept], self.values[is_kept])

    def one_each(self) -> "TruthRows":
        """One row for each place and date, in order. An oracle may repeat one for each horizon."""
        is_kept = self.values["output_type"].isna() & self.keys[_DATE].notna()
        if "location" in self.keys:
            is_kept &= self.keys["location"] != ""
        names = [*(name for name in self.keys if name not in (_ROUND, "horizon", _DATE)), _DATE]
        by_version = self.values.loc[is_kept, "version"].sort_values(kind="stable").index
        keys = self.keys.loc[by_version, names].drop_duplicates(keep="last").sort_values(names)
        return TruthRows(
            keys.reset_index(drop=True), self.values.loc[keys.index].reset_index(drop=True)
        )

    def match(self, tasks: pd.DataFrame, output_type: str = "") -> pd.DataFrame:
        """Each task's `observation`, `category`, `conflict` and `version` (-1 if there is none).

        A row of truth is matched on the task columns that it fills.
        """
        kinds = self.values["output_type"]
        rows = self.where(kinds.isna() | (kinds == output_type))
        columns = [name for name in rows.keys if name in tasks]
        if "horizon" in tasks and tasks["horizon"].isna().all():  # such as a whole season's outcome
            columns = [name for name in columns if name == _DATE or tasks[name].notna().any()]
        own = tasks[columns].assign(target_end_date=days_observed(tasks))
        if "location" in own:  # a blank in the truth answers only where a task has no location
            own["location"] = own["location"].fillna("")
        elif "location" in rows.keys and (rows.keys["location"] == "").any():
            rows = rows.where(rows.keys["location"].fillna("") == "")

        found = pd.DataFrame(
            {"observation": np.nan, "category": None, "conflict": None, "version": -1}, tasks.index
        )
        # Each bit of a pattern says that one column is filled.
        patterns = rows.keys[columns].notna().to_numpy() @ (1 << np.arange(len(columns)))
        # Rows made for this output type come last, so that they win on one version.
        groups = rows.values.groupby([rows.values["output_type"].notna(), patterns])
        for (_, pattern), values in groups:
            filled = [name for bit, name in enumerate(columns) if pattern >> bit & 1]
            if not (names := _matched_on(tasks, filled)):
                continue
            of_tasks, of_rows = _numbered(own, rows.keys.loc[values.index, names])
            newest = _newest(values.assign(key=of_rows)).set_index("key")
            joined = newest.reindex(of_tasks).set_axis(tasks.index)
            is_newer = joined["version"] >= found["version"]
            for name in found.columns:
                found[name] = found[name].astype(joined[name].dtype).mask(is_newer, joined[name])
        return found.astype({"version": int, "observation": float})
