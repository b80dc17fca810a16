"""What a round of a hubverse hub's tasks.json demands of the forecasts in a file."""

from collections.abc import Collection
from itertools import pairwise

from ingest.base.dates import iso_date
from ingest.base.errors import listing
from ingest.base.output_types import SAMPLE
from ingest.hub.config import ModelTask, OutputRules, RoundConfig
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import plain_value
from ingest.model_output.checks import as_level
from ingest.validation.findings import Findings, Severity
from ingest.validation.guide import blame, check_ids, check_listed
from ingest.validation.submission import Forecast, WrittenSubmission
from ingest.validation.whole_file import (
    Answered,
    Cells,
    check_required,
    check_sample_ids,
    check_samples_of_file,
    check_unique,
)


def _cells(submission: WrittenSubmission, forecast: Forecast, hub: Hub) -> Cells:
    """A forecast's task under the configuration's column names. Dates are as they were read."""
    task, written = forecast.task, submission.written(forecast)
    cells = {name: plain_value(text) for name, text in written.items()}
    if round_column := submission.columns.named("round"):
        cells[round_column] = str(task.forecast_date)
    if cells.get(hub.profile.end_column) and not iso_date(written[hub.profile.end_column]):
        cells[hub.profile.end_column] = str(task.target_end_date)
    return cells | {"location": forecast.location}


def _misfits(cells: Cells, entry: ModelTask, columns: Collection[str]) -> list[str]:
    """The columns whose values a model task does not allow. One that it leaves null must be NA."""
    allowed = {
        name: entry.task_ids[name].as_set if name in entry.task_ids else () for name in columns
    }
    return [name for name in columns if cells.get(name) not in (allowed[name] or [None])]


def _check_task(
    findings: Findings,
    hub: Hub,
    forecast: Forecast,
    cells: Cells,
    entry: ModelTask,
    wrong: list[str],
    is_past: bool,
) -> None:
    profile = hub.profile
    for name in wrong:
        allowed = entry.task_ids[name].all if name in entry.task_ids else ()
        is_fixed = name in ("target", *profile.guide.allowed) and bool(profile.repository)
        if is_past and not is_fixed and name != "location":
            text = (
                f"tasks.json no longer lists {name} {cells.get(name)}. Ignore this for a past round"
            )
            blame(findings, forecast, f"past {name}", text, "warning")
        elif not (is_past and name == "location" and cells[name] in profile.locations):
            choice = f"Use one of {listing(allowed, 12)}" if allowed else "Write NA"
            text = f"{name} '{cells.get(name)}' is not allowed{{task}}. {choice}"
            blame(findings, forecast, name, text)


def _check_ids(findings: Findings, forecast: Forecast, output: OutputRules) -> None:
    kind, ids = forecast.task.kind, output.ids
    if kind is SAMPLE:
        check_sample_ids(findings, forecast, output)
    elif forecast.ids and isinstance(forecast.ids[0], float):
        required, allowed = ([as_level(float(i)) for i in each] for each in (ids.required, ids.all))
        check_ids(findings, forecast, required, allowed)
    elif kind.is_probability:
        days = [iso_date(str(label)) for label in (*ids.all, *forecast.ids)]
        is_past = all(days) and max(map(str, forecast.ids), default="") < min(ids.all, default="")
        severity: Severity = "warning" if is_past else "error"
        check_ids(findings, forecast, ids.required, ids.all, severity)
    elif kind.ids == "none" and any(row.id not in ("", "NA") for row in forecast.rows):
        blame(findings, forecast, "output_type_id", f"a {kind.name}{{task}} has an id. Write NA")


def _check_values(findings: Findings, forecast: Forecast, output: OutputRules) -> None:
    low, high = (
        output.value.get("minimum", -float("inf")),
        output.value.get("maximum", float("inf")),
    )
    is_probability = forecast.task.kind.is_probability
    for value, line in zip(forecast.values, forecast.lines, strict=True):
        is_reported = forecast.faults or (value < 0 <= low and not is_probability)
        if not is_reported and not low <= value <= high:
            text = f"the value {value:.10g} is out of range. Keep values from {low:g} to {high:g}"
            findings.add("value range", text, line)
        if output.value.get("type") == "integer" and value != round(value):
            findings.add("value type", f"the value {value:.10g} is not an integer. Round it", line)
    if forecast.task.kind.ascends and not forecast.faults:  # loading forgives the last digits
        for (before, value), line in zip(
            pairwise(forecast.values), forecast.lines[1:], strict=False
        ):
            if value < before:
                text = f"{value!r} is below the {before!r} before it{{task}}. Sort the values"
                findings.add("falling quantiles", forecast.spelled_out(text), line)


def check_config(
    findings: Findings,
    submission: WrittenSubmission,
    hub: Hub,
    entry: RoundConfig,
    is_past: bool,
    locations: Collection[str],
) -> None:
    """`is_past` says that the file's round is no longer listed, and `entry` is the nearest."""
    answered: list[Answered] = [[] for _ in entry.tasks]
    for forecast in submission.forecasts:
        cells, kind = _cells(submission, forecast, hub), forecast.task.output_type
        keys = hub.profile.target(forecast.task.target).keys.keys()
        misfits = [_misfits(cells, task, entry.columns) for task in entry.tasks]
        position = min(
            range(len(misfits)),
            key=lambda n: (
                bool(keys & misfits[n]),
                len(misfits[n]),
                kind not in entry.tasks[n].output_types,
            ),
        )
        task = entry.tasks[position]
        _check_task(findings, hub, forecast, cells, task, misfits[position], is_past)
        if keys & misfits[position] or not keys <= cells.keys():
            continue
        if kind in task.output_types and cells.get("output_type") != "category":
            _check_ids(findings, forecast, task.output_types[kind])
            _check_values(findings, forecast, task.output_types[kind])
            answered[position].append((forecast, cells))
        else:
            text = (
                f"'{forecast.task.target}' takes no {kind} output. Use {listing(task.output_types)}"
            )
            blame(findings, forecast, "output type", text)
    # The target's date follows from the other columns, whether or not tasks.json says so.
    has_horizon = "horizon" in entry.columns
    derived = entry.derived.union([hub.profile.end_column] * has_horizon)
    fixed = derived.union(filter(None, [entry.id_column]))
    for task, own in zip(entry.tasks, answered, strict=True):
        if own or not is_past:
            check_required(findings, task, own, fixed, "warning" if is_past else "error")
        check_unique(findings, task, own, entry.derived)
    check_samples_of_file(findings, entry.tasks, answered, derived)
    if not hub.profile.locations:
        check_listed(findings, submission.forecasts, hub.profile, locations)
