"""When each version of a submission was sent: when its team committed it, not when merged."""

from datetime import datetime
from typing import NamedTuple

from ingest.base.weeks import date_in_name
from ingest.fetch.history import Change, Checkout, Commit, commits
from ingest.hub.listing import submission_patterns
from ingest.hub.recognition import Hub


class Sent(NamedTuple):
    """One version of a file, or its deletion."""

    change: Change
    time: datetime
    """In UTC."""
    is_exact: bool
    """False for a squashed or direct commit, which the hub may have made some time after."""


Versions = dict[str, list[Sent]]
"""By each file's last path, the oldest first."""


def _follow_moves(versions: Versions, commit: Commit) -> list[Change]:
    """A file that was only moved keeps its past. Return the commit's other changes."""
    deleted: dict[str | None, list[str]] = {}
    for change in commit.changes:
        if change.blob is None:
            deleted.setdefault(commit.replaced[change.path], []).append(change.path)
    moved = set()
    for change in commit.changes:
        is_new = change.blob and not commit.replaced[change.path]
        if is_new and (origins := deleted.get(change.blob)) and origins[0] in versions:
            moved |= {change.path, origins[0]}
            versions[change.path] = versions.pop(origins.pop(0))
    return [change for change in commit.changes if change.path not in moved]


def _on_branches(hub: Hub, checkout: Checkout, main_line: set[str]) -> Versions:
    """What the teams' own commits did, on the branches that were merged."""
    patterns, versions = submission_patterns(hub.profile), Versions()
    every = commits(hub, checkout, patterns, ("--no-merges", "--full-history"))
    for commit in sorted(every, key=lambda commit: commit.time):
        if commit.name not in main_line:
            for change in _follow_moves(versions, commit):
                versions.setdefault(change.path, []).append(Sent(change, commit.time, True))
    return versions


def _brought_by(merged: Sent, branch: list[Sent], before: list[Sent]) -> list[Sent]:
    """The team's commits that led up to a merged version: its drafts, and then itself."""
    since = before[-1].time if before else datetime.min
    known = {sent.change.commit for sent in before}
    own = [sent for sent in branch if sent.time >= since and sent.change.commit not in known]
    blobs = [sent.change.blob for sent in own]
    if merged.change.blob not in blobs:
        return [merged]
    *drafts, final = own[: blobs.index(merged.change.blob) + 1]
    # No team sent anything after it was merged, whatever their clock said.
    brought = [*(sent for sent in drafts if sent.change.blob), final]
    return [sent._replace(time=min(sent.time, merged.time)) for sent in brought]


def _is_an_import(commit: Commit) -> bool:
    """Whether a history begins with the files of several rounds, which it therefore cannot date."""
    days = {date_in_name(change.path.rpartition("/")[2]) for change in commit.changes} - {None}
    return not commit.parents and len(days) > 1


def _follow_slow_moves(versions: Versions) -> None:
    """A file that was copied in one commit and deleted in another was moved, too."""
    gone = {
        own[-2].change.blob: path
        for path, own in versions.items()
        if len(own) > 1 and own[-1].change.blob is None
    }
    for path, own in list(versions.items()):
        origin = gone.get(own[0].change.blob) if own[-1].change.blob else None
        if origin in versions and versions[origin][-2].time <= own[0].time:
            versions[path] = versions.pop(origin)[:-1] + own[1:]


def sent_versions(hub: Hub, checkout: Checkout) -> Versions:
    """Every version of each submission that the hub has ever had."""
    main_line = commits(hub, checkout, submission_patterns(hub.profile))
    has_merges = any(commit.parents > 1 for commit in main_line)
    branches = _on_branches(hub, checkout, {c.name for c in main_line}) if has_merges else {}
    versions = Versions()
    if main_line and _is_an_import(main_line[0]):
        main_line[0].changes[:] = [c._replace(is_cut=True) for c in main_line[0].changes]
    for commit in main_line:
        for change in _follow_moves(versions, commit):
            own, sent = versions.setdefault(change.path, []), Sent(change, commit.time, False)
            branch = branches.get(change.path, []) if commit.parents > 1 else []
            own += _brought_by(sent, branch, own)
    _follow_slow_moves(versions)
    return versions
