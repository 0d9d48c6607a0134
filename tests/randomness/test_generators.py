import json
from math import sqrt

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from nextevent.cli import main
from nextevent_analysis.randomness import run_battery, sources


@pytest.fixture
def check(capsys):
    def sequences(*words, passes):
        status = main(["test-rng", *map(str, words), "--format", "json"])
        answer = json.loads(capsys.readouterr().out)
        assert (status, answer["passed"]) == (0 if passes else 1, passes)
        return answer["sequences"]

    return sequences


def failed(sequence):
    return [test["name"] for test in sequence["tests"] if not test["passed"]]


def test_our_streams_pass_alone_and_together(check):
    assert len(check(passes=True)) == 5


def test_streams_that_ignored_their_name_would_fail(check, monkeypatch):
    real = sources.uniforms
    monkeypatch.setattr(sources, "uniforms", lambda s, r, name, n: real(s, r, "x", n))
    verdicts = [sequence["passed"] for sequence in check("-n", 1000, passes=False)]
    assert verdicts == [True, False, True, True, True]


def test_middle_square(check):
    (found,) = check("--middle-square", 3456, passes=False)
    assert found["first"][:3] == [9439, 947, 8968]
    assert found["cycle"]["length"] == 4
    assert "6100, 2100, 4100, 8100" in str(found["cycle"]["values"] * 2)
    assert "chi_square" in failed(found)


def test_a_generator_that_sticks_at_zero(check):
    (found,) = check("--middle-square", 0, passes=False)
    assert found["cycle"] == {"length": 1, "lead_in": 0, "values": [0]}


@pytest.mark.parametrize(
    ("constants", "length"), [("5,3,16", 16), ("13,0,64", 16), ("3,0,31", 30), ("2,0,8", 1)]
)
def test_short_congruential_cycles(check, constants, length):
    (found,) = check("--lcg", constants, "-n", 100, passes=False)
    assert found["cycle"]["length"] == length


def test_a_sound_congruential_generator_passes(check):
    (found,) = check("--lcg", "16807,0,2^31-1", passes=True)
    assert (found["first"][:2], found["cycle"]) == ([16807, 282475249], None)


def test_randu_fails_in_three_dimensions(check):
    assert failed(check("--lcg", "65539,0,2^31", passes=False)[0]) == ["triples"]


@pytest.mark.parametrize("digits", [2, 3, 12])
def test_a_file_is_not_failed_for_its_rounding(check, tmp_path, digits):
    path = tmp_path / "u.txt"
    np.savetxt(path, np.random.default_rng(1).random(20_000), fmt=f"%.{digits}f")
    assert check(path, passes=True)[0]["cycle"] is None


def test_a_file_of_whole_numbers_that_repeats(check, tmp_path, capsys):
    path = tmp_path / "z.txt"
    numbers = np.random.default_rng(1).integers(0, 2**20, 300)
    np.savetxt(path, [*numbers, *numbers[50:80]], fmt="%d")
    assert main(["test-rng", str(path)]) == 1
    assert "--modulus" in capsys.readouterr().err
    cycle = check(path, "--modulus", "2^20", passes=False)[0]["cycle"]
    assert (cycle["length"], cycle["lead_in"]) == (250, 50)


def test_the_moments_of_runs():
    numbers = np.array([41, 68, 89, 94, 74, 91, 55, 62, 36, 27]) / 100
    found = {outcome.name: outcome for outcome in run_battery(numbers)}
    for name, runs, mean, variance in (
        ("runs_about_median", 3, 5 + 1, 5 * 4 / 9),
        ("runs_up_and_down", 6, 19 / 3, 131 / 90),
    ):
        assert (found[name].statistic, found[name].expected) == approx((runs, mean))
        z = abs(runs - mean) / sqrt(variance)
        assert found[name].p_value == approx(2 * stats.norm.sf(z))


def test_each_test_keeps_its_level():
    samples = np.random.default_rng(1).random((400, 2000))
    p_values = np.array([[o.p_value for o in run_battery(sample)] for sample in samples])
    assert (p_values < 0.1).mean(axis=0) == approx(0.1, abs=4 * sqrt(0.09 / 400))


def test_each_flaw_is_caught_by_its_own_test():
    numbers = np.random.default_rng(1).random(5000)

    def caught(values):
        return {outcome.name for outcome in run_battery(values) if outcome.p_value < 1e-4}

    assert caught(numbers**1.3) >= {"chi_square", "kolmogorov_smirnov"}
    in_fours = np.sort(numbers.reshape(-1, 4)).ravel()
    assert caught(in_fours) >= {"runs_up_and_down", "serial_correlation_2"}
    assert "runs_about_median" in caught(np.sort(numbers))


def test_text(capsys):
    assert main(["test-rng", "--middle-square", "3456"]) == 1
    assert "cycle length 4" in capsys.readouterr().out
