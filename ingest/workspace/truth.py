"""The part of `ingest.truth` that `scoring` may see."""

from ingest.truth.choice import Observations
from ingest.truth.dating import UnreadableTruthError
from ingest.truth.rules import FILE, HUB, require_rule, sources_for
from ingest.truth.series import ANY_DATE, Version

__all__ = [
    "ANY_DATE",
    "FILE",
    "HUB",
    "Observations",
    "UnreadableTruthError",
    "Version",
    "require_rule",
    "sources_for",
]
