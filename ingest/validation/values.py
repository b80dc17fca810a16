"""Checks of dates and values that hold for every hub."""

import math
from collections.abc import Mapping
from datetime import date

from ingest.base.cells import is_blank
from ingest.base.output_types import PMF
from ingest.base.problems import MISSING, RETRACTED, WRONG_END_DATE
from ingest.hub.profile import Profile
from ingest.model_output.checks import LEVEL_DIGITS, MISSING_CAUSE
from ingest.validation.findings import Findings
from ingest.validation.guide import blame
from ingest.validation.hub_checks import END_DATE, POPULATION, HubChecks
from ingest.validation.submission import Forecast, WrittenSubmission

SUM_TOLERANCE = 1e-3
HUBVERSE_SUM_TOLERANCE = 1.5e-8  # that of R's all.equal, which hubValidations uses
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def check_faults(
    findings: Findings, submission: WrittenSubmission, checks: HubChecks, may_retract: bool
) -> None:
    """Report what loading would set aside or mend."""
    is_hubverse = submission.columns.form.from_config
    tolerance = HUBVERSE_SUM_TOLERANCE if is_hubverse else SUM_TOLERANCE + 1e-9
    for problem in submission.stray_rows:
        findings.add(problem.reason, problem.cause, problem.line, problem.n_rows)
    for forecast in submission.forecasts:
        for line, fault in forecast.faults:
            text = forecast.spelled_out(fault.cause)
            if fault.reason == WRONG_END_DATE:
                findings.add(fault.reason, text, line, severity=checks.severity(END_DATE))
            elif fault.reason != RETRACTED:
                findings.add(fault.reason, text, line)
            elif may_retract:
                findings.add(RETRACTED, f"{text}. Check that you mean to", line, severity="warning")
            else:
                findings.add(
                    MISSING, f"{text}, but this hub has no retractions. Fill them in", line
                )
        for line in forecast.blanks:
            findings.add(MISSING, forecast.spelled_out(MISSING_CAUSE), line)
        for line in forecast.repeats:
            findings.add("duplicate row", "the row repeats an earlier one. Remove it", line)
        if forecast.task.kind is PMF and not forecast.faults:
            total = math.fsum(forecast.values)
            if abs(total - 1) > tolerance:
                text = f"the probabilities{{task}} sum to {total:.10g}. They must sum to 1"
                blame(findings, forecast, "bad probabilities", text)
            for value, line in zip(forecast.values, forecast.lines, strict=True):
                if not -1e-9 <= value <= 1 + 1e-9:
                    text = f"the value {value:.6g} is no probability. Keep it between 0 and 1"
                    findings.add("bad probabilities", text, line)


def check_signs(findings: Findings, submission: WrittenSubmission, profile: Profile) -> None:
    """Loading keeps negative values, so that a bad score does not vanish. A hub refuses them."""
    for forecast in submission.forecasts:
        task = forecast.task
        target = profile.target(task.target, task.reference_date)
        if not (task.kind.is_probability or target.may_be_negative):
            for value, line in zip(forecast.values, forecast.lines, strict=True):
                if value < 0:
                    text = f"the value '{value:g}'{{task}} is negative. Values must be 0 or more"
                    findings.add("negative value", forecast.spelled_out(text), line)


def check_dates(
    findings: Findings, submission: WrittenSubmission, profile: Profile, named: date | None
) -> None:
    column, weekday = submission.columns.named("round"), profile.guide.weekday
    for forecast in submission.forecasts:
        day = forecast.task.forecast_date
        if named and day != named:
            text = f"{column} is {day}, but the file's name says {named}. Make them agree"
            blame(findings, forecast, "date and file name", text)
        if weekday and _WEEKDAYS[day.weekday()] != weekday:
            text = f"{column} {day} is a {_WEEKDAYS[day.weekday()]}. Use the round's {weekday}"
            blame(findings, forecast, "weekday", text)
        end = submission.columns.named("end")
        if end and forecast.task.target_end_date and is_blank(submission.written(forecast)[end]):
            text = f"{end} is empty{{task}}. Write {forecast.task.target_end_date}"
            blame(findings, forecast, WRONG_END_DATE, text)


def check_populations(
    findings: Findings,
    submission: WrittenSubmission,
    profile: Profile,
    populations: Mapping[str, float | None],
    checks: HubChecks,
) -> None:
    for forecast in submission.forecasts:
        population = populations.get(forecast.location or "")
        if not population or forecast.task.kind.is_probability:
            continue
        if profile.target(forecast.task.target).unit == "count":
            for value, line in zip(forecast.values, forecast.lines, strict=True):
                if value >= population:
                    text = (
                        f"the count {value:,.0f}{{task}} is not below the population, "
                        f"{population:,.0f}. Check its units"
                    )
                    severity = checks.severity(POPULATION, forecast.task.target)
                    findings.add(POPULATION, forecast.spelled_out(text), line, severity=severity)


def _row_keys(forecast: Forecast) -> dict[tuple[object, ...], int]:
    keys: dict[tuple[object, ...], int] = {}
    for row in forecast.rows:
        try:
            label: object = None if is_blank(row.id) else round(float(row.id), LEVEL_DIGITS)
        except ValueError:
            label = row.id
        keys[forecast.task, forecast.location, label] = row.line
    return keys


def check_update(
    findings: Findings, submission: WrittenSubmission, previous: WrittenSubmission
) -> None:
    """An update keeps every row of the file that it replaces."""
    kept = {key for forecast in submission.forecasts for key in _row_keys(forecast)}
    for forecast in previous.forecasts:
        if gone := [line for key, line in _row_keys(forecast).items() if key not in kept]:
            text = (
                f"the row on line {min(gone)} of the previous file "
                f"({forecast.task.target}{{task}}) "
                "has vanished. Keep every earlier row, with the value NULL to retract it"
            )
            findings.add("vanished row", forecast.spelled_out(text), count=len(gone))
