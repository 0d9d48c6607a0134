"""Undefined and infinite values bias no estimate, and every count is the one that was used."""

import csv
import io
import json
from math import exp, inf, log

import numpy as np
import pytest
from scipy import stats

import nextevent
from nextevent_analysis.estimation.differences import paired
from nextevent_analysis.estimation.means import Estimate
from support import model, spec_text

LIFE = """
    name: m
    parameters: {mean: 100, horizon: 50}
    distributions: {life: {exponential: {mean: mean}}}
    state: {x: life()}
    report: {failed_at: x if x < horizon else inf, negated: -failed_at}
"""
# `kept` is uniform between `least` and 1, where it is defined.
ABOVE = """
    name: m
    parameters: {least: 0.2}
    distributions: {u: {uniform: {min: 0, max: 1}}}
    state: {x: u()}
    report: {kept: x / (x > least), whole: x}
"""


def near(estimate, expected):
    return abs(estimate.mean - expected) <= 2 * estimate.half_width


def test_inf_is_ordered_in_probabilities_and_quantiles():
    (found,) = (
        model(LIFE)
        .run(
            replications=1000,
            confidence=0.999,
            measures="failed_at",
            probabilities=["failed_at <= 25", "failed_at == inf"],
            quantiles=[0.25, 0.9],
        )
        .scenarios
    )
    (early, never), (quartile, decile) = found.probabilities, found.quantiles
    assert early.low < 1 - exp(-0.25) < early.high
    assert never.low < exp(-0.5) < never.high
    assert quartile.low < -100 * log(0.75) < quartile.high
    assert (decile.estimate, decile.observations) == (inf, 1000)


def test_a_sample_with_inf_has_no_finite_mean_in_any_format(cli, tmp_path):
    (tmp_path / "m.yaml").write_text(spec_text(LIFE))
    words = ["run", tmp_path / "m.yaml", "-n", 40, "--quantile", 0.9]
    own = model(LIFE).run(replications=40)["failed_at"]
    assert (own.mean, own.interval) == (None, None)
    _, text, errors = cli(*words)
    assert f"infinite in {np.isinf(own.values).sum()} of 40" in text
    assert "failed_at is infinite in" in errors
    rows = list(csv.DictReader(io.StringIO(cli(*words, "--format", "csv")[1])))
    assert [row["mean"] for row in rows[:2]] == ["inf", "-inf"]

    printed = cli(*words, "--format", "json")[1]
    (scenario,) = json.loads(printed, parse_constant=pytest.fail)["scenarios"]
    assert scenario["measures"]["failed_at"]["mean"] is None
    assert scenario["quantiles"][0]["estimate"] is None
    assert scenario["quantiles"][0]["infinite"]["estimate"] == "inf"
    (tmp_path / "result.json").write_text(printed)
    again = nextevent.analyze(tmp_path / "result.json")
    assert np.array_equal(again["failed_at"], own.values)
    assert np.array_equal(again["negated"], -own.values)


def test_infinite_means_are_not_compared_by_their_finite_rows():
    results = model(LIFE).compare(sweep={"mean": [50, 100]}, measures="failed_at")
    assert (results.differences[0].mean, results.sensitivity) == (None, [])
    assert "infinite" in results.conclusion


def test_a_difference_is_between_the_means_that_are_printed():
    results = model(ABOVE).compare(sweep={"least": [0.2, 0.8]}, replications=500)
    for found in (results, nextevent.analyze(results)):
        b, a = (scenario["kept"] for scenario in found.scenarios)
        difference = found.differences[0]
        assert difference.mean == pytest.approx(a.mean - b.mean)
        assert near(difference, 0.3)  # the complete pairs all differ by 0
        counts = [int(np.isfinite(side.values).sum()) for side in (b, a)]
        assert [difference.observations_b, difference.observations_a] == counts
        assert "{} and {}".format(*counts) in str(found)
    assert results.sensitivity[0].mean == pytest.approx(difference.mean)


def test_a_difference_with_gaps_covers_as_often_as_it_says():
    covered = []
    for x in np.random.default_rng(1).random((1000, 200)):
        a, b = (Estimate(np.where(x > c, x, np.nan), 0.9) for c in (0.5, 0.3))
        low, high = paired(("a", "b", "x"), a, b, 0.9).interval
        covered.append(low < 0.1 < high)
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 1000))


def test_samples_that_never_meet_have_welch_s_error():
    x, first = np.random.default_rng(2).normal(size=30), np.arange(30) < 12
    a, b = (Estimate(np.where(rows, x, np.nan), 0.9) for rows in (first, ~first))
    found = paired(("a", "b", "x"), a, b, 0.9).pairs
    welch = stats.ttest_ind(x[first], x[~first], equal_var=False)
    assert found.mean / found.standard_error == pytest.approx(welch.statistic)


@pytest.mark.parametrize("options", [{"antithetic": True}, {"stratify": "u", "strata": 4}])
def test_a_block_with_a_gap_keeps_its_other_values(options):
    kept = model(ABOVE).run(replications=400, **options)["kept"]
    assert kept.mean == pytest.approx(np.nanmean(kept.values))
    assert near(kept, 0.6)


def test_blocks_with_gaps_cover_as_often_as_they_say():
    covered = []
    for u in np.random.default_rng(3).random((1000, 50)):
        x = np.column_stack([u, 1 - u]).ravel()
        low, high = Estimate(np.where(x > 0.2, x, np.nan), 0.9, block=2).interval
        covered.append(low < 0.6 < high)
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 1000))


def test_batches_of_rows_keep_every_defined_row():
    x = np.random.default_rng(4).random(200)
    x[x < 0.05] = np.nan
    assert nextevent.analyze(x, batches=10)["value"].mean == pytest.approx(np.nanmean(x))
    x[0] = inf
    assert nextevent.analyze(x, batches=10)["value"].mean is None


def test_precision_waits_for_ten_defined_values():
    results = model(ABOVE).run(parameters={"least": 0.8}, precision=1, measures="kept")
    assert results["kept"].defined >= 10 and results.scenarios[0].precision[0].met


def test_a_share_counts_the_values_that_it_used(cli, tmp_path):
    (tmp_path / "m.yaml").write_text(spec_text(ABOVE))
    words = ["run", tmp_path / "m.yaml", "-n", 50, "--probability", "kept < 0.5"]
    used = np.isfinite(model(ABOVE).run(replications=50)["kept"]).sum()
    text = cli(*words)[1]
    assert f"from {used} values" in text and f"among the {used} " in text
    rows = csv.DictReader(io.StringIO(cli(*words, "--format", "csv")[1]))
    assert [int(row["replications"]) for row in rows] == [used, 50, used]
