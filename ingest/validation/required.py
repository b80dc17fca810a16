"""The tasks that a file must answer, and must answer once."""

from collections.abc import Collection
from itertools import product

from ingest.base.errors import listing
from ingest.hub.config import ModelTask
from ingest.model_output.checks import Forecast
from ingest.validation.findings import Findings, Severity
from ingest.validation.guide import blame

Cells = dict[str, str | None]
Answered = list[tuple[Forecast, Cells]]
"""The forecasts that belong to one model task."""


def check_required(
    findings: Findings,
    task: ModelTask,
    answered: Answered,
    fixed: Collection[str],
    severity: Severity,
) -> None:
    """Whatever optional value a file gives, it must give with every required value and type.

    A model task may be left out altogether, unless each of its columns has required values. The
    `fixed` columns are the round's and those derived from others, which are crossed with nothing.
    """
    columns = [name for name, allowed in task.task_ids.items() if allowed.all and name not in fixed]
    required = [task.task_ids[name].required for name in columns]
    required.append(tuple(name for name, rules in task.output_types.items() if rules.is_required))
    given = {
        (*(cells.get(name) for name in columns), forecast.task.output_type): forecast.rows[0].line
        for forecast, cells in reversed(answered)
    }
    wanted: dict[tuple[str | None, ...], int | None] = dict.fromkeys(product(*required))
    for own, line in reversed(given.items()):
        choices = (
            dict.fromkeys([*values, value]) for values, value in zip(required, own, strict=True)
        )
        for combination in product(*choices):
            wanted[combination] = wanted.get(combination) or line
    for (*values, kind), first in wanted.items():
        if (*values, kind) not in given:
            named = listing(f"{name} {value}" for name, value in zip(columns, values, strict=True))
            text = f"the required {kind} forecast for {named} is missing. Add it"
            findings.add("required task", text, first, severity=severity)


def check_unique(
    findings: Findings, task: ModelTask, answered: Answered, derived: Collection[str]
) -> None:
    """Two forecasts that differ only in a derived column answer the same task."""
    seen = set()
    for forecast, cells in answered:
        own = (cells.get(name) for name in task.task_ids if name not in derived)
        if (key := (*own, forecast.task.output_type)) in seen:
            text = f"the forecast{{task}} is there twice, but for {listing(derived)}. Keep one"
            blame(findings, forecast, "duplicate row", text)
        seen.add(key)
