"""The parts of the CRPS and the other scores of samples, by worked arithmetic."""

import math

import numpy as np
import pytest

from scoring.metrics.distribution import flat_quantiles, sample_pit_shares
from scoring.metrics.table import score_all


def test_scores_of_samples():
    # For 1, 2, 6: sum |x - x'| / 2n^2 = 20 / 18, the mean is 3, and the variance 14 / 3.
    found = score_all("sample", np.array([6.0, 0.0]), np.array([[1.0, 2, 6]] * 2), None)
    wanted = {
        "crps": [3 - 10 / 9, 3 - 10 / 9],
        "dispersion": [5 / 3 - 10 / 9] * 2,
        "underprediction": [4 / 3, 0],
        "overprediction": [0, 4 / 3],
        "bias": [1 - 2 * (2 / 3 + 1 / 6), 1],
        "se_mean": [9, 9],
        "dss": [27 / 14 + math.log(14 / 3)] * 2,
    }
    assert {name: found[name].tolist() for name in wanted} == {
        name: pytest.approx(values) for name, values in wanted.items()
    }


def test_samples_without_spread_have_no_dss():
    assert np.isnan(score_all("sample", np.array([1.0]), np.full((1, 3), 0.1), None)["dss"][0])


def test_the_variogram_score_counts_each_pair_twice():
    y, x = np.array([0.0, 9]), np.array([[0.0, 0], [1, 4]])
    assert score_all("trajectory", y, x, None)["variogram_score"] == 2 * (3 - 1.5) ** 2


def test_an_observation_among_tied_samples_is_spread_over_their_range():
    x, edges = np.array([[1.0, 2, 2, 3]] * 3), np.linspace(0, 1, 5)
    assert sample_pit_shares(np.array([2, 9, 2.5]), x, edges).tolist() == [
        [0, 0.5, 0.5, 0],
        [0, 0, 0, 1],
        [0, 0, 0.5, 0.5],
    ]


def test_flat_quantiles_are_those_of_summed_changes():
    # Two steps of 3 either way give -6, 0, 0 and 6.
    levels, rng = np.array([0.1, 0.4, 0.5, 0.9]), np.random.default_rng(0)
    found = flat_quantiles(10, np.array([3.0]), np.array([0, 1, 2]), levels, rng)
    assert found.tolist() == [[10] * 4, [7, 7, 10, 13], [4, 10, 10, 16]]
