"""Scores of shares, against worked arithmetic and against sums over every possible count."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import multinomial

from scoring.metrics.compositional import brier_dist, brier_point, energy_score

COUNTS = np.array([[3.0, 1.0, 0.0]])
SAMPLES = np.array([[[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]]])


def test_the_brier_score_is_half_the_mean_over_specimens():
    # (3 * 0.25 + 1 * 0.25) + (1 * 0.49 + 3 * 0.09) + 4 * 0.04 = 1.92, over 2N = 8.
    assert brier_point(COUNTS, np.array([[0.5, 0.3, 0.2]])) == pytest.approx([0.24])


def test_the_brier_score_runs_from_0_to_1():
    counts, shares = np.array([[5.0, 0], [5.0, 0]]), np.array([[1.0, 0], [0, 1.0]])
    assert brier_point(counts, shares).tolist() == [0, 1]


def test_brier_dist_is_the_mean_of_the_samples_scores():
    # (0.76 + 0.76 + 0.04) / 8 = 0.195, and (2.44 + 0.76 + 1.44) / 8 = 0.58.
    assert brier_dist(COUNTS, SAMPLES) == pytest.approx([0.3875])


def test_the_energy_score_of_a_certain_forecast_is_its_distance():
    certain = np.array([[[0, 0, 1.0]]])
    assert energy_score(COUNTS, certain) == pytest.approx([(9 + 1 + 16) ** 0.5])


def test_the_energy_score_is_near_the_exact_one():
    possible = np.array([each for each in product(range(5), repeat=3) if sum(each) == 4])
    chance = np.mean([multinomial.pmf(possible, 4, shares) for shares in SAMPLES[0]], axis=0)
    apart = np.linalg.norm(possible[:, None] - possible, axis=2)
    exact = chance @ np.linalg.norm(possible - COUNTS, axis=1) - chance @ apart @ chance / 2
    assert energy_score(COUNTS, SAMPLES) == pytest.approx([exact], abs=0.04)


def test_the_energy_score_depends_on_no_order_and_no_other_forecast():
    (alone,) = energy_score(COUNTS, SAMPLES)
    assert energy_score(COUNTS[:, ::-1], SAMPLES[:, ::-1, ::-1]).tolist() == [alone]
    assert energy_score(np.vstack([COUNTS + 1, COUNTS]), np.vstack([SAMPLES] * 2))[1] == alone
