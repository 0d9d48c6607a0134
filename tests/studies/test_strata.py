"""Strata of unequal chances, which over-sample a rare case."""

import numpy as np
import pytest

import nextevent
from support import SPECS, model, on_both

# The highest 1% of days cost 1,000 more on average, so the mean cost is 10 + 10.
RARE = """
    parameters: {damage: 1000}
    distributions:
      luck: {uniform: {min: 0, max: 1}}
      loss: {exponential: {mean: damage}}
      running: {normal: {mean: 10, sd: 1}}
    state: {draw: luck()}
    report:
      u: draw
      failed: draw > 0.99
      cost: running() + (loss() if failed else 0)
      each_failure: {of_means: (cost - 10) / failed}
"""
STRATA = {"stratify": "luck", "strata": [0.9, 0.09, 0.01]}


def is_near(estimate, truth):
    return abs(estimate.mean - truth) <= 4 * estimate.standard_error


@pytest.mark.parametrize("antithetic", [False, True])
def test_each_stratum_is_sampled_alike_and_weighed_by_its_chance(antithetic):
    results = on_both(RARE, replications=600, antithetic=antithetic, **STRATA)
    draws, costs = (results[n].values.reshape(-1, 3, 1 + antithetic) for n in ("u", "cost"))
    assert (np.digitize(draws, [0.9, 0.99]) == np.arange(3)[:, None]).all()
    rounds = costs.mean(axis=2) @ STRATA["strata"]
    assert results["cost"].mean == pytest.approx(rounds.mean())
    assert results["cost"].standard_error == pytest.approx(rounds.std(ddof=1) / len(rounds) ** 0.5)
    assert results["failed"].mean == pytest.approx(0.01)
    assert is_near(results["cost"], 20)
    assert is_near(results["each_failure"], 1000)


def test_the_variance_that_is_removed_is_of_plain_sampling():
    """A plain replication has a variance of 19,901, and a round of three one of 100.8."""
    found = model(RARE).run(replications=6000, **STRATA)["cost"]
    # A variance of exponential values has a relative error of sqrt(8 / n).
    assert 1 - found.variance_reduction == pytest.approx(3 * 100.82 / 19_901, rel=4 * 0.064)


def test_comparisons_controls_and_selection_keep_the_weights():
    sweep = {"sweep": {"damage": [1000, 2000]}, "measures": "cost", **STRATA}
    for controls in (False, ["loss", "running"]):
        (found,) = model(RARE).compare(replications=300, controls=controls, **sweep).differences
        assert abs(found.mean - 10) <= 2 * found.half_width + 1e-9
    controlled = model(RARE).run(replications=300, controls=["running", "luck"], **STRATA)
    assert is_near(controlled["cost"], 20)
    assert model(RARE).select(maximize="damage", subject_to="cost <= 25", **sweep).best == (
        "damage=1000"
    )


@pytest.mark.parametrize("strata", ["0.5,0.4", "1,0", "0.5,-0.5,1"])
def test_the_chances_must_add_up_to_1(cli, strata):
    spec = SPECS / "three_components.yaml"
    status, _, said = cli("run", spec, "--stratify", "first", f"--strata={strata}")
    assert status
    assert "add up to 1" in said


def test_a_saved_study_resumes(tmp_path):
    first = model(RARE).run(replications=30, output=tmp_path / "saved.jsonl", **STRATA)
    again = model(RARE).run(output=tmp_path / "saved.jsonl", resume=True)
    assert again["cost"].interval == first["cost"].interval
    assert "--strata 0.9,0.09,0.01" in again.command


def test_analyze_keeps_the_weights_and_what_is_a_function_of_means():
    results = model(RARE).run(replications=60, **STRATA)
    again = nextevent.analyze(results)
    for name in ("cost", "each_failure"):
        assert again[name].to_dict() == results[name].to_dict()
    with pytest.raises(nextevent.UsageError, match="unequal strata"):
        nextevent.analyze(results, quantiles=0.5)
    with pytest.raises(nextevent.UsageError, match="cannot be cut"):
        nextevent.analyze(results, warmup=6)
    assert "[0.000, 1.000]" in str(nextevent.analyze([1, 0, 1, 0]))
