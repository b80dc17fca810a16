"""What a hubverse hub's tasks.json demands of the forecasts in a file."""

from collections.abc import Collection
from itertools import product

from ingest.base.dates import iso_date
from ingest.base.errors import listing
from ingest.hub.config import ModelTask, OutputRules
from ingest.hub.hubverse import listed
from ingest.hub.recognition import Hub
from ingest.hub.task_ids import plain_value
from ingest.model_output.careful import Submission
from ingest.model_output.checks import LEVEL_DIGITS, Forecast
from ingest.validation.findings import Findings, Severity
from ingest.validation.guide import blame, check_ids, check_listed

Cells = dict[str, str | None]


def _cells(submission: Submission, forecast: Forecast, hub: Hub) -> Cells:
    """A forecast's task under the configuration's column names. Dates are as they were read."""
    task, written = forecast.task, submission.written(forecast)
    cells = {name: plain_value(written.get(name, "")) for name in submission.columns.form.columns}
    cells[hub.profile.round_column] = str(task.forecast_date)
    if cells.get(hub.profile.end_column):
        cells[hub.profile.end_column] = str(task.target_end_date)
    return cells | {"location": forecast.location}


def _misfits(cells: Cells, entry: ModelTask) -> list[str]:
    """The columns whose values an entry does not allow."""
    return [
        name
        for name, allowed in entry.task_ids.items()
        if (cells.get(name) not in allowed.as_set if allowed.all else cells.get(name) is not None)
    ]


class _Checker:
    def __init__(self, findings: Findings, hub: Hub) -> None:
        self.findings, self.hub = findings, hub
        self._rounds = sorted(
            filter(None, map(iso_date, listed(hub.tasks, hub.profile.round_column)))
        )

    def is_dropped_round(self, forecast: Forecast) -> bool:
        """Hubs prune their configuration each season, so a past round may no longer be in it."""
        day, rounds = forecast.task.forecast_date, self._rounds
        is_regular = day.weekday() in {each.weekday() for each in rounds}
        return is_regular and day not in rounds and day < rounds[-1]

    def check_task(self, forecast: Forecast, cells: Cells, entry: ModelTask) -> None:
        profile, is_past = self.hub.profile, self.is_dropped_round(forecast)
        for name in _misfits(cells, entry):
            allowed = entry.task_ids[name].all
            is_fixed = name in ("target", *profile.guide.allowed) and bool(profile.repository)
            if is_past and not is_fixed and name != "location":
                text = (
                    f"tasks.json no longer lists {name} {cells[name]}. Ignore this for a past round"
                )
                blame(self.findings, forecast, f"past {name}", text, "warning")
            elif not (is_past and name == "location" and cells[name] in profile.locations):
                choice = f"Use one of {listing(allowed, 12)}" if allowed else "Write NA"
                blame(
                    self.findings,
                    forecast,
                    name,
                    f"{name} '{cells[name]}' is not allowed{{task}}. {choice}",
                )

    def check_output(self, forecast: Forecast, output: OutputRules) -> None:
        kind, ids = forecast.task.output_type, output.ids
        if kind == "sample":
            self._check_samples(forecast, output)
        elif forecast.ids and isinstance(forecast.ids[0], float):
            required, allowed = (
                [round(float(i), LEVEL_DIGITS) for i in each] for each in (ids.required, ids.all)
            )
            check_ids(self.findings, forecast, required, allowed)
        elif kind in ("pmf", "cdf"):
            days = [iso_date(label) for label in ids.all]
            own = [iso_date(str(label)) for label in forecast.ids]
            is_past = all(days + own) and max(map(str, own), default="") < min(ids.all, default="")
            severity: Severity = "warning" if is_past else "error"
            check_ids(self.findings, forecast, ids.required, ids.all, severity)
        elif any(row.id not in ("", "NA") for row in forecast.rows):
            blame(
                self.findings, forecast, "output_type_id", f"a {kind}{{task}} has an id. Write NA"
            )
        low, high = (
            output.value.get("minimum", -float("inf")),
            output.value.get("maximum", float("inf")),
        )
        for value, line in zip(forecast.values, forecast.lines, strict=True):
            if not forecast.faults and not low <= value <= high:
                text = (
                    f"the value {value:.10g} is out of range. Keep values from {low:g} to {high:g}"
                )
                self.findings.add("value range", text, line)
            if output.value.get("type") == "integer" and value != round(value):
                self.findings.add(
                    "value type", f"the value {value:.10g} is not an integer. Round it", line
                )

    def _check_samples(self, forecast: Forecast, output: OutputRules) -> None:
        rules, count = output.samples, len(forecast.rows)
        low, high = rules.get("min_samples_per_task", 1), rules.get("max_samples_per_task", count)
        if not low <= count <= high:
            wanted = low if low == high else f"{low} to {high}"
            blame(
                self.findings,
                forecast,
                "sample count",
                f"there are {count} samples{{task}}. Give {wanted}",
            )
        for name in map(str, forecast.ids):
            is_whole = (plain_value(name) or "").isdigit() or rules.get("type") != "integer"
            if not is_whole or len(name) > rules.get("max_length", len(name)):
                text = (
                    f"the sample id '{name}' does not fit tasks.json. Use a short id of type "
                    f"{rules.get('type')}"
                )
                blame(self.findings, forecast, "sample id", text)
                break

    def check_required(self, entry: ModelTask, answered: list[tuple[Forecast, Cells]]) -> None:
        """Each optional task that is answered needs every required value and output type."""
        required = {
            name: allowed.required for name, allowed in entry.task_ids.items() if allowed.required
        }
        end = self.hub.profile.end_column  # it follows from the other columns
        required.pop(end, None)
        free = [name for name in entry.task_ids if name not in required and name != end]
        kinds = [name for name, output in entry.output_types.items() if output.is_required]
        given = {(*(c[n] for n in (*free, *required)), f.task.output_type) for f, c in answered}
        for optional, forecast in {
            tuple(c[n] for n in free): f for f, c in reversed(answered)
        }.items():
            for *values, kind in product(*required.values(), kinds or [forecast.task.output_type]):
                if (*optional, *values, kind) not in given:
                    task = zip((*free, *required), (*optional, *values), strict=True)
                    named = listing(f"{name} {value}" for name, value in task if value is not None)
                    severity: Severity = "warning" if self.is_dropped_round(forecast) else "error"
                    text = f"the required {kind} forecast for {named} is missing. Add it"
                    blame(self.findings, forecast, "required task", text, severity)


