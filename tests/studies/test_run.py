"""`run`: precision, probabilities, joint intervals and variance reduction."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

from support import ROOT, SPECS, model, shipped

SHORT = {"mean_service": 0.9, "customers": 25}
FIRST_25_DELAYS = 2.124


def near(estimate, expected):
    return abs(estimate.mean - expected) <= 4 * estimate.standard_error


@pytest.mark.parametrize("generator", ["sfc64", "pmmlcg"])
def test_a_plain_run_extends_the_module_s_own_output(cli, generator):
    words = ["-n", "10", "--engine", "python", "--generator", generator]
    module = [sys.executable, ROOT / "generated" / "mm1.py", *words]
    for form in ("text", "csv", "json"):
        own = subprocess.check_output([*module, "--format", form], text=True)
        _, printed, _ = cli("run", SPECS / "mm1.yaml", *words, "--format", form)
        if form == "json":
            assert json.loads(printed)["scenarios"] == json.loads(own)["scenarios"]
        else:
            assert printed.startswith(own)


def test_a_plain_run_imports_nothing_heavy():
    code = (
        "import sys; from nextevent.cli import main;"
        f"main(['run', {str(SPECS / 'mm1.yaml')!r}, '-n', '10', '--engine', 'python']);"
        "sys.exit(bool({'scipy', 'rich', 'distributed', 'pandas', 'llvmlite'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_precision_is_met_with_the_adjusted_relative_error():
    measures = ["average_delay", "utilization"]
    results = shipped("mm1").run(parameters=SHORT, precision="10%", measures=measures)
    assert all(results[name].relative_error <= 0.1 / 1.1 for name in measures)
    assert results["average_delay"].relative_error > 0.07  # and it did not run far past it
    assert near(results["average_delay"], FIRST_25_DELAYS)
    fixed = shipped("mm1").run(parameters=SHORT, replications=results.scenarios[0].replications)
    assert np.array_equal(fixed["average_delay"], results["average_delay"])


def test_precision_takes_at_least_ten_and_reports_the_cap():
    easy = shipped("mm1").run(parameters=SHORT, precision=100, replications=2)
    assert easy.scenarios[0].replications == 10
    capped = shipped("mm1").run(
        parameters=SHORT, precision=0.01, measures="average_delay", max_replications=35
    )
    assert capped.scenarios[0].replications == 35
    assert not capped.to_dict()["scenarios"][0]["precision"][0]["met"]
    assert any("not met for average_delay" in warning for warning in capped.warnings)


def test_precision_does_not_chase_an_undefined_measure_or_a_constant():
    spec = "name: m\nstatistics: {t: tally}\ninitialize: []\nreport: {never: t.mean, zero: t.count}"
    results = model(spec).run(precision="5%")
    (scenario,) = results.scenarios
    assert scenario.replications == 10
    assert [found.met for found in scenario.precision] == [False, True]
    assert any("not met for never" in warning for warning in results.warnings)


def test_probability_and_quantile_of_the_bank_day():
    (day,) = (
        shipped("bank_day")
        .run(
            replications=400,
            probabilities="longest_line <= 15",
            quantiles=0.95,
            measures="longest_line",
            confidence=0.999,
        )
        .scenarios
    )
    assert day.probabilities[0].low < 0.680 < day.probabilities[0].high
    assert day.quantiles[0].low <= 24 <= day.quantiles[0].high


def test_joint_intervals_split_the_risk():
    options = {"parameters": SHORT, "replications": 12}
    measures = ["average_delay", "utilization"]
    joint = shipped("mm1").run(joint=True, measures=measures, confidence=0.9, **options)
    single = shipped("mm1").run(confidence=0.95, **options)
    assert joint["utilization"].half_width == pytest.approx(single["utilization"].half_width)
    assert "together" in joint.conclusion


def test_few_replications_and_skew_are_warned_of():
    assert "only 5 replications" in shipped("three_components").run(replications=5).warnings[0]
    assert "skew in life" in shipped("three_components").run(replications=20).warnings[0]
    assert shipped("three_components").run(replications=5000).warnings == []
    assert shipped("hand_simulation").run(replications=2).warnings == []


@pytest.mark.parametrize(
    "options",
    [
        {"antithetic": True},
        {"controls": True},
        {"controls": "service"},
        {"antithetic": True, "controls": True},
    ],
)
def test_variance_reduction_is_unbiased_and_reports_its_gain(options):
    common = {"parameters": SHORT, "replications": 1000, "engine": "python"}
    plain = shipped("mm1").run(**common)["average_delay"]
    results = shipped("mm1").run(**common, **options)
    reduced = results["average_delay"]
    assert list(results.scenarios[0].measures) == results.measures
    assert len(results.measures) == 4
    assert near(reduced, FIRST_25_DELAYS)
    assert reduced.variance_reduction > 0.15
    achieved = 1 - (reduced.standard_error / plain.standard_error) ** 2
    assert reduced.variance_reduction == pytest.approx(achieved, abs=0.2)


def test_strata_remove_the_variance_that_theory_says():
    spec = "name: u\ndistributions: {u: {uniform: {min: 0, max: 1}}}\nstate: {x: u()}\n"
    results = model(spec + "initialize: []\nreport: {x: x}").run(
        stratify="u", strata=4, replications=1999
    )
    assert results.scenarios[0].replications == 2000
    assert "2000 were run" in results.warnings[0]
    assert near(results["x"], 0.5)
    left = 1 - results["x"].variance_reduction
    assert left == pytest.approx(1 / 16, rel=4 * np.sqrt(2 / 499))


def test_controls_keep_an_automatic_report():
    spec = """
        name: m
        distributions:
          size: {discrete: {values: [1, 5], weights: [3, 1]}}
          cut: {normal: {mean: 0, sd: 1, truncate: {min: 0}}}
        statistics: {total: tally}
        initialize: [{observe: {total: size() + cut() / 100}}]
    """
    results = model(spec).run(controls=True)
    assert results.measures == model(spec).run().measures
    assert near(results["total.mean"], 2 + np.sqrt(2 / np.pi) / 100)
    assert results["total.mean"].variance_reduction > 0.999


def test_the_indirect_estimator_is_narrower():
    results = shipped("indirect").run(replications=40, length=2000)
    for name in ("W", "L"):
        assert near(results[f"{name}_indirect"], 1.0)
        assert results[f"{name}_indirect"].half_width < results[f"{name}_direct"].half_width


def test_the_command_reproduces_the_result(cli):
    results = shipped("mm1").run(
        parameters=SHORT,
        precision="20%",
        measures=["average_delay"],
        antithetic=True,
        controls=True,
        engine="python",
        workers=1,
    )
    _, printed, _ = cli(*shlex.split(results.command)[1:], "--format", "json")
    assert json.loads(printed) == results.to_dict()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--precision 0", "above 0"),
        ("--precision 150%", "below 100%"),
        ("--precision soon", "such as 5%"),
        ("--measure average_dely", "did you mean 'average_delay'"),
        ("--probability average_delay", "a sign and a number"),
        ("--quantile 95", "between 0 and 1"),
        ("--warmup -1", "0 or more"),
        ("--warmup nan", "0 or more"),
        ("--length inf", "above 0"),
        ("--workers 0", "at least 1"),
        ("--batches 20 -n 5", "one long run"),
        ("--batches 20 --antithetic", "cannot be combined"),
        ("--regenerative --set customers=10", "regeneration"),
        ("--stratify servic", "did you mean 'service'"),
        ("--control servic", "did you mean 'service'"),
        ("--antithetic --first-replication 2", "groups of 2"),
        ("--antithetic --generator pmmlcg", "default generator"),
        ("--cycle 1e9", "whole cycles"),
        ("--resume", "--output FILE"),
    ],
)
def test_a_wrong_call_is_explained(cli, words, message):
    status, printed, errors = cli("run", SPECS / "mm1.yaml", *words.split())
    assert (status, printed) == (2, "")
    assert message in errors


def test_a_study_is_about_those_still_inside_only_on_request():
    options = {"sweep": {"doctors": [3, 4]}, "replications": 2, "engine": "python"}
    compared = shipped("clinic").compare(**options).to_dict()
    assert "still_inside" in compared["scenarios"][0]["measures"]
    assert {row["measure"] for row in compared["differences"]} == {"wait", "lost_share", "cost"}


@pytest.mark.parametrize(("seed", "is_warned"), [(None, True), (12345, False)])
def test_a_later_replication_of_the_textbooks_stream_needs_its_seed(seed, is_warned):
    results = shipped("mm1").run(generator="pmmlcg", first_replication=3, seed=seed)
    assert any("from replication 1 on" in text for text in results.warnings) == is_warned
