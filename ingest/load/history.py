"""Keeping the commits of a hub's truth files in the store, since they date its versions."""

from dataclasses import dataclass

from ingest.base import sql
from ingest.fetch.git import GitError
from ingest.fetch.history import Change, Checkout, checkout_of, commits, is_ancestor, uncommitted
from ingest.fetch.mirror import is_mirror
from ingest.hub.recognition import Hub


@dataclass(frozen=True)
class GitState:
    """What git says of a hub's folder."""

    checkout: Checkout | None = None
    failure: str | None = None
    """Git's reason, if it failed. That is never stored, so the next run asks git again."""
    is_from_bucket: bool = False

    @classmethod
    def of(cls, hub: Hub) -> "GitState":
        try:
            return cls(checkout_of(hub), is_from_bucket=is_mirror(hub.root))
        except GitError as error:
            return cls(failure=str(error))

    def key(self, hub: Hub) -> str | None:
        """Changes whenever what should be recorded does, but for uncommitted changes."""
        patterns = [entry.pattern for entry in hub.profile.truth]
        return f"{self.checkout.state} {patterns}" if self.checkout else None

    def why_history_is_missing(self) -> str | None:
        """The end of a sentence, or None if all of the history is there."""
        if self.failure:
            return f"git failed ({self.failure})"
        if self.is_from_bucket:
            return "an S3 bucket has no history (use --hub with the hub's git URL)"
        if self.checkout is None:
            return "git does not track the folder"
        return "the clone is shallow (run `git fetch --unshallow`)" if self.checkout.cut else None


@dataclass(frozen=True)
class TruthCommits:
    git: GitState
    changes: list[Change]
    are_all: bool = True
    """False if they follow on from those in the store."""


def read_truth_commits(hub: Hub, git: GitState, stored_key: str | None) -> TruthCommits:
    """Read only the new commits, if the history has just grown."""
    if git.checkout is None:
        return TruthCommits(git, [])
    patterns = [entry.pattern for entry in hub.profile.truth]
    since, _, rest = (stored_key or "").partition(" ")
    has_grown = rest == str(git.key(hub)).partition(" ")[2] and is_ancestor(hub, since)
    try:
        found = commits(hub, git.checkout, patterns, since=since if has_grown else None)
        edited = sorted(uncommitted(hub, patterns))
    except GitError as error:
        return TruthCommits(GitState(failure=str(error)), [])
    changes = [change for commit in found for change in commit.changes]
    return TruthCommits(git, changes + [Change(p, None, None, None) for p in edited], not has_grown)


def record_truth_commits(con: sql.Connection, hub_id: int, read: TruthCommits) -> None:
    outdated = "true" if read.are_all else "git_commit IS NULL"
    con.execute(f"DELETE FROM truth_commits WHERE hub_id = {hub_id} AND {outdated}")
    start = sql.value(con, f"SELECT count(*) FROM truth_commits WHERE hub_id = {hub_id}")
    names = ("path", "git_commit", "committed_at", "blob", "is_cut", "hub_id", "position")
    records = [
        dict(zip(names, (*change, hub_id, position), strict=True))
        for position, change in enumerate(read.changes, start)
    ]
    sql.append(con, "truth_commits", records)
