"""The hub that a DataFrame of forecasts implies: its tasks, targets and truth."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ingest.base.cells import column_key, is_blank
from ingest.base.dates import iso_date
from ingest.base.errors import DataError, FileError, listing
from ingest.base.labels import differ_only_in_numbers, natural_order
from ingest.hub.config import ROUND_COLUMNS
from ingest.hub.geography import Geography
from ingest.hub.hubverse import END_COLUMNS, OUTPUT_COLUMNS
from ingest.hub.recognition import Hub
from ingest.hub.settings import Settings, known_hubs, read_settings
from ingest.tables.reader import read_table
from ingest.truth.files import DATE_COLUMNS, VALUE_COLUMNS
from ingest.workspace.frame_columns import column_roles, follows_from
from ingest.workspace.frames import OBSERVED, as_model_output, as_text, with_plain_columns
from ingest.workspace.layouts import NATURAL, SCALE, scales_in

ROUND, END = ROUND_COLUMNS[0], END_COLUMNS[0]
# What the readers would take for something else, if it were kept as a further task column.
_RESERVED = {*ROUND_COLUMNS, *DATE_COLUMNS, *VALUE_COLUMNS, "as_of", "type", "type_id", "quantile"}
_NUMBERED_PERIOD = re.compile(r"(?i)(?:epi|mmwr)?[ _-]?(?:w|wk|week|ew|day|month)[ _-]?([0-9]+)")


class FrameHub(NamedTuple):
    hub: Hub
    forecasts: pd.DataFrame
    truth: str | Path | pd.DataFrame
    ignored: tuple[str, ...]
    scale: str
    """What its values are already on."""


def _days(column: pd.Series) -> pd.Series:
    texts = column.dt.strftime("%Y-%m-%d") if column.dtype.kind == "M" else as_text(column)
    return pd.to_datetime(texts.map({text: iso_date(text) for text in texts.dropna().unique()}))


def _horizons(frame: pd.DataFrame) -> pd.Series:
    return pd.to_numeric(frame["horizon"], errors="coerce").astype(float)


def _dates_the_target(frame: pd.DataFrame, name: str, round_column: str) -> bool:
    """A column such as `date` may be the target's date, or just when the model was run."""
    if "horizon" not in frame:
        return True
    keys = [key for key in ("target", round_column, "horizon") if key in frame]
    if not follows_from(frame, name, keys):
        return False
    days, horizons = (_days(frame[name]) - _days(frame[round_column])).dt.days, _horizons(frame)
    if ((days == 7 * horizons) | (days == horizons) | horizons.isna()).all():
        return True
    if horizons.nunique() > 1:
        return follows_from(frame, "horizon", [*keys[:-1], name])
    raise DataError(
        f"The column '{name}' does not follow from {round_column} and horizon. If it is the "
        f"target's date, rename it to {END}; otherwise drop it."
    )


def _date_columns(frame: pd.DataFrame) -> tuple[str | None, str | None]:
    """The columns that date the round and the target."""
    rounds = [name for name in ROUND_COLUMNS if name in frame]
    round_column = next(iter(rounds), None)
    for name in (name for name in END_COLUMNS if name in frame):
        if name != "date" or not round_column or _dates_the_target(frame, name, round_column):
            is_derivable = round_column not in (None, ROUND) and "horizon" in frame
            keys = [key for key in ("target", name, "horizon") if key in frame]
            if is_derivable and not follows_from(frame, str(round_column), keys):
                return None, name  # each model has its own date for one round
            return round_column, name
    if round_column is None:
        raise DataError("The DataFrame needs a reference_date or a target_end_date column.")
    return round_column, None


def _step(name: str, rows: pd.DataFrame, end_column: str | None) -> str:
    """What a horizon counts, as far as the target's dates or its name tell."""
    days = _days(rows[end_column]).dropna().drop_duplicates() if end_column else pd.Series([])
    if len(days) < 2:
        return "day" if name.startswith("day ") else "week"
    gaps = days.sort_values().diff().dropna().dt.days
    if (gaps % 7 == 0).all():
        return "day" if name.startswith("day ") else "week"
    return "day" if gaps.min() == 1 else "other"


