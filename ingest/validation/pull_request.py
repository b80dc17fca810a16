"""Checking everything that a pull request changed, under the rules as they were before it."""

import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path, PurePosixPath

from ingest.base.dates import iso_date
from ingest.base.errors import UsageError
from ingest.base.sql import path_text
from ingest.fetch.git import Git, GitError
from ingest.fetch.history import edited_since
from ingest.hub.config import listed_dates
from ingest.hub.listing import location_patterns
from ingest.hub.recognition import OWN_PROFILE, Hub, recognise
from ingest.truth.snapshots import fits_pattern
from ingest.validation.files import FileChecker
from ingest.validation.findings import Finding, Findings
from ingest.validation.models import is_metadata
from ingest.validation.names import read_name
from ingest.validation.submission import WrittenSubmission

_VERBS = {"A": "added", "D": "deleted"}
_PAPERWORK = ("readme", "license", "licence", ".gitkeep")
_PAPERWORK_SUFFIXES = ("", ".md", ".txt")


def _commit_of(root: Path, ref: str) -> str:
    try:
        return Git(root)("rev-parse", "--verify", "--end-of-options", f"{ref}^{{commit}}").strip()
    except GitError as error:
        raise UsageError(
            f"--changed-since takes a commit of the hub's checkout, and git cannot give '{ref}' "
            f"in {root} ({error}). In GitHub Actions, check out with fetch-depth: 2."
        ) from error


def _write(root: Path, commit: str, path: str, folder: Path) -> Path:
    target = folder.joinpath(*(part for part in PurePosixPath(path).parts if part != ".."))
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(Git(root).bytes("cat-file", "blob", f"{commit}:./{path}"))
    return target


def _hub_at(root: Path, commit: str, profile: Path | None, folder: Path) -> Hub:
    """The hub in `root`, held to the configuration and profile of an earlier commit."""
    tree = Git(root)("ls-tree", "-r", "--name-only", "-z", commit).split("\0")[:-1]
    for path in tree:
        if path == OWN_PROFILE or path.startswith("hub-config/"):
            _write(root, commit, path, folder)
    if profile and profile.resolve().is_relative_to(root):
        inside = profile.resolve().relative_to(root).as_posix()
        profile = _write(root, commit, inside, folder) if inside in tree else None
    hub = recognise(folder, profile, lambda p: any(f"{f}/".startswith(f"{p}/") for f in tree))
    for path in tree:
        if any(fits_pattern(path, pattern) for pattern in location_patterns(hub.profile)):
            _write(root, commit, path, folder)
    return replace(hub, root=root, rules_root=folder)


def _changes(hub: Hub, commit: str) -> tuple[str, dict[str, str]]:
    """Where the branch left that commit's line, and git's letter for each file changed since."""
    try:
        base = Git(hub.root)("merge-base", commit, "HEAD").strip()
    except GitError:
        base = commit  # a shallow clone may not reach back so far
    new = Git(hub.root)("ls-files", "--others", "--exclude-standard", "-z").split("\0")[:-1]
    return base, edited_since(hub, base) | dict.fromkeys(new, "A")


def _window(hub: Hub, path: Path, submission: WrittenSubmission | None) -> tuple[date, date] | None:
    named, _ = read_name(path, hub)
    if (entry := named.entry) is None:
        due = hub.profile.deadline(named.day) if named.day else None
        return (date.min, due.date()) if due else None
    counted_from = named.day
    if entry.due_column and entry.due_column != entry.id_column:
        rows = submission.table if submission else None
        cells = rows.cells(entry.due_column) if rows and entry.due_column in rows.columns else []
        stated = sorted(filter(None, map(iso_date, set(cells))))
        listed = listed_dates(entry.tasks, entry.due_column)
        counted_from = next(iter(listed if len(listed) == 1 else stated), named.day)
    return entry.window(counted_from)


def _check_window(
    hub: Hub, path: Path, letter: str, submission: WrittenSubmission | None, findings: Findings
) -> None:
    window, today = _window(hub, path, submission), hub.profile.today()
    verb, round_id = _VERBS.get(letter, "changed"), read_name(path, hub)[0].round_id
    if window is None and letter != "A":
        text = f"the file was {verb}, and no window is known for its round. Restore it"
        findings.add("window", text)
    elif window and not window[0] <= today <= window[1]:
        when = f"closed on {window[1]}" if today > window[1] else f"opens on {window[0]}"
        text = f"the file was {verb}, but round {round_id} {when}. Undo this, or ask the hub"
        findings.add("window", text)


def _is_paperwork(path: Path) -> bool:
    return path.name.lower().startswith(_PAPERWORK) and path.suffix.lower() in _PAPERWORK_SUFFIXES


def check_changes(root: Path, ref: str, profile: Path | None) -> dict[str, list[Finding]]:
    root = root.resolve()
    commit, checked = _commit_of(root, ref), {}
    with tempfile.TemporaryDirectory(prefix="hubscore-") as name:
        scratch = Path(name).resolve()
        (scratch / "rules").mkdir()
        hub = _hub_at(root, commit, profile, scratch / "rules")
        checker, (base, changes) = FileChecker(hub), _changes(hub, commit)
        tops = {pattern.partition("/")[0] for pattern in hub.profile.metadata}
        for inside, letter in sorted(changes.items()):
            path, findings = root / inside, Findings(path_text(inside))
            is_output = any(inside.startswith(f"{folder}/") for folder in hub.profile.folders)
            if inside == OWN_PROFILE or inside.startswith("hub-config/"):
                text = f"this changes the hub's rules, and those of {ref} were used. Review it"
                findings.add("rules", text, severity="warning")
            elif _is_paperwork(path) or not (is_output or inside.partition("/")[0] in tops):
                continue
            elif is_output and not is_metadata(path):
                is_update = letter == "M" and hub.profile.guide.retractions
                previous = _write(root, base, inside, scratch / "before") if is_update else None
                read = None if letter == "D" else checker.check_submission(path, findings, previous)
                _check_window(hub, path, letter, read, findings)
            elif letter != "D":
                checker.check_metadata(path, findings)
            elif not any(path.with_suffix(suffix).exists() for suffix in (".yml", ".yaml")):
                findings.add("metadata", "a model's metadata was deleted. Restore it")
            checked[findings.file] = findings.in_order()
    return checked
