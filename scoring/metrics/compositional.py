"""Scores of forecast shares against observed counts, as the SARS-CoV-2 Variant Nowcast Hub has.

`counts` is (n, categories), and each of its rows sums to some N above 0. `shares` has that shape
too, and `samples` is (n, samples, categories).
"""

import math
import zlib

import numpy as np

from scoring.metrics.arrays import Floats

_DRAWS = 5_000
"""The fewest multinomial counts that are drawn for one forecast's energy score."""
_PAIRINGS = 4
"""How many other draws each one is compared with. All pairs would cost a thousand times more."""


def brier_point(counts: Floats, shares: Floats, _categories: object = None) -> Floats:
    """The sum over categories of (C (1 - p)^2 + (N - C) p^2) / 2N, which lies from 0 to 1."""
    total = counts.sum(axis=-1, keepdims=True)
    losses = counts * (1 - shares) ** 2 + (total - counts) * shares**2
    return np.asarray((losses / (2 * total)).sum(axis=-1))


def brier_dist(counts: Floats, samples: Floats, _categories: object = None) -> Floats:
    """The mean of the samples' own Brier scores."""
    return np.asarray(brier_point(counts[:, None], samples).mean(axis=1))


def _mean_length(vectors: Floats) -> float:
    return float(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)).mean())


def _energy_of_one(counts: Floats, samples: Floats) -> float:
    # The numbers alone set the order and the seed, so no name and no other forecast matters.
    categories = np.lexsort([*np.sort(samples, axis=0), counts])
    counts, samples = counts[categories], samples[:, categories]
    samples = samples[np.lexsort(samples.T)]
    random = np.random.default_rng(zlib.crc32(np.append(counts, samples).astype("<f8").tobytes()))

    shares = samples / samples.sum(axis=1, keepdims=True)
    size = (math.ceil(_DRAWS / len(shares)), len(shares))
    in_order = random.multinomial(int(counts.sum()), shares, size).reshape(-1, len(counts))
    drawn = in_order[random.permutation(len(in_order))].astype(float)
    apart = [_mean_length(drawn - np.roll(drawn, n + 1, axis=0)) for n in range(_PAIRINGS)]
    return max(_mean_length(drawn - counts) - float(np.mean(apart)) / 2, 0)


def energy_score(counts: Floats, samples: Floats, _categories: object = None) -> Floats:
    """mean ||X - C|| - mean ||X - X'|| / 2, where X is N multinomial counts from a random sample.

    It is estimated from seeded draws, so a forecast always gets the same score.
    """
    return np.array([_energy_of_one(*pair) for pair in zip(counts, samples, strict=True)])
