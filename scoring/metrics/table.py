"""The metrics: one row for each, in the order of a result's columns.

Each function takes n observations, an (n, k) array of values and their k ids, and returns n scores.
It returns None if those ids do not allow the metric. To add a metric, write one and add its row.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from scoring.metrics import categorical, compositional, quantile, sample
from scoring.metrics.arrays import Floats, Metrics

ForecastKind = Literal[
    "quantile", "sample", "trajectory", "ordinal", "nominal", "point", "shares", "share samples"
]
MetricFunction = Callable[[Any, Floats, Any], Any]


@dataclass(frozen=True)
class Metric:
    name: str
    functions: Mapping[ForecastKind, MetricFunction]
    """A trajectory's function gets all of its horizons, and returns one score."""
    label: str | None = None
    """Its heading in a table for people, which shows only the metrics that have one."""
    priority: int | None = None
    """If it has a relative skill. Of the metrics at hand, the lowest number ranks the models."""
    coverage: int | None = None
    """For the coverage of an interval, the nominal percentage."""
    is_part_of_wis: bool = False
    is_signed: bool = False
    """Whether 0 is best, and lower is not."""

    @property
    def is_loss(self) -> bool:
        """Whether lower is better, so that it can rank models and be imputed."""
        return not (self.coverage or self.is_signed)

    @property
    def is_per_trajectory(self) -> bool:
        return "trajectory" in self.functions


def _coverage(percent: int, label: str | None = None) -> Metric:
    functions: dict[ForecastKind, MetricFunction] = {
        "quantile": partial(quantile.interval_coverage, percent=percent),
        "sample": partial(sample.interval_coverage, percent=percent),
    }
    return Metric(f"interval_coverage_{percent}", functions, label, coverage=percent)


def _part(name: str, of_wis: MetricFunction, of_crps: MetricFunction) -> Metric:
    return Metric(name, {"quantile": of_wis, "sample": of_crps}, is_part_of_wis=True)


def _categorical(function: MetricFunction) -> dict[ForecastKind, MetricFunction]:
    return {"ordinal": function, "nominal": function}


_ROWS = (
    Metric("wis", {"quantile": quantile.wis}, "WIS", priority=1),
    Metric("crps", {"sample": sample.crps}, "CRPS", priority=2),
    _part("overprediction", quantile.overprediction, sample.overprediction),
    _part("underprediction", quantile.underprediction, sample.underprediction),
    _part("dispersion", quantile.dispersion, sample.dispersion),
    Metric("bias", {"quantile": quantile.bias, "sample": sample.bias}, is_signed=True),
    Metric("brier_point", {"shares": compositional.brier_point}, "Brier", priority=5),
    Metric("brier_dist", {"share samples": compositional.brier_dist}, "Brier dist", priority=8),
    Metric(
        "energy_score",
        {"trajectory": sample.energy_score, "share samples": compositional.energy_score},
        "energy",
        priority=9,
    ),
    Metric(
        "ae_median", {"quantile": quantile.ae_median, "sample": sample.ae_median}, "MAE", priority=8
    ),
    _coverage(50, "50% cov"),
    _coverage(80),
    _coverage(90),
    _coverage(95, "95% cov"),
    _coverage(98),
    Metric("se_mean", {"sample": sample.se_mean}),
    Metric("dss", {"sample": sample.dss}),
    Metric("variogram_score", {"trajectory": sample.variogram_score}),
    Metric("rps", {"ordinal": categorical.rps}, "RPS", priority=3),
    Metric("brier", _categorical(categorical.brier), "Brier", priority=5),
    Metric("log_score", _categorical(categorical.log_score), "log score", priority=4),
    Metric("ae_point", {"point": sample.ae_point}, "MAE", priority=6),
    Metric("se_point", {"point": sample.se_point}, "MSE", priority=7),
)
METRICS = {metric.name: metric for metric in _ROWS}
COVERAGES = {metric.name: metric.coverage for metric in _ROWS if metric.coverage}


def metric_named(name: str) -> Metric:
    """A name that the table lacks is a user's own metric."""
    return METRICS.get(name) or Metric(name, {}, name, priority=100)


def label_of(name: str) -> str:
    return metric_named(name).label or name


def score_all(kind: ForecastKind, observed: Any, predicted: Floats, ids: Any) -> Metrics:
    """Every metric that this kind of forecast, with these ids, allows."""
    fitting = (metric for metric in METRICS.values() if kind in metric.functions)
    found = {metric.name: metric.functions[kind](observed, predicted, ids) for metric in fitting}
    return {name: scores for name, scores in found.items() if scores is not None}


def with_skill(names: Iterable[str]) -> list[str]:
    """Those of these metrics that get a relative skill, the one that ranks first."""
    priorities = {name: metric_named(name).priority for name in names}
    return [name for _, name in sorted((p, name) for name, p in priorities.items() if p)]
