"""Get hubs and truth sources into the store. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from ingest.errors import DataError, HubscoreError, UsageError
from ingest.lazy import exports
from ingest.version import __version__

__all__ = [
    "DataError",
    "HubscoreError",
    "UsageError",
    "__version__",
    "demo_hub",
    "forecast_history",
    "load_hub",
    "problems",
    "pull",
    "status",
    "validate",
    "weekly",
]

if TYPE_CHECKING:
    from ingest.api import load_hub, pull, weekly
    from ingest.demo.build import demo_hub
    from ingest.inventory import forecast_history, problems, status
    from ingest.validation.run import validate
else:
    __getattr__ = exports(
        __name__,
        {
            "ingest.api": ["load_hub", "pull", "weekly"],
            "ingest.demo.build": ["demo_hub"],
            "ingest.inventory": ["forecast_history", "problems", "status"],
            "ingest.validation.run": ["validate"],
        },
    )
