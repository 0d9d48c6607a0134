"""The estimates, p-values, intervals and warnings mean what they say."""

from math import sqrt

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from nextevent_analysis.fitting import estimators, fit, hourly_rates
from nextevent_analysis.fitting.diagnostics import order_warnings
from nextevent_analysis.fitting.sample import grid_step
from nextevent_compiler.ir.families import FORMS


@pytest.fixture
def random():
    return np.random.default_rng(1)


def only(family, values, **options):
    return fit(values, FORMS, families=[family], **options).fits[0]


@pytest.mark.parametrize(
    ("family", "twin", "fixed"),
    [
        ("gamma", stats.gamma, {"floc": 0}),
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("chi_square", stats.chi2, {"floc": 0, "fscale": 1}),
        ("beta", stats.beta, {"floc": 0, "fscale": 1}),
    ],
)
def test_estimates_and_statistics_match_scipy(random, family, twin, fixed):
    values = random.beta(2, 5, 200)
    law = twin(*twin.fit(values, **fixed))
    found = only(family, values)
    assert found.log_likelihood == approx(law.logpdf(values).sum(), abs=1e-4)
    distance = stats.kstest(values, law.cdf).statistic
    assert found.tests["kolmogorov_smirnov"].statistic == approx(distance, abs=1e-4)


def test_binomial_trials_maximize_the_likelihood(random):
    values = np.sort(random.binomial(12, 0.4, 150)).astype(float)
    trials = range(int(values[-1]), 200)
    best = max(trials, key=lambda n: stats.binom.logpmf(values, n, values.mean() / n).sum())
    assert estimators.binomial(values)[0] == best


def test_p_values_allow_for_the_estimates(random):
    values = random.normal(100, 5, 300)
    tests = only("normal", values, resamples=1999).tests
    reference = stats.goodness_of_fit(
        stats.norm, values, statistic="ad", n_mc_samples=1999, random_state=random
    ).pvalue
    error = sqrt(2 * reference * (1 - reference) / 1999)
    assert tests["anderson_darling"].p_value == approx(reference, abs=4 * error)
    naive = stats.kstest(values, "norm", (values.mean(), values.std())).pvalue
    assert tests["kolmogorov_smirnov"].p_value < naive


@pytest.mark.parametrize(
    ("family", "draw", "truth"),
    [
        ("gamma", lambda r: r.gamma(1.5, 2, 60), {"shape": 1.5, "scale": 2}),
        ("exponential", lambda r: r.exponential(2, 900).round(), {"mean": 2}),
        ("poisson", lambda r: r.poisson(3, 100), {"mean": 3}),
    ],
    ids=["small", "rounded", "counts"],
)
def test_p_values_are_uniform_and_intervals_cover(random, family, draw, truth):
    repeats = 30
    fits = [only(family, draw(random), confidence=0.5) for _ in range(repeats)]
    for name in ("kolmogorov_smirnov", "anderson_darling", "chi_square"):
        mean = np.mean([found.tests[name].p_value for found in fits])
        assert mean == approx(0.5, abs=3 * sqrt(1 / 12 / repeats))
    for name, value in truth.items():
        hits = [low <= value <= high for low, high in (f.intervals[name] for f in fits)]
        assert np.mean(hits) == approx(0.5, abs=3 * sqrt(0.25 / repeats))


def test_curvature_of_a_large_sample_gives_the_known_error(random):
    n = 250_000
    found = only("weibull", random.weibull(2, n))
    low, high = found.intervals["shape"]
    assert np.log(high / low) / 2 == approx(1.96 * sqrt(6 / np.pi**2 / n), rel=0.01)


def test_a_wrong_family_is_rejected(random):
    assert only("exponential", random.gamma(2, 1, 300)).rejected
    assert only("poisson", random.negative_binomial(3, 0.4, 300)).rejected


def test_rounded_zeros_do_not_bias_a_fit(random):
    found = only("gamma", random.gamma(0.6, 4, 20_000).round(), confidence=0.9999)
    low, high = found.intervals["shape"]
    assert low < 0.6 < high < low + 0.1
    assert not found.rejected


def test_warnings_about_order(random):
    noise = random.exponential(1, 1000)
    assert order_warnings(noise) == []
    assert "correlated" in order_warnings(noise[1:] + 0.4 * noise[:-1])[0]
    assert "drift" in order_warnings(noise * np.linspace(1, 2, 1000))[-1]
    assert "sorted" in order_warnings(np.sort(noise))[0]


def test_false_alarms_are_rare(random):
    alarms = [bool(order_warnings(random.lognormal(0, 2, 100))) for _ in range(500)]
    assert np.mean(alarms) < 0.01 + 3 * sqrt(0.01 / 500)


def test_a_log_that_starts_within_an_hour(random):
    rates = hourly_rates(np.sort(random.uniform(8.75, 11.5, 2750)))
    assert (rates.first_hour, rates.repeats, rates.varies) == (8, False, False)
    assert rates.per_hour == approx([1000] * 4, abs=4 * sqrt(1000 / 0.25))


def test_closed_days_and_appointments():
    hours = np.array([24 * d + 9 + i / 10 for d in (0, 1, 4) for i in range(80)])
    rates = hourly_rates(hours)
    assert rates.per_hour == approx([0] * 9 + [10] * 8 + [0] * 7)
    assert "2 days with no arrivals" in rates.warnings[0]
    assert "more regular" in rates.warnings[1]
    assert len(hourly_rates(hours, None).per_hour) == 4 * 24 + 8


@pytest.mark.parametrize(
    ("values", "step"),
    [([120, 120, 970], 10), ([2, 10, 10], 2), ([1, 1, 2], 1), ([0.5, 1.5, 1.5, 2.5, 3.5], 1)],
)
def test_the_distance_between_two_values_is_not_taken_for_their_rounding(values, step):
    assert grid_step(np.array(values, dtype=float)) == pytest.approx(step)
