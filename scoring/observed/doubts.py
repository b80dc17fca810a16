"""Notes on observations: why some are missing, and which deserve a second look."""

import re
from collections.abc import Collection, Iterator
from datetime import date

import numpy as np
import pandas as pd

from ingest.base.errors import counted, listing
from ingest.base.locations import find_total
from ingest.hub.geography import Geography
from ingest.hub.profile import Target
from ingest.workspace.truth import FILE, HUB, Observations, days_observed, texts
from scoring.forecasts.tasks import ALL_AGES
from scoring.request.account import Account, Note, Topic, noted
from scoring.request.scales import NATURAL, Scale

_TIME = ("reference_date", "horizon", "target_end_date")


def _places(tasks: pd.DataFrame, values: pd.Series | None = None) -> str:
    """A few places and weeks, such as "06 on 2024-01-06", each with its value if given."""
    where = [texts(tasks[name]).fillna("") for name in tasks if name not in _TIME]
    days = texts(days_observed(tasks)).fillna("no date")
    shown = [""] * len(tasks) if values is None else [f" ({value})" for value in values]
    rows = zip(days, shown, *where, strict=True)
    return listing(dict.fromkeys(f"{' '.join(w)} on {day}{v}".strip() for day, v, *w in rows), 3)


def history_hidden(files: Collection[str]) -> str:
    return (
        f"What {listing(files, 3)} said at that time could not be known: that takes a git "
        "checkout with the hub's whole history."
    )


def wrong_step(known: Observations) -> str:
    """Which rows were dropped for being daily where weeks are needed, or the reverse."""
    first = known.wrong_steps[0]
    alike = (w for w in known.wrong_steps if (w.origin, w.found) == (first.origin, first.found))
    places = [wrong.location for wrong in alike if wrong.location]
    where = f" for {listing(places, 8)}" if places else ""
    return (
        f"{first.origin} has {first.found} rows (from {first.example}){where}, which cannot stand "
        "for this target's values and were not used. In their place, pass --truth FILE with one "
        "row for each date that is forecast."
    )


def lost_to_wrong_step(tasks: pd.DataFrame, known: Observations) -> pd.Series:
    """The tasks of places that have no other rows than those. They need no further cause."""
    dropped = {wrong.location for wrong in known.wrong_steps}
    if not dropped or "location" not in tasks:
        return pd.Series(bool(dropped) and not len(known.rows), tasks.index)
    places = tasks["location"]
    is_dropped = places.isin(dropped) | (None in dropped)
    return is_dropped & ~places.isin(known.rows.keys.get("location", ()))


def other_weekday(tasks: pd.DataFrame, known: Observations) -> Iterator[str]:
    """For a weekly target: weeks that the truth and the forecasts name by different days."""
    tasks = tasks[~lost_to_wrong_step(tasks, known)]
    asked, given = tasks["target_end_date"].dropna(), known.rows.keys["target_end_date"].dropna()
    if asked.empty or given.empty:
        return
    usual = asked[asked.dt.day_of_week == asked.dt.day_of_week.mode()[0]].iloc[0]
    if len(others := given[~given.dt.day_of_week.isin(asked.dt.day_of_week.unique())]):
        yield (
            f"The truth names weeks by a {others.iloc[0]:%A} (such as {others.iloc[0]:%Y-%m-%d}), "
            f"but the forecasts by a {usual:%A}, so those weeks do not meet. Date each row by its "
            f"week's {usual:%A}."
        )
    elif len(others := asked[~asked.dt.day_of_week.isin(given.dt.day_of_week.unique())]):
        yield (
            f"Some forecasts name weeks by a {others.iloc[0]:%A} (such as "
            f"{others.iloc[0]:%Y-%m-%d}), and the truth does not, so those weeks do not meet."
        )