def _cdf_order(rows: pd.DataFrame) -> list[str]:
    """The thresholds of cdfs, in the first order along which their probabilities rise.

    That is by their numbers, else as the rows have them (wk52 before wk1), else by probability.
    """
    values = pd.to_numeric(rows["value"], errors="coerce")
    means = values.groupby(as_text(rows["output_type_id"]), sort=False).mean().round(9)
    by_number = sorted(means.index, key=natural_order)
    for order in (by_number, list(means.index)):
        if means[order].dropna().is_monotonic_increasing:
            return order
    return list(means[by_number].sort_values(kind="stable").index)


def _are_periods_in_a_row(labels: list[str]) -> bool:
    """Such as wk9, wk10 and wk11. With a gap or a whole year, the season's first is not known."""
    periods = [_NUMBERED_PERIOD.fullmatch(label) for label in labels]
    numbers = sorted(int(period[1]) for period in periods if period)
    if len(numbers) < len(labels) or not differ_only_in_numbers(labels):
        return False
    is_whole_year = numbers[0] == 1 and numbers[-1] in (52, 53)
    return numbers == list(range(numbers[0], numbers[-1] + 1)) and not is_whole_year


def _categories(rows: pd.DataFrame, ordered: list[str]) -> Settings:
    """Categories have an order if their column does, or they are numbers, dates, weeks or known."""
    kinds = as_text(rows["output_type"]).str.lower()
    is_labelled = kinds.isin(["pmf", "cdf"])
    labels = sorted(set(as_text(rows.loc[is_labelled, "output_type_id"]).dropna()))
    if ordered:
        return {"categories": ordered}
    for hub in known_hubs().values() if labels else ():
        for known in (target.get("categories", []) for target in hub["targets"].values()):
            if set(labels) <= set(known):
                return {"categories": known}
    if labels and all(map(iso_date, labels)):
        return {"order": "date", "categories": labels}
    try:
        return {"categories": sorted(labels, key=float)}
    except ValueError:
        pass
    if _are_periods_in_a_row(labels):
        return {"categories": sorted(labels, key=natural_order)}
    if set(thresholds := _cdf_order(rows[kinds == "cdf"])) == set(labels):
        return {"categories": thresholds}
    others = sorted(set(labels) - set(thresholds), key=natural_order)
    return {"order": "none", "categories": [*thresholds, *others]}


def _target(name: str, rows: pd.DataFrame, end_column: str | None, ordered: list[str]) -> Settings:
    is_signed = (pd.to_numeric(rows["value"], errors="coerce") < 0).any()
    return _categories(rows, ordered) | {
        "step": _step(name, rows, end_column),
        "may_be_negative": True,
        "unit": "quantity" if is_signed else "count",
        "needs_location": "location" in rows and bool(rows["location"].notna().any()),
    }


def _locations(frame: pd.DataFrame) -> list[str]:
    """A frame's locations are its hub's, so `DE` is Delaware only beside FIPS codes."""
    given = as_text(frame["location"]).dropna().unique() if "location" in frame else ()
    texts = sorted(set(given) - {""}, key=lambda text: (len(text), text))
    padded = {text: Geography().spell(text) if text[0].isdigit() else text for text in texts}
    if Geography(tuple(padded.values())).is_fips:
        return sorted(set(map(Geography(fips=True).spell, texts)))
    # Other numbers stay as they were written. Of `3` and `03`, the longer serves for both.
    return sorted({padded[text]: text for text in texts}.values())


def _truth_columns(truth: str | Path | pd.DataFrame | None) -> set[str]:
    if isinstance(truth, pd.DataFrame):
        return set(with_plain_columns(truth).columns)
    try:
        return set(read_table(Path(truth), {*DATE_COLUMNS}).columns) if truth else set()
    except FileError:
        return set()  # reading it as truth tells of the fault


