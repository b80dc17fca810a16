"""What a hub's written guide demands of the forecasts in a file."""

from collections.abc import Collection, Iterable, Mapping

from ingest.base.errors import listing
from ingest.base.output_types import PMF, QUANTILE
from ingest.hub.profile import Profile
from ingest.hub.task_ids import NUMBERED_TARGET, plain_value
from ingest.validation.findings import Findings, Severity
from ingest.validation.submission import Forecast, WrittenSubmission


def blame(
    findings: Findings, forecast: Forecast, check: str, text: str, severity: Severity = "error"
) -> None:
    findings.add(check, forecast.spelled_out(text), forecast.rows[0].line, severity=severity)


def check_ids(
    findings: Findings,
    forecast: Forecast,
    required: Collection[object],
    allowed: Collection[object],
    severity: Severity = "error",
) -> None:
    """A forecast must have the required levels or categories, and none but the allowed."""
    kind = "categories" if forecast.task.kind is PMF else "levels"
    missing = [each for each in required if each not in forecast.ids]
    # A level whose row is there, but with a faulty value, has been reported already.
    is_reported = (forecast.faults or forecast.blanks) and len(forecast.rows) >= len(required)
    if missing and not is_reported:
        text = f"the forecast{{task}} lacks the {kind} {listing(missing, 12)}. Add them"
        blame(findings, forecast, f"missing {kind}", text, severity)
    # Loading mends a category's spelling, so look at what was written.
    written = (
        row.id if row.id in allowed else plain_value(row.id) or row.id for row in forecast.rows
    )
    given = dict.fromkeys(written) if kind == "categories" else forecast.ids
    if extra := [each for each in given if each not in allowed]:
        text = (
            f"the forecast{{task}} has the {kind} {listing(extra, 12)}. Use only "
            f"{listing(allowed, 30)}"
        )
        blame(findings, forecast, f"unknown {kind}", text, severity)


def _check_forecast(
    findings: Findings,
    forecast: Forecast,
    profile: Profile,
    written: Mapping[str, str],
    targets: Collection[str],
) -> None:
    task, target = forecast.task, profile.target(forecast.task.target)
    numbered = NUMBERED_TARGET.fullmatch(written["target"])
    if task.target not in targets or not written["target"].islower():
        text = (
            f"the target '{written['target']}' is not taken here. Use N weeks or days ahead of: "
            f"{listing(targets)}"
        )
        return blame(findings, forecast, "target", text)
    if target.horizons and not (
        numbered and target.horizons[0] <= int(numbered[1]) <= target.horizons[-1]
    ):
        first, last = target.horizons[0], target.horizons[-1]
        text = (
            f"the horizon of '{written['target']}' is not allowed. Start the target with {first} "
            f"to {last}"
        )
        blame(findings, forecast, "horizon", text)
    if target.dropped_on and task.forecast_date >= target.dropped_on:
        text = f"the hub dropped '{task.target}' on {target.dropped_on}. Leave it out of new files"
        blame(findings, forecast, "dropped target", text, "warning")
    if target.output_types and written["output_type"].lower() not in target.output_types:
        text = (
            f"the type '{written['output_type']}' is not taken. Use {listing(target.output_types)}"
        )
        blame(findings, forecast, "output type", text)
    if profile.geography.is_county(forecast.location or "") and not target.counties:
        blame(
            findings, forecast, "county", f"'{task.target}'{{task}} is not for counties. Remove it"
        )
    if task.kind is QUANTILE and target.levels:
        check_ids(findings, forecast, target.levels, target.levels)
    elif task.kind is PMF and target.categories:
        check_ids(findings, forecast, (), target.categories)
    elif task.kind.ids == "none" and any(row.id not in ("", "NA") for row in forecast.rows):
        blame(
            findings,
            forecast,
            "point level",
            "the point forecast{task} has a quantile level. Write NA",
        )
    return None


def check_listed(
    findings: Findings, forecasts: Iterable[Forecast], profile: Profile, locations: Collection[str]
) -> None:
    """Locations and age groups must be ones that the hub lists."""
    ages = profile.guide.allowed.get("age_group")
    for forecast in forecasts:
        if locations and forecast.location not in locations:
            text = (
                f"the hub has no location '{forecast.location}'. Use one from its table of "
                "locations"
            )
            blame(findings, forecast, "location", text)
        if ages and forecast.task.age_group not in ages:
            text = f"the hub has no age group '{forecast.task.age_group}'. Use {listing(ages)}"
            blame(findings, forecast, "age_group", text)


def check_guide(
    findings: Findings, submission: WrittenSubmission, profile: Profile, locations: Collection[str]
) -> None:
    targets = submission.columns.form.targets or profile.targets
    for forecast in submission.forecasts:
        _check_forecast(findings, forecast, profile, submission.written(forecast), targets)
    check_listed(findings, submission.forecasts, profile, locations)
    present = {forecast.task.age_group for forecast in submission.forecasts}
    for age_group in set(profile.guide.required.get("age_group", ())) - present:
        findings.add("required age_group", f"no forecast is for the age group {age_group}. Add it")
