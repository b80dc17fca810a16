"""Which versions and rules give a target its truth: the hub's, a source's, or a user's file."""

from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatch

from ingest.base import sql
from ingest.base.errors import DataError, UsageError, listing, located
from ingest.base.problems import WHOLE_FILE
from ingest.base.progress import log
from ingest.hub.profile import Profile, TruthRule
from ingest.sources import SOURCE_NAMES, find_source
from ingest.target_data.series import Version as Version

HUB, FILE = "hub", "file"


@dataclass(frozen=True)
class TruthSeries:
    """Versions of one series, oldest first, and the rule that the hub applies to them."""

    rule: TruthRule
    versions: list[Version]

    def until(self, as_of: date | None) -> "TruthSeries":
        return replace(self, versions=[v for v in self.versions if v.as_of <= (as_of or date.max)])


def _stored_series(con: sql.Connection, rule: TruthRule, where: str) -> TruthSeries:
    found = sql.rows(
        con,
        f"""
        SELECT version_id, as_of, source, origin, first_date, last_date, series
        FROM hub_truth_versions WHERE {where} AND list_has_any(series, [?, ''])
        ORDER BY as_of, precedence, file_id IS NULL, if(file_id IS NULL, '', origin), version_id
        """,
        rule.series,
    )
    return TruthSeries(rule, [Version(*row) for row in found])


def source_rule(profile: Profile, target: str, source: str) -> TruthRule | None:
    return profile.target(target).truth.get(find_source(source).family)


def sources_for(profile: Profile, target: str) -> list[str]:
    return [name for name in SOURCE_NAMES if source_rule(profile, target, name)]


def require_rule(profile: Profile, target: str, source: str) -> TruthRule:
    if rule := source_rule(profile, target, source):
        return rule
    raise UsageError(
        f"The profile of {profile.name} has no rule that makes '{target}' from {source}. "
        f"Sources that it has rules for: {listing(sources_for(profile, target))}."
    )


def _file_series(
    con: sql.Connection, profile: Profile, name: str, own_rule: TruthRule
) -> TruthSeries:
    """A user's file is taken as given, unless it has days where the target has weeks."""
    feed = _stored_series(con, TruthRule(name), f"source = '{FILE}'")
    weekdays = sql.value(
        con,
        "SELECT count(DISTINCT dayofweek(date)) FROM staged_observations WHERE series IN (?, '')",
        name,
    )
    if weekdays < 7 or profile.target(name).step != "week":
        return feed
    if own_rule.combine == "as_given":
        raise DataError(
            f"The truth file has daily rows, but '{name}' is weekly. Supply one row for each week, "
            "or pull the daily data as a source and use --truth SOURCE."
        )
    return replace(feed, rule=replace(own_rule, series=name))


def series_for(con: sql.Connection, profile: Profile, target: str, truth: str) -> list[TruthSeries]:
    """All feeds of a target. `truth` is HUB, FILE or the name of a source."""
    own_rule = profile.target(target).truth.get(HUB, TruthRule(target))
    if truth == FILE:
        return [_file_series(con, profile, target, own_rule)]
    if truth != HUB:
        return [
            _stored_series(
                con,
                require_rule(profile, target, truth),
                f"is_raw AND source = {sql.literal(truth)}",
            )
        ]
    in_hub = "file_id IN (SELECT file_id FROM hub_files)"
    feeds = [
        _stored_series(con, rule, f"{in_hub} AND is_raw AND source = {sql.literal(entry.source)}")
        for entry in profile.truth
        if entry.raw and (rule := source_rule(profile, target, entry.source))
    ]
    named = f"list_contains(series, {sql.literal(own_rule.series)})"
    if target == profile.main_target:  # rows that name no target can only mean the main one
        named = "true"
    return [*feeds, _stored_series(con, own_rule, f"{in_hub} AND NOT is_raw AND {named}")]


def check_hub_truth(
    con: sql.Connection, profile: Profile, feeds: list[TruthSeries], as_of: date | None
) -> None:
    """Refuse to fall back on an older version because a newer truth file is faulty."""
    series = {feed.rule.series for feed in feeds}
    newest = max((v.as_of for feed in feeds for v in feed.until(as_of).versions), default=date.min)
    query = (
        "SELECT path, file_date, line, message FROM hub_problems JOIN hub_files USING (file_id) "
        f"WHERE kind = 'truth' AND is_current AND reason IN {WHOLE_FILE} ORDER BY path"
    )
    for path, day, line, message in sql.rows(con, query):
        entries = [entry for entry in profile.truth if fnmatch(path, entry.pattern)]
        if entries and entries[0].series and entries[0].series not in series:
            continue
        if day is None or newest <= day <= (as_of or date.max):
            raise DataError(f"{located(path, line, message)} Or choose another --truth.")
        log.warning("A truth version was not used. %s", located(path, line, message))
