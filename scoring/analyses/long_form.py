"""Forecasts as long hubverse tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ingest.base.cells import column_key
from ingest.hub.profile import Profile
from scoring.evaluate.columns import with_own_names
from scoring.evaluate.pipeline import Pipeline
from scoring.forecasts.blocks import Block
from scoring.forecasts.hub_form import in_hub_form
from scoring.observed.waiting import NothingObservedError
from scoring.ranking.eligibility import choose_field, share_needed
from scoring.request.session import Session


def long_rows(wide: pd.DataFrame, output_type: str, blocks: Iterable[Block]) -> pd.DataFrame:
    """Repeat the row of `wide` that each forecast points to, once for each of its values."""
    rows, ids, values = [], [], []
    for block in blocks:
        rows.append(np.repeat(block.rows, len(block.ids)))
        kind = float if isinstance(block.ids[0], float) else object
        ids.append(
            np.tile(
                np.array([label if label != "" else None for label in block.ids], kind),
                len(block.rows),
            )
        )
        values.append(block.values.ravel())
    order = np.argsort(np.concatenate(rows), kind="stable")
    frame = wide.take(np.concatenate(rows)[order]).reset_index(drop=True)
    return frame.assign(
        output_type=output_type,
        output_type_id=np.concatenate(ids)[order],
        value=np.concatenate(values)[order],
    )


def _columns_not_the_hubs(tasks: pd.DataFrame, profile: Profile, target: str) -> list[str]:
    """The standard columns that say nothing here, and that the hub would refuse in a file."""
    if not any(form.from_config for form in profile.forms):
        return []
    own = set(map(column_key, in_hub_form(tasks.head(1), profile, target)))
    names = {"horizon": "horizon", "target_end_date": profile.end_column}
    return [name for name, its in names.items() if its not in own and tasks[name].isna().all()]


def forecast_rows(session: Session) -> pd.DataFrame:
    """The ranked models' forecasts as they would be scored, beside `observed`."""
    pipeline = Pipeline(session)
    selection, scorer, asked = pipeline.selection, pipeline.scorer, session.request.eligibility
    scores = pipeline.score_with(scorer)
    try:
        scores = choose_field(pipeline.explained(scores), asked).scores
        wanted = np.isin(selection.model, np.unique(scores.model))
    except NothingObservedError:  # then there is no cut to pass
        selection.roster.require(asked.models)
        named = [share_needed(selection.roster, asked, m) is not None for m in selection.models]
        if not (wanted := np.array(named)[selection.model]).any():
            raise
    wide = pipeline.task_table(scorer).take(selection.task).reset_index(drop=True)
    wide.insert(0, "model_id", np.array(selection.models, object)[selection.model])
    wide = wide.drop(columns=list(scorer.outcomes.details))
    profile, target = session.workspace.profile, selection.target.name
    wide = wide.drop(columns=_columns_not_the_hubs(selection.tasks, profile, target))
    blocks = pipeline.blocks(wanted)
    if session.request.from_quantiles:
        blocks = (
            Block(rows, *scorer.probabilities(selection.task[rows], ids, values))
            for rows, ids, values in blocks
        )
    frame = long_rows(wide, selection.target.scored_as.name, blocks)
    return scores.provenance.attach(with_own_names(frame.assign(observed=frame.pop("observed"))))
