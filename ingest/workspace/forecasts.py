"""Questions about a hub's stored forecasts, and about those that loading set aside."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ingest.base import sql
from ingest.base.errors import DataError
from ingest.base.output_types import QUANTILE, SAMPLE, OutputType
from ingest.base.weeks import ALL_TIME, Window
from ingest.store.connection import FILE_PRECEDENCE
from ingest.truth.matching import unpack_tasks
from ingest.workspace.inventory import Problem

_TASK_COLUMNS = (
    "reference_date",
    "horizon",
    "target_end_date",
    "location",
    "age_group",
    "other_tasks",
)
_TASK = ", ".join(_TASK_COLUMNS)
_SAME_TASK = " AND ".join(f"f.{name} IS NOT DISTINCT FROM t.{name}" for name in _TASK_COLUMNS)
_FORECASTS_IN_A_BLOCK = 4_096  # so that the arrays of a calculation stay in the processor's cache


class Block(NamedTuple):
    """Forecasts that have the same levels, categories or sample names."""

    rows: np.ndarray
    """Their positions among the forecasts that were asked for."""
    ids: list[Any]
    values: np.ndarray


@dataclass(frozen=True)
class Candidates:
    """Every forecast of one target and output type in some rounds, before any is chosen."""

    tasks: pd.DataFrame
    """Also those that only faulty forecasts have."""
    levels: list[tuple[float, ...]]
    """For each task, the quantile levels that make a forecast complete."""
    models: list[str]
    files: pd.DataFrame
    """`file_id`, `model_id`, `path` and `retro`."""
    forecasts: dict[str, np.ndarray]
    """`forecast_id`, `task`, `model`, `file`, `stand_in` and `is_complete`. They are in order of
    task and model, and then the forecast that takes precedence comes first."""
    set_aside: list[tuple[int, Problem]]
    """The task of each faulty forecast, and what is wrong with it."""


def _selected(target: str, rounds: Window) -> str:
    return (
        f"target = {sql.literal(target)} AND {rounds.sql('reference_date')} "
        "AND file_id IN (SELECT file_id FROM hub_files WHERE is_current)"
    )


class StoredForecasts:
    def __init__(self, con: sql.Connection) -> None:
        self._con = con

    def available(self, rounds: Window) -> list[tuple[str, str, str, date]]:
        """Each target, output type and model with forecasts in these rounds, and its last."""
        return sql.rows(
            self._con,
            f"""
            SELECT target, output_type, model_id, max(newest)
            FROM (SELECT target, output_type, file_id, max(reference_date) AS newest
                FROM hub_forecast_values WHERE {rounds.sql("reference_date")} GROUP BY ALL)
            JOIN hub_files USING (file_id) WHERE is_current GROUP BY ALL
            """,
        )

    def rounds(self, window: Window) -> list[tuple[str, str, date]]:
        """Each target, output type and round that has a forecast."""
        return sql.rows(
            self._con,
            "SELECT DISTINCT target, output_type, reference_date FROM hub_forecast_values "
            f"WHERE {window.sql('reference_date')} "
            "AND file_id IN (SELECT file_id FROM hub_files WHERE is_current)",
        )

    def dates_forecast(self, target: str, first_horizon: int) -> list[tuple[date, date]]:
        """Each loaded round, with each date that it forecasts from this horizon up."""
        return sql.rows(
            self._con,
            "SELECT DISTINCT reference_date, coalesce(target_end_date, reference_date) "
            f"FROM hub_forecast_values WHERE {_selected(target, ALL_TIME)} "
            f"AND coalesce(horizon >= {first_horizon}, true)",
        )

    def submitted_files(self) -> pd.DataFrame:
        """Every submission, loaded or not, with its rounds and whether it `is_unread`able."""
        return self._con.execute(
            """
            SELECT s.model_id, file_id, coalesce(retro, false) AS retro,
                coalesce(s.first_round, named) AS first_round,
                coalesce(s.last_round, named) AS last_round,
                coalesce(file_id IN (
                    SELECT file_id FROM hub_problems GROUP BY 1 HAVING count(target) = 0
                    EXCEPT SELECT file_id FROM hub_forecast_values
                ), false) AS is_unread
            FROM (SELECT *, TRY_CAST(regexp_extract(parse_filename(path), '[0-9-]{10}') AS DATE)
                AS named FROM hub_submissions) s
            LEFT JOIN (FROM hub_files WHERE is_current) USING (path) WHERE s.model_id NOTNULL
            """
        ).df()

    def round_span(self) -> tuple[date | None, date | None]:
        """The hub's first and last round, whether or not they have been loaded."""
        ((first, last),) = sql.rows(
            self._con, "SELECT min(first_round), max(last_round) FROM hub_submissions"
        )
        return first, last

    def commonest_levels(self, target: str, rounds: Window) -> tuple[float, ...]:
        """The set of quantile levels that most forecasts have, a symmetric one if there is one."""
        levels = sql.value(
            self._con,
            f"""
            SELECT levels FROM hub_id_lists JOIN (
                SELECT id_list, count(*) AS n FROM hub_forecast_values
                WHERE {_selected(target, rounds)} AND output_type = '{QUANTILE.name}' GROUP BY 1
            ) USING (id_list) GROUP BY 1
            ORDER BY abs(list_avg(levels) - 0.5) < 1e-6 DESC, sum(n) DESC, len(levels) DESC, 1
            LIMIT 1
            """,
        )
        return tuple(levels or ())

    def candidates(
        self,
        target: str,
        kind: OutputType,
        rounds: Window,
        levels: Callable[[pd.DataFrame], list[tuple[float, ...]]],
    ) -> Candidates:
        """`levels` gives, for a table of tasks, the quantile levels that make each complete."""
        con, where, kinds = self._con, _selected(target, rounds), (kind.name, *kind.stand_ins)
        stored = f"{where} AND output_type IN ({', '.join(map(sql.literal, kinds))})"
        if kind.stand_ins:
            with_median = "SELECT id_list FROM hub_id_lists WHERE list_contains(levels, 0.5)"
            stored += f" AND (output_type <> '{QUANTILE.name}' OR id_list IN ({with_median}))"
        faulty = f"{where} AND output_type = '{kind.name}'"
        con.execute(
            f"""
            CREATE OR REPLACE TEMP TABLE task_list AS
            SELECT (row_number() OVER (ORDER BY {_TASK}) - 1)::INT AS task, * FROM (
                SELECT {_TASK} FROM hub_forecast_values WHERE {stored}
                UNION SELECT {_TASK} FROM hub_problems WHERE {faulty}
            )
            """
        )
        tasks = con.execute(f"SELECT {_TASK} FROM task_list ORDER BY task").df()
        tasks = unpack_tasks(tasks.astype({"horizon": "Int64"}))
        asked_of_tasks = levels(tasks)
        level_set, level_sets = pd.factorize(pd.Series(asked_of_tasks, dtype=object))
        con.register("asked", pd.DataFrame({"task": tasks.index, "level_set": level_set}))
        is_complete = " ".join(
            f"WHEN {number} THEN id_list NOT IN (SELECT id_list FROM hub_id_lists "
            f"WHERE NOT list_has_all(levels, {list(asked)}::DOUBLE[]))"
            for number, asked in enumerate(level_sets)
            if asked
        )
        set_aside = sql.rows(
            con,
            f"SELECT t.task, reason, path, line, message FROM (FROM hub_problems WHERE {faulty}) f "
            f"JOIN task_list t ON {_SAME_TASK} JOIN hub_files USING (file_id) ORDER BY path, line",
        )
        files = self._files_by_precedence()
        files["model"], models = pd.factorize(files["model_id"], sort=True)
        con.register("file_list", files[["file_id", "model"]].reset_index(names="file"))
        found: dict[str, np.ndarray] = con.execute(
            f"""
            SELECT forecast_id, t.task, model::INT AS model, file::INT AS file,
                (list_position({sql.text_list(kinds)}, output_type) - 1)::TINYINT AS stand_in,
                (f.reference_date - forecast_date)::TINYINT AS earliness,
                CASE level_set WHEN -1 THEN true {is_complete} ELSE true END AS is_complete
            FROM (FROM hub_forecast_values WHERE {stored}) f
            JOIN task_list t ON {_SAME_TASK} JOIN file_list USING (file_id)
            JOIN asked ON asked.task = t.task
            """
        ).fetchnumpy()
        con.unregister("file_list")
        con.unregister("asked")
        con.execute("DROP TABLE task_list")
        order = np.lexsort(
            [found.pop("earliness"), *(found[n] for n in ("file", "stand_in", "model", "task"))]
        )
        return Candidates(
            tasks,
            asked_of_tasks,
            list(models),
            files,
            {name: found.pop(name)[order] for name in list(found)},  # never all held twice
            [(task, Problem(*problem)) for task, *problem in set_aside],
        )

    def _files_by_precedence(self) -> pd.DataFrame:
        return self._con.execute(
            "SELECT file_id, model_id, path, retro FROM hub_files WHERE is_current AND "
            f"kind = 'submission' AND model_id IS NOT NULL ORDER BY {FILE_PRECEDENCE}"
        ).df()

    def _fetch(self, forecast_id: np.ndarray, rows: np.ndarray) -> pa.Table:
        ids = forecast_id[rows]
        self._con.register("wanted", pa.table({"forecast_id": ids, "position": rows}))
        query = (
            'SELECT position, id_list, "values" FROM hub_forecast_values JOIN wanted '
            f"USING (forecast_id) WHERE forecast_id BETWEEN {ids.min()} AND {ids.max()}"
        )
        found = pa.table(self._con.sql(query))
        self._con.unregister("wanted")
        if found["values"].null_count:  # a store of format 2 could put off reading samples
            raise DataError(
                "The store lacks these samples, and the hub's folder is gone. Use --hub with its "
                "new folder or its git URL."
            )
        return found

    def _id_lists(self, numbers: np.ndarray) -> dict[tuple[Any, ...], list[int]]:
        """The lists of these numbers, in order. Each load numbers a list anew."""
        query = (
            "SELECT id_list, levels, labels FROM hub_id_lists "
            f"WHERE id_list IN (SELECT unnest({numbers.tolist()})) ORDER BY levels, labels"
        )
        lists: dict[tuple[Any, ...], list[int]] = {}
        for number, levels, labels in sql.rows(self._con, query):
            lists.setdefault(tuple(levels or labels or [""]), []).append(number)
        return lists

    def values(
        self, forecast_id: np.ndarray, rows: np.ndarray, kind: OutputType
    ) -> Iterator[Block]:
        """The values of the forecasts at `rows` of `forecast_id`, as matrices."""
        found = self._fetch(forecast_id, rows)
        position, id_list = found["position"].to_numpy(), found["id_list"].to_numpy()
        lists = found["values"].combine_chunks()
        flat, starts = lists.values.to_numpy(), lists.offsets.to_numpy()
        id_lists = self._id_lists(np.unique(id_list))
        block_of_list = np.zeros(id_list.max() + 1, int)
        for block, numbers in enumerate(id_lists.values()):
            block_of_list[numbers] = block
        order = np.lexsort((position, block_of_list[id_list]))
        ends = np.cumsum(np.bincount(block_of_list[id_list]))
        for ids, own in zip(id_lists, np.split(order, ends[:-1]), strict=True):
            places, shown = np.arange(len(ids)), list(ids)
            if kind.ids == "none":  # of quantiles that stand in for these, only the median
                places, shown = np.array([ids.index(0.5) if 0.5 in ids else 0]), [""]
            # Samples stay in one block, since a trajectory is scored over several forecasts.
            size = _FORECASTS_IN_A_BLOCK if kind is not SAMPLE else len(own)
            for part in np.split(own, range(size, len(own), size)):
                yield Block(position[part], shown, flat[starts[part][:, None] + places])