def _matching_nothing(
    missing: pd.DataFrame, tasks: pd.DataFrame, keys: pd.DataFrame, listed: Collection[str]
) -> Iterator[str]:
    """Values that the truth lacks altogether, and those that only the truth has."""
    for name in (name for name in tasks if name in keys and name not in _TIME):
        if keys[name].isna().any():
            continue
        given = set(texts(keys[name]))
        strangers = sorted(given - set(texts(tasks[name])) - {"", *listed})
        shown = listing(map(repr, strangers), 5)
        if absent := sorted(set(texts(missing[name]).dropna()) - given):
            other = f" It has {shown}, which no task matches." if strangers else ""
            yield f"The truth has nothing for {name} {listing(absent, 8)} in these weeks.{other}"


def _respelt(missing: pd.DataFrame, known: Observations, geography: Geography) -> Iterator[str]:
    """Places whose weeks the truth has under another spelling."""
    if "location" not in missing or "location" not in known.rows.keys:
        return
    given = set(known.rows.keys["location"].dropna())
    twins = {
        place: other
        for place in missing["location"].dropna().unique()
        for other in geography.spellings(place, given - {place})
    }
    if twins:
        tasks = missing[missing["location"].isin(twins)]
        found = known.look_up(tasks.assign(location=tasks["location"].map(twins)))
        places = tasks.loc[found["version"] >= 0, "location"].unique()
        if pairs := [f"'{place}' is '{twins[place]}'" for place in places]:
            yield (
                "Some forecasts count as not yet observed because the truth spells their place "
                f"otherwise: {listing(pairs, 8)}. To score them, pass a --truth file that spells "
                "it as they do."
            )


def _at_other_horizons(missing: pd.DataFrame, known: Observations) -> pd.Series:
    """Which tasks would be observed, were the truth not matched on its column of horizons."""
    if "horizon" not in known.rows.keys or "horizon" not in missing:
        return pd.Series(False, missing.index)
    is_seen = known.rows.one_each().match(missing)["observation"].notna()
    return is_seen & missing["horizon"].notna()


def why_missing(
    tasks: pd.DataFrame,
    found: pd.DataFrame,
    known: Observations,
    geography: Geography,
) -> Iterator[str | Note]:
    """The causes other than time, and than `other_weekday`."""
    if known.hidden_history:
        yield history_hidden(known.hidden_history)
    if known.wrong_steps:
        yield wrong_step(known)
    if (is_conflict := found["conflict"].notna()).any():
        files = sorted({known.versions[n].origin for n in found.loc[is_conflict, "version"]})
        places = _places(tasks[is_conflict], found.loc[is_conflict, "conflict"])
        yield f"{listing(files, 3)} has two values for {places}, which count as not yet observed."
    missing = tasks[(found["version"] < 0) & ~found["is_excluded"]]
    missing = missing[~lost_to_wrong_step(missing, known)]
    if missing.empty or not len(known.rows):
        return
    if (is_elsewhere := _at_other_horizons(missing, known)).any():
        lost, missing = missing[is_elsewhere], missing[~is_elsewhere]
        horizons = listing(texts(lost["horizon"].drop_duplicates().sort_values()), 8)
        yield Note(
            f"For {counted(len(lost), 'task')} (horizon {horizons}), the truth has the date only "
            "at other horizons, so they count as not yet observed. To score them, pass a --truth "
            "file that has no horizon column.",
            Topic.RANKING,
        )
    if len(known.overruled) and len(missing):
        elsewhere = missing[known.overruled.match(missing)["observation"].notna()]
        if len(elsewhere):
            yield (
                f"The oracle lacks {counted(len(elsewhere), 'task')} that other files have "
                f"({_places(elsewhere)}). The oracle decides, so they count as not yet observed."
            )
    yield from _matching_nothing(
        missing, tasks, known.rows.keys, {*geography.listed, *geography.names}
    )
    yield from _respelt(missing, known, geography)


