"""A sample that has not varied yet, or hardly, is not taken as certain."""

from math import exp, inf

import numpy as np
import pytest

import nextevent
from nextevent_analysis.estimation.ranking import feasibility
from nextevent_analysis.estimation.rarity import LONGEST_SEARCH
from support import model

RARE = """
    name: m
    parameters: {p: 0.02, price: 1}
    distributions:
      failure: {bernoulli: {p: p}}
      noise: {normal: {mean: 10, sd: 1}}
    state: {has_failed: failure()}
    report:
      failed: has_failed
      survived: not has_failed
      loss: 1000 * has_failed
      bill: price + loss
      cost: noise() + loss
      fixed: 3 * price
"""
LIFE = """
    name: m
    parameters: {never: 0, mean: 1}
    distributions: {u: {uniform: {min: 0, max: 1}}}
    report: {time: inf if u() < never else mean * (1 + u())}
"""
QUICK = {"engine": "python", "workers": 1}


def rare(p, **options):
    return model(RARE).run(parameters={"p": p}, **QUICK, **options)


def seeds_without_an_event(p, replications, count):
    """Seeds whose first replications all come out alike."""
    quiet = (
        seed
        for seed in range(1, 1000)
        if rare(p, seed=seed, replications=replications)["failed"].mean == 0
    )
    return [next(quiet) for _ in range(count)]


@pytest.mark.parametrize(
    ("measure", "precision", "truth"), [("survived", "1%", 0.923), ("loss", 15, 77)]
)
def test_precision_samples_past_a_quiet_start(measure, precision, truth):
    (seed,) = seeds_without_an_event(0.077, 10, 1)
    results = rare(0.077, seed=seed, precision=precision, measures=measure)
    assert results.scenarios[0].precision[0].met
    assert abs(results[measure].mean - truth) < 4 * results[measure].standard_error


def test_a_condition_that_always_holds_is_bounded_by_its_count():
    results = rare(0, precision=0.01, measures="survived")
    count = results.scenarios[0].replications
    assert results.scenarios[0].precision[0].met and count < 400
    # A share at the end of the interval would give such a sample less than 2.5% of the time.
    assert results["survived"].interval[0] ** count <= 0.025


def test_precision_is_withheld_if_nothing_ever_varies():
    named = rare(0, precision=1, measures="loss")
    assert named.scenarios[0].replications == LONGEST_SEARCH
    unnamed = rare(0, precision="10%")
    assert unnamed.scenarios[0].replications < 100
    for results in (named, unnamed):
        met = {found.measure: found.met for found in results.scenarios[0].precision}
        assert not met["loss"]
        assert any("not met for loss" in warning for warning in results.warnings)


def test_a_proven_constant_stays_cheap():
    results = rare(0.5, precision="0.1%", measures="fixed")
    assert (results.scenarios[0].replications, results.warnings) == (10, [])
    options = {"sweep": {"price": [2, 1]}, **QUICK}
    choice = model(RARE).select(minimize="fixed", delta=1e-6, subject_to="fixed >= 0", **options)
    assert (choice.best, choice.guaranteed, choice.warnings) == ("price=1", True, [])
    assert [scenario.replications for scenario in choice.scenarios] == [50, 50]
    comparison = model(RARE).compare(measures="fixed", **options)
    assert (comparison.differences[0].interval, comparison.warnings) == ((-3, -3), [])


@pytest.mark.parametrize("measure", ["survived", "bill"])
def test_no_forecast_is_made_from_equal_values(measure):
    results = rare(1e-9, needed_for="1%", measures=measure)
    (found,) = results.scenarios[0].precision
    assert (found.met, found.needed) == (False, None)
    assert "did not vary in 10 replications" in results.warnings[0]


@pytest.mark.parametrize(
    "goal",
    [
        {"minimize": "failed", "delta": 0.005},
        {"minimize": "loss", "delta": 5},
        {"minimize": "cost", "delta": 5},
        {"maximize": "p", "subject_to": "failed <= 0.01 +- 0.005"},
        {"maximize": "p", "subject_to": "loss <= 10 +- 5"},
    ],
)
def test_select_samples_past_a_quiet_first_stage(goal):
    for seed in seeds_without_an_event(0.02, 50, 3):
        choice = model(RARE).select(sweep={"p": [0.02, 0.001]}, seed=seed, **goal, **QUICK)
        assert (choice.best, choice.guaranteed) == ("p=0.001", True)


def test_one_small_event_does_not_set_the_size_of_the_others():
    spec = model("""
        name: m
        parameters: {scale: 1}
        distributions: {size: {discrete: {values: [0, 1, 1000], weights: [96, 2, 2]}}}
        report: {loss: scale * size()}
    """)
    seed = next(
        seed
        for seed in range(1, 100)
        if spec.run(replications=50, seed=seed, **QUICK)["loss"].values.max() == 1
    )
    options = {"replications": 50, "seed": seed, **QUICK}
    assert spec.select(minimize="scale", subject_to="loss <= 5 +- 2", **options).best is None
    loss = spec.run(precision=8, **options)["loss"]
    assert abs(loss.mean - 20.02) < 4 * loss.standard_error


