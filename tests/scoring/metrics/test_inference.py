"""The one method behind tests, intervals and the model confidence set."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import calibration
from scoring.analyses.comparison import judge_pair
from scoring.metrics.inference import spread_of


def test_the_standard_error_by_hand():
    # Six even rounds that swing as the first cosine, by 0.1, have a squared swing of 0.1² * 3.
    rounds = np.arange(6)
    one, two = (np.cos(np.pi * order * (rounds + 0.5) / 6) / np.sqrt(3) for order in (1, 2))
    correlation = np.array([[0.7 ** abs(s - t) for s in rounds] for t in rounds])
    slow, fast = one @ correlation @ one, two @ correlation @ two
    spread = spread_of(0.1 * np.sqrt(3) * one[:, None] / 6, np.ones((6, 1)))
    error = np.sqrt(correlation.mean() * 0.03 / (slow + fast))
    freedom = (slow + fast) ** 2 / (slow**2 + fast**2)
    assert (spread.error[0], spread.freedom[0]) == pytest.approx((error, freedom))
    statistic, p_value = spread.test(np.array([np.e]))
    assert (statistic[0], p_value[0]) == pytest.approx(
        (1 / error, 2 * stats.t.sf(1 / error, freedom))
    )


def test_the_squared_error_is_unbiased_under_a_sharp_peak():
    weights = np.array([1, 2, 30, 60, 20, 5, 1, 1.0])[:, None] / 120 * np.ones(20_000)
    rounds = calibration.persistent(np.random.default_rng(0), weights.shape, 0.7)
    means = (weights * rounds).sum(axis=0)
    spread = spread_of(weights * (rounds - means), weights)
    assert (spread.error**2).mean() == pytest.approx(means.var(), rel=0.04)


def test_the_interval_holds_the_ratio_and_agrees_with_the_test():
    rng, verdicts = np.random.default_rng(3), set()
    for _ in range(300):
        rounds = rng.integers(6, 40)
        first, second = rng.lognormal(0, 2, rounds) * rng.lognormal(0, 0.4, (2, rounds))
        first *= rng.lognormal(0, 0.7)
        pair, back = judge_pair(first, second), judge_pair(second, first)
        assert pair["ratio_low"] < pair["ratio"] < pair["ratio_high"]
        assert pair["ratio"] == pytest.approx(first.sum() / second.sum())
        assert (pair["p_value"] < 0.1) != (pair["ratio_low"] <= 1 <= pair["ratio_high"])
        assert np.sign(pair["dm_statistic"]) == np.sign(pair["ratio"] - 1)
        assert back["p_value"] == pytest.approx(pair["p_value"])
        verdicts.add(pair["p_value"] < 0.1)
    assert verdicts == {True, False}


def test_a_peak_does_not_hide_a_model_that_is_worse_in_every_round():
    sizes = np.array([2, 5, 40, 900, 300, 30, 6, 2.0])
    assert judge_pair(sizes, sizes * [3, 5, 4, 4.5, 3.5, 4, 5, 3])["p_value"] < 0.01


def test_winning_only_outside_the_peak_does_not_show_a_lower_mean():
    sizes = np.array([1, 1, 1, 1, 1, 1, 1, 1, 200, 200, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1.0])
    assert judge_pair(np.where(sizes > 1, sizes, 0.3), sizes)["p_value"] > 0.5


def test_ties_zeros_and_few_rounds():
    scores = np.arange(1.0, 9) / 7
    same = judge_pair(scores, scores * (1 + 2e-16))
    assert [same[name] for name in ("ratio", "dm_statistic", "p_value")] == [1, 0, 1]
    perfect = judge_pair(0 * scores, scores)
    assert [perfect[name] for name in ("ratio", "ratio_high", "p_value")] == [0, 0, 0]
    assert np.isnan(judge_pair(0 * scores, scores * (scores > 1))["p_value"])
    assert np.isnan(judge_pair(scores[:5], 2 * scores[:5])["ratio_low"])


@pytest.mark.parametrize("rounds", [6, 12, 30])
@pytest.mark.parametrize("name", ["Shocks, 0.8", "Spells, 0.7"])
def test_size_and_power_in_simulated_waves(name, rounds):
    totals = calibration.SIMULATIONS[name](np.random.default_rng(1), rounds, 600)
    assert 0.02 < calibration.told_apart(totals, 1) < 0.135
    assert calibration.told_apart(totals, 4) > (0.6 if rounds > 6 else 0.3)
    equals = calibration.confidence_sets(totals[:, :120], np.ones(calibration.MODELS))
    assert equals.all(axis=1).mean() > 0.82  # 0.87, less the noise of so few seasons


def test_the_set_drops_models_that_are_clearly_worse():
    totals = calibration.SIMULATIONS["Shocks, 0.5"](np.random.default_rng(1), 20, 30)
    sets = calibration.confidence_sets(totals, np.array([1, 1, 1, 1, 4, 4, 4, 4]))
    assert sets[:, :4].mean() > 0.9
    assert sets[:, 4:].mean() < 0.1
