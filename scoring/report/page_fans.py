"""The forecasts and observed curves that the page draws, packed place by place."""

from typing import Any

import numpy as np
import pandas as pd

from ingest.base.output_types import QUANTILE, SAMPLE
from scoring.report.data import FAN_COLUMNS, ForecastCurves
from scoring.report.packing import Packer


def _days(column: pd.Series) -> np.ndarray:
    return np.asarray(column.to_numpy("datetime64[D]").astype(np.int32))


def _four_digits(values: np.ndarray) -> np.ndarray:
    """That is all that a chart can show, and packs far better. Whole numbers stay as they are."""
    size = np.floor(np.log10(np.abs(np.nan_to_num(values)) + 1e-12))
    factor = 10.0 ** np.clip(3 - size, 0, 12)
    return np.asarray(np.round(values * factor) / factor)


def _by_place(table: pd.DataFrame, columns: list[np.ndarray], pack: Packer) -> dict[Any, int]:
    """For each place, the part that holds its rows, one column after the other."""
    numbers = np.array(columns, np.float32)
    rows_of = table.groupby("place").indices
    return {place: pack(numbers[:, rows].ravel()) for place, rows in rows_of.items()}


def packed_fans(data: ForecastCurves, shown: list[str], pack: Packer) -> dict[str, Any]:
    """Every forecast of the models `shown`, ranked or not. The largest places come first."""
    fans, now = data.fans_of(shown), data.curves
    then, unreadable = data.curves_at_deadlines()
    fans = fans.dropna(subset="target_end_date")
    model = pd.Index(data.all_scores.models).get_indexer(fans["model_id"])
    when = [_days(fans["reference_date"]), _days(fans["target_end_date"])]
    values = [_four_digits(fans[name].to_numpy(float)) for name in FAN_COLUMNS]
    forecasts = _by_place(fans, [model, *when, *values], pack)
    observed = _by_place(now, [_days(now["target_end_date"]), now["observed"].to_numpy()], pack)
    when = [_days(then["reference_date"]), _days(then["target_end_date"])]
    known_then = _by_place(then, [*when, then["observed"].to_numpy()], pack)

    firsts = fans.drop_duplicates("place").set_index("place")
    locations = (
        firsts["location"].dropna().replace(data.newest_spellings) if "location" in firsts else {}
    )
    rounds = pd.Series(_days(fans["reference_date"]), fans.index).groupby(fans["place"]).unique()
    places = [
        {
            "label": place,
            "location": locations.get(place),
            "rounds": sorted(rounds[place].tolist()),
            "forecasts": forecasts[place],
            "observed": observed.get(place),
            "knownThen": known_then.get(place),
        }
        for place in dict.fromkeys([*data.largest_places, *forecasts])
        if place in forecasts
    ]
    return {
        "places": places,
        "newestRound": int(_days(fans["reference_date"]).max(initial=0)),
        "unreadableThen": list(map(str, unreadable)),
        "hasIntervals": data.pipeline.selection.target.read_as in (QUANTILE, SAMPLE),
        "scale": data.pipeline.rescaling.scale.name,
    }
