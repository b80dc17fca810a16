"""Tasks in the columns of a hub's own files."""

import pandas as pd

from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.profile import Profile, SubmissionSchema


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
        tasks["reference_date"] += pd.Timedelta(days=1)
    names = {"reference_date": rounds, "target_end_date": profile.end_column}
    tasks = tasks.rename(columns=names).rename(columns=profile.column_name)
    tasks = tasks.rename(
        columns=lambda name: name.removeprefix("own_") if name[4:] in names else name
    )
    return tasks.reindex(
        columns=[profile.column_name(c) for c in form.columns if c not in OUTPUT_COLUMNS]
    )
