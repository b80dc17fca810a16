"""How many cases of a law are run."""

import os
import random

import pytest

DEPTH = int(os.environ.get("HUBSCORE_LAW_DEPTH", "1"))


def seeds(quick, slow):
    """The first seeds, of which all but `quick` are marked slow."""
    return _marked(range(quick + slow * DEPTH), quick)


def some_of(cases, quick, slow):
    """A fixed draw from more cases than there is time for. With enough depth, all are run."""
    drawn = sorted(cases, key=lambda case: random.Random(str(case)).random())
    return _marked(drawn[: quick + slow * DEPTH], quick)


def _marked(cases, quick):
    rows = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [
        pytest.param(*row, marks=() if number < quick else pytest.mark.slow)
        for number, row in enumerate(rows)
    ]
