"""Finding a hub, loading what the store lacks of it, and opening its workspace."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from ingest.fetch.locate import default_hub, locate
from ingest.hub.listing import list_files
from ingest.hub.recognition import Hub
from ingest.load.plan import LoadScope
from ingest.load.sync import sync
from ingest.sources import SOURCE_NAMES
from ingest.sources.pulling import pull_if_lacking
from ingest.store.connection import home_folder, open_store
from ingest.truth.rules import FILE, HUB, require_rule
from ingest.workspace.own_inputs import OwnInputs
from ingest.workspace.workspace import Workspace

__all__ = [
    "FILE",
    "HUB",
    "SOURCE_NAMES",
    "LoadScope",
    "OwnInputs",
    "default_hub",
    "home_folder",
    "locate",
    "named_rounds",
    "open_workspace",
    "require_rule",
]

_NOTHING = OwnInputs()


def named_rounds(hub: Hub) -> list[date]:
    """The rounds that the names of a hub's submissions give, without reading any."""
    files = list_files(hub) if hub.root.is_dir() else []
    named = hub.named_dates | {file.named_date for file in files if file.kind == "submission"}
    return sorted({hub.profile.reference_date(day) for day in named if day})


def _has_snapshots_of(hub: Hub, source: str) -> bool:
    own = (entry for entry in hub.profile.truth if entry.raw and entry.source == source)
    return any(not hub.root.is_dir() or any(hub.root.glob(entry.pattern)) for entry in own)


@contextmanager
def open_workspace(
    hub: Hub,
    home: Path | None,
    scope: LoadScope,
    own: OwnInputs = _NOTHING,
) -> Iterator[Workspace]:
    """With no home, there is only what the user brought."""
    git = None
    if home is not None:
        git = sync(hub, home, scope)
        if scope.source and not _has_snapshots_of(hub, scope.source):
            pull_if_lacking(scope.source, home, scope.as_of)
    with open_store(home) as con:
        yield Workspace(con, hub, home, own, git, scope.rounds)
