"""Forecasts that a user adds: finding their files, and telling which model each row is of."""

from __future__ import annotations

import csv
import re
import tempfile
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ingest.base import sql
from ingest.base.cells import is_blank
from ingest.base.errors import FileError, UsageError, counted, listing
from ingest.hub.config import ROUND_COLUMNS
from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.listing import HubFile, is_submission, model_in_name, stamped
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import SAMPLE_COLUMNS, expected_columns, target_columns
from ingest.tables.reader import read_table
from ingest.tables.sheet import without_totals
from ingest.tables.table import Table
from ingest.truth.columns import ColumnMatcher, HubTerms, model_named
from ingest.truth.own_truth import faults_in
from ingest.workspace.frames import (
    OBSERVED,
    as_model_output,
    as_text,
)
from ingest.workspace.layouts import (
    LAYOUT_COLUMNS,
    NATURAL,
    SCALE,
    has_another_layout,
    in_long_form,
    level_columns,
    scale_of,
    scales_in,
)

if TYPE_CHECKING:
    import pandas as pd

_ENDINGS = re.compile(
    r"(?i)(\.(csv|tsv|txt|json|parquet|arrow|feather|xlsx?|zip|gz|gzip|snappy|zstd?|lz4|brotli))+$"
)
_ALSO_UNDERSTOOD = ("type", "type_id", "quantile", *SAMPLE_COLUMNS, OBSERVED, SCALE)


def _match_forecasts(
    columns: Sequence[str], cells_of: Callable[[str], Collection[str]], hub: Hub
) -> tuple[tuple[str, ...], dict[str, str], list[str]]:
    """The columns that name a row's model, the hub's name for any that goes by another, and
    notes on those that were not used."""
    matcher, expected = (
        ColumnMatcher(columns, cells_of, HubTerms(hub)),
        expected_columns(hub.profile),
    )
    matcher.take(*OUTPUT_COLUMNS, *ROUND_COLUMNS, "horizon")
    matcher.take(*expected - {"location", *target_columns(hub.profile)})
    matcher.date()
    models, renamed = matcher.model(), {}
    if "location" in expected:
        renamed = dict.fromkeys(matcher.location()[:1], "location")
    if len(targets := matcher.target()) == len(own := target_columns(hub.profile)) == 1:
        renamed[targets[0]] = own[0]
    notes = matcher.settle_values("--add")
    matcher.take(*_ALSO_UNDERSTOOD)
    renamed = {old: new for old, new in renamed.items() if old != new}
    return models, renamed, notes + matcher.unused()


def _are_natural(cells: Sequence[str], hub: Hub) -> tuple[list[bool], list[str]]:
    """Which rows to keep, by their column `scale`. A hub's truth is on the natural scale."""
    scales = [] if SCALE in expected_columns(hub.profile) else scales_in(cells)
    if not (others := [scale for scale in scales if scale != NATURAL]):
        return [True] * len(cells), []
    if NATURAL not in scales:
        raise FileError(
            f"the column '{SCALE}' has {listing(others)}, but the hub's forecasts are on the "
            "natural scale. Give yours on that. --scale log (scale=) transforms all alike."
        )
    kept = [scale_of(cell) == NATURAL for cell in cells]
    note = f"{counted(kept.count(False), 'row')} whose scale is {listing(others)}"
    return kept, [f"Kept the rows on the natural scale, and left out {note}."]


def in_hub_terms(frame: pd.DataFrame, hub: Hub, name: str) -> tuple[pd.DataFrame, list[str]]:
    """Forecasts with a `model_id` and the hub's names for their columns, and any notes."""
    frame, of_scales = as_model_output(frame), list[str]()
    with faults_in(name):
        if SCALE in frame:
            kept, of_scales = _are_natural(as_text(frame[SCALE]).fillna("").tolist(), hub)
            frame = frame[kept]
        _, renamed, notes = _match_forecasts(
            list(frame.columns),
            lambda column: as_text(frame[column]).dropna().unique().tolist(),
            hub,
        )
    return frame.rename(columns=renamed), [f"In {name}: {note}" for note in of_scales + notes]


def _copy_as(table: Table, header: Sequence[str], models: Sequence[str], path: Path) -> None:
    """Write a table under another header, with a `model_id`. Each row stays on its line."""
    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer, written = csv.writer(file, delimiter=table.separator), table.header_line or 1
        file.write("\r\n" * (written - 1))
        writer.writerow([*header, "model_id"])
        for line, row, model in zip(table.lines, table.rows, models, strict=True):
            file.write("\r\n" * (line - written - 1))
            writer.writerow([*row, model])
            written = line