def _own_truth(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The truth in the `observed` column. A row that leaves it empty says nothing."""
    if OBSERVED not in frame:
        raise DataError("Pass truth= with these forecasts, or give them an `observed` column.")
    rows = frame[[*keys, OBSERVED]].drop_duplicates()
    return rows[rows[OBSERVED].notna()] if rows[OBSERVED].notna().any() else rows


def _one_scale(frame: pd.DataFrame, truth: str | Path | pd.DataFrame | None) -> str:
    """A mean over scales means nothing, and nor does a logarithm scored against a count."""
    scales = scales_in(as_text(frame[SCALE]).fillna("").unique()) if SCALE in frame else []
    if len(scales) > 1:
        raise DataError(
            f"The column '{SCALE}' has {listing(scales)}, whose scores cannot be averaged. Keep "
            "the rows of one scale. --scale log (scale=) transforms natural ones."
        )
    if scales not in ([], [NATURAL]) and truth is not None and SCALE not in _truth_columns(truth):
        raise DataError(
            f"The column '{SCALE}' says that these forecasts are on the {scales[0]} scale, and "
            "the truth does not say so. Give them on the natural scale, or remove the column if "
            "the truth is on theirs."
        )
    return scales[0] if scales else NATURAL


def read_frame(
    given: pd.DataFrame, truth: str | Path | pd.DataFrame | None, profile: str | Path | None
) -> FrameHub:
    plain = with_plain_columns(given)
    ids = plain.get("output_type_id", plain.get("predicted_label"))
    is_ordered = getattr(getattr(ids, "dtype", None), "ordered", False)
    ordered = list(as_text(pd.Series(ids.cat.categories))) if ids is not None and is_ordered else []
    frame = as_model_output(given, OUTPUT_COLUMNS)
    scale = _one_scale(frame, truth)
    frame["target"] = as_text(frame["target"]) if "target" in frame else "target"
    round_column, end_column = _date_columns(frame)
    targets = {
        name: _target(name, rows, end_column, ordered) for name, rows in frame.groupby("target")
    }
    if round_column is None:
        length = frame["target"].map(
            {n: 1 if t["step"] == "day" else 7 for n, t in targets.items()}
        )
        ahead = (_horizons(frame).fillna(0) if "horizon" in frame else 0) * length
        round_column = ROUND
        frame[ROUND] = _days(frame[end_column]) - pd.to_timedelta(ahead, unit="D")

    standard = ("target", round_column, "horizon", end_column, "location")
    known = [name for name in standard if name in frame and name]
    others = [n for n in frame if n not in (*known, *OUTPUT_COLUMNS, "model_id", OBSERVED)]
    roles = column_roles(
        frame, known, others, OUTPUT_COLUMNS[:2], _truth_columns(truth) - _RESERVED
    )
    further = [n for n in others if n in roles.tasks or n in set(roles.attributes) - _RESERVED]
    texts = {text for name in further for text in as_text(frame[name]).dropna().unique()}
    settings = {
        "name": "DataFrame",
        "forms": [{"columns": [*known, *further, *OUTPUT_COLUMNS]}],
        "spellings": {column_key(str(name)): str(name) for name in given.columns},
        "targets": targets,
        "round_column": round_column,
        "end_column": end_column or END,
        "end_date_follows_horizon": end_column is None,
        "locations": _locations(frame),
        "other_tasks": further,
        "literal_values": sorted(text for text in texts if text and is_blank(text)),
    }
    return FrameHub(
        Hub(Path("DataFrame"), settings, overlay=read_settings(Path(profile)) if profile else {}),
        frame[["model_id", *known, *further, *OUTPUT_COLUMNS]],
        _own_truth(frame, [*known, *roles.tasks]) if truth is None else truth,
        tuple(roles.ignored),
        scale,
    )
