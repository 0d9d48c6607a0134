"""`--control`: what can be a control, what must be left out, and that it changes no run."""

from math import exp

import numpy as np
import pytest

import nextevent
from nextevent_analysis.estimation.means import Estimate
from support import model, shipped

QUICK = {"engine": "python", "workers": 1}
KINDS = {
    "mixed": "{mixture: {components: [{exponential: {mean: 0.2}}, base], weights: [1, 3]}}",
    "cut": "{normal: {mean: 0, sd: 1, truncate: {min: 0.5}}}",
    "redrawn": "{gamma: {shape: 2, scale: 1, truncate: {max: 2}}}",
    "smoothed": "{empirical: {values: [1, 2, 10], interpolate: true}}",
    "computed": "{constant: {value: 2 + base() * base()}}",
    "picked": "{discrete: {values: [1, base()]}}",
}
EVERY_KIND = "\n".join(
    [
        "name: m",
        "distributions:",
        "  base: {uniform: {min: 1, max: 4}}",
        *(f"  {name}: {text}" for name, text in KINDS.items()),
        "report:",
        *(f"  {name}_draw: {name}()" for name in KINDS),
    ]
)
DESK = """
    name: m
    distributions: {gap: {exponential: {mean: 1}}, work: %s}
    sources: {customers: {every: gap(), to: desk}}
    stations: {desk: {service: work()}}
    stop: {at: 30}
    report: {served: desk.served}
"""


@pytest.mark.parametrize("name", KINDS)
def test_every_distribution_with_a_known_mean_can_be_a_control(name):
    plain = model(EVERY_KIND).run(replications=1000, **QUICK)[f"{name}_draw"]
    found = model(EVERY_KIND).run(controls=name, **QUICK)[f"{name}_draw"]
    assert found.variance_reduction == pytest.approx(1)
    assert abs(found.mean - plain.mean) < 4 * plain.standard_error


def test_a_mean_that_only_a_run_can_tell_is_refused():
    spec = "name: m\nstate: {m: 1}\ndistributions: {x: {exponential: {mean: m}}}\nreport: {y: x()}"
    with pytest.raises(nextevent.UsageError, match="x cannot be a control"):
        model(spec).run(controls="x")


@pytest.mark.parametrize(
    "work",
    [
        "{normal: {mean: 0.7, sd: 0}}",
        "{normal: {mean: 0.7, sd: 1e-15}}",
        "{constant: {value: 0.7}}",
        "{uniform: {min: 0.7, max: 0.7}}",
        "{discrete: {values: [0.7, 0.7]}}",
        "{sequence: {values: [0.1, 1.3], repeat: true}}",
        "{discrete: {values: [0.7, 50], weights: [100000, 1]}}",
        "{discrete: {values: [0.6, 0.8, 5000], weights: [1e6, 1e6, 1]}}",
        "{mixture: {components: [{exponential: {mean: 0.7}}, 5000], weights: [1e6, 1]}}",
    ],
)
def test_a_control_that_has_not_shown_its_variance_is_left_out(work):
    plain = model(DESK % work).run(replications=40, **QUICK)
    results = model(DESK % work).run(replications=40, controls="work", **QUICK)
    assert results["served"].interval == plain["served"].interval
    assert any("left out work" in warning for warning in results.warnings)


def test_a_fair_coin_is_a_control_even_in_a_small_sample():
    spec = """
        name: m
        distributions: {coin: {bernoulli: {p: 0.5}}, u: {uniform: {min: 0, max: 1}}}
        report: {y: 100 * coin() + u()}
    """
    results = model(spec).run(controls="coin", replications=15, **QUICK)
    assert results["y"].variance_reduction > 0.99


def test_rounding_noise_is_no_regressor():
    random = np.random.default_rng(1)
    control, counts = random.normal(size=40), random.poisson(50, 40)
    values = counts + control
    alone = Estimate(values, 0.9, controls=control[:, None])
    for twin in (3 * control + 1e-13 * counts, control + 1e-3 * counts):
        both = Estimate(values, 0.9, controls=np.column_stack([control, twin]))
        assert both.interval == pytest.approx(alone.interval)


def test_a_control_that_antithetic_pairs_cancel_is_left_out():
    spec = "name: m\ndistributions: {u: {uniform: {min: 0.1, max: 0.7}}}\nreport: {y: u() ** 2}"
    options = {"replications": 40, "antithetic": True, **QUICK}
    results = model(spec).run(controls=True, **options)
    assert results["y"].interval == model(spec).run(**options)["y"].interval
    assert any("left y uncorrected" in warning for warning in results.warnings)


def test_a_perfect_fit_is_not_taken_for_certain():
    spec = "name: m\ndistributions: {x: {exponential: {mean: 1}}}\nreport: {y: 'min(x(), 5)'}"
    first = model(spec).run(controls=True, replications=10, **QUICK)
    assert first["y"].mean == pytest.approx(1)
    assert any("left no variation in y" in warning for warning in first.warnings)
    precise = model(spec).run(controls=True, precision=0.005, **QUICK)["y"]
    assert abs(precise.mean - (1 - exp(-5))) < 4 * precise.standard_error


@pytest.mark.parametrize("name", ["bank_day", "clinic", "inventory", "three_components"])
def test_controls_leave_every_event_and_measure_as_it_was(name):
    options = {"replications": 2, "scenarios": shipped(name).scenarios[:1], **QUICK}
    (plain,) = shipped(name).run(**options).scenarios
    (controlled,) = shipped(name).run(controls=True, **options).scenarios
    assert (controlled.events, [*controlled.measures]) == (plain.events, [*plain.measures])
    np.testing.assert_array_equal(controlled.to_numpy(), plain.to_numpy())
