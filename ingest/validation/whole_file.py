"""What tasks.json demands of a whole file: the required tasks, and samples that fit together."""

from collections import Counter
from collections.abc import Collection
from itertools import product

from ingest.base.cells import column_key
from ingest.base.errors import listing
from ingest.base.output_types import SAMPLE
from ingest.hub.config import ModelTask, OutputRules
from ingest.hub.task_ids import plain_value
from ingest.validation.findings import Findings, Severity
from ingest.validation.guide import blame
from ingest.validation.submission import Forecast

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


_Values = tuple[str | None, ...]


def check_sample_ids(findings: Findings, forecast: Forecast, output: OutputRules) -> None:
    rules, count = output.samples, len(forecast.rows)
    low, high = rules.get("min_samples_per_task", 1), rules.get("max_samples_per_task", count)
    if not low <= count <= high:
        wanted = low if low == high else f"{low} to {high}"
        blame(
            findings, forecast, "sample count", f"there are {count} samples{{task}}. Give {wanted}"
        )
    for name in map(str, forecast.ids):
        is_whole = (plain_value(name) or "").isdigit() or rules.get("type") != "integer"
        if not is_whole or len(name) > rules.get("max_length", len(name)):
            text = (
                f"the sample id '{name}' does not fit tasks.json. Use a short id of type "
                f"{rules.get('type')}"
            )
            blame(findings, forecast, "sample id", text)
            break


def _check_model_task(
    findings: Findings, task: ModelTask, samples: Answered, derived: Collection[str]
) -> None:
    """A sample is of one group of `compound_taskid_set`, and covers all the other task ids."""
    columns = [name for name in task.task_ids if name not in derived]
    listed = task.output_types[SAMPLE.name].samples.get("compound_taskid_set")
    compound = columns if listed is None else [n for n in columns if n in map(column_key, listed)]
    others = [name for name in columns if name not in compound]
    groups: dict[_Values, dict[_Values, Forecast]] = {}
    for forecast, cells in samples:
        group = groups.setdefault(tuple(map(cells.get, compound)), {})
        group[tuple(map(cells.get, others))] = forecast
    usual_tasks = Counter(map(frozenset, groups.values())).most_common(1)[0][0]
    usual_count = Counter(len(forecast.ids) for forecast, _ in samples).most_common(1)[0][0]
    for group in groups.values():
        first, *rest = group.values()
        for forecast in rest:
            if forecast.ids != first.ids:
                text = (
                    f"the samples{{task}} have other ids than at another {listing(others)}. Give "
                    "each trajectory one id"
                )
                blame(findings, forecast, "sample trajectories", text)
        if frozenset(group) != usual_tasks:
            text = (
                f"the samples{{task}} cover other values of {listing(others)} than the file's "
                "other samples. Give every sample the same"
            )
            blame(findings, first, "sample coverage", text)
        if len(first.ids) != usual_count:
            text = (
                f"there are {len(first.ids)} samples{{task}}, but {usual_count} elsewhere. Give "
                "the same number throughout"
            )
            blame(findings, first, "sample count", text)


def check_samples_of_file(
    findings: Findings, tasks: list[ModelTask], answered: list[Answered], derived: Collection[str]
) -> None:
    taken: set[object] = set()
    for task, own in zip(tasks, answered, strict=True):
        samples = [(f, cells) for f, cells in own if f.task.kind is SAMPLE and not f.faults]
        if samples:
            _check_model_task(findings, task, samples, derived)
        for forecast, _ in samples:
            if shared := sorted(map(str, taken.intersection(forecast.ids))):
                text = (
                    f"the sample id '{shared[0]}'{{task}} is also used in another model task of "
                    "tasks.json. Give each model task ids of its own"
                )
                blame(findings, forecast, "sample model task", text)
        taken.update(name for forecast, _ in samples for name in forecast.ids)
