"""The warning of skew, the coverage that it expects, and the adjusted interval."""

from math import sqrt

import numpy as np
import pytest
from scipy import stats

import nextevent
from nextevent_analysis.estimation.differences import welch
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.estimation.skew import assess, expected_coverage
from support import model, shipped


def error_of(share, count):
    return sqrt(share * (1 - share) / count)


@pytest.mark.parametrize("level", [0.9, 0.95, 0.99])
@pytest.mark.parametrize("skewness", [0.3, 0.45, 0.6])
def test_the_expected_coverage_is_that_of_gamma_samples(level, skewness):
    n, count = 20, 4000
    shape = 4 / (skewness**2 * n)
    samples = np.random.default_rng(1).gamma(shape, size=(count, n))
    reach = stats.t.ppf((1 + level) / 2, n - 1) * samples.std(axis=1, ddof=1) / sqrt(n)
    covered = np.mean(np.abs(samples.mean(axis=1) - shape) <= reach)
    expected = expected_coverage(stats.norm.ppf((1 + level) / 2), skewness)
    assert abs(covered - expected) <= 4 * error_of(covered, count)


def test_the_adjusted_limits_solve_halls_equation():
    found = assess(mean=10, error=2, half_width=3.5, confidence=0.9, skewness=0.7)
    for limit, side in ((found.low, 1), (found.high, -1)):
        t = (10 - limit) / 2
        assert t + 0.7 * t**2 / 3 + 0.7**2 * t**3 / 27 + 0.7 / 6 == pytest.approx(side * 1.75)
    mirrored = assess(mean=-10, error=2, half_width=3.5, confidence=0.9, skewness=-0.7)
    assert mirrored == pytest.approx((found.expected_coverage, -found.high, -found.low))


def test_a_skewed_lifetime_is_warned_of_and_its_adjusted_interval_covers():
    count = 600
    values = shipped("three_components").run(replications=20 * count, seed=3)["life"].values
    estimates = [Estimate(sample, 0.9) for sample in values.reshape(count, 20)]
    found = [(one.interval, one.assess_skew()) for one in estimates]
    plain = np.mean([low <= 7 / 9 <= high for (low, high), _ in found])
    adjusted = np.mean([low <= 7 / 9 <= high for i, s in found for *_, low, high in [s or i]])
    assert plain < 0.9 - 4 * error_of(0.9, count) < adjusted
    assert np.mean([skew is not None for _, skew in found]) > 0.8 - 4 * error_of(0.8, count)


def test_a_mild_skew_is_seldom_warned_of():
    """Exponential samples of 40 cover 88% of the time."""
    samples = np.random.default_rng(2).exponential(size=(300, 40))
    assert np.mean([Estimate(row, 0.9).assess_skew() is not None for row in samples]) < 0.25
    assert shipped("mm1").run(replications=30).warnings == []


def test_the_adjusted_interval_has_fields_of_its_own():
    results = shipped("three_components").run(replications=20)
    found, values = results["life"], results["life"].values
    assert found.half_width == pytest.approx(stats.t.ppf(0.975, 19) * stats.sem(values))
    assert found.skew.high > found.interval[1]
    assert results.to_dict()["scenarios"][0]["measures"]["life"]["skew"] == found.skew._asdict()
    assert f"{found.skew.high:.4g}]" in str(results)
    assert nextevent.analyze(results)["life"].skew == found.skew


def test_a_skew_that_both_sides_have_cancels_in_their_difference():
    skewed = np.exp(1.5 * stats.norm.ppf((np.arange(20) + 0.5) / 20))
    a, b, steady = (Estimate(v, 0.95) for v in (skewed, skewed + 0.01, np.linspace(1, 2, 20)))
    assert a.assess_skew()
    assert welch(("a", "b", "x"), a, b, 0.95).skew is None
    difference = welch(("steady", "a", "x"), steady, a, 0.95)
    assert difference.skew.low < difference.interval[0]


SCALED = """
    parameters: {scale: 1}
    distributions: {size: {lognormal: {log_mean: 0, log_sd: 2}}}
    report: {cost: scale * size()}
"""


def test_compare_warns_of_the_difference_alone():
    results = model(SCALED).compare(sweep={"scale": [1, 2]})
    (warning,) = results.warnings
    assert "strong skew in the difference in cost" in warning
    assert results.to_dict()["differences"][0]["skew"]["high"] == results.differences[0].skew.high
    assert "differences, adjusted for skew" in str(results)


def test_select_warns_only_if_the_skew_could_reverse_it():
    """The true means are 7.4 and 14.8."""
    options = {"sweep": {"scale": [1, 2]}, "maximize": "scale", "replications": 10}
    assert model(SCALED).select(subject_to="cost <= 5000", **options).warnings == []
    choices = [
        model(SCALED).select(subject_to="cost <= 10 +- 3", seed=seed, **options)
        for seed in range(1, 31)
    ]
    wrong = [choice for choice in choices if choice.best == "scale=2"]
    assert wrong
    assert np.mean([any("skew" in w for w in one.warnings) for one in wrong]) > 0.5


def test_a_condition_that_one_side_never_met_is_remarked_on_without_a_warning():
    text = """
        parameters: {p: 0}
        distributions: {failure: {bernoulli: {p: p}}}
        report: {failed: failure()}
    """
    results = model(text).compare(sweep={"p": [1e-9, 0.5]})
    assert results.warnings == []
    assert "failed never varied: an event with a chance of up to 9.5%" in results.conclusion
