"""How a file is written. Loading forgives all of this; a hub does not."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from ingest.base.cells import is_blank
from ingest.base.dates import iso_date
from ingest.base.errors import listing
from ingest.hub.config import Allowed, OutputRules
from ingest.hub.profile import Profile, SubmissionSchema
from ingest.hub.recognition import Hub
from ingest.model_output.columns import Columns, absent
from ingest.tables.packed import is_packed
from ingest.tables.table import Table
from ingest.validation.findings import Findings

_PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars"}


def check_text(path: Path, table: Table, findings: Findings) -> None:
    """The encoding, the separator, and the lines that are not rows."""
    is_text = table.header_line is not None and not is_packed(path)
    if path.suffix in (".csv", ".parquet", ".arrow") and (path.suffix == ".csv") != is_text:
        text = f"the contents are not what {path.suffix} promises. Save the file in that format"
        findings.add("file type", text)
    if table.encoding == "utf-8-sig":
        text = "the file starts with a byte-order mark. Save it as plain UTF-8"
        findings.add("encoding", text, 1, severity="warning")
    elif table.encoding != "utf-8":
        name = {"cp1252": "Windows-1252"}.get(table.encoding, table.encoding.upper())
        findings.add("encoding", f"the file's encoding is {name}. Save it as UTF-8", 1)
    if table.separator != ",":
        text = f"the separator is {_SEPARATORS[table.separator]}. Separate cells with commas"
        findings.add("separator", text, table.header_line)
    if (table.header_line or 1) > 1:
        text = f"a title stands above the header, which is on line {table.header_line}. Remove it"
        findings.add("title", text, 1, (table.header_line or 1) - 1)
    if inside := [line for line in table.empty_lines if line < max(table.lines, default=0)]:
        findings.add("empty row", "the row is empty. Remove it", inside[0], len(inside), "warning")


def check_header(
    table: Table, form: SubmissionSchema, profile: Profile, findings: Findings
) -> None:
    allowed = {name for column in form.columns for name in column.split("|")}
    line = table.header_line
    for name in absent(form, table.columns):
        findings.add(
            "missing column", f"there is no column {name.replace('|', ' or ')}. Add it", line
        )
    extra = [
        repr(name)
        for name, key in zip(table.header, table.columns, strict=True)
        if key not in allowed
    ]
    if extra:
        findings.add(
            "extra column", f"the hub takes no column {listing(extra)}. Remove it", line, len(extra)
        )
    for name, key in zip(table.header, table.columns, strict=True):
        if key in allowed and name != profile.column_name(key):
            text = f"the header has '{name}'. Write it exactly '{profile.column_name(key)}'"
            findings.add("column name", text, line)


def check_cells(table: Table, columns: Columns, profile: Profile, findings: Findings) -> None:
    """Cells that can be read, but are not spelled as the hub asks."""

    def each(name: str | None, check: str, is_right: Callable[[str], object], remedy: str) -> None:
        cells = table.cells(name) if name else []
        if wrong := {text for text in set(cells) if not is_blank(text) and not is_right(text)}:
            lines = [(n, text) for n, text in zip(table.lines, cells, strict=True) if text in wrong]
            findings.add(
                check, f"{name} is written '{lines[0][1][:60]}'. {remedy}", lines[0][0], len(lines)
            )

    def is_plain(text: str) -> object:
        """Words are categories, or are reported as unreadable values."""
        return _PLAIN_NUMBER.fullmatch(text) or not re.fullmatch(
            r"[+\-\u2212]?[0-9][0-9,.'\s]*", text
        )

    for part in ("round", "end"):
        each(
            columns.named(part), "date format", iso_date, "Write dates as YYYY-MM-DD, with no time"
        )
    each(
        columns.location,
        "location format",
        lambda text: profile.geography.spell(text) == text,
        "Write the hub's code as text, with its leading zero",
    )
    each(columns.named("output_type"), "output type", str.islower, "Write it in lower case")
    for name in ("value", *columns.ids):
        each(
            name,
            "number format",
            is_plain,
            "Use a decimal point, and no thousands separator or decimal comma",
        )
    for name in ("value", "horizon", "quantile"):
        if table.types.get(name) == "VARCHAR" and not columns.form.from_config:
            findings.add(
                "column type", f"the column {name} has the type VARCHAR. Store it as numbers"
            )


_WORDS = {"character": "text", "double": "doubles", "integer": "integers", "Date": "dates"}
_STORED_AS = {"VARCHAR": "character", "DATE": "Date", "DOUBLE": "double", "FLOAT": "double"}


def _widest(types: Iterable[str | None]) -> str | None:
    found = set(types) - {None}
    if len(found) > 1:
        return "double" if found == {"integer", "double"} else "character"
    return found.pop() if found else None


def _type_of(allowed: Allowed) -> str | None:
    values = set(allowed.all) - {"NA"}
    if values and all(map(iso_date, values)):
        return "Date"
    names = {str: "character", float: "double", int: "integer", bool: "logical"}
    return _widest(names.get(kind) for kind in allowed.types) if values else None


def _id_type(rules: OutputRules) -> str | None:
    return rules.samples.get("type") or _type_of(rules.ids)


def hub_column_types(hub: Hub) -> dict[str, str | None]:
    """One type for each column in all rounds, so that the hub can be read as one table."""
    tasks = [task for entry in hub.rounds for task in entry.tasks]
    outputs = [rules for task in tasks for rules in task.output_types.values()]
    types = {
        name: _widest(_type_of(task.task_ids[name]) for task in tasks if name in task.task_ids)
        for entry in hub.rounds
        for name in entry.columns
    }
    stated = hub.config("tasks.json").get("output_type_id_datatype", "auto")
    return types | {
        "output_type": "character",
        "output_type_id": _widest(map(_id_type, outputs)) if stated == "auto" else stated,
        "value": _widest(rules.value.get("type", "double") for rules in outputs),
    }


def check_column_types(table: Table, wanted: dict[str, str | None], findings: Findings) -> None:
    """A CSV file has no types, but its integers must be written as integers."""
    for name, kind in wanted.items():
        if kind is None or name not in table.columns:
            continue
        if stored := table.types.get(name):
            found = (
                "integer" if "INT" in stored else {"BOOLEAN": "logical", **_STORED_AS}.get(stored)
            )
            if found != kind:
                text = (
                    f"the column {name} has the type {stored}. Store it as {_WORDS.get(kind, kind)}"
                )
                findings.add("column type", text)
        elif kind == "integer":
            cells = zip(table.lines, table.cells(name), strict=True)
            for line, cell in cells:
                if not is_blank(cell) and re.fullmatch(r"[+-]?\d+\.0*", cell):
                    text = f"{name} is written '{cell}'. Write a whole number, with no point"
                    findings.add("column type", text, line)
