"""Asking hubscore, and comparing what it answers."""

import io
import logging
import math
import warnings
from dataclasses import dataclass

import pandas as pd
import pytest

import scoring


@dataclass
class Answer:
    result: object
    """None if the call was refused."""
    words: str
    """The refusal, or else the notes and warnings."""

    @property
    def is_refusal(self):
        return self.result is None


def ask(call, *arguments, **options):
    """Make a call and gather all that it says. Any error but hubscore's own is passed on."""
    logged, log = io.StringIO(), logging.getLogger("hubscore")
    handler = logging.StreamHandler(logged)
    handler.setLevel(logging.WARNING)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", UserWarning)
            result = call(*arguments, **options)
    except scoring.HubscoreError as error:
        return Answer(None, str(error))
    finally:
        log.removeHandler(handler)
    notes = getattr(result, "attrs", {}).get("notes", [])
    said = [*notes, logged.getvalue(), *(str(warning.message) for warning in warned)]
    return Answer(result, "\n".join(said))


def flags(**options):
    """The options as a command takes them."""
    words = []
    for name, value in options.items():
        words.append(flag(name))
        if isinstance(value, dict):
            words += [f"{column}={','.join(values)}" for column, values in value.items()]
        elif value is not True:
            words.append(",".join(map(str, value)) if isinstance(value, list) else str(value))
    return words


def flag(name):
    return "--" + {"start": "from", "end": "to"}.get(name, name).replace("_", "-")


def as_text(value):
    return str(value).removesuffix(" 00:00:00")


def assert_as_reference(board, expected, by=None, context=""):
    """`expected` is what `reference.leaderboard` gives. A missing column counts as empty."""
    rows = board.to_dict("records")
    found = {(as_text(row[by] if by else None), row["model_id"]): row for row in rows}
    expected = {(as_text(group), model): row for (group, model), row in expected.items()}
    ranked = sorted(key for key, row in found.items() if row["n"])
    assert ranked == sorted(expected), f"{ranked} are ranked, not {sorted(expected)}. {context}"
    for key, columns in expected.items():
        cells = {name: found[key].get(name, math.nan) for name in columns}
        wrong = {
            name: f"{cells[name]}, not {value}"
            for name, value in columns.items()
            if cells[name] != pytest.approx(value, nan_ok=True)
        }
        assert not wrong, f"{key} has {wrong}. {context}"


def in_order(table):
    """The rows and columns in one order, with all that is no number as text."""
    table = pd.DataFrame(table).reset_index(drop=True)
    labels = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = table.assign(**{name: table[name].astype(object).map(as_text) for name in labels})
    numbers = sorted(set(table) - set(labels))
    table = table[sorted(labels) + numbers].astype(dict.fromkeys(numbers, float))
    return table.loc[table.round(6).sort_values(list(table)).index].reset_index(drop=True)


def assert_same(one, other, context=""):
    """Two tables have the same rows, in any order."""
    one, other = in_order(one), in_order(other)
    assert list(one) == list(other), context
    pd.testing.assert_frame_equal(one, other, check_dtype=False, obj=f"{context} table")
