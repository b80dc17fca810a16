"""Notes on observations: why some are missing, and which deserve a second look."""

from collections.abc import Collection, Iterator
from datetime import date

import numpy as np
import pandas as pd

from ingest.base.locations import find_total
from ingest.hub.profile import Target
from ingest.workspace.truth import Observations
from scoring.forecasts.tasks import texts
from scoring.observed.matching import match
from scoring.request import notes
from scoring.request.notes import Note

_TIME = ("reference_date", "horizon", "target_end_date")


def _places(tasks: pd.DataFrame, values: pd.Series | None = None) -> tuple[str, ...]:
    """Each distinct place and week, such as "06 on 2024-01-06", with its value if given."""
    columns = [name for name in tasks if name not in _TIME]
    where = [texts(tasks[name]).fillna("") for name in columns]
    days = texts(tasks["target_end_date"]).fillna("no date")
    shown = [""] * len(tasks) if values is None else [f" ({value})" for value in values]
    rows = zip(days, shown, *where, strict=True)
    return tuple(dict.fromkeys(f"{' '.join(w)} on {day}{v}".strip() for day, v, *w in rows))


def _other_weekday(missing: pd.DataFrame, table: pd.DataFrame) -> Iterator[Note]:
    asked, given = missing["target_end_date"].dropna(), table["target_end_date"].dropna()
    if len(asked) and asked.dt.day_of_week.nunique() == 1:
        others = given[given.dt.day_of_week != asked.iloc[0].weekday()]
        if len(others) and others.dt.day_of_week.nunique() == 1:
            example, wanted = others.iloc[0], asked.iloc[0]
            yield notes.OtherWeekday(f"{example:%A}", f"{example:%Y-%m-%d}", f"{wanted:%A}")


def _matching_nothing(
    missing: pd.DataFrame, tasks: pd.DataFrame, table: pd.DataFrame, listed: Collection[str]
) -> Iterator[Note]:
    for name in (name for name in tasks if name in table and name not in _TIME):
        if table[name].isna().any():
            continue
        given = set(texts(table[name]).dropna())
        if absent := sorted(set(texts(missing[name]).dropna()) - given):
            strangers = given - set(texts(tasks[name])) - {"", *listed}
            yield notes.NothingMatches(name, tuple(absent), tuple(sorted(strangers)))


def why_missing(
    tasks: pd.DataFrame, found: pd.DataFrame, known: Observations, listed: Collection[str]
) -> Iterator[Note]:
    """The causes other than time. `listed` are the locations that the hub knows."""
    if known.hidden_history:
        yield notes.HistoryHidden(known.hidden_history)
    if wrong := known.wrong_steps:
        yield notes.WrongStep(wrong[0].origin, wrong[0].found, str(wrong[0].example))
    if (is_conflict := found["conflict"].notna()).any():
        files = {known.versions[n].origin for n in found.loc[is_conflict, "version"]}
        places = _places(tasks[is_conflict], found.loc[is_conflict, "conflict"])
        yield notes.TwoValues(tuple(sorted(files)), places)
    missing = tasks[(found["version"] < 0) & ~found["is_excluded"]]
    if missing.empty or known.table.empty:
        return
    if len(known.overruled):
        elsewhere = missing[match(missing, known.overruled)["observation"].notna()]
        if len(elsewhere):
            yield notes.OracleLacks(len(elsewhere), _places(elsewhere))
    yield from _other_weekday(missing, known.table)
    yield from _matching_nothing(missing, tasks, known.table, listed)


def second_looks(
    tasks: pd.DataFrame, found: pd.DataFrame, known: Observations, target: Target
) -> Iterator[Note]:
    """For the observations that are used, of a target that is not derived."""
    is_used = (found["version"] >= 0) & ~found["is_excluded"] & found["conflict"].isna()
    is_used &= found["observation"].notna() | found["category"].notna()
    tasks, found = tasks[is_used], found[is_used]
    values, days = found["observation"], tasks["target_end_date"]
    if (target.unit == "count" or not target.may_be_negative) and (is_odd := values < 0).any():
        yield notes.NegativeObservations(_places(tasks[is_odd], values[is_odd].map("{:g}".format)))
    if target.unit == "proportion" and (is_odd := (values > 1) & np.isfinite(values)).any():
        yield notes.AboveOne(_places(tasks[is_odd], values[is_odd].map("{:g}".format)))
    for caveat in target.caveats:
        if affected := int(days.between(*pd.to_datetime([caveat.start, caveat.end])).sum()):
            yield notes.Caveat(affected, caveat.text)

    used = [known.versions[position] for position in found["version"].tolist()]
    newest = max((version.as_of for version in used), default=date.min)
    if known.oracle_span and known.oracle_span.end:
        last = known.oracle_span.end
        if later := int((days.to_numpy("datetime64[D]") > np.datetime64(last)).sum()):
            yield notes.AfterTheOracle(later, str(last))
    elif older := [version for version in used if version.as_of < newest]:
        yield notes.FromEarlierVersion(len(older), tuple(sorted({v.source for v in older})))


def counted_twice(tasks: pd.DataFrame, found: pd.DataFrame) -> Iterator[Note]:
    """A location that seems to be the total of the others that are scored with it."""
    if "location" not in tasks:
        return
    others = [name for name in tasks if name not in (*_TIME[:2], "location")]
    rows = tasks.assign(value=found["observation"]).dropna(subset=["location", "value"])
    rows = rows.drop_duplicates(["location", *others])
    rows = rows.assign(week=rows.groupby(others, dropna=False).ngroup())
    values: dict[str, dict[object, float]] = {}
    for location, week, value in rows[["location", "week", "value"]].to_numpy().tolist():
        values.setdefault(location, {})[week] = value
    if total := find_total(values):
        yield notes.CountedTwice(total)
