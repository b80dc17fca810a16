"""What the report's script needs in order to rank and draw any choice that a reader makes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import HubscoreError
from ingest.base.labels import natural_order
from ingest.base.weeks import season_of
from ingest.workspace.truth import texts
from ingest.workspace.workspace import Workspace
from scoring.analyses.dashboard.build import target_metadata
from scoring.analyses.dashboard.config import DashboardConfig
from scoring.analyses.dashboard.scored_target import ScoredOutput, tasks_in_set
from scoring.analyses.summary.outlook import hubs_ensemble
from scoring.evaluate.phase import PHASES, task_phases
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scores import Scores
from scoring.forecasts.targets import available_targets
from scoring.metrics.table import label_of, metric_named
from scoring.ranking.display import METRIC_LABELS, SHARE_LABELS
from scoring.ranking.eligibility import share_needed
from scoring.report.data import ForecastCurves, ForecastData
from scoring.report.packing import Packer
from scoring.report.page_fans import packed_fans
from scoring.request.request import ALL
from scoring.request.scales import NATURAL, SCALES
from scoring.request.session import Session


def with_own_ranking(session: Session) -> Session:
    """A baseline or a metric that was named for the main target may not fit this one."""
    asked = session.request.eligibility
    answering = available_targets(session)[0].get(str(session.request.target), {}).values()
    baseline = asked.baseline if any(asked.baseline in models for models in answering) else None
    return session.asking(
        eligibility=replace(asked, baseline=baseline, rank_by=None), own_metrics={}
    )


def model_names(workspace: Workspace) -> dict[str, str]:
    """Each model's full name and its team's, as far as its metadata gives them."""
    return {
        model: ", ".join(str(about[key]) for key in ("model_name", "team_name") if about.get(key))
        for model, about in workspace.model_metadata().items()
    }


def _shown_metrics(scores: Scores, rank_by: str | None) -> list[str]:
    """The one that ranks comes first. A trajectory's score cannot be split by horizon."""
    first = replace(scores, ranked_by=rank_by).skill_metrics
    names = dict.fromkeys([*first, *METRIC_LABELS, *SHARE_LABELS])
    return [n for n in names if n in scores.metrics and not scores.is_per_trajectory(n)]


def _on_each_scale(data: ForecastCurves) -> Iterator[Scores]:
    yield data.all_scores
    for scale in (NATURAL, SCALES["log"]) if data.is_numeric else ():
        if scale != data.pipeline.rescaling.scale:
            pipeline = Pipeline(data.pipeline.session.asking(scale=scale))
            yield pipeline.score_with(pipeline.scorer)


def _phases(data: ForecastCurves) -> np.ndarray:
    """Each task's place in PHASES, or -1."""
    if not data.pipeline.target.is_compositional:
        with suppress(HubscoreError):  # a fault in earlier weeks matters only to the phase
            phases = task_phases(data.pipeline.session, data.all_scores)
            return np.asarray(pd.Index(PHASES).get_indexer(phases))
    return np.full(len(data.all_scores.tasks), -1)


def _tasks(data: ForecastCurves, is_widened: bool, pack: Packer) -> dict[str, Any]:
    """For each column that a reader can choose or group by: its values, and each task's code."""
    tasks, found = data.pipeline.selection.tasks, dict[str, Any]()
    for name in ("reference_date", "horizon", "location"):
        column = tasks[name] if name in tasks else pd.Series(None, tasks.index)
        if name == "location":  # as with --locations, either spelling of a place selects both
            column = column.replace(data.newest_spellings)
        codes, values = pd.factorize(column, sort=True)
        if name == "horizon" and not pd.api.types.is_numeric_dtype(column):  # such as "10 weeks"
            values = pd.Index(sorted(values, key=natural_order))
            codes = values.get_indexer(column)
        found[name] = {"part": pack(codes), "values": list(texts(pd.Series(values)))}
    found["phase"] = {"part": pack(_phases(data)), "values": PHASES}
    places = found["location"]["values"]
    usual = data.geography.one_level(places) if is_widened else places
    found["location"]["isUsual"] = [place in usual for place in places]
    found["location"]["labels"] = [data.place_names[place] for place in places]
    return found


