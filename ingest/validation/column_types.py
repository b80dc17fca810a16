"""The type that each column must have, as hubValidations works it out from tasks.json."""

import re
from collections.abc import Iterable

from ingest.base.cells import is_blank
from ingest.base.dates import iso_date
from ingest.hub.config import Allowed, OutputRules
from ingest.hub.recognition import Hub
from ingest.tables.table import Table
from ingest.validation.findings import Findings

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
