"""Columns of one file in a spec, and long lists in the file beside a module."""

import json
import pickle
import subprocess
import sys

import pytest

import nextevent
from nextevent_compiler.emit.data import LONGEST_IN_MODULE
from support import means, on_both, spec_text


@pytest.fixture
def load(tmp_path):
    def loaded(log, text):
        (tmp_path / "log.csv").write_text(log)
        (tmp_path / "model.yaml").write_text(spec_text(text))
        return nextevent.load(tmp_path / "model.yaml")

    return loaded


def two_sequences(first="a", second="b"):
    return f"""
        time_unit: minutes
        distributions:
          x: {{sequence: {{file: log.csv, column: {first}}}}}
          y: {{sequence: {{file: ./log.csv, column: {second}}}}}
        report: {{x1: x(), y1: y(), x2: x(), y2: y()}}
    """


def drawn(model):
    return list(means(model.run(engine="python")).values())


@pytest.mark.parametrize(
    ("log", "columns", "expected", "line"),
    [
        ("a,b\n1,10\n2,\n3,30\n", "ab", [1, 10, 3, 30], "line 3"),
        ("a,b\n,10\n2,20\n3,NA\n4,40\n", "ab", [2, 20, 4, 40], "line 2"),
        ("a,b\n1,10\n2,\n3,30\n", "12", [1, 10, 3, 30], "line 3"),
        ("a,b\n1,10\n2,20\n3,\n", "ab", [1, 10, 2, 20], ""),
        ("gap,b\n,10\n2,20\n3,30\n", ("gap", "b"), [2, 10, 3, 20], ""),
        ("a,b\n1,10\n2,\n3,30\n", ("a, where: a > 0", "b"), [1, 10, 2, 30], ""),
    ],
)
def test_sequences_of_one_file_stay_in_step(load, log, columns, expected, line):
    model = load(log, two_sequences(*columns))
    assert drawn(model) == expected
    said = "".join(warning for warning in model.warnings if "in step" in warning)
    assert line in said if line else not said


NIGHT = "start,end\n2025-03-14 23:50,2025-03-15 00:10\n2025-03-15 00:20,2025-03-15 00:30\n"


def test_the_times_of_a_file_share_one_midnight(load):
    assert drawn(load(NIGHT, two_sequences("start", "end"))) == [1430, 1450, 1460, 1470]
    stated = two_sequences("start", "end, origin: 2025-03-14 23:00")
    assert drawn(load(NIGHT, stated)) == [50, 70, 80, 90]
    mixed = """
        time_unit: minutes
        parameters: {ends: {file: log.csv, column: end}}
        distributions: {start: {empirical: {file: log.csv, column: start}}}
        report: {end: "ends[0]", start: start()}
    """
    assert drawn(load(NIGHT, mixed))[0] == 1450


@pytest.mark.parametrize(
    ("log", "every", "warns"),
    [
        ("arrived\n2025-03-14 08:00\n2025-03-14 08:10\n", "next()", True),
        ("arrived\n08:00:00\n08:10:00\n08:30:00\n", "next()", True),
        ("arrived\n1\n4\n9\n", "next() / 60", True),
        ("arrived\n1\n4\n9\n", "next() - now", False),
        ("gap\n1\n4\n9\n", "next()", False),
    ],
)
def test_times_do_not_pass_for_gaps(load, log, every, warns):
    text = f"""
        time_unit: minutes
        distributions: {{next: {{sequence: {{file: log.csv}}}}}}
        sources: {{callers: {{every: {every}, limit: 2, to: exit}}}}
    """
    assert any("replay" in warning for warning in load(log, text).warnings) == warns


def test_a_parameter_may_be_called_file(load):
    assert drawn(load("", "parameters: {file: 1/2}\nreport: {x: file}")) == [0.5]


ROWS = LONGEST_IN_MODULE + 1
LONG_LOG = "a,b\n" + "".join(f"{row},{row / 4}\n" for row in range(ROWS))
LONG = """
    parameters: {counts: {file: log.csv, column: a, type: int}}
    distributions:
      next: {sequence: {file: log.csv, column: b}}
      any: {empirical: {file: log.csv, column: a}}
    report: {total: sum(counts), second: next() + next(), any: any()}
"""


def test_long_lists_are_kept_beside_the_module(load, cli, tmp_path):
    model, folder = load(LONG_LOG, LONG), tmp_path / "out"
    expected = means(on_both(model))
    assert (expected["total"], expected["second"]) == (ROWS * (ROWS - 1) / 2, 0.25)
    assert len(model.source) < 3000
    assert cli("compile", tmp_path / "model.yaml", "-o", folder, "--bundle")[0] == 0
    (tmp_path / "log.csv").unlink()
    words = [sys.executable, "-E", folder / "model.py", "--format", "json", "--engine", "python"]
    (scenario,) = json.loads(subprocess.check_output(words))["scenarios"]
    assert {name: found["mean"] for name, found in scenario["measures"].items()} == expected
    assert len(cli("run", folder / "model.py")[1]) < 1000

    shipped = pickle.dumps(nextevent.load(folder / "model.py")._definition)
    assert (
        "the data of a module"
        in cli("run", folder / "model.py", "--output", folder / "model.data")[2]
    )
    (folder / "model.data").write_bytes((folder / "model.data").read_bytes()[:-8])
    assert "is damaged, or from another compile" in cli("run", folder / "model.py")[2]
    (folder / "model.data").unlink()
    failed = subprocess.run(words, capture_output=True, text=True, check=False)
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert "model.data, the data of model.py, cannot be read" in failed.stderr
    assert means(nextevent.Model(pickle.loads(shipped)).run(engine="python")) == expected


def test_check_and_resume_follow_the_data(load, cli, tmp_path):
    load(LONG_LOG, LONG)
    spec, folder, saved = tmp_path / "model.yaml", tmp_path / "out", tmp_path / "study.jsonl"
    compiling = "compile", tmp_path, "-o", folder
    assert cli(*compiling)[0] == cli(*compiling, "--check")[0] == 0
    assert cli("run", spec, "-n", 2, "--output", saved, "--engine", "python")[0] == 0
    (tmp_path / "log.csv").write_text(LONG_LOG.replace("\n5000,1250.0", "\n5000,1"))
    status, _, said = cli(*compiling, "--check")
    assert (status, said.count("is stale")) == (1, 2)
    assert "changed" in cli("run", spec, "--resume", saved)[2]
    (tmp_path / "log.csv").write_text("a,b\n1,2\n3,4\n")
    assert "no spec compiles to" in cli(*compiling)[2]
    (folder / "model.data").write_text("mine")
    (tmp_path / "log.csv").write_text(LONG_LOG)
    assert "nextevent did not generate it" in cli(*compiling)[2]