def _check_trajectories(
    findings: Findings, entry: ModelTask, answered: list[tuple[Forecast, Cells]]
) -> None:
    """Within one value of `compound_taskid_set`, every task needs the same sample ids."""
    output = entry.output_types.get("sample")
    compound = output.samples.get("compound_taskid_set") if output else None
    first: dict[tuple[str | None, ...], Forecast] = {}
    for forecast, cells in answered if compound else ():
        if forecast.task.output_type == "sample" and not forecast.faults:
            key = tuple(cells.get(name) for name in compound or ())
            if first.setdefault(key, forecast).ids != forecast.ids:
                text = (
                    "the samples{task} have other ids than at other horizons. Give each "
                    "trajectory one id"
                )
                blame(findings, forecast, "sample trajectories", text)


def check_config(
    findings: Findings, submission: Submission, hub: Hub, locations: Collection[str]
) -> None:
    checker = _Checker(findings, hub)
    answered: list[list[tuple[Forecast, Cells]]] = [[] for _ in hub.tasks]
    for forecast in submission.forecasts:
        cells, kind = _cells(submission, forecast, hub), forecast.task.output_type
        keys = hub.profile.target(forecast.task.target).keys
        fits = [(_misfits(cells, entry), kind not in entry.output_types) for entry in hub.tasks]
        position = min(
            range(len(fits)),
            key=lambda i: (bool(keys.keys() & fits[i][0]), len(fits[i][0]), fits[i][1]),
        )
        entry = hub.tasks[position]
        checker.check_task(forecast, cells, entry)
        if keys.keys() & fits[position][0] or not keys.keys() <= cells.keys():
            continue
        if (
            kind in entry.output_types
            and submission.written(forecast).get("output_type") != "category"
        ):
            checker.check_output(forecast, entry.output_types[kind])
            answered[position].append((forecast, cells))
        else:
            text = (
                f"'{forecast.task.target}' takes no {kind} output. Use "
                f"{listing(entry.output_types)}"
            )
            blame(findings, forecast, "output type", text)
    for entry, own in zip(hub.tasks, answered, strict=True):
        checker.check_required(entry, own)
        _check_trajectories(findings, entry, own)
    _check_required_targets(findings, submission, hub)
    if not hub.profile.locations:
        check_listed(findings, submission.forecasts, hub.profile, locations)


def _check_required_targets(findings: Findings, submission: Submission, hub: Hub) -> None:
    days = {str(forecast.task.forecast_date) for forecast in submission.forecasts}
    present = {forecast.task.target for forecast in submission.forecasts}
    for entry in hub.tasks:
        rounds = listed([entry], hub.profile.round_column)
        if "target" in entry.task_ids and (not rounds or days.intersection(rounds)):
            for target in sorted(set(entry.task_ids["target"].required) - present):
                findings.add("required target", f"there is no forecast of '{target}'. Add one")
