"""Tasks in the columns of a hub's own files."""

from datetime import date

import pandas as pd

from ingest.base.output_types import OUTPUT_TYPES
from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.profile import Profile, SubmissionSchema

_DAYS_TO_SUNDAY, _DAYS_TO_MONDAY = 1, 2


def _holds(form: SubmissionSchema, tasks: pd.DataFrame, profile: Profile) -> bool:
    """Whether a round's columns have just the further task ids that these tasks have."""
    further = {name for name in profile.other_tasks if profile.column_name(name) in tasks}
    return form.from_config and further == set(form.columns).intersection(profile.other_tasks)


def _form(tasks: pd.DataFrame, profile: Profile) -> SubmissionSchema:
    return next((f for f in reversed(profile.forms) if _holds(f, tasks, profile)), profile.forms[0])


def round_column(tasks: pd.DataFrame, profile: Profile) -> str:
    """The column of `in_hub_form` that dates the round."""
    form = _form(tasks, profile)
    name = profile.column_name(form.round_column or profile.round_column)
    return name if form.from_config else "reference_date"


def in_hub_form(tasks: pd.DataFrame, profile: Profile, target: str) -> pd.DataFrame:
    """Name the task columns as the hub's configuration does; without one, in hubverse terms."""
    form, rounds = _form(tasks, profile), round_column(tasks, profile)
    tasks = tasks.assign(**{"target": target} | profile.target(target).keys)
    if not form.from_config:
        return tasks[list(dict.fromkeys(["reference_date", "target", *tasks.columns]))]
    if profile.rounds_on_saturday:  # such hubs date a round by the Sunday after
        tasks["reference_date"] += pd.Timedelta(days=_DAYS_TO_SUNDAY)
        if profile.target(target).step == "day":  # which were counted from the Monday
            tasks["horizon"] += _DAYS_TO_MONDAY - _DAYS_TO_SUNDAY
    names = {"reference_date": rounds, "target_end_date": profile.end_column}
    tasks = tasks.rename(columns=names).rename(columns=profile.column_name)
    tasks = tasks.rename(
        columns=lambda name: name.removeprefix("own_") if name[4:] in names else name
    )
    return tasks.reindex(
        columns=[profile.column_name(c) for c in form.columns if c not in OUTPUT_COLUMNS]
    )


def _file_dates(rounds: pd.Series, profile: Profile, day: date, has_horizon: bool) -> pd.Series:
    """`day` for its own round. Other rounds get the day on which their files are usually dated."""
    if not profile.rounds_on_saturday:
        return rounds
    usual = rounds + pd.Timedelta(days=_DAYS_TO_SUNDAY if has_horizon else _DAYS_TO_MONDAY)
    return usual.mask(rounds == pd.Timestamp(profile.reference_date(day)), pd.Timestamp(day))


def _numbered_targets(name: str, horizons: pd.Series, profile: Profile) -> pd.Series:
    """`wk inc death` at horizon 3 is `3 wk ahead inc death`. A rate change has no `ahead`."""
    unit, _, what = name.partition(" ")
    ahead = "" if profile.target(name).derive == "rate_change" else "ahead "
    numbered = horizons.astype("string") + f" {unit} {ahead}{what}"
    return numbered.fillna(name).astype(object)


def as_submission(rows: pd.DataFrame, profile: Profile, day: date) -> pd.DataFrame:
    """Long rows of one target, with the tasks of `in_hub_form`, as a file that is dated `day`.

    A hub with a configuration takes such rows as they are. A legacy hub has columns of its own,
    and puts the horizon in the target's name.
    """
    if any(form.from_config for form in profile.forms):
        return rows
    name = str(rows["target"].iloc[0])
    form = next((form for form in profile.forms if name in form.targets), profile.forms[0])
    columns = [column.split("|")[0] for column in form.columns]
    dates = _file_dates(rows["reference_date"], profile, day, "horizon" in columns)
    horizons = rows["horizon"]
    if profile.rounds_on_saturday and profile.target(name).step == "day":
        horizons = (rows["target_end_date"] - dates).dt.days
    kind = OUTPUT_TYPES[rows["output_type"].iloc[0]]
    cells = {
        form.round_column or profile.round_column: dates,
        "forecast_date": dates,
        "target": name if "horizon" in columns else _numbered_targets(name, horizons, profile),
        "horizon": horizons,
        profile.end_column: rows["target_end_date"],
        "type": kind.legacy_name or kind.name,
        "quantile": rows["output_type_id"],
        "type_id": rows["output_type_id"],
    }
    return rows.assign(**cells).reindex(columns=list(map(profile.column_name, columns)))
