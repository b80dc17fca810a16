"""What a leaderboard's numbers hide: copies, mistaken units, and locations that decide it."""

import numpy as np
import pandas as pd

from ingest.base.errors import counted, listing
from scoring.metrics.arrays import Flags, Floats, Ints
from scoring.metrics.skill import has_ratios
from scoring.metrics.table import label_of
from scoring.ranking.groups import Group
from scoring.request.account import Account, Topic, noted
from scoring.request.scales import NATURAL, SCALES

_FEWEST_LOCATIONS = 10
"""Among fewer, it is no surprise that two make up half of a score."""
_SIZES_OF_A_MISS = ("wis", "crps", "ae_point")
"""Metrics in the units of the observations. Probabilities have none, and no scale either."""
_FAR = 30
"""This factor from the observation is no ordinary miss. A percentage for a proportion gives 100."""
_NEARLY_ALWAYS, _FEWEST_FORECASTS = 0.9, 10


def cautions(group: Group, baseline: str | None, mixes_locations: bool = True) -> Account:
    notes = identical_models(group) + _in_other_units(group)
    if mixes_locations and baseline in group.models and "location" in group.scores.tasks:
        notes += _dominant_locations(group, group.models.index(baseline))
    return noted(*notes, topic=Topic.RANKING)


def identical_models(group: Group) -> list[str]:
    """A note for each set of models that have all the same scores on the tasks that they share.

    Only pairs with equal totals are looked into, and those totals are at hand for relative skill.
    """
    metric, is_real = group.ranking_metric, group.is_real
    pairs = group.pairs(metric)
    if not is_real.all():
        pairs = group.pair_totals(np.where(is_real, group.values(metric), np.nan))
    answered = pairs.counts.diagonal()
    # Two models that barely meet could agree by chance.
    overlap = (pairs.counts > 0) & (2 * pairs.counts >= np.minimum.outer(answered, answered))
    has_equal_totals = np.isclose(pairs.totals, pairs.totals.T, rtol=1e-9, atol=0)
    copies: dict[int, list[int]] = {}
    is_copy = np.zeros(len(group.models), bool)
    for first, second in np.argwhere(np.triu(overlap & has_equal_totals, 1)).tolist():
        if not (is_copy[first] or is_copy[second]) and _score_alike(group, first, second):
            copies.setdefault(first, []).append(second)
            is_copy[second] = True
    return [
        f"{listing([group.models[model] for model in others], 8)} and {group.models[first]} have "
        "identical scores on every task that they share, so their forecasts seem to be the same."
        for first, others in copies.items()
    ]


def _score_alike(group: Group, first: int, second: int) -> bool:
    own, other = (np.flatnonzero((group.model == each) & group.is_real) for each in (first, second))
    _, in_own, in_other = np.intersect1d(group.task[own], group.task[other], return_indices=True)
    return all(
        np.allclose(values[own[in_own]], values[other[in_other]], 1e-9, 0, equal_nan=True)
        for values in map(group.values, group.scores.metrics)
    )


def _in_other_units(group: Group) -> list[str]:
    """Name the models whose errors show values that are far too small, or far too large.

    The values are not read again: one that is next to nothing misses by the whole observation.
    """
    scores = group.scores
    sizes = [name for name in _SIZES_OF_A_MISS if name in scores.metrics]
    if not sizes or scores.provenance.scale != NATURAL or "observed" not in scores.tasks:
        return []
    observed = pd.to_numeric(scores.tasks["observed"], errors="coerce").to_numpy(float)
    observed = np.where(observed == 0, np.nan, observed)[group.task]
    ratio = np.where(group.is_real, group.values(sizes[0]) / np.abs(observed), np.nan)
    is_tiny = np.abs(ratio - 1) < 1 / _FAR
    if "bias" in scores.metrics:  # twice the observation misses by as much
        is_tiny &= ~(group.values("bias") * observed > 0)

    def count(which: Flags) -> Ints:
        return np.bincount(group.model[which], minlength=len(group.models))

    judged, notes = count(~np.isnan(ratio)), []
    for is_far, miss, way in (
        (is_tiny, "about the whole observation", "small"),
        (ratio > _FAR, f"over {_FAR} times the observation", "large"),
    ):
        is_named = (judged >= _FEWEST_FORECASTS) & (count(is_far) >= _NEARLY_ALWAYS * judged)
        if models := [group.models[index] for index in np.flatnonzero(is_named)]:
            notes.append(
                f"Nearly every forecast of {listing(models, 8)} misses by {miss}, as values that "
                f"are orders of magnitude too {way} do. Check that they are in the truth's units."
            )
    return notes


def _over_half(location: Ints, scores: Floats) -> tuple[Ints, float]:
    """The one or two locations that make over half of these scores, if any do, and their part."""
    totals = np.bincount(location, np.nan_to_num(scores))
    largest = np.argsort(-totals, kind="stable")
    for count in (1, 2):
        if (part := totals[largest[:count]].sum()) > totals.sum() / 2:
            return largest[:count], float(part / totals.sum())
    return largest[:0], 0


def _dominant_locations(group: Group, baseline: int) -> list[str]:
    metric, rows = group.ranking_metric, (group.model == baseline) & group.is_real
    scores = group.values(metric)[rows]
    places = group.scores.tasks["location"].take(group.task[rows])
    location, names = pd.factorize(places, use_na_sentinel=False)
    if len(names) < _FEWEST_LOCATIONS or not has_ratios(scores):
        return []
    dominant, part = _over_half(location, scores)
    if not dominant.size:
        return []
    scale = _evening_scale(group, rows, location)
    advice = (
        f"--scale {scale} evens the locations out." if scale else "--by location ranks within each."
    )
    makes, weighs = ("makes", "it weighs") if len(dominant) == 1 else ("make", "they weigh")
    named = " and ".join(_with_name(group, str(code)) for code in names[dominant])
    return [
        f"Of {counted(len(names), 'location')}, {named} {makes} {part:.0%} of the baseline's "
        f"{label_of(metric)}, so {weighs} most in the ranking. {advice}"
    ]


def _with_name(group: Group, location: str) -> str:
    name = group.scores.geography.name(location)
    return location if name == location else f"{name} ({location})"


def _evening_scale(group: Group, rows: Flags, location: Ints) -> str | None:
    """A scale on which no two locations would make half of the baseline's score, if one is found.

    Scoring again would cost too much, so each forecast is taken as one value that misses the
    observation by its score. per100k is never offered: it needs counts and populations.
    """
    scores = group.scores
    sizes = [name for name in _SIZES_OF_A_MISS if name in scores.metrics]
    if not sizes or scores.provenance.scale != NATURAL or "observed" not in scores.tasks:
        return None
    observed = scores.tasks["observed"].to_numpy()[group.task[rows]].astype(float)
    miss = group.values(sizes[0])[rows]
    if "bias" in scores.metrics:
        miss = np.where(group.values("bias")[rows] < 0, -miss, miss)
    if (observed < 0).mean() > 0.05:  # neither scale takes those, so much would be left out
        return None
    ends = np.maximum([observed, observed + miss], 0)
    power = 2 if group.ranking_metric.startswith("se_") else 1
    for scale in SCALES.values():
        if scale.function:
            truth, forecast = getattr(np, scale.function)(ends)
            if not _over_half(location, np.abs(forecast - truth) ** power)[0].size:
                return scale.name
    return None
