"""Every family against SciPy, drawn through a compiled spec."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from nextevent_compiler.checks.moments import Implied
from nextevent_compiler.ir.constants import evaluate
from nextevent_compiler.ir.families import FAMILIES
from nextevent_runtime.random.streams import uniforms
from support import model, on_both

DRAWS = 100_000
PINNED = Path(__file__).with_name("first_draws.json")
LOG_SD = np.sqrt(np.log1p(0.25))


class Truncated:
    def __init__(self, law, low, high):
        self.law, self.limits, self.mass = law, (low, high), law.sf(low) - law.sf(high)

    def cdf(self, x):
        return (self.law.sf(self.limits[0]) - self.law.sf(x)) / self.mass

    def expect(self, function):
        # Not the law's own `expect`, which gives NaN far out in a tail in SciPy 1.12.
        total, _ = integrate.quad(lambda x: function(x) * self.law.pdf(x), *self.limits, epsabs=0)
        return total / self.mass


class Blend:
    parts = ((0.25, stats.expon()), (0.75, stats.norm(5, 1)))

    def cdf(self, x):
        return sum(weight * law.cdf(x) for weight, law in self.parts)

    def expect(self, function):
        return sum(weight * law.expect(function) for weight, law in self.parts)


def table(values, weights):
    return stats.rv_discrete(values=(values, np.divide(weights, sum(weights))))


CONTINUOUS = {
    "uniform: {min: 2, max: 5}": stats.uniform(2, 3),
    "exponential: {mean: 3}": stats.expon(scale=3),
    "exponential: {rate: 4}": stats.expon(scale=0.25),
    "erlang: {k: 3, mean: 6}": stats.gamma(3, scale=2),
    "erlang: {k: 40, mean: 8}": stats.gamma(40, scale=0.2),
    "gamma: {shape: 2.5, scale: 2}": stats.gamma(2.5, scale=2),
    "gamma: {shape: 0.3, scale: 2}": stats.gamma(0.3, scale=2),
    "gamma: {mean: 6, sd: 3}": stats.gamma(4, scale=1.5),
    "weibull: {shape: 1.5, scale: 2}": stats.weibull_min(1.5, scale=2),
    "normal: {mean: -1, sd: 2}": stats.norm(-1, 2),
    "lognormal: {mean: 4, sd: 2}": stats.lognorm(LOG_SD, scale=4 / np.sqrt(1.25)),
    "lognormal: {log_mean: 1, log_sd: 0.5}": stats.lognorm(0.5, scale=np.e),
    "triangular: {min: 1, mode: 2, max: 5}": stats.triang(0.25, 1, 4),
    "triangular: {min: 1, mode: 1, max: 5}": stats.triang(0, 1, 4),
    "beta: {alpha: 2, beta: 5}": stats.beta(2, 5),
    "beta: {alpha: 0.5, beta: 0.8, min: 1, max: 3}": stats.beta(0.5, 0.8, 1, 2),
    "chi_square: {df: 3}": stats.chi2(3),
    "empirical: {values: [3, 1, 2], interpolate: true}": stats.uniform(1, 2),
    "mixture: {components: [{exponential: {mean: 1}}, {normal: {mean: 5, sd: 1}}], weights: [1, 3]}": Blend(),
    "poisson_process: {rates: [2, 2], durations: 0.3, repeat: true}": stats.expon(scale=0.5),
    "normal: {mean: 1, sd: 2, truncate: {min: 0}}": Truncated(stats.norm(1, 2), 0, np.inf),
    "normal: {mean: 0, sd: 1, truncate: {min: 9, max: 10}}": Truncated(stats.norm(), 9, 10),
    "exponential: {rate: 0.5, truncate: {min: 1, max: 4}}": Truncated(stats.expon(scale=2), 1, 4),
    "weibull: {shape: 2, scale: 2, truncate: {max: 1}}": Truncated(
        stats.weibull_min(2, scale=2), 0, 1
    ),
    "lognormal: {mean: 4, sd: 2, truncate: {min: 3, max: 9}}": Truncated(
        stats.lognorm(LOG_SD, scale=4 / np.sqrt(1.25)), 3, 9
    ),
    "gamma: {shape: 2, scale: 1, truncate: {min: 1, max: 3}}": Truncated(stats.gamma(2), 1, 3),
}
COUNTS = {
    "uniform_int: {min: -2, max: 3}": stats.randint(-2, 4),
    "bernoulli: {p: 0.3}": stats.bernoulli(0.3),
    "binomial: {n: 12, p: 0.3}": stats.binom(12, 0.3),
    "binomial: {n: 12, p: 0.9}": stats.binom(12, 0.9),
    "binomial: {n: 5000, p: 0.4}": stats.binom(5000, 0.4),
    "geometric: {p: 0.25}": stats.geom(0.25),
    "poisson: {mean: 3.5}": stats.poisson(3.5),
    "poisson: {mean: 3000}": stats.poisson(3000),
    "discrete: {values: [1, 2, 4, 7], weights: [1, 2, 0, 5]}": table([1, 2, 4, 7], [1, 2, 0, 5]),
    "discrete: {values: [1, 5]}": table([1, 5], [1, 1]),
    "empirical: {values: [4, 1, 4, 2]}": table([1, 2, 4], [1, 1, 2]),
}
FIXED = {"constant: {value: 2.5}": 2.5, "sequence: {values: [7, 8]}": 7}
LAWS = CONTINUOUS | COUNTS
# A stream follows its name, so a new case must not rename the others.
NAMES = {
    case: "_".join("".join(c if c.isalnum() else " " for c in case).split())
    for case in LAWS | FIXED
}
SPEC = "\n".join(
    [
        "distributions:",
        *(f"  {name}: {{{case}}}" for case, name in NAMES.items()),
        "report:",
        *(f"  {name}: {name}()" for name in NAMES.values()),
    ]
)
# Of failing by chance, for all the goodness-of-fit tests together.
LEVEL = 0.001 / len(LAWS)


@cache
def draws():
    return model(SPEC).run(replications=DRAWS, engine="native")


def chi_square_p(sample, law):
    edges = np.unique(np.quantile(sample, np.linspace(0.02, 0.98, 40), method="lower"))
    edges = edges[edges < sample.max()]
    observed = np.bincount(np.searchsorted(edges, sample), minlength=len(edges) + 1)
    return stats.chisquare(observed, np.diff([0, *law.cdf(edges), 1]) * len(sample)).pvalue


def test_every_family_and_form_has_a_case():
    for family, entry in FAMILIES.items():
        for form in (form for form in entry.forms if "file" not in form.arguments):
            required = set(form.arguments) - set(entry.defaults)
            cases = [case for case in NAMES if case.startswith(f"{family}:")]
            assert any(all(f"{name}:" in case for name in required) for case in cases), form


@pytest.mark.parametrize("case", LAWS)
def test_moments(case):
    sample, law = draws()[NAMES[case]].values, LAWS[case]
    mean = law.mean() if hasattr(law, "mean") else law.expect(lambda x: x)
    variance = law.var() if hasattr(law, "var") else law.expect(lambda x: (x - mean) ** 2)
    squares = (sample - mean) ** 2
    assert abs(sample.mean() - mean) <= 4.5 * np.sqrt(variance / DRAWS)
    assert abs(squares.mean() - variance) <= 4.5 * squares.std() / np.sqrt(DRAWS) + 1e-12


@pytest.mark.parametrize("case", CONTINUOUS)
def test_continuous_fit(case):
    assert stats.kstest(draws()[NAMES[case]].values, LAWS[case].cdf).pvalue > LEVEL


@pytest.mark.parametrize("case", COUNTS)
def test_discrete_fit(case):
    sample = draws()[NAMES[case]].values
    assert LAWS[case].pmf(np.unique(sample)).min() > 0
    assert chi_square_p(sample, LAWS[case]) > LEVEL


def test_the_fit_tests_reject_a_law_that_is_slightly_wrong():
    assert (
        stats.kstest(draws()["exponential_mean_3"].values, stats.expon(scale=3.1).cdf).pvalue
        < LEVEL
    )
    assert chi_square_p(draws()["poisson_mean_3_5"].values, stats.poisson(3.6)) < LEVEL


@pytest.mark.parametrize("case", FIXED)
def test_families_with_no_randomness(case):
    assert set(draws()[NAMES[case]].values) == {FIXED[case]}


@pytest.fixture(scope="module")
def compiled():
    return model(SPEC)._compiled


@pytest.mark.parametrize(
    "case", [case for case in LAWS if hasattr(LAWS[case], "mean") and "true" not in case]
)
def test_the_compiler_knows_the_moments_and_the_scipy_twin(compiled, case):
    (distribution,) = (d for d in compiled.model.distributions if d.name == NAMES[case])
    expected = pytest.approx((LAWS[case].mean(), LAWS[case].std()))
    assert Implied({}).of(distribution) == expected
    if distribution.form.scipy:
        given = (evaluate(value, {}) for value in distribution.arguments.values())
        name, arguments = distribution.form.scipy(*given)
        twin = getattr(stats, name)(*arguments)
        assert (twin.mean(), twin.std()) == expected
        points = LAWS[case].ppf([0.1, 0.5, 0.9])
        assert twin.cdf(points) == pytest.approx(LAWS[case].cdf(points))


def test_first_draws_are_pinned():
    """A seed's results must never change. PIN_DRAWS=1 adds those of a new case."""
    results = on_both(SPEC, replications=3, seed=2024)
    found = {case: results[name].values.tolist() for case, name in NAMES.items()}
    if os.environ.get("PIN_DRAWS"):
        pinned = found | (json.loads(PINNED.read_text()) if PINNED.exists() else {})
        lines = (f"  {json.dumps(case)}: {json.dumps(values)}" for case, values in pinned.items())
        PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    pinned = json.loads(PINNED.read_text())
    for case, values in found.items():
        assert values == pytest.approx(pinned[case], rel=1e-13), case


@pytest.mark.parametrize("generator", ["sfc64", "pmmlcg"])
def test_engines_draw_alike(generator):
    assert on_both(SPEC, replications=200, generator=generator).warnings == []


@pytest.mark.parametrize(
    "case",
    [
        "normal: {mean: -1, sd: 2}",
        "exponential: {mean: 3}",
        "poisson: {mean: 3.5}",
        "weibull: {shape: 1.5, scale: 2}",
        "geometric: {p: 0.25}",
    ],
)
def test_sampling_inverts_the_named_stream(case):
    u = [uniforms(1, replication, NAMES[case], 1)[0] for replication in range(1, 501)]
    np.testing.assert_allclose(draws()[NAMES[case]].values[:500], LAWS[case].ppf(u), rtol=1e-9)


def test_a_long_stream_is_uniform_and_unrelated_to_its_neighbours():
    first, *others = (
        uniforms(*key, DRAWS) for key in [(1, 1, "a"), (2, 1, "a"), (1, 2, "a"), (1, 1, "b")]
    )
    assert stats.kstest(first, "uniform").pvalue > 0.001
    for other in (*others, np.roll(first, 1)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 4.5 / np.sqrt(DRAWS)
