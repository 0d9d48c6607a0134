"""What a user of the first release (cb37e09) stored must give the numbers that it gave then.

Nothing in `stored/` is ever refreshed: that release wrote all of it.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nextevent
from nextevent_compiler.pipeline import Compiled
from support import ENGINES

STORED = Path(__file__).parent / "stored"
NUMBERS = json.loads((STORED / "numbers.json").read_text(encoding="utf-8"))
STUDIES = {
    "finished_run": ("run", "specs/bank_day.yaml"),
    "unfinished_run": ("run", "specs/call_centre.yaml"),
    "unfinished_compare": ("compare", "specs/mm1.yaml"),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "stored")
    monkeypatch.chdir(tmp_path / "stored")
    return tmp_path / "stored"


def assert_same(found, expected, where=""):
    """Fields may be added. The C library's last bit may differ between systems."""
    if isinstance(expected, dict):
        for key in expected:
            assert_same(found[key], expected[key], f"{where}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{where}/{index}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-12, abs=0), where
    else:
        assert found == expected, where


def without_events(rows):
    """Withdrawn timers are no events, so a network may reach its numbers with fewer."""
    return {name: {"measures": row["measures"]} for name, row in rows.items()}


def promised(rows, file):
    is_network = file.endswith(".yaml") and "\nstations:" in (STORED / file).read_text("utf-8")
    return without_events(rows) if is_network else rows


def rows_of(result):
    return {
        scenario["name"]: {
            "events": scenario["events"],
            "measures": {name: m["values"] for name, m in scenario["measures"].items()},
        }
        for scenario in result["scenarios"]
    }


def saved_rows(path):
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    entries = [json.loads(line) for line in lines if line.endswith("\n")]
    return sum(len(entry["events"]) for entry in entries if "job" in entry)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("form", ["specs/{}.yaml", "generated/{}.py"])
@pytest.mark.parametrize("name", NUMBERS["models"])
def test_a_stored_model_gives_its_numbers(name, form, engine):
    model = nextevent.load(STORED / form.format(name))
    results = model.run(replications=2, seed=11, engine=engine)
    assert_same(rows_of(results.to_dict()), promised(NUMBERS["models"][name], form.format(name)))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_stored_module_is_still_a_program(engine):
    words = ["-n", "2", "--seed", "11", "--engine", engine, "--format", "json"]
    output = subprocess.check_output([sys.executable, STORED / "generated/mm1.py", *words])
    assert_same(rows_of(json.loads(output)), NUMBERS["models"]["mm1"])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_program_on_the_python_api_gives_its_numbers(engine):
    output = subprocess.check_output([sys.executable, "program.py", engine], cwd=STORED)
    assert_same(json.loads(output), NUMBERS["program"])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", STUDIES)
def test_a_stored_study_resumes_and_uses_its_rows(cli, folder, name, engine):
    path = folder / f"studies/{name}.jsonl"
    expected = promised(NUMBERS["studies"][name], STUDIES[name][1])
    words = ["--resume", path, "--engine", engine, "--format", "json"]
    for _ in range(2):
        status, output, errors = cli(*STUDIES[name], *words)
        assert status == 0, errors
        result = json.loads(output)
        assert_same(rows_of(result), expected)
        # A row that was run again would be in the file twice.
        assert saved_rows(path) == sum(s["replications"] for s in result["scenarios"])


@pytest.mark.parametrize("name", STUDIES)
def test_a_stored_study_outlives_a_change_in_the_module_s_text(cli, folder, monkeypatch, name):
    path, text = folder / f"studies/{name}.jsonl", Compiled.text.fget
    for release in ("# the next release\n", "# the one after\n"):
        changed = property(lambda spec, mark=release: text(spec) + mark)
        monkeypatch.setattr(Compiled, "text", changed)
        status, output, errors = cli(*STUDIES[name], "--resume", path, "--format", "json")
        assert status == 0, errors
        result = json.loads(output)
        assert_same(rows_of(result), promised(NUMBERS["studies"][name], STUDIES[name][1]))
        assert saved_rows(path) == sum(s["replications"] for s in result["scenarios"])


def test_a_stored_study_refuses_a_changed_spec(cli, folder):
    spec, path = folder / "specs/mm1.yaml", folder / "studies/unfinished_compare.jsonl"
    spec.write_text(spec.read_text().replace("delay: 0", "delay: 1"))
    before = path.read_bytes()
    status, _, errors = cli("compare", spec, "--resume", path)
    assert status == 1 and "cannot resume: the spec" in errors
    assert path.read_bytes() == before


def test_rows_that_an_earlier_release_got_wrong_are_run_again(cli, folder):
    path, words = folder / "mine.jsonl", ["run", "specs/mm1.yaml", "--format", "json"]
    words += ["--engine", "python"]
    right = cli(*words, "-n", 6, "--output", path)[1]
    header, *chunks, _ = map(json.loads, path.read_text().splitlines())
    header["runtime"] = "an earlier one"
    chunks[-1]["values"][-1][0] += 1
    path.write_text("".join(json.dumps(line) + "\n" for line in [header, *chunks]))
    for _ in range(2):
        assert cli(*words, "--resume", path)[1] == right
        assert saved_rows(path) == 12


@pytest.mark.parametrize("file", ["finished_run.jsonl", "result.json"])
def test_a_stored_result_can_be_analyzed(file):
    path = STORED / "studies" / file
    stored = json.loads(path.read_text(encoding="utf-8").splitlines()[-1])
    (scenario,) = stored.get("result", stored)["scenarios"]
    results = nextevent.analyze(path)
    for name, measure in scenario["measures"].items():
        assert results[name].mean == pytest.approx(measure["mean"], rel=1e-12)
