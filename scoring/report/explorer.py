"""What the report's script needs in order to rank and draw any choice that a reader makes."""

import base64
import gzip
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ingest.base.errors import HubscoreError
from ingest.base.labels import natural_order
from ingest.workspace.truth import texts
from scoring.evaluate.pipeline import Pipeline
from scoring.evaluate.scores import Scores
from scoring.forecasts.targets import available_targets
from scoring.metrics.table import label_of, metric_named
from scoring.ranking.display import METRIC_LABELS, SHARE_LABELS
from scoring.ranking.eligibility import FEW_TASKS, share_needed
from scoring.report.data import FAN_COLUMNS, ForecastData
from scoring.request.request import ALL
from scoring.request.scales import NATURAL, SCALES
from scoring.request.session import Session, newest_rounds


def packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()


class Packer:
    def __init__(self) -> None:
        self.parts: list[str] = []

    def __call__(self, array: np.ndarray) -> dict[str, Any]:
        """Keep an array, and return what stands for it in the description."""
        is_float = array.dtype.kind == "f"
        numbers = np.ascontiguousarray(array, "<f4" if is_float else "<i4")
        # All first bytes, then all second bytes and so on: those of neighbours are much alike.
        self.parts.append(packed(numbers.view(np.uint8).reshape(-1, 4).T.tobytes()))
        return {"part": len(self.parts), "isFloat": is_float}

    @property
    def size(self) -> int:
        return sum(map(len, self.parts))

    def text(self, description: object) -> str:
        return " ".join([packed(json.dumps(description).encode()), *self.parts])


RECENT_ROUNDS = 4
MOST_BYTES = 4_800_000  # of packed data; with the library and the pictures, that is under 10 MB
MOST_FANS = 160_000
_MOST_LOCATIONS = 200


def with_own_ranking(session: Session) -> Session:
    """A baseline or a metric that was named for the main target may not fit this one."""
    asked = session.request.eligibility
    answering = available_targets(session)[0].get(str(session.request.target), {}).values()
    baseline = asked.baseline if any(asked.baseline in models for models in answering) else None
    return session.asking(
        eligibility=replace(asked, baseline=baseline, rank_by=None), own_metrics={}
    )


def _days(column: pd.Series) -> np.ndarray:
    return np.asarray(column.to_numpy("datetime64[D]").astype(np.int32))


def _short(values: pd.Series) -> np.ndarray:
    """Four digits are all that a chart can show, and pack far better."""
    size = np.floor(np.log10(np.abs(np.nan_to_num(values.to_numpy(float))) + 1e-12))
    factor = 10.0 ** np.clip(3 - size, 0, 12)
    return np.asarray(np.round(values.to_numpy(float) * factor) / factor)


def _fans(data: ForecastData, pack: Packer) -> dict[str, Any]:
    counts = data.fans["place"].value_counts()
    counts = counts.reindex(
        dict.fromkeys([*data.largest_places, *sorted(counts.index)]), fill_value=0
    )
    offered = list(counts.index[(counts.cumsum() - counts < MOST_FANS) & (counts > 0)])
    places = pd.Index(sorted(offered))

    def columns(table: pd.DataFrame, values: list[str]) -> dict[str, Any]:
        table = table[table["place"].isin(places)]
        found = {
            "place": places.get_indexer(table["place"]),
            "day": _days(table["target_end_date"]),
        }
        found |= {name: _short(table[name]) for name in values}
        if "reference_date" in table:
            found["round"] = _days(table["reference_date"])
        if "model_id" in table:
            found["model"] = pd.Index(data.models).get_indexer(table["model_id"])
        return {name: pack(array) for name, array in found.items()}

    return {
        "models": data.models,
        "places": list(places),
        "firstPlace": offered[0],
        "leftOut": int((counts > 0).sum()) - len(places),
        "isRunning": data.is_running,
        "forecasts": columns(data.fans, FAN_COLUMNS),
        "observed": columns(data.curves, ["observed"]),
        "knownThen": columns(data.curves_at_deadlines, ["observed"]),
    }


def _shown_metrics(scores: Scores, rank_by: str | None) -> list[str]:
    """The one that ranks comes first. A trajectory's score cannot be split by horizon."""
    first = replace(scores, ranked_by=rank_by).skill_metrics
    names = dict.fromkeys([*first, *METRIC_LABELS, *SHARE_LABELS])
    return [n for n in names if n in scores.metrics and not metric_named(n).is_per_trajectory]


