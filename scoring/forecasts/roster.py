"""A hub's models, and its own defaults for ranking them."""

from collections.abc import Iterable, Sequence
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

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.models:
                raise unknown("model", name, self.models)


def lone_baseline(models: Sequence[str]) -> str | None:
    fitting = [model for model in models if model.lower().endswith("baseline")]
    return fitting[0] if len(fitting) == 1 else None


def roster_of(workspace: Workspace, target: str, has_retro_files: bool) -> Roster:
    """The baseline is the profile's, else the one model whose name ends in `baseline`."""
    profile, models = workspace.profile, workspace.models()
    named = profile.target(target).baseline
    named = profile.baseline if named is None else named
    own = [model for model in models if model not in workspace.added_models]
    return Roster(
        tuple(models),
        workspace.added_models,
        lone_baseline(own) if named is None else named or None,
        profile.min_share,
        profile.retrospective or has_retro_files,
    )
