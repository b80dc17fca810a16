"""Writing a DataFrame in each format. The same table always gives the same bytes."""

import json
import math
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import duckdb
import pandas as pd

from ingest.base import sql
from ingest.base.atomic import write_output
from ingest.base.errors import UsageError
from ingest.base.spreadsheets import spreadsheet_safe
from ingest.cli.text import aligned, cell, escape_controls, wrapped

_SUFFIXES = {".csv": "csv", ".json": "json", ".md": "markdown", ".parquet": "parquet"}


def _with_texts(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    changed = pd.DataFrame(index=frame.index)
    for name, column in frame.items():
        if column.dtype.kind == "O":
            spelled = {text: change(str(text)) or None for text in column.dropna().unique()}
            column = column.astype(object).map(spelled).astype(object)
        changed[change(str(name))] = column
    return changed


def _dates(frame: pd.DataFrame) -> list[str]:
    stamps = (name for name in frame if frame[name].dtype.kind == "M")
    return [n for n in stamps if (frame[n].dropna() == frame[n].dropna().dt.normalize()).all()]


def _through_duckdb(frame: pd.DataFrame, file_format: str) -> bytes:
    casts = dict.fromkeys(_dates(frame), "DATE")
    casts |= {name: "VARCHAR" for name in frame if frame[name].dtype.kind == "O"}
    columns = [
        f"{sql.identifier(name)}{'::' + casts[name] if name in casts else ''} AS "
        f"{sql.identifier(name)}"
        for name in frame
    ]
    with (
        tempfile.TemporaryDirectory(prefix="hubscore-") as folder,
        sql.prepared(duckdb.connect()) as con,
    ):
        path = Path(folder, "result")
        con.execute("SET threads = 1")  # one layout of row groups
        con.register("result", frame)
        con.execute(
            f"COPY (SELECT {', '.join(columns)} FROM result) TO {sql.literal(sql.path_text(path))} "
            f"(FORMAT {file_format})"
        )
        return path.read_bytes()


def _plain_rows(frame: pd.DataFrame) -> list[list[object]]:
    """Python values at full precision, with ISO dates, and None for what is missing."""
    days = {name: frame[name].dt.strftime("%Y-%m-%d") for name in _dates(frame)}
    plain = frame.assign(**days).astype(object)
    rows: list[list[object]] = plain.where(plain.notna(), None).to_numpy().tolist()
    return rows


def _json(frame: pd.DataFrame) -> str:
    def finite(value: object) -> object:
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    records = (dict(zip(frame, map(finite, row), strict=True)) for row in _plain_rows(frame))
    return "[\n" + ",\n".join(json.dumps(record, default=str) for record in records) + "\n]\n"


def markdown_text(value: object) -> str:
    """Text that makes no markup, within a line or a table's cell."""
    text = escape_controls("" if value is None else str(value))
    text = re.sub(r"([\\|*`\[\]~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _markdown(frame: pd.DataFrame) -> str:
    rules = ["---:" if dtype.kind in "iuf" else "---" for dtype in frame.dtypes]
    rows = (map(markdown_text, row) for row in _plain_rows(frame))
    lines = [map(markdown_text, frame), rules, *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def plain_table(frame: pd.DataFrame) -> list[str]:
    left = [position for position, dtype in enumerate(frame.dtypes) if dtype.kind not in "iuf"]
    rows = [list(map(cell, row)) for row in _plain_rows(frame)]
    return aligned(list(map(cell, frame)), rows, left)


def render(frame: pd.DataFrame, file_format: str) -> bytes:
    frame = pd.DataFrame(frame).reset_index(drop=True)
    if file_format == "csv":
        safe = _with_texts(frame, lambda text: spreadsheet_safe(escape_controls(text)))
        return _through_duckdb(safe, "csv")
    if file_format == "parquet":
        return _through_duckdb(_with_texts(frame, str), "parquet")
    return (_json(frame) if file_format == "json" else _markdown(frame)).encode("utf-8", "replace")


def chosen_format(file_format: str | None, output: Path | None) -> str:
    return file_format or _SUFFIXES.get(output.suffix.lower() if output else "", "table")


def emit(
    frame: pd.DataFrame,
    file_format: str | None,
    output: Path | None,
    table: Callable[[pd.DataFrame], list[str]] = plain_table,
) -> None:
    """Write a result. A table carries its heading and notes; else they go to standard error."""
    file_format = chosen_format(file_format, output)
    if file_format == "parquet" and not output and sys.stdout.isatty():
        raise UsageError("Parquet is not for a terminal. Add --output FILE.")
    heading, notes = (
        wrapped(frame.attrs.get("heading", ()), 8),
        wrapped(frame.attrs.get("notes", ())),
    )
    if file_format == "table":
        text = (
            "\n\n".join("\n".join(part) for part in (heading, table(frame), notes) if part) + "\n"
        )
        if not output:
            sys.stdout.write(text)
            return
        content = text.encode("utf-8", "replace")
    else:
        content = render(frame, file_format)
        sys.stderr.writelines(f"{line}\n" for line in (*heading, *notes))
    if output:
        write_output(output, content)
    else:
        sys.stdout.buffer.write(content)
