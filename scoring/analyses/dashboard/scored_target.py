"""One target of a dashboard: scored once, and then summed up for each of its tables."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import listing
from ingest.hub.profile import Profile
from ingest.workspace.truth import texts
from scoring.analyses.dashboard.config import (
    COVERAGE,
    Column,
    DashboardConfig,
    EvalSet,
    TargetConfig,
    output_type_of,
)
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scores import Scores
from scoring.forecasts.hub_form import in_hub_form
from scoring.metrics import quantile
from scoring.metrics.arrays import Flags, Floats
from scoring.metrics.skill import scaled_skill
from scoring.metrics.table import METRICS, MetricFunction
from scoring.observed.doubts import counted_twice
from scoring.ranking.groups import Group, Grouping
from scoring.request.account import Account
from scoring.request.scales import NATURAL
from scoring.request.session import Session

UNCAPPED = "uncapped_log_score"


def _uncapped_log_score(observed: Any, p: Floats, categories: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(0 - np.log((p * (categories == observed[:, None])).sum(axis=1)))


def _coverage(y: Floats, q: Floats, levels: Floats, percent: int) -> Floats:
    covered = quantile.interval_coverage(y, q, levels, percent)
    return np.full(len(y), np.nan) if covered is None else covered


def _further_metrics(target: TargetConfig, output_type: str) -> dict[str, MetricFunction]:
    """Those that the dashboard knows and our table lacks, or defines otherwise."""
    if output_type == "pmf":
        return {UNCAPPED: _uncapped_log_score}
    asked = (COVERAGE.fullmatch(name) for name in target.metrics if name not in METRICS)
    found = {m[0]: partial(_coverage, percent=int(m[1])) for m in asked if m}
    return dict(found) if output_type == "quantile" else {}


@dataclass(frozen=True)
class ScoredOutput:
    """The forecasts of one output type, on one scale."""

    pipeline: Pipeline
    scores: Scores
    columns: list[Column]

    @cached_property
    def tasks(self) -> pd.DataFrame:
        selection = self.pipeline.selection
        return in_hub_form(selection.tasks, self.pipeline.workspace.profile, selection.target.name)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The tasks as a configuration writes them."""
        return self.tasks.apply(texts)

    def counted_twice(self, in_set: Flags) -> Account:
        """Point out a total that a set's overall table averages together with its parts."""
        outcomes = self.pipeline.scorer.outcomes
        observed = pd.Series(outcomes.number).where(outcomes.left_out.kept)
        return counted_twice(self.pipeline.selection.tasks[in_set], observed[in_set])


def score_target(session: Session, target: TargetConfig, available: set[str]) -> list[ScoredOutput]:
    """`available` are the output types of which the target has forecasts."""
    wanted: dict[tuple[str, bool], list[Column]] = {}
    for column in target.columns():
        wanted.setdefault((output_type_of(column.metric), column.is_transformed), []).append(column)
    parts = []
    for (kind, is_transformed), columns in wanted.items():
        if kind in available:
            asked = session.asking(
                target=target.target_id,
                output_type=kind,
                scale=target.transform.scale if is_transformed and target.transform else NATURAL,
                own_metrics=_further_metrics(target, kind),
            )
            pipeline = Pipeline(asked)
            parts.append(ScoredOutput(pipeline, pipeline.score_with(pipeline.scorer), columns))
    return parts


def _passes_filters(part: ScoredOutput, chosen: EvalSet, profile: Profile) -> pd.Series:
    kept = pd.Series(True, part.cells.index)
    for name, values in chosen.task_filters.items():
        spelled = map(profile.geography.spell, values) if name == "location" else values
        kept &= part.cells[name].isin(set(spelled)) if name in part.cells else False
    if chosen.first_round:
        first = pd.Timestamp(profile.reference_date(chosen.first_round))
        kept &= part.pipeline.selection.tasks["reference_date"] >= first
    return kept


