"""Strata of unequal chances, which over-sample a rare case."""

import json

import numpy as np
import pytest

import nextevent
from support import SPECS, model, on_both, spec_text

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


def written(cli, path, *words):
    """The table of a study's replications as a file, and the study's own result."""
    spec = path.with_suffix(".yaml")
    spec.write_text(spec_text(RARE + "      late: 1 / (draw > 0.5)\n"), encoding="utf-8")
    words = words[0], spec, "-n", 60, "--engine", "python", *words[1:], "--format"
    path.write_text(cli(*words, "csv", "--each-replication")[1], encoding="utf-8")
    return json.loads(cli(*words, "json")[1])


UNEQUAL = "--stratify", "luck", "--strata", "0.9,0.09,0.01"


@pytest.mark.parametrize(
    "words", [UNEQUAL, (*UNEQUAL, "--antithetic"), ("--stratify", "luck"), ("--antithetic",)]
)
def test_analyze_reads_the_blocks_of_a_table_in_any_order(cli, tmp_path, words):
    path = tmp_path / "rows.csv"
    measures = written(cli, path, "run", *words)["scenarios"][0]["measures"]
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    assert rows[-1].startswith("# without each_failure")
    path.write_text("\n".join([header, *sorted(rows, reverse=True)]), encoding="utf-8")
    again = nextevent.analyze(path)
    assert again.measures == ["u", "failed", "cost", "late"]
    for name in ("u", "cost", "late"):
        expected = measures[name]["mean"], measures[name]["half_width"]
        assert (again[name].mean, again[name].half_width) == pytest.approx(expected)
    assert again["u"].mean == pytest.approx(0.5, abs=4 * again["u"].standard_error + 1e-9)


def test_scenarios_in_a_table_of_blocks_are_paired(cli, tmp_path):
    path, sweep = tmp_path / "rows.csv", ("--sweep", "damage=1000,2000", "--measure", "cost")
    (expected,) = written(cli, path, "compare", *UNEQUAL, *sweep)["differences"]
    (found,) = nextevent.analyze(path).differences
    assert found.mean == pytest.approx(expected["mean"])
    assert found.half_width == pytest.approx(expected["half_width"])


def test_a_data_frame_keeps_its_weights():
    results = model(RARE).run(replications=60, **STRATA)
    again = nextevent.analyze(results.to_pandas("replications"), measures="cost")
    assert again["cost"].interval == pytest.approx(results["cost"].interval)


def test_what_cannot_weigh_the_rows_refuses_them(cli, tmp_path):
    path = tmp_path / "rows.csv"
    written(cli, path, "run", *UNEQUAL)
    for where in ("u < 0.9", "replication != 5"):
        assert "not whole blocks" in cli("analyze", path, "--where", where)[2]
    assert cli("analyze", path, "--where", "replication <= 30")[0] == 0
    status, _, said = cli("fit", path, "--column", "u")
    assert status
    assert "over-sampled" in said
    with pytest.raises(nextevent.NexteventError, match="over-sampled"):
        model(
            f"distributions: {{u: {{empirical: {{file: '{path}', column: u}}}}}}\nreport: {{x: u()}}"
        )
    written(cli, path, "run", "--antithetic")
    assert "not independent" in "".join(
        cli("fit", path, "--column", "u", "--family", "uniform")[1:]
    )


def test_chances_may_be_fractions(cli):
    words = "run", SPECS / "mm1.yaml", "-n", 4, "--stratify", "service", "--strata"
    assert cli(*words, "3/4,1/4")[:2] == cli(*words, "0.75,0.25")[:2] != (2, "")
    assert "neither a count nor chances" in cli(*words, "1/0,1")[2]
