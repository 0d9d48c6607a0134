"""The mean and sd that `check` prints are those of the draws."""

import json
from math import pi, sqrt

import pytest

from support import SPECS, model, spec_text, within_error

CUT = "truncate: {min: 1, max: 3}"
DISTRIBUTIONS = [
    "exponential: {rate: rate}",
    "weibull: {shape: 2, scale: 3}",
    f"exponential: {{mean: 2, {CUT}}}",
    f"erlang: {{k: 3, mean: 2, {CUT}}}",
    f"gamma: {{shape: 0.5, scale: 2, {CUT}}}",
    f"chi_square: {{df: 3, {CUT}}}",
    f"weibull: {{shape: 2, scale: 3, {CUT}}}",
    f"uniform: {{min: 0, max: 2, {CUT}}}",
    f"triangular: {{min: 0, mode: 1.5, max: 5, {CUT}}}",
    f"beta: {{alpha: 2, beta: 3, max: 4, {CUT}}}",
    "lognormal: {log_mean: 0, log_sd: 0.5, truncate: {min: 1}}",
    "normal: {mean: 0, sd: 1, truncate: {min: 9}}",
    "discrete: {values: sizes, weights: [1, 2, 5]}",
    "empirical: {values: [1, 2, 7], interpolate: true}",
    "mixture: {components: [2 * d0() + 1, {uniform: {min: 0, max: 9}}, 4], weights: sizes}",
]


@pytest.fixture
def implied(cli, tmp_path):
    def check(text):
        (tmp_path / "model.yaml").write_text(spec_text(text))
        status, output, _ = cli("check", tmp_path / "model.yaml", "--format", "json")
        assert status == 0
        return {row["name"]: row for row in json.loads(output)["specs"][0]["distributions"]}

    return check


def test_moments_match_the_draws(implied):
    text = "parameters: {rate: 4, sizes: [1, 2, 6]}\ndistributions:\n"
    text += "".join(f"  d{i}: {{{family}}}\n" for i, family in enumerate(DISTRIBUTIONS))
    rows = implied(text)
    assert len(rows) == len(DISTRIBUTIONS)
    draws = ", ".join(f"x{name}: {name}()" for name in rows)
    text += f"state: {{{draws}}}\nreport:\n"
    for name, row in rows.items():
        text += f"  {name}_mean: x{name}\n  {name}_variance: (x{name} - {row['mean']}) ** 2\n"
    (results,) = model(text).run(replications=3000, engine="python").scenarios
    for name, row in rows.items():
        assert within_error(results[f"{name}_mean"], row["mean"]), row
        assert within_error(results[f"{name}_variance"], row["sd"] ** 2), row


def test_a_half_normal_is_exact(implied):
    (row,) = implied("distributions: {d: {normal: {mean: 0, sd: 1, truncate: {min: 0}}}}").values()
    assert (row["mean"], row["sd"]) == pytest.approx((sqrt(2 / pi), sqrt(1 - 2 / pi)), rel=1e-9)


def test_what_only_a_run_can_tell_is_null(implied):
    rows = implied("""
        state: {waiting: 1}
        distributions:
          hurried: {exponential: {mean: 1 / waiting}}
          varying: {poisson_process: {rates: [1, 2], durations: 5}}
          never: {exponential: {rate: 0}}
        """)
    assert [row["mean"] for row in rows.values()] == [None, None, "inf"]


def test_offered_loads_in_text_and_json(cli):
    spec = SPECS / "clinic.yaml"
    (summary,) = json.loads(cli("check", spec, "--format", "json")[1])["specs"]
    desk = (1 + 2 + 5) / 3 / 6
    assert summary["stations"][0] == {"name": "desk", "offered_load": pytest.approx(desk)}
    assert ["desk", "0.444444"] in map(str.split, cli("check", spec)[1].splitlines())
