"""Score and rank epidemic forecasts. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from ingest.base.errors import DataError, HubscoreError, UsageError
from ingest.base.lazy import exports
from ingest.base.version import __version__
from scoring.request.options import Options

__all__ = [
    "DataError",
    "Evaluation",
    "HubscoreError",
    "Options",
    "UsageError",
    "__version__",
    "backtest",
    "compare",
    "ensemble",
    "importance",
    "leaderboard",
    "load_forecasts",
    "outcomes",
    "plot",
    "revisions",
    "score_forecasts",
    "submissions",
    "summarise",
    "summary",
    "truth",
    "write_dashboard",
    "write_report",
]

if TYPE_CHECKING:
    from scoring.api import (
        backtest,
        compare,
        ensemble,
        importance,
        leaderboard,
        load_forecasts,
        outcomes,
        plot,
        revisions,
        score_forecasts,
        submissions,
        summarise,
        summary,
        truth,
        write_dashboard,
        write_report,
    )
    from scoring.evaluation import Evaluation
else:
    __getattr__ = exports(__name__, {"scoring.api": __all__})


def __dir__() -> list[str]:
    """So that the calls complete in a notebook before any has been used."""
    return __all__
