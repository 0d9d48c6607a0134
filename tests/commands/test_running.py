"""The three ways in give the same numbers."""

import json
import subprocess
import sys

import pytest

import nextevent
from support import ROOT, SPECS

MODULE = ROOT / "generated/inventory.py"


def script(*words):
    return subprocess.run(
        [sys.executable, MODULE, *words], capture_output=True, encoding="utf-8", check=False
    )


def totals(text):
    return {s["name"]: s["measures"]["total"]["values"] for s in json.loads(text)["scenarios"]}


def test_spec_module_script_and_api_agree(cli):
    options = [
        "-n",
        "2",
        "--seed",
        "9",
        "--set",
        "months=12",
        "size_weights=1,1,1,1",
        "--format",
        "json",
    ]
    parameters = {"months": 12, "size_weights": [1, 1, 1, 1]}
    results = nextevent.load(SPECS / "inventory.yaml").run(
        replications=2, seed=9, parameters=parameters
    )
    expected = {scenario.name: list(scenario["total"].values) for scenario in results.scenarios}
    assert len(expected) == 9
    assert totals(cli("run", SPECS / "inventory.yaml", *options)[1]) == expected
    assert totals(cli("run", MODULE, *options)[1]) == expected
    assert totals(script(*options).stdout) == expected


def test_set_wins_over_a_scenario(cli):
    words = ["--scenario", "s60_S80", "--set", "reorder_point=25", "--format", "json"]
    (scenario,) = json.loads(cli("run", MODULE, *words)[1])["scenarios"]
    assert (scenario["parameters"]["reorder_point"], scenario["parameters"]["order_up_to"]) == (
        25,
        80,
    )


def test_a_module_lists_its_parameters():
    text = " ".join(script("--help").stdout.split())
    assert "reorder_point=20 s: order when the level is below this" in text
    assert "months=120 (at least 0)" in text
    assert "s60_S100" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "month=3"], "did you mean 'months'?"),
        (["--set", "months=-1"], "months must be at least 0"),
        (["--set", "months=1,5"], "decimal point"),
        (["--set", "months"], "NAME=VALUE"),
        (["--scenario", "s20_S41"], "did you mean 's20_S40'?"),
        (["-n", "0"], "at least 1"),
        (["--confidence", "95"], "between 0 and 1"),
        (["--generator", "pmmlcg", "--seed", "0"], "at least 1"),
    ],
)
def test_a_wrong_call_exits_with_2(cli, words, message):
    status, output, errors = cli("run", MODULE, *words)
    assert (status, output, message in errors) == (2, "", True)
