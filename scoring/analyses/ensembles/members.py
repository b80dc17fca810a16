"""Which models a hub's ensemble is made of."""

from fnmatch import fnmatchcase
from typing import Any

from ingest.workspace.workspace import Workspace
from scoring.request.account import Account, noted
from scoring.request.notes import EveryModelIsAMember

_DESIGNATIONS = ("primary", "secondary", "proposed")


def _is_true(value: object) -> bool:
    return str(value).strip().lower() in ("true", "yes")


def _is_designated(metadata: dict[str, Any]) -> bool | None:
    if "designated_model" in metadata:
        return _is_true(metadata["designated_model"])
    if "team_model_designation" in metadata:
        return str(metadata["team_model_designation"]).strip().lower() in _DESIGNATIONS
    return None


def _is_the_hubs_own(model: str, metadata: dict[str, Any], patterns: tuple[str, ...]) -> bool:
    if patterns:
        return any(fnmatchcase(model, pattern) for pattern in patterns)
    is_ensemble = (
        _is_true(metadata.get("ensemble_of_hub_models")) or model.lower() == "hub-ensemble"
    )
    return is_ensemble or model.lower().endswith("baseline")


def designated_models(workspace: Workspace) -> tuple[set[str], Account]:
    """The designated models, less the hub's own baselines and ensembles, plus any added."""
    metadata = workspace.model_metadata()
    patterns = workspace.profile.own_models
    designated = {
        model: _is_designated(metadata.get(model, {}))
        for model in workspace.models()
        if not _is_the_hubs_own(model, metadata.get(model, {}), patterns)
    }
    if all(verdict is None for verdict in designated.values()):
        return set(designated), noted(EveryModelIsAMember())
    members = {model for model, verdict in designated.items() if verdict}
    return members.union(workspace.added_models), Account()
