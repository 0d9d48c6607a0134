"""The estimators alone, against published figures and independent implementations."""

import numpy as np
import pytest
from scipy import signal, stats

import nextevent
from nextevent_analysis.estimation import series, shares
from nextevent_analysis.estimation.conditions import Condition
from nextevent_analysis.estimation.means import Estimate, sectioned
from nextevent_analysis.estimation.ranking import KimNelson, feasibility, h_squared

TEN = [1.53, 1.66, 1.24, 2.34, 2.00, 1.69, 2.69, 2.86, 1.70, 2.60]
POLICIES = {
    "second": [118.21, 120.22, 122.45, 122.68, 119.40],
    "first": [126.97, 124.31, 126.68, 122.66, 127.23],
}


@pytest.mark.parametrize(("target", "needed"), [(0.25, 16), ("10%", 27)])
def test_published_interval_and_sample_sizes(target, needed):
    results = nextevent.analyze(TEN, confidence=0.9, needed_for=target)
    estimate = results["value"]
    assert (estimate.mean, estimate.half_width) == pytest.approx((2.031, 0.322), abs=5e-4)
    assert results.scenarios[0].precision[0].needed == needed
    assert f"about {needed} " in results.conclusion


def test_published_paired_and_welch_intervals():
    (paired,) = nextevent.analyze(POLICIES, compare=True, confidence=0.9).differences
    (welch,) = nextevent.analyze(POLICIES, independent=True, confidence=0.9).differences
    assert (paired.a, paired.b) == ("first", "second")
    assert paired.interval == pytest.approx((1.65, 8.31), abs=0.006)
    assert welch.interval == pytest.approx((2.66, 7.30), abs=0.006)
    assert welch.degrees == pytest.approx(7.99, abs=0.006)


@pytest.mark.parametrize("hits", [0, 1, 17, 40])
def test_wilson_agrees_with_scipy(hits):
    found = shares.probability(Condition("x", "<", hits), np.arange(40.0), 0.9)
    expected = stats.binomtest(hits, 40).proportion_ci(0.9, "wilson")
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=1e-12)


@pytest.mark.parametrize(("size", "level"), [(100, 0.5), (200, 0.95), (77, 0.1)])
def test_quantile_bounds_agree_with_scipy(size, level):
    values = np.random.default_rng(1).exponential(size=size)
    found = shares.quantile("x", level, values, 0.9)
    expected = stats.quantile_test(values, p=level).confidence_interval(0.9)
    assert (found.low, found.high) == tuple(expected)
    assert found.estimate == np.quantile(values, level, method="inverted_cdf")


def test_a_quantile_is_open_ended_until_the_stated_size():
    size = shares.fewest_for_quantile(0.95, 0.95)
    assert shares.quantile("x", 0.95, np.arange(size - 1.0), 0.95).high is None
    assert shares.quantile("x", 0.95, np.arange(size + 0.0), 0.95).high == size - 1


def test_controls_give_the_intercept_and_its_jackknife_error():
    random = np.random.default_rng(2)
    controls = random.normal(size=(30, 2))
    values = 5 + controls @ [2, -1] + random.normal(size=30) / 4
    design = np.column_stack([np.ones(30), controls])

    def intercept(rows):
        return np.linalg.lstsq(design[rows], values[rows], rcond=None)[0][0]

    left_out = [intercept(np.arange(30) != row) for row in range(30)]
    # A repeated control and one that never varies add nothing.
    estimate = Estimate(
        values, 0.9, controls=np.column_stack([controls, controls[:, 0], np.zeros(30)])
    )
    assert estimate.mean == pytest.approx(intercept(slice(None)))
    assert estimate.standard_error == pytest.approx(np.sqrt(29 * np.var(left_out)))
    assert estimate.degrees == 27


def test_sections_give_the_classical_ratio_estimator():
    random = np.random.default_rng(3)
    lengths = random.exponential(size=40) + 0.1
    areas = lengths**2
    ratio = areas.sum() / lengths.sum()
    error = (areas - ratio * lengths).std(ddof=1) / lengths.mean() / np.sqrt(40)
    estimate = sectioned(ratio, areas / lengths, lengths, 0.9)
    assert (estimate.mean, estimate.standard_error) == pytest.approx((ratio, error))


def test_mser_minimizes_its_statistic():
    values = np.random.default_rng(4).normal(size=300) + 8 * np.exp(-np.arange(300) / 20)
    batches = values.reshape(-1, 5).mean(axis=1)
    scores = [batches[cut:].var() / len(batches[cut:]) for cut in range(31)]
    assert series.mser(values) == 5 * np.argmin(scores) > 0
    assert series.mser(np.full(100, 0.1)) == 0


def test_welch_average_narrows_at_the_start():
    smoothed = series.welch_average(np.array([1.0, 2, 6, 3, 8, 1, 7]), 2)
    assert smoothed.tolist() == [1, 3, 4, 4, 5]


def is_skewed(values):
    return Estimate(values, 0.95).assess_skew() is not None


def test_correlation_and_skew_are_told_from_noise():
    noise = np.random.default_rng(5).normal(size=(400, 40))
    alarms = np.mean([(series.is_correlated(row), is_skewed(row + 10)) for row in noise], axis=0)
    assert (alarms < 0.01 + 4 * np.sqrt(0.01 / 400)).all()
    assert series.is_correlated(signal.lfilter([1], [1, -0.8], noise.ravel()[:200]))
    assert is_skewed(np.exp(2 * noise[0]))


def test_kim_and_nelson_keep_their_promise_in_the_hardest_case():
    assert h_squared(0.05, 10) == pytest.approx(9 * (0.1 ** (-2 / 9) - 1))
    random, right = np.random.default_rng(6), 0
    for _ in range(400):
        observations = random.normal(size=(4, 600)) + np.array([[0], [0.5], [0.5], [0.5]])
        procedure = KimNelson(4, 0.5, 0.1 / 3)
        for count in (10, 600):
            alive = procedure.survivors
            procedure.screen(observations[alive, :count], [0.0] * len(alive))
        right += procedure.survivors == [0]
    assert 0.9 - 3 * 0.015 < right / 400 < 1


def test_the_feasibility_check_keeps_its_promise_one_tolerance_from_the_limit():
    samples = np.random.default_rng(7).normal(0.3, size=(1000, 600))
    wrong = np.mean([feasibility(row, 0.3, 0.1, 10)[0] for row in samples])
    assert 0 < wrong < 0.1 + 3 * 0.0095
