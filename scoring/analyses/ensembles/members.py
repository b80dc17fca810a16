"""Which models a hub's ensemble is made of, and their weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ingest.hub.metadata import is_hubs_own, is_true
from ingest.workspace.frames import as_pandas
from ingest.workspace.weights import WeightTable, read_weights
from ingest.workspace.workspace import Workspace
from scoring.request.account import Account, noted

_DESIGNATIONS = ("primary", "secondary", "proposed")


def is_designated(metadata: dict[str, Any], target: str) -> bool | None:
    """None if the metadata does not say. A model may be designated for some targets only."""
    if "designated_model" in metadata:
        targets = metadata.get("designated_targets") or [target]
        targets = targets if isinstance(targets, list) else [targets]
        return is_true(metadata["designated_model"]) and target in targets
    if "team_model_designation" in metadata:
        return str(metadata["team_model_designation"]).strip().lower() in _DESIGNATIONS
    return None


def teams_models(workspace: Workspace, target: str) -> list[str]:
    """The hub's models, less its own baselines and ensembles."""
    metadata, profile = workspace.model_metadata(), workspace.profile
    models = [model for model in workspace.models() if model not in workspace.added_models]
    baseline = profile.baseline_among(models, target) or ""
    return [
        model
        for model in models
        if not is_hubs_own(model, metadata.get(model, {}), profile.own_models, baseline)
    ]


def designated_models(workspace: Workspace, target: str) -> tuple[set[str], Account]:
    """The designated models, less the hub's own baselines and ensembles, plus any added."""
    metadata, added = workspace.model_metadata(), workspace.added_models
    designated = {
        model: is_designated(metadata.get(model, {}), target)
        for model in teams_models(workspace, target)
    }
    if all(verdict is None for verdict in designated.values()):
        said = noted("No metadata designates a model, so every team's model is a member.")
        return {*designated, *added}, said
    return {model for model, verdict in designated.items() if verdict}.union(added), Account()


Weights: TypeAlias = "str | Path | Mapping[str, float] | pd.DataFrame"


def settle_weights(given: Weights) -> WeightTable:
    """Read the weights, so that a faulty table is refused before any hub is loaded."""
    given = as_pandas(given)
    if not isinstance(given, str | Path | pd.DataFrame):
        given = pd.DataFrame(list(given.items()), columns=["model_id", "weight"])
    return read_weights(Path(given) if isinstance(given, str) else given)
