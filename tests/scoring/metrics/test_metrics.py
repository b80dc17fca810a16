import math

import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st

from scoring.metrics import distribution, inference, quantile, sample, skill
from scoring.metrics.table import score_all

LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
Q = np.array([[5.0, 8, 10, 13, 20]])


def scores(y, q=Q, levels=LEVELS):
    found = score_all("quantile", np.array([float(y)]), np.array(q, float), np.array(levels))
    return {name: values[0] for name, values in found.items()}


def test_wis_and_its_parts_by_hand():
    # dispersion (0.1 * 15 + 0.25 * 5) / 2.5; underprediction (5 + 12 + 15 / 2) / 2.5
    assert scores(25) == pytest.approx(
        {
            "wis": 10.9,
            "dispersion": 1.1,
            "underprediction": 9.8,
            "overprediction": 0,
            "bias": -1,
            "ae_median": 15,
            "interval_coverage_50": 0,
            "interval_coverage_80": 0,
        }
    )


def test_the_formulas_agree_with_scoringrules():
    rng = np.random.default_rng(2)
    y, x = rng.gamma(2, 10, 40), rng.gamma(2, 10, (40, 5))
    q, p, outcome = np.sort(x), x / x.sum(axis=1, keepdims=True), rng.integers(5, size=40)
    happened, ours = np.eye(5)[outcome], score_all("ordinal", outcome, p, None)
    # Not its weighted_interval_score, which is wrong on numpy in 0.10 and 0.11.
    assert quantile.wis(y, q, LEVELS) == pytest.approx(scoringrules.crps_quantile(y, q, LEVELS))
    assert sample.crps(y, x) == pytest.approx(scoringrules.crps_ensemble(y, x, estimator="nrg"))
    assert ours["rps"] == pytest.approx(scoringrules.rps_score(happened, p, onehot=True))
    assert ours["brier"] == pytest.approx(scoringrules.brier_score(happened, p).sum(axis=1))


@pytest.mark.parametrize(
    ("y", "bias"), [(4, 1), (5, 0.8), (9, 0.5), (10, 0), (11, -0.5), (20, -0.8)]
)
def test_bias(y, bias):
    assert scores(y)["bias"] == pytest.approx(bias)


@pytest.mark.parametrize(("y", "covered"), [(7.9, 0), (8, 1), (13, 1), (13.1, 0)])
def test_coverage_includes_its_ends(y, covered):
    assert scores(y)["interval_coverage_50"] == covered


def test_unpaired_levels_have_wis_but_no_parts():
    assert scores(3, [[1, 2]], [0.1, 0.5]) == pytest.approx(
        {"wis": (0.4 + 1) / 2, "bias": -1, "ae_median": 1}
    )


@st.composite
def paired_forecasts(draw):
    lower = sorted(draw(st.sets(st.integers(0, 49), min_size=1, max_size=11)))
    levels = np.array([*lower, 50, *(100 - level for level in reversed(lower))]) / 100
    number = st.floats(0, 1e6)
    q = sorted(draw(st.lists(number, min_size=len(levels), max_size=len(levels))))
    return draw(number | st.sampled_from(q)), q, levels


@given(paired_forecasts())
def test_wis_equals_the_sum_of_its_parts_and_the_interval_form(forecast):
    y, q, levels = forecast
    found, intervals = scores(y, [q], levels), len(levels) // 2
    total = abs(y - q[intervals]) / 2
    for k in range(intervals):  # alpha / 2 times the interval score
        low, high = q[k], q[-1 - k]
        total += levels[k] * (high - low) + max(low - y, 0) + max(y - high, 0)
    parts = found["dispersion"] + found["overprediction"] + found["underprediction"]
    assert found["wis"] == pytest.approx(total / (intervals + 0.5), abs=1e-6)
    assert found["wis"] == pytest.approx(parts, abs=1e-6)


def test_outward_rounding_takes_the_median_to_even():
    q = np.array([[1.9, 2.5, 3.1], [1.9, 3.5, 3.5]])
    assert quantile.round_outward(q, np.array([0.25, 0.5, 0.75])).tolist() == [[1, 2, 4], [1, 4, 4]]


