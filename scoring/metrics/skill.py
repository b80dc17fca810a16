"""Pairwise relative skill, as in scoringutils (Bosse and others, 2022)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scoring.metrics.arrays import Flags, Floats, Ints

_CELLS_AT_ONCE = 2_000_000


class PairTotals(NamedTuple):
    """At [..., i, j]: model i's total score, and the count, on the tasks that j also answered."""

    totals: Floats
    counts: Floats


def has_ratios(scores: Floats) -> bool:
    """Whether a ratio of these scores means anything."""
    return not ((scores < 0) | np.isinf(scores)).any()


def pair_totals(task: Ints, model: Ints, scores: Floats, n_models: int) -> PairTotals:
    """Sum each pair's scores. The forecasts are in order of task; NaN scores are left out."""
    totals, counts = np.zeros((2, n_models, n_models))
    starts = np.flatnonzero(np.diff(task, prepend=-1))
    edges = [*starts[:: max(_CELLS_AT_ONCE // n_models, 1)], len(task)]
    for start, end in pairwise(edges):
        row = np.cumsum(np.diff(task[start:end], prepend=task[start]) != 0)
        answered, values = np.zeros((2, row[-1] + 1, n_models))
        answered[row, model[start:end]] = ~np.isnan(scores[start:end])
        values[row, model[start:end]] = np.nan_to_num(scores[start:end])
        totals += values.T @ answered
        counts += answered.T @ answered
    return PairTotals(totals, counts)


def relative_skill(pairs: PairTotals) -> Floats:
    """The geometric mean of a model's ratios to every model that it shares a task with, itself too.

    Two scores of 0 have the ratio 1. A score of 0 against one that is not gives skill 0, and the
    other model's infinite ratio is left out. A model with no score at all has NaN.
    """
    own, other = pairs.totals, np.swapaxes(pairs.totals, -1, -2)
    counted = (pairs.counts > 0) & ((other > 0) | (own == 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.where(counted & (other > 0), own / other, 1))
        return np.asarray(np.exp(logs.sum(axis=-1) / counted.sum(axis=-1)))


def rounds_in_skill(by_round: PairTotals) -> tuple[Floats, Floats]:
    """At [t, i]: how far round t pulls the logarithm of model i's skill, and that round's weight.

    A model's skill rests only on the rounds in which it met another, unless it is the only one.
    """
    own = by_round.totals.sum(axis=0)
    shares = by_round.totals / np.where(own > 0, own, np.inf)
    of_rivals = np.swapaxes(shares, 1, 2)
    counted = (own > 0) & (own.T > 0)
    influence = ((shares - of_rivals) * counted).sum(axis=2) / np.maximum(counted.sum(axis=1), 1)
    is_rival = ~np.eye(len(own), dtype=bool) | (len(own) == 1)
    weights = ((shares + of_rivals) * is_rival).sum(axis=2)
    return influence, weights / np.where(weights.any(axis=0), weights.sum(axis=0), 1)


def links(pairs: PairTotals) -> Flags:
    """At [i, j]: whether a chain of shared tasks leads from model i to model j."""
    linked = pairs.counts > 0
    while not linked.all() and ((further := linked @ linked) != linked).any():
        linked = further
    return linked


def scaled_to(skill: Floats, baseline: int) -> Floats:
    """Divide by the baseline's skill. NaN where it has none, or has 0."""
    reference = skill[..., baseline, None]
    return np.asarray(skill / np.where(reference > 0, reference, np.nan))


def scaled_skill(pairs: PairTotals, baseline: int) -> Floats:
    """Relative skill over the baseline's. NaN for a model that no chain of tasks links to it."""
    return np.where(links(pairs)[baseline], scaled_to(relative_skill(pairs), baseline), np.nan)


def ranks(skill: Floats) -> Ints:
    """1 for the lowest. Ties share the better rank, and NaN comes last."""
    rounded = np.where(np.isnan(skill), np.inf, skill.round(12))
    return np.asarray(1 + (rounded[..., None, :] < rounded[..., :, None]).sum(axis=-1))


def ranks_with_some_last(skill: Floats, is_last: Flags) -> Ints:
    """As `ranks`, but some models come after all the others, whatever their skill."""
    ahead = ranks(np.where(is_last, np.nan, skill))
    behind = ranks(np.where(is_last, skill, np.nan))
    return np.where(is_last, (~is_last).sum() + behind, ahead)
