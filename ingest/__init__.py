"""Get hubs and truth sources into the store. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from ingest.base.errors import DataError, HubscoreError, UsageError
from ingest.base.lazy import exports
from ingest.base.version import __version__

__all__ = [
    "DataError",
    "HubscoreError",
    "UsageError",
    "__version__",
    "demo_hub",
    "forecast_history",
    "inspect",
    "load_hub",
    "problems",
    "pull",
    "status",
    "validate",
    "weekly",
]

if TYPE_CHECKING:
    from ingest.api import forecast_history, inspect, load_hub, problems, pull, status, weekly
    from ingest.demo.build import demo_hub
    from ingest.validation.run import validate
else:
    __getattr__ = exports(
        __name__,
        {
            "ingest.api": [
                "forecast_history",
                "inspect",
                "load_hub",
                "problems",
                "pull",
                "status",
                "weekly",
            ],
            "ingest.demo.build": ["demo_hub"],
            "ingest.validation.run": ["validate"],
        },
    )


def __dir__() -> list[str]:
    """So that the calls complete in a notebook before any has been used."""
    return __all__
