"""Matching observations to tasks."""

import numpy as np
import pandas as pd

from scoring.forecasts.tasks import texts

_NOT_KEYS = ["observation", "category", "conflict", "version", "output_type"]


def _newest(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """One row for each value of the keys. Rows that the tasks cannot tell apart are a conflict."""
    rows = rows.sort_values("version", kind="stable")
    if not rows.duplicated(keys).any():
        return rows
    rows = rows.drop_duplicates([*keys, "version", "output_type", "observation", "category"])
    is_clash = rows.duplicated([*keys, "version", "output_type"], keep=False)
    if is_clash.any():
        cause = "told apart only by a column that the forecasts lack"
        blanked = {name: rows[name].mask(is_clash) for name in ("observation", "category")}
        rows = rows.assign(
            **blanked, conflict=rows["conflict"].astype(object).mask(is_clash, cause)
        )
    return rows.drop_duplicates(keys, keep="last")


def match(tasks: pd.DataFrame, table: pd.DataFrame, output_type: str = "") -> pd.DataFrame:
    """Each task's `observation`, `category`, `conflict` and `version` (-1 if there is none).

    A row of truth is matched on the task columns that it fills.
    """
    table = table[table["output_type"].isna() | (table["output_type"] == output_type)]
    found = pd.DataFrame(
        {"observation": np.nan, "category": None, "conflict": None, "version": -1}, tasks.index
    )
    columns = [name for name in table.columns if name in tasks and name not in _NOT_KEYS]
    if "horizon" in tasks and tasks["horizon"].isna().all():  # such as a whole season's outcome
        columns = [name for name in columns if tasks[name].notna().any()]
    if "location" in table and "location" not in tasks and (table["location"] == "").any():
        table = table[table["location"].fillna("") == ""]
    filled = table[columns].notna().to_numpy() @ (1 << np.arange(len(columns)))
    # Rows made for this output type come last, so that they win on one version.
    for (_, pattern), rows in table.groupby([table["output_type"].notna(), filled]):
        keys = [name for bit, name in enumerate(columns) if pattern >> bit & 1]
        if not keys or ("target_end_date" not in keys and _needs_a_date(tasks, keys)):
            continue
        own = tasks[keys].copy()
        if "location" in keys:  # a blank in the truth answers only where a task has no location
            own["location"] = own["location"].fillna("")
        for name in keys:
            if own[name].dtype != rows[name].dtype:
                own[name], rows = texts(own[name]), rows.assign(**{name: texts(rows[name])})
        joined = own.merge(_newest(rows, keys), how="left", on=keys).set_axis(tasks.index)
        newer = joined["version"] >= found["version"]
        for name in found.columns:
            found[name] = found[name].astype(joined[name].dtype).mask(newer, joined[name])
    return found.astype({"version": int, "observation": float})


def _needs_a_date(tasks: pd.DataFrame, keys: list[str]) -> bool:
    """An undated row must not answer for every week."""
    is_dated = "target_end_date" in tasks and tasks["target_end_date"].notna().any()
    return bool(is_dated) and "reference_date" not in keys
