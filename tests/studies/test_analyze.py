"""`analyze` on tables and on saved results."""

import json

import numpy as np
import pandas
import pytest
from scipy import signal, stats

import nextevent
from support import SPECS, shipped

TABLE = "day;old;new\n1;126,97;118,21\n2;124,31;120,22\n3;126,68;122,45\n4;122,66;122,68\n5;127,23;119,4\n"
RUN = ["run", SPECS / "mm1.yaml", "--set", "customers=50", "--engine", "python", "-n", 20]


@pytest.fixture
def saved(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_columns_are_measures_or_with_compare_systems(cli, saved):
    file = saved("costs.csv", TABLE)
    (scenario,) = json.loads(cli("analyze", file, "--format", "json")[1])["scenarios"]
    assert list(scenario["measures"]) == ["old", "new"]
    _, printed, _ = cli("analyze", file, "--baseline", "new", "--confidence", 0.9)
    assert "[1.65, 8.31]" in printed


def test_gaps_never_shift_the_pairs(cli, saved):
    file = saved("costs.csv", TABLE.replace("126,97", "").replace("119,4", ""))
    status, _, errors = cli("analyze", file, "--compare")
    assert status == 1 and "do not pair up" in errors
    assert cli("analyze", file, "--independent")[0] == 0


@pytest.mark.parametrize("extra", [[], ["--antithetic"]])
def test_a_saved_result_gives_the_same_interval(cli, saved, tmp_path, extra):
    printed = cli(*RUN, *extra, "--format", "json", "--output", tmp_path / "study.jsonl")[1]
    expected = json.loads(printed)["scenarios"][0]["measures"]["average_delay"]
    for file in (saved("result.json", printed), tmp_path / "study.jsonl"):
        assert nextevent.analyze(file)["average_delay"].to_dict() == expected


def test_a_model_is_checked_against_real_data_by_welch(cli, saved):
    real = np.random.default_rng(1).normal(2, 0.2, 12)
    result = saved("model.json", cli(*RUN, "--format", "json")[1])
    table = saved("real.csv", "Mean wait\n" + "\n".join(map(str, real)))
    (difference,) = nextevent.analyze(table, result, measures="average_delay").differences
    simulated = nextevent.analyze(result)["average_delay"].values
    expected = stats.ttest_ind(simulated, real, equal_var=False).confidence_interval()
    assert (difference.a, difference.b, difference.resolved) == ("model", "real", True)
    assert difference.interval == pytest.approx(expected)


def test_results_pair_up_only_if_they_share_their_seed():
    def result(seed, service):
        parameters = {"customers": 50, "mean_service": service}
        return shipped("mm1").run(replications=10, seed=seed, parameters=parameters)

    assert nextevent.analyze(result(1, 0.5), result(1, 0.6)).method == "paired t"
    assert nextevent.analyze(result(1, 0.5), result(2, 0.6)).method == "Welch"


def test_a_correlated_series_is_warned_of_and_can_be_batched():
    waits = signal.lfilter([1], [1, -0.9], np.random.default_rng(2).normal(size=10_007))
    frame = pandas.DataFrame({"wait": waits})
    assert "correlated" in nextevent.analyze(frame).warnings[0]
    batched = nextevent.analyze(frame, batches=20, warmup=7)
    assert batched.warnings == []
    assert batched["wait"].values == pytest.approx(waits[7:].reshape(20, -1).mean(axis=1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1', "not valid JSON"),
        ('{"format": 1, "scenarios": [3]}', "not a result"),
        ("scenario,measure,mean,half_width\nbase,x,1,2\n", "estimates, not observations"),
        ("x\n1\n2\nthree\n4\n", "three"),
    ],
)
def test_a_bad_file_is_explained(cli, saved, text, message):
    status, _, errors = cli("analyze", saved("data.txt", text))
    assert status == 1 and message in errors