def _odd_values(
    tasks: pd.DataFrame, values: pd.Series, target: Target, scale: Scale | None
) -> Iterator[str]:
    def places(is_odd: pd.Series) -> str:
        return _places(tasks[is_odd], values[is_odd].map("{:g}".format))

    fate = "were scored as they stand" if scale else "are given as they stand"
    is_negative = (values < 0) & (target.unit == "count" or not target.may_be_negative)
    if scale and scale.function:
        is_off = is_negative & (values + scale.offset < 0)
        if is_off.any():
            yield (
                f"Negative observations that the {scale.name} scale cannot take were left out: "
                f"{places(is_off)}."
            )
        is_negative &= ~is_off
    if is_negative.any():
        yield f"Negative observations {fate}: {places(is_negative)}. See --exclude."
    if target.unit == "proportion" and (is_odd := (values > 1) & np.isfinite(values)).any():
        yield (
            f"This target is a proportion, but observations above 1 {fate}: {places(is_odd)}. "
            "Check that the truth is not in counts or percentages."
        )


def second_looks(
    tasks: pd.DataFrame,
    found: pd.DataFrame,
    known: Observations,
    target: Target,
    scale: Scale | None = NATURAL,
) -> Iterator[str | Note]:
    """For the observations that are used. `scale` is None if they are shown and not scored."""
    is_used = (found["version"] >= 0) & ~found["is_excluded"] & found["conflict"].isna()
    is_used &= found["observation"].notna() | found["category"].notna()
    tasks, found = tasks[is_used], found[is_used]
    values, days = found["observation"], tasks["target_end_date"]
    yield from (Note(text, Topic.RANKING) for text in _odd_values(tasks, values, target, scale))
    used = [known.versions[position] for position in found["version"].tolist()]
    is_users = bool(used) and used[0].source == FILE
    if is_users and re.search("(?i)percent|pct", target.unit) and 0 < values.max() <= 1:
        yield Note(
            "This target is a percentage, but no observation is above 1. Check that the truth is "
            "not in proportions.",
            Topic.RANKING,
        )
    for caveat in target.caveats:
        if affected := int(days.between(*pd.to_datetime([caveat.start, caveat.end])).sum()):
            yield f"Take care with {counted(affected, 'task')}: {caveat.text}."

    newest = max((version.as_of for version in used), default=date.min)
    if known.oracle_span and (last := known.oracle_span.end):
        if later := int((days.to_numpy("datetime64[D]") > np.datetime64(last)).sum()):
            yield (
                f"The oracle ends on {last}, so for {counted(later, 'task')} the observation is "
                "from other files."
            )
    elif is_users:
        return  # an archive of versions often holds a value only when it is new or has changed
    elif older := [version.source for version in used if version.as_of < newest]:
        sources = f" ({listing(sorted(set(older)))})" * (HUB not in older)
        yield (
            f"For {counted(len(older), 'task')} the observation is from an earlier version"
            f"{sources}, since the newest lacks it."
        )


def _total_in(column: str, tasks: pd.DataFrame, observed: pd.Series) -> str | None:
    """The value of a task column that is the total of its others."""
    others = [tasks[name] for name in tasks if name not in (*_TIME, column)]
    week = tasks.groupby([days_observed(tasks), *others], dropna=False).ngroup()
    rows = pd.DataFrame({"name": texts(tasks[column]), "week": week, "value": observed})
    rows = rows.dropna().drop_duplicates(["name", "week"])
    rows = rows[rows["week"].duplicated(keep=False)]  # alone in its week, nothing is counted twice
    values: dict[str, dict[object, float]] = {}
    for name, number, value in rows.to_numpy().tolist():
        values.setdefault(name, {})[number] = value
    if column == "age_group" and ALL_AGES in values and len(values) > 1:
        return ALL_AGES
    return find_total(values)


def counted_twice(tasks: pd.DataFrame, observed: pd.Series) -> Account:
    """Point out a total, of locations, ages or anything else, that a mean takes with its parts.

    `observed` is empty for the tasks that the mean leaves out. A note lapses in a later step that
    keeps its total apart.
    """
    said = []
    for column in (name for name in tasks if name not in _TIME):
        if tasks[column].nunique() > 1 and (total := _total_in(column, tasks, observed)):
            ways = {"location": "--locations", "age_group": "--age-groups"}
            text = (
                f"The {column.replace('_', ' ')} {total} looks like the total of the others, so "
                f"its cases count twice. Choose with {ways.get(column, f'--where {column}=A,B')}."
            )
            said.append(Note(text, Topic.RANKING, (column, total)))
    return noted(*said)
