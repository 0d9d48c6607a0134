"""`nextevent fit` as a user runs it, from a file to the YAML at the end of its output."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml
from pytest import approx

from nextevent.cli import main

MIDNIGHT = datetime(2025, 3, 12)


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture
def run(tmp_path, capsys):
    def run_fit(values, *options, header="x", status=0):
        path = tmp_path / "data.csv"
        path.write_text("\n".join(map(str, [header, *values])), encoding="utf-8")
        assert main(["fit", str(path), *options]) == status
        return capsys.readouterr()

    return run_fit


def pasted(output):
    (entry,) = yaml.safe_load(output[output.index("# For the spec") :])["distributions"].items()
    name, distribution = entry
    return name, *distribution.popitem()


def test_json_is_ranked_and_complete(run, random):
    values = random.lognormal(1, 0.7, 500)
    answer = json.loads(run(values, "--format", "json").out)
    assert (answer["n"], answer["warnings"]) == (500, [])
    assert answer["summary"]["sd"] == approx(values.std(ddof=1))
    criteria = [found["bic"] for found in answer["fits"]]
    assert criteria == sorted(criteria)
    best = answer["fits"][0]
    assert (best["family"], len(best["tests"])) == ("lognormal", 3)
    assert best["arguments"]["log_mean"] == approx(np.log(values).mean(), rel=1e-5)


def test_data_that_fit_nothing_get_their_empirical_distribution(run, random):
    values = random.normal(random.choice([5, 15], 3000), 1)
    output = run(values)
    _, family, arguments = pasted(output.out)
    assert "no family fits" in output.err
    assert family == "empirical"
    assert np.mean(arguments["values"]) == approx(values.mean())
    assert np.std(arguments["values"]) == approx(values.std(), rel=1e-3)


def test_counts_that_fit_nothing_keep_their_weights(run, random):
    values = random.permutation([1] * 100 + [2] * 10 + [6] * 90)
    tally = {"values": [1, 2, 6], "weights": [100, 10, 90]}
    assert pasted(run(values).out) == ("x", "discrete", tally)


def test_a_delay_is_never_given_a_plain_normal(run, random):
    values = np.abs(random.normal(5, 2, 100))
    assert pasted(run(values, "--family", "normal").out)[2]["truncate"] == {"min": 0}


def test_tiny_numbers_stay_numbers_in_yaml(run):
    assert pasted(run([1e-7] * 40).out)[1:] == ("constant", {"value": 1e-7})


@pytest.mark.parametrize(
    ("header", "name"),
    [("Durée (min)", "duree_min"), ("No", "fitted_no"), ("a: {b}", "a_b"), ("время", "fitted")],
)
def test_any_header_gives_a_legal_name(run, header, name):
    assert pasted(run([2.5] * 40, header=header).out)[0] == name


@pytest.mark.parametrize(("unit", "per_hour"), [("minutes", 60), ("hours", 1)])
def test_hourly_rates_from_timestamps(run, random, unit, per_hour):
    rates, days = np.array([0] * 8 + [20, 60, 40] + [0] * 13), 10
    hours = np.repeat(np.arange(24 * days), random.poisson(np.tile(rates, days)))
    hours = np.sort(hours + random.random(len(hours)))
    stamps = [f"{MIDNIGHT + timedelta(hours=h):%d/%m/%Y %H:%M:%S}" for h in hours]
    options = ["--time-unit", unit, "--family", "exponential,poisson_process"]
    _, family, arguments = pasted(run(stamps, *options).out)
    assert (family, arguments["repeat"]) == ("poisson_process", True)
    assert arguments["durations"] == [per_hour] * 24
    errors = np.abs(np.array(arguments["rates"]) * per_hour - rates)
    assert (errors <= 4 * np.sqrt(rates / days)).all()


def test_a_varying_rate_is_noticed(run, random):
    minutes = np.sort([*random.uniform(0, 120, 100), *random.uniform(60, 120, 300)])
    output = run(minutes, header="arrival_time")
    assert "rate varies" in output.err
    assert pasted(output.out)[1] == "poisson_process"


def test_steady_clock_times_give_their_gaps(run, random):
    seconds = 8 * 3600 + np.cumsum(random.exponential(90, 300)).astype(int)
    output = run([timedelta(seconds=int(s)) for s in seconds], "--family", "exponential")
    name, _, arguments = pasted(output.out)
    assert (name, "warning" in output.err) == ("x_gap", False)
    assert arguments["mean"] == approx(np.diff(seconds).mean() / 60, rel=1e-3)


@pytest.mark.parametrize(
    ("values", "options", "status", "message"),
    [
        ([1.5, 2], [], 1, "column 'x': a fit needs at least 5 values"),
        ([1, 2, 3.5, 2, 1], ["--kind", "counts"], 1, "3.5 is not"),
        ([1, 2, -3.5, 2, 1], ["--family", "gamma"], 1, "needs values above 0"),
        ([1, 2, 3.5, 2, 1], ["--family", "gama"], 2, "did you mean 'gamma'"),
        ([1, 2, 3.5, 2, 1], ["--confidence", "95"], 2, "between 0 and 1"),
        (["2025-01-02"] * 9, ["--kind", "counts"], 2, "holds timestamps"),
    ],
)
def test_refusals(run, values, options, status, message):
    assert message in run(values, *options, status=status).err
