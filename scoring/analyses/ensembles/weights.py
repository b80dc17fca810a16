"""The weights of an ensemble's members."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ingest.base.errors import DataError
from ingest.workspace.own_inputs import read_weights

Weights: TypeAlias = "str | Path | Mapping[str, float] | pd.DataFrame"


def _pairs(given: Weights) -> list[tuple[str, object]]:
    if isinstance(given, str | Path):
        return list(read_weights(Path(given)).items())
    if not isinstance(given, pd.DataFrame):
        return list(given.items())
    if not {"model_id", "weight"} <= set(given.columns):
        raise DataError("Weights need the columns model_id and weight.")
    return list(zip(given["model_id"], given["weight"], strict=True))


def settle_weights(given: Weights) -> dict[str, float]:
    """They need not sum to 1."""
    weights: dict[str, float] = {}
    for model, cell in _pairs(given):
        weight = float(pd.to_numeric(cell, errors="coerce"))
        if not 0 <= weight < math.inf:
            raise DataError(f"The weight of {model} is '{cell}'. Give a number from 0 up.")
        if weights.setdefault(str(model), weight) != weight:
            raise DataError(f"{model} has two weights. Keep one.")
    if not any(weights.values()):
        raise DataError("No model has a weight above 0. Give some.")
    return weights