def test_the_feasibility_check_keeps_its_promise_on_a_rare_event():
    samples = np.random.default_rng(1).random((400, 10_000)) < 0.02
    wrong = [feasibility(row - 0.015, 0.005, 0.1, 50, 1.0)[0] for row in samples]
    assert np.mean(wrong) < 0.1 + 3 * 0.015
    trusting = [feasibility(row - 0.015, 0.005, 0.1, 50)[0] for row in samples]
    assert np.mean(trusting) > exp(-1) - 3 * 0.024


@pytest.mark.parametrize(
    "goal",
    [
        {"minimize": "bill", "delta": 0.1},
        {"minimize": "price", "subject_to": "loss <= 10"},
        {"minimize": "price", "subject_to": "failed <= 0"},
    ],
)
def test_select_withholds_its_guarantee_if_nothing_ever_varies(goal):
    choice = model(RARE).select(
        sweep={"price": [2, 1]}, parameters={"p": 0}, max_replications=200, **goal, **QUICK
    )
    assert (choice.best, choice.guaranteed) == ("price=1", False)
    assert "never varied" in choice.conclusion


@pytest.mark.parametrize("independent", [False, True])
def test_a_difference_without_events_is_not_certain(independent):
    results = model(RARE).compare(
        sweep={"p": [1e-9, 2e-9], "price": [1, 2]},
        independent=independent,
        measures=["failed", "loss", "bill"],
        **QUICK,
    )
    failed, loss, bill = results.differences[-3:]
    assert failed.interval[0] < -0.1 and failed.interval[1] > 0.1
    assert loss.unvaried and not loss.identical
    assert (bill.mean, bill.interval, bill.resolved) == (1, None, False)
    assert any("has not varied" in warning for warning in results.warnings)


def test_identical_results_say_what_they_may_have_missed():
    results = model(RARE).compare(sweep={"p": [1e-9, 2e-9]}, measures="cost", **QUICK)
    assert results.differences[0].identical
    assert "a chance of up to 9.5%" in results.conclusion


@pytest.mark.parametrize(
    ("goal", "best", "outcome"),
    [
        ({"minimize": "time", "delta": 0.1}, "never=0", "infinitely bad"),
        ({"maximize": "time", "delta": 0.1}, "never=0.1", "best"),
        ({"maximize": "never", "subject_to": "time <= 9"}, "never=0", "fails time <= 9"),
        ({"minimize": "never", "subject_to": "time >= 9"}, "never=0.1", "best"),
    ],
)
def test_select_orders_an_infinite_mean(goal, best, outcome):
    choice = model(LIFE).select(sweep={"never": [0.1, 0]}, **goal, **QUICK)
    assert (choice.best, choice.outcomes["never=0.1"]) == (best, outcome)
    assert choice.guaranteed and inf in choice.scenario("never=0.1")["time"].values


def test_a_system_comes_back_if_the_one_that_beat_it_proves_infinite():
    spec = model(LIFE + "    scenarios: {slow: {mean: 5}, a: {never: 0.01}, b: {never: 0.01}}")
    first = spec.run(replications=10, **QUICK)
    assert not any(scenario["time"].infinite for scenario in first.scenarios)
    choice = spec.select(minimize="time", delta=0.1, replications=10, **QUICK)
    assert choice.outcomes == {"slow": "best"} | dict.fromkeys("ab", "infinitely bad")


def test_a_constraint_needs_a_finite_limit():
    with pytest.raises(nextevent.UsageError, match="must be finite"):
        model(LIFE).select(minimize="mean", subject_to="time < inf")


@pytest.mark.parametrize("method", [{"batches": 20}, {"regenerative": True}])
def test_one_long_run_goes_on_until_a_rare_share_has_shown(method):
    spec = model("""
        distributions: {size: {exponential: {mean: 1}}}
        state: {is_odd: false}
        statistics: {sizes: tally}
        events: {tick: {every: 1, do: [{observe: {sizes: size()}}, {set: {is_odd: not is_odd}}]}}
        regeneration: is_odd
        stop: {at: 100}
        report: {large: sizes.share_above(7)}
    """)
    start = (spec.run(**method, **QUICK, length=200, seed=seed) for seed in range(1, 100))
    quiet = next(found.seed for found in start if found["large"].mean == 0)
    results = spec.run(**method, **QUICK, precision="60%", seed=quiet)
    assert results.scenarios[0].precision[0].met
    large = results["large"]
    assert large.mean == pytest.approx(exp(-7), abs=4 * large.standard_error)
