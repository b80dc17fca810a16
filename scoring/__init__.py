"""Score and rank epidemic forecasts. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from ingest import DataError, HubscoreError, UsageError, __version__
from ingest.lazy import exports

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
    "write_report",
]

if TYPE_CHECKING:
    from scoring.api import leaderboard, load_forecasts, outcomes, score_forecasts, summarise
    from scoring.comparison import compare
    from scoring.ensembles.api import ensemble, importance
    from scoring.options import Options
    from scoring.report.page import write_report
    from scoring.report.plots import plot
    from scoring.truth_revisions import revisions
else:
    __getattr__ = exports(
        __name__,
        {
            "scoring.api": [
                "leaderboard",
                "load_forecasts",
                "outcomes",
                "score_forecasts",
                "summarise",
            ],
            "scoring.comparison": ["compare"],
            "scoring.ensembles.api": ["ensemble", "importance"],
            "scoring.options": ["Options"],
            "scoring.report.page": ["write_report"],
            "scoring.report.plots": ["plot"],
            "scoring.truth_revisions": ["revisions"],
        },
    )
