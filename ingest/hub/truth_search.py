"""Finding the truth of a hub that keeps it under a name of its own.

Each table that has dates and numbers gives a guess at how to read it. A guess is used unasked only
if it has no rival and leaves nothing in doubt.
"""

import glob
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ingest.base.cells import column_key, is_blank
from ingest.base.dates import DateReader
from ingest.base.errors import FileError, listing
from ingest.base.weeks import date_in_name, without_date
from ingest.hub.config import ROUND_COLUMNS
from ingest.hub.file_names import is_table
from ingest.hub.hubverse import END_COLUMNS, STANDARD_NAMES, TRUTH_FILES
from ingest.hub.profile import Profile
from ingest.hub.settings import Settings
from ingest.hub.task_ids import TargetNamer, expected_columns, is_scenario_column, target_columns
from ingest.tables.content import EmptyFileError
from ingest.tables.reader import read_table
from ingest.tables.table import Table

TARGET_DATA = "target-data"
TRUTH_FOLDERS = (TARGET_DATA, "data-truth", "truth-data", "auxiliary-data/target-data*")
_STANDARD = re.compile(rf"{TARGET_DATA}/({'|'.join(STANDARD_NAMES)})[./]")
_MOST_FILES_TRIED = 30
_ROWS_TRIED = 500
_SAME_THING = {"influenza": "flu", "sarscov2": "covid", "covid19": "covid", "percent": "pct"}
_USUAL_VALUES = ("oracle_value", "observation", "value", "observed")
_NO_OBSERVATION = re.compile(r"(.*_)?(pop|population|year|week|epiweek|horizon|id|unnamed.*)|")
_PLACE = re.compile(r"(.*_)?(location|fips|state|region|geo|country|county|code)(_.*)?")
_TARGET = re.compile(r"target_(variable|id|name)|variable|signal|outcome|indicator")
_TELL_ROWS_APART = ("as_of", "horizon", "output_type", "output_type_id", *ROUND_COLUMNS)


class TruthGuess(NamedTuple):
    pattern: str
    date_column: str
    location_column: str | None
    value_columns: dict[str, str]
    """Empty for a long table, which names its targets in a column."""
    doubt: str | None
    """What a person must settle before it can be used."""

    @property
    def settings(self) -> Settings:
        """As an entry of a profile's `truth`."""
        return {key: given for key, given in self._asdict().items() if given and key != "doubt"}

    def __str__(self) -> str:
        return f"{self.pattern} ({self.doubt})" if self.doubt else self.pattern


def has_standard_truth(root: Path) -> bool:
    found = (path for entry in TRUTH_FILES for path in root.glob(entry["pattern"]))
    return any(is_table(path.name) for path in found)


def tables_among_truth(root: Path) -> list[str]:
    """The tables in the folders where hubs keep their truth."""
    found = (path for folder in TRUTH_FOLDERS for path in root.glob(f"{folder}/**/*"))
    return sorted(p.relative_to(root).as_posix() for p in found if is_table(p.name) and p.is_file())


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
    *folders, name = glob.escape(path).split("/")
    if date_in_name(name):
        bare = without_date(name)
        at = next(
            (n for n, (a, b) in enumerate(zip(name, bare, strict=False)) if a != b), len(bare)
        )
        name = f"{bare[:at]}*{bare[at:]}"
    return "/".join([*(re.sub(r"\d{4}([_-]\d{2,4})*", "*", f) for f in folders), name])


