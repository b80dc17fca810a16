"""The part of `ingest.truth` that `scoring` may see."""

from ingest.truth.choice import Observations, name_versions
from ingest.truth.dating import UnreadableTruthError
from ingest.truth.matching import TruthRows, beside, days_observed, texts
from ingest.truth.rules import FILE, HUB, require_rule, sources_for
from ingest.truth.series import ANY_DATE, Version

__all__ = [
    "ANY_DATE",
    "FILE",
    "HUB",
    "Observations",
    "TruthRows",
    "UnreadableTruthError",
    "Version",
    "beside",
    "days_observed",
    "name_versions",
    "require_rule",
    "sources_for",
    "texts",
]