def test_categorical_scores_by_hand():
    p = np.array([[0.8, 0.1, 0.1], [0.5, 0.5, 0]])
    found = score_all("ordinal", np.array([2, 2]), p, ["low", "mid", "high"])
    assert found["rps"] == pytest.approx([0.64 + 0.81, 0.25 + 1])
    assert found["brier"] == pytest.approx([0.64 + 0.01 + 0.81, 1.5])
    assert found["log_score"] == pytest.approx([math.log(10), 10])


@given(st.lists(st.floats(0, 1000), min_size=1, max_size=30), st.floats(0, 1000))
def test_crps_is_the_plain_estimator(x, y):
    pairs = sum(abs(a - b) for a in x for b in x) / (2 * len(x) ** 2)
    wanted = sum(abs(a - y) for a in x) / len(x) - pairs
    assert sample.crps(np.array([y]), np.array([x]))[0] == pytest.approx(wanted, abs=1e-8)


def test_energy_score_agrees_with_scoringrules():
    x, y = np.random.default_rng(1).normal(size=(4, 50)), np.arange(4.0)
    assert sample.energy_score(y, x) == pytest.approx(scoringrules.es_ensemble(y, x.T))


def skill_of(table):
    table = np.array(table, float)
    task, model = np.nonzero(~np.isnan(table))
    return skill.relative_skill(skill.pair_totals(task, model, table[task, model], table.shape[1]))


def test_relative_skill_uses_shared_tasks_only():
    # A:B = 4/6 on both tasks; A:C = 1/4 and B:C = 2/4 on the first.
    wanted = [(4 / 6 * 1 / 4) ** (1 / 3), (6 / 4 * 2 / 4) ** (1 / 3), (4 * 2) ** (1 / 3)]
    assert skill_of([[1, 2, 4], [3, 4, np.nan]]) == pytest.approx(wanted)


def test_relative_skill_does_not_depend_on_the_size_of_its_batches(monkeypatch):
    monkeypatch.setattr(skill, "_CELLS_AT_ONCE", 1)
    assert skill_of([[1, 2], [3, 14]]) == pytest.approx([0.5, 2])


def test_zero_scores_and_strangers_have_a_defined_skill():
    assert skill_of([[0, 0]]) == pytest.approx([1, 1])
    assert skill_of([[0, 1, 4]]) == pytest.approx([0, 0.5, 2])
    assert skill_of([[1, np.nan], [np.nan, 9]]) == pytest.approx([1, 1])


def test_cdf_is_linear_with_tails_and_jumps():
    levels, q = np.array([0.25, 0.5, 0.75]), np.tile([10.0, 20, 20], (5, 1))
    x = np.array([-1.0, 5, 15, 20, 21])
    assert distribution.cdf(x, q, levels, inclusive=True) == pytest.approx([0, 0.125, 0.375, 1, 1])
    assert distribution.cdf(x, q, levels, inclusive=False) == pytest.approx(
        [0, 0.125, 0.375, 0.5, 1]
    )


def test_linear_pool_of_two_uniforms():
    levels = np.array([0.25, 0.5, 0.75])  # uniform on 0-4 and on 2-6
    pooled = distribution.linear_pools(
        np.array([[1.0, 2, 3], [3, 4, 5]]), levels, np.array([[1, 1], [0, 1]], bool)
    )
    assert pooled == pytest.approx(np.array([[2, 3, 4], [3, 4, 5]]))


def test_holm_by_hand():
    adjusted = inference.holm(np.array([0.04, np.nan, 0.01, 0.03]))
    assert adjusted == pytest.approx([0.06, np.nan, 0.03, 0.06], nan_ok=True)


def test_the_median_and_the_intervals_of_samples():
    x = np.tile([0.0, 10, 20, 30, 100], (4, 1))  # the quartiles are 10 and 30
    found = score_all("sample", np.array([9.0, 10, 30, 31]), x, list("abcde"))
    assert found["ae_median"].tolist() == [11, 10, 10, 11]
    assert found["interval_coverage_50"].tolist() == [0, 1, 1, 0]