def tasks_in_set(
    parts: list[ScoredOutput], chosen: EvalSet, config: DashboardConfig
) -> list[Flags]:
    hub = parts[0].pipeline.workspace.hub
    kept = [_passes_filters(part, chosen, hub.profile) for part in parts]
    rounds = [part.pipeline.selection.tasks["reference_date"] for part in parts]
    present = pd.concat([days[own] for days, own in zip(rounds, kept, strict=True)])
    if chosen.n_last and len(present):
        listed = hub.rounds[config.rounds_idx].dates if hub.rounds else ()
        days = pd.to_datetime(sorted(set(map(hub.profile.reference_date, listed))))
        days = days if len(days) else pd.DatetimeIndex(present.unique()).sort_values()
        last = days[days <= present.max()][-chosen.n_last :]
        kept = [own & each.isin(last) for each, own in zip(rounds, kept, strict=True)]
    return [own.to_numpy() for own in kept]


def _column(group: Group, column: Column, baseline: str | None) -> Floats:
    name = UNCAPPED if column.metric == "log_score" else column.metric
    if name not in group.scores.metrics or (column.is_skill and baseline not in group.models):
        return np.full(len(group.models), np.nan)
    values = group.values(name)
    if not column.is_skill:
        return group.mean(values)
    if np.isinf(values).any():
        return np.full(len(group.models), np.nan)
    return scaled_skill(group.pair_totals(values), group.models.index(str(baseline)))


def _means(
    part: ScoredOutput, kept: Flags, by: list[str], baseline: str | None
) -> pd.DataFrame | None:
    scores = part.scores.where(kept[part.scores.task])
    if not scores.task.size:
        return None
    found: dict[str, list[Any]] = {}
    for group in Grouping(scores, part.tasks[by], Account()):
        own = {name: [label] * len(group.models) for name, label in group.labels.items()}
        own |= {c.name: _column(group, c, baseline).tolist() for c in part.columns}
        for name, values in ({"model_id": group.models} | own).items():
            found.setdefault(name, []).extend(values)
    return pd.DataFrame(found).astype(dict(part.tasks[by].dtypes))


def _submitted(parts: list[ScoredOutput], kept: list[Flags], by: list[str]) -> pd.DataFrame:
    """`n` counts the tasks that a model submitted, observed or not."""
    rows = []
    is_one_type = len({part.pipeline.selection.target for part in parts}) == 1
    for part, own in list(zip(parts, kept, strict=True))[: 1 if is_one_type else None]:
        selection, tasks = part.pipeline.selection, part.tasks[by] if is_one_type else part.tasks
        chosen = own[selection.task]
        models = pd.Categorical.from_codes(selection.model[chosen], selection.models)
        rows.append(tasks.take(selection.task[chosen]).assign(model_id=models))
    together = rows[0] if is_one_type else pd.concat(rows).drop_duplicates()
    counts = together.groupby(["model_id", *by], dropna=False, observed=True).size()
    return counts.reset_index(name="n").astype({"model_id": str})


def score_table(
    parts: list[ScoredOutput], kept: list[Flags], target: TargetConfig, by: list[str]
) -> pd.DataFrame | None:
    """None if nothing in the set could be scored."""
    table, keys = None, ["model_id", *by]
    for part, own in zip(parts, kept, strict=True):
        if (means := _means(part, own, by, target.baseline)) is not None:
            table = means if table is None else table.merge(means, "outer", keys)
    if table is None:
        return None
    table = table.reindex(columns=[*keys, *(column.name for column in target.columns())])
    return table.merge(_submitted(parts, kept, by), "left", keys).sort_values(keys)


def check_columns(config: DashboardConfig, profile: Profile) -> None:
    """Before anything is scored: each task column and target that is named must be the hub's."""
    forms = [form for form in profile.forms if form.from_config]
    known = {profile.column_name(name) for form in forms for name in form.columns}
    known -= {"output_type", "output_type_id", "value"}
    known = known or {"reference_date", "target", "horizon", "target_end_date", "location"}
    named = [(f"{t.key}.disaggregate_by", n) for t in config.targets for n in t.disaggregate_by]
    named += [(f"{s.key}.task_filters.{n}", n) for s in config.eval_sets for n in s.task_filters]
    for key, name in named:
        if name not in known:
            raise config.fault(key, f"'{name}' is no task column. Use {listing(sorted(known))}.")
