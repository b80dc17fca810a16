"""Tasks as a table, and which of them a request selects."""

import json

import numpy as np
import pandas as pd

from ingest import sql
from ingest.errors import counted, listing, unknown
from ingest.locations import one_level, state_code
from ingest.submissions.tasks import plain_value
from ingest.workspace import Workspace
from scoring.about import About
from scoring.options import ALL, Request

STORED_COLUMNS = (
    "reference_date",
    "horizon",
    "target_end_date",
    "location",
    "age_group",
    "other_tasks",
)
SAME_TASK = " AND ".join(f"f.{name} IS NOT DISTINCT FROM t.{name}" for name in STORED_COLUMNS)
ALL_AGES = "0-130"
ALONG_A_TRAJECTORY = ("horizon", "target_end_date")


def unpack(table: pd.DataFrame) -> pd.DataFrame:
    """Give each of `other_tasks` a column, and drop the optional columns that are empty."""
    packed = table.pop("other_tasks")
    parsed = {text: json.loads(text) for text in packed.dropna().unique()}
    for name in sorted({name for values in parsed.values() for name in values}):
        table[name] = packed.map({text: values.get(name) for text, values in parsed.items()})
    empty = [name for name in ("location", "age_group") if table[name].isna().all()]
    return table.drop(columns=empty)


def texts(column: pd.Series) -> pd.Series:
    """A task column as users write it."""
    spelled = {value: str(value).removesuffix(" 00:00:00") for value in column.dropna().unique()}
    return column.astype(object).map(spelled)


class Reasons:
    """Why each of some tasks or forecasts is left out. The first reason given stands."""

    def __init__(self, size: int) -> None:
        self.codes = np.zeros(size, np.int8)
        self.names = [""]

    @property
    def kept(self) -> np.ndarray:
        return np.asarray(self.codes == 0)

    def leave_out(self, which: object, reason: str) -> None:
        """`which` is a mask or an array of positions."""
        chosen = np.zeros(len(self.codes), bool)
        chosen[np.asarray(which)] = True
        if reason not in self.names:
            self.names.append(reason)
        self.codes[chosen & self.kept] = self.names.index(reason)

    def spread(self, index: np.ndarray) -> "Reasons":
        """The reasons of tasks, for the forecasts whose task numbers are `index`."""
        spread = Reasons(0)
        spread.codes, spread.names = self.codes[index], list(self.names)
        return spread

    def tally(self, about: About) -> None:
        for code, name in enumerate(self.names[1:], 1):
            about.count(name, int((self.codes == code).sum()))


def _default(name: str, present: set[str], workspace: Workspace) -> set[str]:
    if name == "location":
        return one_level(present - set(workspace.profile.skip_locations) or present)
    if name == "horizon":
        return {horizon for horizon in present if int(horizon) >= 0}
    return {ALL_AGES} if name == "age_group" and ALL_AGES in present else present


def _named(
    name: str, given: tuple[str, ...], present: set[str], workspace: Workspace, about: About
) -> set[str]:
    values = {plain_value(text) or text for text in given}
    known = present
    if name == "location":
        listed = sql.column(workspace.con, "SELECT DISTINCT location FROM hub_populations")
        known = present | {*workspace.profile.locations, *listed}
        by_case = {location.casefold(): location for location in sorted(known)}
        spelled = map(workspace.profile.spell_location, given)
        values = {by_case.get(text.casefold()) or state_code(text) or text for text in spelled}
    absent = sorted(values - present)
    strangers = [value for value in absent if value not in known and name != "horizon"]
    if strangers or not values & present:
        ordered = sorted(present, key=int if name == "horizon" else str)
        raise unknown(name.replace("_", " "), (strangers or absent)[0], ordered)
    if absent:
        about.note(f"There is nothing for {name.replace('_', ' ')} {listing(absent)}.")
    return values


def choose_tasks(
    tasks: pd.DataFrame, request: Request, workspace: Workspace, about: About
) -> Reasons:
    """Apply the request's filters and, to the columns without one, the defaults."""
    reasons = Reasons(len(tasks))
    for name in sorted(request.filters.keys() - set(tasks.columns)):
        if request.filters[name] != ALL:
            raise unknown("task column", name, tasks.columns)
    defaulted = () if request.keep_all else ("location", "horizon", "age_group")
    for name in dict.fromkeys([*defaulted, *request.filters]):
        given = request.filters.get(name)
        if name not in tasks or given == ALL:
            continue
        column = texts(tasks[name])
        present = set(column.dropna().unique())
        if given:
            kept = column.isin(_named(name, given, present, workspace, about))
        else:
            kept = column.isin(_default(name, present, workspace)) | column.isna()
        reasons.leave_out(~kept, f"at other {name.replace('_', ' ')}s".replace("ss", "ses"))
    if published := request.published:
        out = tasks["target_end_date"] > pd.Timestamp(published.last_target_date)
        for location, rounds in published.without.items():
            days = [pd.Timestamp(day) for day in rounds]
            out |= (tasks["location"] == location) & tasks["reference_date"].isin(days)
        reasons.leave_out(out, "outside the published table")
    return reasons


def renumbered(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct small numbers, and each one's position among them. Far leaner than `unique`."""
    is_present = np.bincount(numbers) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present, dtype=np.int32) - 1)[numbers]


def describe(tasks: pd.DataFrame) -> str:
    """The rounds, locations and other values of some tasks, in a line."""
    rounds = tasks["reference_date"]
    first, last = rounds.min().date(), rounds.max().date()
    span = f"{first} to {last}" if first != last else str(first)
    parts = [f"{counted(rounds.nunique(), 'round')} ({span})"]
    for name in tasks.columns.difference(
        ["target", "reference_date", "target_end_date"], sort=False
    ):
        values = sorted(tasks[name].dropna().unique())
        label = name.replace("_", " ")
        if len(values) > 6:
            parts.append(counted(len(values), label))
        elif values:
            parts.append(f"{label}{'s' * (len(values) > 1)} {listing(values)}")
    return "; ".join(parts)