def _seasons(data: ForecastCurves) -> list[dict[str, Any]]:
    """The first and last round of each season, as `--season` draws them."""
    days = sorted(day.date() for day in data.pipeline.selection.tasks["reference_date"].unique())
    found = []
    for year in sorted(set(map(season_of, days)), reverse=True):
        if own := list(filter(data.pipeline.workspace.profile.season_window(year).holds, days)):
            found.append({"year": year, "first": str(own[0]), "last": str(own[-1])})
    return found


def _evaluation_sets(
    data: ForecastCurves, config: DashboardConfig, pack: Packer
) -> Iterator[dict[str, Any]]:
    """The sets of a dashboard's configuration that have any of this target's tasks."""
    output, models = ScoredOutput(data.pipeline, data.all_scores, []), data.all_scores.models
    for target in config.targets:
        if target.target_id != data.pipeline.selection.target.name:
            continue
        baseline = models.index(target.baseline) if target.baseline in models else None
        for chosen in config.eval_sets:
            (is_in_set,) = tasks_in_set([output], chosen, config)
            if is_in_set.any():
                yield {"name": chosen.name, "part": pack(is_in_set), "baseline": baseline}


def _at_every_location(data: ForecastData) -> ForecastCurves:
    """So that a reader can also choose the nation. Counties come only when they are asked for."""
    session = data.pipeline.session
    request, listed = session.request, session.workspace.listed_locations()
    has_counties = any(map(data.geography.is_county, {*data.geography.listed, *listed}))
    if "location" in request.filters or request.keep_all:
        return data
    wanted: tuple[str, ...] = ALL
    if has_counties:
        present = data.pipeline.selection.tasks.get("location", pd.Series()).dropna().unique()
        wanted = tuple({*present, *(p for p in listed if not data.geography.is_county(p))})
    try:
        return ForecastCurves(session.asking(filters={**request.filters, "location": wanted}))
    except HubscoreError:  # the further locations may not fit the scale, or have a faulty truth
        return data


def target_view(
    selected: ForecastData, config: DashboardConfig | None, pack: Packer
) -> dict[str, Any]:
    """One target: its models and tasks, each forecast's scores, and the forecasts to draw."""
    data, session = _at_every_location(selected), selected.pipeline.session
    asked, name = session.request.eligibility, selected.provenance.target
    metrics, models = _shown_metrics(data.all_scores, asked.rank_by), data.all_scores.models
    baseline = asked.baseline or data.roster.baseline
    needed = [share_needed(data.roster, asked, model) for model in models]
    shown = [model for model, share in zip(models, needed, strict=True) if share is not None]
    about = target_metadata(session.workspace.hub).get(name, {})
    view: dict[str, Any] = {
        "name": name,
        "title": str(about.get("target_name") or name),
        "models": models,
        "baseline": models.index(baseline) if baseline in models else -1,
        "ensemble": hubs_ensemble(session.workspace, shown),
        "shareNeeded": needed,
        "metrics": [
            {"name": each, "label": label_of(each), "isShare": bool(metric_named(each).coverage)}
            for each in metrics
        ],
        "tasks": _tasks(data, data is not selected, pack),
        "seasons": _seasons(data),
        "sets": list(_evaluation_sets(data, config, pack)) if config else [],
        "scales": [],
    }
    for scores in _on_each_scale(data):
        values = [pack(scores.values(each)) for each in metrics if each in scores.metrics]
        parts = [pack(scores.task), pack(scores.model), *values]
        view["scales"].append({"name": scores.provenance.scale.name, "parts": parts})
    if shown:
        with suppress(HubscoreError):  # not every target has fans
            view["fans"] = packed_fans(data, shown, pack)
    return view