def _on_each_scale(data: ForecastData) -> Iterator[Scores]:
    session = data.pipeline.session
    others = (NATURAL, SCALES["log"]) if data.is_numeric else ()
    for scale in dict.fromkeys([data.pipeline.rescaling.scale, *others]):
        is_own = scale == data.pipeline.rescaling.scale
        pipeline = data.pipeline if is_own else Pipeline(session.asking(scale=scale))
        yield data.all_scores if is_own else pipeline.score_with(pipeline.scorer)


def _tasks(data: ForecastData, has_all_locations: bool, pack: Packer) -> dict[str, Any]:
    session, tasks, found = data.pipeline.session, data.pipeline.selection.tasks, dict[str, Any]()
    for name in ("reference_date", "horizon", "location"):
        column = tasks[name] if name in tasks else pd.Series(None, tasks.index)
        codes, values = pd.factorize(column, sort=True)
        if name == "horizon" and not pd.api.types.is_numeric_dtype(column):  # such as "10 weeks"
            values = pd.Index(sorted(values, key=natural_order))
            codes = values.get_indexer(column)
        found[name] = {"codes": pack(codes), "values": list(texts(pd.Series(values)))}
    hub, places = session.workspace.hub, found["location"]["values"]
    usual = hub.geography.one_level(places) if has_all_locations else places
    found["location"]["isUsual"] = [place in usual for place in places]
    found["location"]["labels"] = [data.place_names[place] for place in places]
    request = replace(session.request, target=data.provenance.target)
    recent = newest_rounds(session.workspace, request, request.rounds, RECENT_ROUNDS)
    found["reference_date"]["firstRecent"] = str(recent[0])
    return found


def _target(session: Session, pack: Packer) -> dict[str, Any]:
    """Scored at every location, so that a reader can also choose the nation."""
    request, workspace = session.request, session.workspace
    is_widened = "location" not in request.filters and not request.keep_all
    listed = {*workspace.hub.geography.listed, *workspace.listed_locations()}
    is_widened &= len(listed) < _MOST_LOCATIONS
    filters = {**request.filters, "location": ALL} if is_widened else request.filters
    asked = replace(request.eligibility, impute=None)
    data = ForecastData(session.asking(filters=filters, eligibility=asked))
    metrics, models = _shown_metrics(data.all_scores, asked.rank_by), data.all_scores.models
    baseline = asked.baseline or data.roster.baseline
    view: dict[str, Any] = {
        "name": data.provenance.target,
        "models": models,
        "baseline": models.index(baseline) if baseline in models else -1,
        "shareNeeded": [share_needed(data.roster, asked, model) for model in models],
        "metrics": [
            {"name": name, "label": label_of(name), "isShare": bool(metric_named(name).coverage)}
            for name in metrics
        ],
        "tasks": _tasks(data, is_widened, pack),
        "scales": [],
    }
    for scores in _on_each_scale(data):
        if not view["scales"] or pack.size < MOST_BYTES * 0.7:
            values = [pack(scores.values(name)) for name in metrics if name in scores.metrics]
            arrays = {"task": pack(scores.task), "model": pack(scores.model), "values": values}
            view["scales"].append({"name": scores.provenance.scale.name, **arrays})
    with suppress(HubscoreError):  # not every target has fans
        view["fans"] = _fans(data, pack)
    return view


def explorer_data(session: Session, main: str) -> tuple[str, list[str]]:
    """The packed data, and the targets that were left out to keep the page small."""
    pack, left_out = Packer(), []
    views = [_target(session, pack)]
    for name in (name for name in available_targets(session)[0] if name != main):
        mark = len(pack.parts)
        if pack.size < MOST_BYTES:
            other = session.asking(target=name, output_type=None, from_quantiles=False)
            try:
                views.append(_target(with_own_ranking(other), pack))
            except HubscoreError:  # such as a target that has no truth
                del pack.parts[mark:]
                continue
            if pack.size < MOST_BYTES:
                continue
            views.pop()
            del pack.parts[mark:]
        left_out.append(name)
    return pack.text({"targets": views, "fewTasks": FEW_TASKS}), left_out
