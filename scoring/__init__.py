"""Score and rank epidemic forecasts. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from ingest.base.errors import DataError, HubscoreError, UsageError
from ingest.base.lazy import exports
from ingest.base.version import __version__
from scoring.request.options import Options

__all__ = [
    "DataError",
    "HubscoreError",
    "Options",
    "UsageError",
    "__version__",
    "compare",
    "ensemble",
    "importance",
    "leaderboard",
    "load_forecasts",
    "outcomes",
    "plot",
    "revisions",
    "score_forecasts",
    "summarise",
    "truth",
    "write_report",
]

if TYPE_CHECKING:
    from scoring.api import (
        compare,
        ensemble,
        importance,
        leaderboard,
        load_forecasts,
        outcomes,
        plot,
        revisions,
        score_forecasts,
        summarise,
        truth,
        write_report,
    )
else:
    __getattr__ = exports(__name__, {"scoring.api": __all__})
