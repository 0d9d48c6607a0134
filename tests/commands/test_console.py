"""What every command shares: how it reads a count, and how it encodes what it prints."""

import io
import json
import sys
from xml.etree import ElementTree

import pytest

from nextevent.cli import COMMANDS, main
from nextevent_runtime.program import command
from support import SPECS, model, spec_text

GREEK = """
    name: 待ち
    description: Arrivals at λ ≥ 1
    parameters: {λ_high: 2}
    distributions: {gap: {exponential: {rate: λ_high}}}
    sources: {s: {every: gap(), to: ώρα}}
    stations: {ώρα: {service: 0.1}}
    stop: {at: 9}
"""


@pytest.fixture
def under_cp1252(monkeypatch, tmp_path):
    """The bytes of a command whose output is redirected on a western Windows."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(spec_text(GREEK), encoding="utf-8")

    def run(line, program=main, status=0):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
            try:
                assert program(line.split()) == status
            except SystemExit as stop:
                assert stop.code == status
            return sys.stdout.buffer.getvalue()

    return run


@pytest.mark.parametrize(
    "line",
    [
        "expand m.yaml",
        "graph m.yaml",
        "graph m.yaml --format dot",
        "graph m.yaml --format svg",
        "run m.yaml --format csv",
        "run m.yaml -n 2 --format markdown",
        "compare m.yaml --sweep λ_high=1,2 -n 2 --format csv",
        "compile m.yaml --check",
    ],
)
def test_data_is_utf_8(under_cp1252, cli, line):
    status, expected, _ = cli(*line.split())
    assert "ώρα" in expected
    assert under_cp1252(line, status=status).decode() == expected


def test_data_can_be_read_back(under_cp1252):
    assert model(under_cp1252("expand m.yaml").decode()).parameters == {"λ_high": 2}
    assert ElementTree.fromstring(under_cp1252("graph m.yaml --format svg")).tag.endswith("svg")
    assert json.loads(under_cp1252("run m.yaml --format json"))["model"] == "待ち"


def test_text_keeps_the_encoding_of_the_system(under_cp1252):
    assert "±" in under_cp1252("run m.yaml -n 2").decode("cp1252").replace("Â±", "")


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_prints_in_any_encoding(under_cp1252, name):
    assert under_cp1252(f"{name} --help").startswith(b"usage: nextevent")


def test_a_module_prints_like_the_commands(under_cp1252):
    def module(words):
        return command.main(model(GREEK)._definition, words)

    assert b"\\u03bb_high=2" in under_cp1252("--help", module)
    assert "ώρα" in under_cp1252("-n 1e1 --format csv", module).decode()


@pytest.mark.parametrize(
    "line",
    [
        "run {mm1} --set customers=20 -n {} --seed {} --first-replication {} --steps {}",
        "run {mm1} --batches {} --length 500 --welch-window {} --max-replications {}",
        "theory M/M/c --arrival-rate 5 --service-rate 1 --servers {} --states {}",
        "test-rng -n {}e2 --seed {}",
    ],
)
def test_a_count_may_have_an_exponent(cli, line):
    def run(ten):
        words = line.replace("{}e2", "1000" if ten == "10" else "1e3").replace("{}", ten).split()
        return cli(*(word.format(mm1=SPECS / "mm1.yaml") for word in words))

    assert run("10")[0] == 0
    assert run("1e1") == run("10")


def test_a_count_is_read_exactly():
    texts = ["1e4", "2.5E3", "10_000", "9007199254740993e0", "-1e2"]
    assert [*map(command.whole_number, texts)] == [10**4, 2500, 10**4, 2**53 + 1, -100]


@pytest.mark.parametrize("text", ["1.5", "1e-1", "inf", "nan", "snan", "1e999999999", "ten", ""])
def test_what_is_not_a_count(cli, text):
    status, _, errors = cli("run", SPECS / "mm1.yaml", "-n", text)
    assert status == 2
    assert f"{text!r} is not a whole number" in errors
