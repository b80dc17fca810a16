"""Building a hub's ensemble, as rows that the hub would accept."""

import pandas as pd

from ingest.hub.hubverse import OUTPUT_COLUMNS
from ingest.hub.profile import Profile, SubmissionSchema
from scoring.analyses.ensembles.combine import combine
from scoring.analyses.ensembles.forecasts import member_forecasts
from scoring.analyses.long_form import long_rows
from scoring.evaluate.pipeline import Pipeline
from scoring.forecasts.blocks import Block
from scoring.request.session import Session


def _holds(form: SubmissionSchema, tasks: pd.DataFrame, profile: Profile) -> bool:
    """Whether a round's columns have just the further task ids that these tasks have."""
    further = {name for name in profile.other_tasks if profile.column_name(name) in tasks}
    return form.from_config and further == set(form.columns).intersection(profile.other_tasks)


def _in_hub_form(tasks: pd.DataFrame, profile: Profile, target: str) -> pd.DataFrame:
    """Name the task columns as the hub's configuration does; without one, in hubverse terms."""
    form = next((f for f in reversed(profile.forms) if _holds(f, tasks, profile)), profile.forms[0])
    round_column = form.round_column or profile.round_column
    tasks = tasks.assign(**{"target": target} | profile.target(target).keys)
    if not form.from_config:
        return tasks[list(dict.fromkeys(["reference_date", "target", *tasks.columns]))]
    if profile.rounds_on_saturday:  # such hubs date a round by the Sunday after
        tasks["reference_date"] += pd.Timedelta(days=1)
    names = {"reference_date": round_column, "target_end_date": profile.end_column}
    tasks = tasks.rename(columns=names).rename(columns=profile.column_name)
    return tasks.reindex(
        columns=[profile.column_name(c) for c in form.columns if c not in OUTPUT_COLUMNS]
    )


def build_ensemble(session: Session, method: str) -> pd.DataFrame:
    pipeline = Pipeline(session, complete_first=True)
    members, selection = member_forecasts(pipeline, method), pipeline.selection
    blocks = (
        Block(tasks, members.ids, combine(forecasts, method, members.levels, members.floor))
        for tasks, forecasts in members.in_batches()
    )
    tasks = _in_hub_form(selection.tasks, session.workspace.profile, selection.target.name)
    return members.provenance.attach(long_rows(tasks, selection.target.read_as.name, blocks))
