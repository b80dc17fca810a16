"""Building a hub's ensemble, as rows that the hub would accept."""

import pandas as pd

from scoring.analyses.ensembles.combine import combine
from scoring.analyses.ensembles.forecasts import member_forecasts
from scoring.analyses.long_form import long_rows
from scoring.evaluate.pipeline import Pipeline
from scoring.forecasts.blocks import Block
from scoring.forecasts.hub_form import in_hub_form
from scoring.request.session import Session


def build_ensemble(session: Session, method: str, weights: dict[str, float] | None) -> pd.DataFrame:
    pipeline = Pipeline(session, complete_first=True)
    members, selection = member_forecasts(pipeline, method, weights), pipeline.selection
    blocks = (
        Block(
            tasks,
            members.ids,
            combine(forecasts, method, members.levels, members.floor, members.weights),
        )
        for tasks, forecasts in members.in_batches()
    )
    tasks = in_hub_form(selection.tasks, session.workspace.profile, selection.target.name)
    return members.provenance.attach(long_rows(tasks, selection.target.read_as.name, blocks))