def _long_table(table: Table, lines_for_each: int) -> Table:
    """A table of any layout in the long form. Each of its lines gets some lines of the copy."""
    import pandas as pd

    for line in table.ragged:
        raise FileError(table.ragged_cause(line), line)
    rows = pd.DataFrame(table.rows, table.lines, table.columns, dtype=object)
    rows = in_long_form(rows, table.header)
    if level_columns(table.header):  # 0.025 must not be taken for a sign of how numbers are written
        rows["output_type_id"] = [f"{level * 1e6:.0f}e-6" for level in rows["output_type_id"]]
    lines = (rows.index - 1) * lines_for_each + 1 + rows.groupby(level=0).cumcount().to_numpy()
    cells = rows.astype(object).where(rows.notna(), "").to_numpy().tolist()
    return replace(table, header=list(rows.columns), rows=cells, lines=lines.tolist())


class AddedFile(NamedTuple):
    parts: list[HubFile]
    """One for each of its models."""
    notes: list[str]
    lines_for_each: int = 1
    """How many lines of the parts stand for each of the file's own."""


def by_model(file: HubFile, hub: Hub, folder: Path) -> AddedFile:
    """A column of models outranks the file's name, and may name several."""
    with faults_in(file.name):
        whole = read_table(Path(file.on_disk), expected_columns(hub.profile) | LAYOUT_COLUMNS)
        table, lines_for_each = without_totals(whole), len(level_columns(whole.header)) or 1
        kept, of_scales = _are_natural(table.cells(SCALE) if SCALE in table.columns else [], hub)
        if not all(kept):
            rows_kept, lines = compress(table.rows, kept), compress(table.lines, kept)
            table = replace(table, rows=list(rows_kept), lines=list(lines))
        if has_another_layout(table.header):
            table = _long_table(table, lines_for_each)
        naming, renamed, notes = _match_forecasts(table.columns, table.cells, hub)
        notes = [f"In {file.name}: {note}" for note in of_scales + notes]
        if not naming and not renamed and table is whole:
            return AddedFile([file], notes)
        if naming == ("model_id",):
            models = table.cells("model_id")
        else:
            rows = zip(*map(table.cells, naming), strict=True)
            models = [model_named(cells) for cells in rows] or [""] * len(table.rows)
        if renamed or naming != ("model_id",) or table is not whole:
            copy = Path(tempfile.mkdtemp(dir=folder), f"{file.name}.csv")
            header = [renamed.get(name, name) for name in table.columns]
            _copy_as(table, ["" if n == "model_id" else n for n in header], models, copy)
            file = stamped(replace(file, on_disk=str(copy)))
    parts = [
        replace(file, path=f"{model}/{file.name}", model_id=model, model_in_rows=cell)
        for cell in dict.fromkeys(models)
        for model in [file.model_id if is_blank(cell) else cell]
    ]
    return AddedFile(parts, notes, lines_for_each)


def files_at(given: Path) -> list[HubFile]:
    """A file's model is in its name. Failing that, it is called as the file, or as its folder."""
    inside = [path for path in sorted(given.rglob("*")) if is_submission(path.name)]
    paths = [path for path in (inside if given.is_dir() else [given]) if path.is_file()]
    if not paths:
        raise UsageError(f"--add found no forecast file at {given}. Give a file or a folder.")
    files = []
    for path in paths:
        name = sql.path_text(path.name)
        fallback = path.absolute().parent.name if given.is_dir() else _ENDINGS.sub("", path.name)
        model = model_in_name(name) or sql.path_text(fallback)
        files.append(stamped(HubFile(f"{model}/{name}", str(path), "submission", model_id=model)))
    return files


def refuse_merged_models(con: sql.Connection, files: Sequence[HubFile]) -> None:
    """Files whose model was only guessed from a name are not one model, if they share a task."""
    guessed = {
        file.file_id: file
        for file in files
        if not (file.has_any_rounds or file.model_in_rows or model_in_name(file.name))
    }
    for model in {file.model_id for file in guessed.values()}:
        if len(own := [n for n, file in guessed.items() if file.model_id == model]) < 2:
            continue
        query = f"""
            SELECT min(file_id), max(file_id) FROM staged_forecast_values
            WHERE list_contains({own}, file_id)
            GROUP BY target, forecast_date, horizon, target_end_date, location, age_group,
                other_tasks, output_type
            HAVING min(file_id) < max(file_id) LIMIT 1
        """
        for pair in sql.rows(con, query):
            raise UsageError(
                f"{' and '.join(guessed[n].name for n in pair)} answer the same task, and would "
                f"both be the model {model}. Give each a model_id column, or add each file under "
                "a name of its own."
            )


def of_unknown_targets(con: sql.Connection, hub: Hub, files: Sequence[HubFile]) -> list[str]:
    """A misspelt target would quietly take its forecasts out of the ranking."""
    query = f"""
        SELECT target, count(*) FROM staged_forecast_values
        WHERE list_contains({[file.file_id for file in files]}, file_id) GROUP BY 1 ORDER BY 1
    """
    return [
        f"The hub lists no target '{target}', which is that of {counted(n, 'added forecast')}. "
        f"Its targets are {listing(hub.profile.targets, 8)}."
        for target, n in sql.rows(con, query)
        if target not in hub.profile.targets
    ]
