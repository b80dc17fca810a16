"""What hubscore makes of a hub, and what it lacks. Nothing is stored."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ingest.base import sql
from ingest.base.errors import FileError, counted, listing, located
from ingest.base.locations import find_total
from ingest.fetch.clone import fetch_rounds
from ingest.fetch.lfs import is_pointer
from ingest.hub.listing import HubFile, list_files, location_patterns, openable
from ingest.hub.profile import lone_baseline
from ingest.hub.recognition import Hub, links_outside
from ingest.hub.task_ids import expected_columns
from ingest.hub.truth_search import TruthGuess, guess_truth, tables_among_truth
from ingest.sources import read_source_file
from ingest.store import staging
from ingest.store.connection import open_store
from ingest.truth.choice import find_wrong_steps
from ingest.truth.editions import parts_of
from ingest.truth.files import ANY_TARGET
from ingest.truth.hub_files import stage_hub_truth
from ingest.truth.rules import HUB, own_rule, source_rule, sources_for
from ingest.truth.series import ANY_DATE, SeriesRule, Version
from ingest.truth.snapshots import snapshot_series
from ingest.truth.starter import starting_profile


class Remark(NamedTuple):
    topic: str
    status: str
    """`ok`, `note`, or `missing` for what keeps the bare command from working as it should."""
    text: str


class _TruthRead(NamedTuple):
    remarks: list[Remark]
    series: set[str]
    unusable: list[str]


def _newest_of_each(paths: list[str]) -> dict[str, int]:
    """Of a series of snapshots only the newest, with how many there are."""
    counts = dict.fromkeys(paths, 1)
    for newest, *older in snapshot_series(paths):
        counts[newest] += sum(counts.pop(path) for path in older)
    return counts


def _wrong_steps(con: sql.Connection, hub: Hub, file: HubFile) -> Iterator[Remark]:
    """The rows of a staged file that scoring drops: daily for a weekly target, or the reverse."""
    profile, entry = hub.profile, hub.profile.truth[file.truth_entry]
    is_of_rounds = expected_columns(profile).isdisjoint(("horizon", profile.end_column))
    targets: dict[str, list[str]] = {}
    for name, target in profile.targets.items():
        own = own_rule(profile, name)
        if entry.raw or not entry.may_hold(own.series) or (is_of_rounds and target.types_in_config):
            continue
        names = (own.series, ANY_TARGET) if name == profile.main_target else (own.series,)
        rule = SeriesRule(own, names, target.step)
        versions = [
            Version(version_id, stated or ANY_DATE, HUB, file.path, first, last, weekdays)
            for part in parts_of(con, f"file_id = {file.file_id}", rule.holds_series).values()
            for version_id, stated, first, last, weekdays in part
        ]
        if wrong := find_wrong_steps(con, versions, rule):
            places = [each.location for each in wrong if each.location]
            where = f" for {listing(places, 8)}" if places else ""
            targets.setdefault(f"{wrong[0].found} rows{where}", []).append(name)
    for rows, affected in targets.items():
        text = f"{file.path} has {rows}, which cannot stand for {listing(affected)}"
        yield Remark("Truth", "note", f"{text} and are not used.")


def _read_truth(con: sql.Connection, hub: Hub, files: list[HubFile]) -> _TruthRead:
    read, by_path = _TruthRead([], set(), []), {file.path: file for file in files}
    for file_id, (path, count) in enumerate(_newest_of_each(list(by_path)).items(), 1):
        file, entry = by_path[path], hub.profile.truth[by_path[path].truth_entry]
        file.file_id = file_id
        try:
            stage_hub_truth(con, hub, file, openable(file), read_source_file)
        except FileError as error:
            status = "note" if not file.escapes and is_pointer(Path(file.on_disk)) else "missing"
            text = f"Could not use {located(path, error.line, error.cause)}"
            read.remarks.append(Remark("Truth", status, text))
            read.unusable.append(path)
            continue
        ((series, first, last, versions),) = sql.rows(
            con,
            "SELECT list_sort(list_distinct(flatten(list(series)))), min(first_date), "
            "max(last_date), count(*) FROM staged_truth_versions WHERE file_id = ?",
            file_id,
        )
        names = [name or hub.profile.main_target for name in series]
        read.series.update(f"{entry.source} {name}" if entry.raw else name for name in names)
        dated = f", {counted(max(count, versions), 'version')}" * (max(count, versions) > 1)
        text = f"Uses {path}: {listing(names)}, {first} to {last}{dated}."
        text += " It stands in for an oracle-output or time-series." * entry.is_found
        read.remarks.extend([Remark("Truth", "ok", text), *_wrong_steps(con, hub, file)])
    return read


def _targets(hub: Hub, series: set[str], main: str) -> Iterator[Remark]:
    profile = hub.profile
    for name, target in profile.targets.items():
        base = target.derive_from or name
        raw = {
            f"{source} {rule.series}"
            for source in sources_for(profile, base)
            if (rule := source_rule(profile, base, source))
        }
        kinds = listing(target.types_in_config or target.output_types or ["any type"])
        text = f"{name} ({target.unit}; {kinds}){', the main one' * (name == main)}"
        if series.isdisjoint({own_rule(profile, base).series, *raw}):
            status = "missing" if name == main or not series else "note"
            yield Remark("Target", status, f"{text}: no truth in the hub's files.")
        else:
            yield Remark("Target", "ok", f"{text}.")


def _other_tables(hub: Hub, used: set[str]) -> list[str]:
    known = {path for pattern in location_patterns(hub.profile) for path in hub.root.glob(pattern)}
    paths = {path: hub.root / path for path in tables_among_truth(hub.root)}
    used = used.union(hub.profile.exclude_files)
    return [
        path
        for path, on_disk in paths.items()
        if path not in used and on_disk not in known and not links_outside(hub.root, on_disk)
    ]


def _total(con: sql.Connection, hub: Hub) -> str | None:
    values: dict[str, dict[object, float]] = {}
    for location, day, value in sql.rows(
        con,
        "SELECT location, date, arg_max(value, version_id) FROM staged_observations "
        "WHERE series IN (?, '') AND value NOTNULL AND location <> '' GROUP BY ALL",
        own_rule(hub.profile, hub.profile.main_target).series,
    ):
        values.setdefault(location, {})[day] = value
    counting = hub.geography.one_level(hub.profile.locations or values)
    return find_total({name: values.get(name, {}) for name in counting})


def _why_no_baseline(named: str | None, models: list[str]) -> str:
    if named:
        cause = f"{named} has no forecasts"
    elif rivals := [model for model in models if lone_baseline([model])]:
        cause = f"None is named, and it could be any of {listing(rivals, 8)}"
    else:
        cause = "No model's name ends in 'baseline'"
    return f"{cause}, so skill will be unscaled."


def inspect_hub(hub: Hub) -> tuple[list[Remark], str]:
    """Also return a profile to start from, which is empty if nothing is missing."""
    if hub.is_fetched:
        fetch_rounds(hub, None)
    profile, files = hub.profile, list_files(hub) if hub.root.is_dir() else []
    submissions = [file for file in files if file.kind == "submission"]
    models = sorted({file.model_id for file in submissions if file.model_id})
    named = hub.named_dates.union(filter(None, (file.named_date for file in submissions)))
    rounds = sorted(set(map(profile.reference_date, named)))
    span = f" ({rounds[0]} to {rounds[-1]})" if rounds else ""
    layers = "; ".join(hub.profile_layers) or "the store"
    remarks = [
        Remark("Hub", "ok", f"{profile.name}, read by way of {layers}."),
        Remark(
            "Rounds", "ok", f"{counted(len(rounds), 'round')}{span} in {listing(profile.folders)}."
        ),
        Remark("Models", "ok", f"{len(models)}: {listing(models, 8)}."),
    ]
    main = profile.main_target_on(rounds[-1] if rounds else profile.today())
    baseline = profile.baseline_among(models, main)
    lacks_baseline = not baseline or bool(models and baseline not in models)
    text = _why_no_baseline(baseline, models) if lacks_baseline else f"{baseline}."
    remarks.append(Remark("Baseline", "missing" if lacks_baseline else "ok", text))

    truth_files = [file for file in files if file.kind == "truth"]
    with open_store(None) as con:
        staging.begin(con)
        for table in ("truth_versions", "observations"):  # the rules for truth read these views
            con.execute(f"CREATE TEMP VIEW hub_{table} AS FROM staged_{table}")
        truth, total = _read_truth(con, hub, truth_files), _total(con, hub)
    targets = list(_targets(hub, truth.series, main))
    others = _newest_of_each(_other_tables(hub, {file.path for file in truth_files}))
    remarks += [*targets, *truth.remarks]
    if others:
        remarks.append(Remark("Truth", "note", f"Found, and not used: {listing(others, 12)}."))
    if totals := sorted(hub.geography.totals):
        remarks.append(Remark("Totals", "ok", f"Left out by default: {listing(totals)}."))
    if total:
        text = f"{total} looks like the total of the other locations, and so counts twice."
        remarks.append(Remark("Totals", "missing", text))
    if all(remark.status != "missing" for remark in remarks):
        return remarks, ""
    guesses: list[TruthGuess] = []
    if truth.unusable or any(remark.status == "missing" for remark in targets):
        unusable = (p for p in truth.unusable if not links_outside(hub.root, hub.root / p))
        guesses = guess_truth(hub.root, [*unusable, *others], profile)
    return remarks, starting_profile(hub, models if lacks_baseline else None, total, guesses)
