"""A `hubscore.toml` to start from, guessed from a hub's files. A person must check it."""

import json
import re
from typing import NamedTuple

from ingest.base.cells import is_blank
from ingest.base.dates import DateReader
from ingest.base.errors import FileError, listing
from ingest.base.weeks import without_date
from ingest.hub.recognition import Hub, links_outside
from ingest.hub.task_ids import expected_columns
from ingest.tables.reader import read_table
from ingest.truth.snapshots import snapshot_date

_ROWS_TRIED = 500
_SAME_THING = {"influenza": "flu", "sarscov2": "covid", "covid19": "covid", "percent": "pct"}
_USUAL_VALUES = ("value", "observation", "oracle_value")


class TruthGuess(NamedTuple):
    pattern: str
    date_column: str
    location_column: str | None
    value_columns: dict[str, str]
    """Empty for a long table, which names its targets in a column."""


def _words(text: str) -> set[str]:
    return {_SAME_THING.get(word, word) for word in re.findall(r"[a-z0-9]+", text.lower())}


def _pair_with_targets(columns: list[str], targets: list[str], path: str) -> dict[str, str]:
    """Give each target the column that shares most words with it, if no other target does."""

    def best(text: str, choices: list[str]) -> str | None:
        shared = {choice: len(_words(text) & _words(choice)) for choice in choices}
        top = [choice for choice, n in shared.items() if n == max(shared.values())]
        return top[0] if len(top) == 1 else None

    if len(columns) == 1:
        return {columns[0]: best(f"{columns[0]} {path}", targets) or targets[0]}
    pairs = ((best(target, columns), target) for target in targets)
    return {
        column: target for column, target in pairs if column and best(column, targets) == target
    }


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[0-9.,]+(e[+-]?[0-9]+)?", text, re.IGNORECASE))


def _as_pattern(path: str) -> str:
    """So that it also fits the snapshots and seasons to come."""
    *folders, name = path.split("/")
    if snapshot_date(path):
        bare = without_date(name)
        at = next(
            (n for n, (a, b) in enumerate(zip(name, bare, strict=False)) if a != b), len(bare)
        )
        name = f"{bare[:at]}*{bare[at:]}"
    return "/".join([*(re.sub(r"\d{4}([_-]\d{2,4})*", "*", f) for f in folders), name])


def guess_truth_columns(hub: Hub, path: str) -> TruthGuess | None:
    profile, on_disk = hub.profile, hub.root / path
    try:
        if links_outside(hub.root, on_disk):
            return None
        table = read_table(on_disk, {"date", *_USUAL_VALUES, *expected_columns(profile)})
        cells = {
            n: {c for c in table.cells(n)[:_ROWS_TRIED] if not is_blank(c)} for n in table.columns
        }
        numbers = [name for name, own in cells.items() if own and all(map(_is_number, own))]
        dated = (n for n, own in cells.items() if own and n not in (*numbers, "as_of"))
        date_column = next((n for n in dated if all(map(DateReader(cells[n]), cells[n]))), None)
    except FileError:
        return None
    matches = {
        name: len(set(map(profile.geography.spell, own)).intersection(profile.locations))
        for name, own in cells.items()
    }
    location = max(matches, key=lambda name: matches[name]) if any(matches.values()) else None
    numbers = [name for name in numbers if name != location]
    numbers = [name for name in numbers if name in _USUAL_VALUES][:1] or numbers
    if not date_column or not numbers:
        return None
    if "target" in cells and numbers[0] in _USUAL_VALUES:
        return TruthGuess(_as_pattern(path), date_column, location, {})
    values = _pair_with_targets(numbers, list(profile.targets), path)
    return TruthGuess(
        _as_pattern(path), date_column, location, values or {numbers[0]: profile.main_target}
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def starting_profile(
    hub: Hub, models: list[str] | None, total: str | None, truth: list[TruthGuess]
) -> str:
    """`models` are given if the hub lacks a baseline."""
    lines = ["# hubscore.toml. These are guesses: check each line."]
    if models is not None:
        likely = [name for name in models if re.search("(?i)base|naive|flat|persist", name)]
        lines.append(f"# baseline = {_quoted(next(iter(likely or models), 'TEAM-MODEL'))}")
    if total:
        lines.append(f"totals = [{_quoted(total)}]")
    elif not hub.geography.totals and len(hub.profile.locations) > 2:
        names = listing(map(_quoted, hub.profile.locations), 20)
        lines.append(f"# totals = []  # any that sum others, among {names}")
    for guess in {guess.pattern: guess for guess in truth}.values():
        lines += ["", "[[truth]]", f"pattern = {_quoted(guess.pattern)}"]
        lines.append(f"date_column = {_quoted(guess.date_column)}")
        if guess.location_column:
            lines.append(f"location_column = {_quoted(guess.location_column)}")
        if pairs := [f"{_quoted(c)} = {_quoted(t)}" for c, t in guess.value_columns.items()]:
            lines.append(f"value_columns = {{ {', '.join(pairs)} }}")
    return "\n".join(lines) + "\n"
