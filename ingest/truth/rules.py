"""Where a target's truth can come from: the hub's own files, a source, or a user's file."""

from ingest.base.errors import UsageError, listing
from ingest.hub.profile import Profile, TruthRule

HUB, FILE = "hub", "file"


def own_rule(profile: Profile, target: str) -> TruthRule:
    """How the hub's own files become the target."""
    return profile.target(target).truth.get(HUB, TruthRule(target))


def source_rule(profile: Profile, target: str, source: str) -> TruthRule | None:
    """How a source becomes the target. `nhsn-preliminary` takes the rule of `nhsn`."""
    return profile.target(target).truth.get(source.partition("-")[0])


def sources_for(profile: Profile, target: str) -> list[str]:
    return sorted(profile.target(target).truth.keys() - {HUB})


def require_rule(profile: Profile, target: str, source: str) -> TruthRule:
    if rule := source_rule(profile, target, source):
        return rule
    raise UsageError(
        f"The profile of {profile.name} has no rule that makes '{target}' from {source}. "
        f"Sources that it has rules for: {listing(sources_for(profile, target))}."
    )
