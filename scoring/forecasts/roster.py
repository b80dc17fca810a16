"""A hub's models, and its own defaults for ranking them."""

from collections.abc import Iterable
from dataclasses import dataclass

from ingest.base.errors import unknown
from ingest.workspace.workspace import Workspace


@dataclass(frozen=True)
class Roster:
    models: tuple[str, ...]
    """Every model with a submission in any round, the added ones included."""
    added: tuple[str, ...] = ()
    baseline: str | None = None
    min_share: float = 0
    retrospective: bool = False
    """Whether the hub takes forecasts made after the fact, so that their share is shown."""
    keeps_earlier_truth: bool = False
    """Whether a baseline could be generated from what was known in each round."""

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.models:
                raise unknown("model", name, self.models)


def roster_of(workspace: Workspace, target: str, has_retro_files: bool) -> Roster:
    profile, models = workspace.profile, workspace.models()
    own = [model for model in models if model not in workspace.added_models]
    return Roster(
        tuple(models),
        workspace.added_models,
        profile.baseline_among(own, target),
        profile.min_share,
        profile.retrospective or has_retro_files,
        workspace.keeps_earlier_truth(),
    )