class _Candidate:
    """A table that may be truth, and the columns that could play each part."""

    def __init__(self, table: Table, profile: Profile) -> None:
        self._table, self._profile = table, profile
        self._cells = {
            name: [cell for cell in dict.fromkeys(table.cells(name)) if not is_blank(cell)]
            for name in table.columns
        }
        filled = {name: cells[:_ROWS_TRIED] for name, cells in self._cells.items() if cells}
        self._numbers = [name for name, cells in filled.items() if all(map(_is_number, cells))]
        others = {name: cells for name, cells in filled.items() if name not in self._numbers}
        dated = [n for n, own in others.items() if n != "as_of" and all(map(DateReader(own), own))]
        usual = (profile.truth_date_column, profile.end_column, *END_COLUMNS)
        self.dates = [name for name in usual if name and name in dated][:1] or dated
        self.places = self._place_columns()
        self.targets = [name for name in target_columns(profile) or ["target"] if name in filled]
        taken = {*self.places, *profile.other_tasks}
        numbers = [n for n in self._numbers if n not in taken and not _NO_OBSERVATION.fullmatch(n)]
        self.values = [name for name in _USUAL_VALUES if name in filled][:1] or numbers

    def _place_columns(self) -> list[str]:
        """Those that hold the hub's locations, the fullest first. Any count may look like FIPS."""
        spell, listed = self._profile.geography.spell, set(self._profile.locations)
        matches = {
            name: len(listed.intersection(map(spell, cells)))
            for name, cells in self._cells.items()
            if name not in _USUAL_VALUES and (name not in self._numbers or _PLACE.fullmatch(name))
        }
        if "location" in matches and (matches["location"] or not listed):
            return ["location"]
        return sorted(filter(matches.get, matches), key=lambda name: -matches[name])

    def _doubt_of_places(self) -> str | None:
        profile, spell = self._profile, self._profile.geography.spell
        if "location" not in expected_columns(profile):
            return None
        if not self.places:
            is_of_one = len(profile.locations) == 1 and not any(map(_PLACE.fullmatch, self._cells))
            return None if is_of_one else "no column holds the hub's locations"
        for row in set(zip(*map(self._table.cells, self.places), strict=True)):
            if len(set(map(spell, row)).intersection(profile.locations)) > 1:
                return f"any of {listing(self.places)} could be the location"
        return None

    def _doubt_of_targets(self, values: dict[str, str]) -> str | None:
        known, namer = self._profile.targets, TargetNamer(self._profile)
        if self.targets:
            named = map(namer, set(zip(*map(self._table.cells, self.targets), strict=True)))
            if known.keys().isdisjoint(named):
                return "it names none of the hub's targets"
            return f"its values are not called {listing(_USUAL_VALUES)}" if values else None
        if all(column == column_key(target) for column, target in values.items()):
            return None
        if len(self.values) > 1:
            return "it does not say which column holds which target"
        for name in filter(_TARGET.fullmatch, self._cells):
            if not set(map(namer.by_name, self._cells[name])) <= set(values.values()):
                return f"its column {name} may name other targets"
        return "it does not say which target it is of" if len(known) > 1 else None

    def _doubt_of_rows(self) -> str | None:
        """A stray conflict is a slip. Many mean that a column which we do not read divides them."""
        tasks = self._profile.other_tasks
        needed = (n for n in tasks if n not in ROUND_COLUMNS and not is_scenario_column(n))
        if absent := [name for name in needed if name not in self._cells]:
            return f"it has no column {listing(absent)}"
        further = (name for name in (*tasks, *_TELL_ROWS_APART) if name in self._cells)
        keys = list(
            map(self._table.cells, (*self.dates, *self.places[:1], *self.targets, *further))
        )
        observations = len(set(zip(*keys, strict=True)))
        answers = len(set(zip(*keys, self._table.cells(self.values[0]), strict=True)))
        return (
            "it has several values for one observation" if answers > 1.05 * observations else None
        )

    def doubt(self, values: dict[str, str]) -> str | None:
        if len(self.dates) > 1:
            return f"any of {listing(self.dates)} could be the date"
        if self.dates[0] in ROUND_COLUMNS and "horizon" in self._cells:
            return f"{self.dates[0]} may date a round, not an observation"
        return self._doubt_of_places() or self._doubt_of_targets(values) or self._doubt_of_rows()


def _guess(root: Path, path: str, profile: Profile) -> TruthGuess | None:
    table = read_table(root / path, {"date", *_USUAL_VALUES, *expected_columns(profile)})
    found = _Candidate(table, profile)
    if not found.dates or not found.values:
        return None
    values: dict[str, str] = {}
    if not (found.targets and found.values[0] in _USUAL_VALUES):
        values = {c: t for t in profile.targets if (c := column_key(t)) in found.values}
        values = values or _pair_with_targets(found.values, list(profile.targets), path)
        values = values or {found.values[0]: profile.main_target}
    location = next(iter(found.places), None)
    return TruthGuess(_as_pattern(path), found.dates[0], location, values, found.doubt(values))


def _is_on_top(path: str) -> bool:
    return path.rpartition("/")[0] == TARGET_DATA


def _in_order_of_trial(paths: Iterable[str]) -> list[str]:
    """The newest stands for its snapshots or seasons."""
    newest = {_as_pattern(path): path for path in sorted(paths)}
    return sorted(newest.values(), key=lambda path: not _is_on_top(path))


def tables_to_try(paths: Iterable[str]) -> list[str]:
    """Of all the files of a remote hub, those that the search needs. None, if it has its truth."""
    folders = [f"{folder}/*" for folder in TRUTH_FOLDERS]
    tables = [p for p in paths if any(fnmatchcase(p, f) for f in folders) and is_table(p)]
    return [] if any(map(_STANDARD.match, tables)) else _in_order_of_trial(tables)


def guess_truth(root: Path, paths: Iterable[str], profile: Profile) -> list[TruthGuess]:
    """How some of a hub's tables might be read."""
    tried = _in_order_of_trial(paths)
    guesses, unread = list[TruthGuess](), tried[_MOST_FILES_TRIED:]
    for path in tried[:_MOST_FILES_TRIED]:
        try:
            guesses += filter(None, [_guess(root, path, profile)])
        except EmptyFileError:
            continue
        except FileError:
            unread.append(path)
    # A table that was not read may be the real truth, unless it would be outranked.
    lone = lone_truth(guesses)
    if lone and (rivals := [p for p in unread if _is_on_top(p) or not _is_on_top(lone.pattern)]):
        doubt = f"{listing(rivals, 3)} could not be tried, and may be the truth instead"
        guesses[guesses.index(lone)] = lone._replace(doubt=doubt)
    return guesses


def lone_truth(guesses: list[TruthGuess]) -> TruthGuess | None:
    """The guess that is beyond doubt. A file directly in target-data/ outranks any other."""
    rivals = [guess for guess in guesses if _is_on_top(guess.pattern)] or guesses
    return rivals[0] if len(rivals) == 1 and not rivals[0].doubt else None
