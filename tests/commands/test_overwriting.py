"""No output replaces an input, another output, or a file that someone worked for."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nextevent
from nextevent_runtime.program import overwriting
from support import ROOT

SPEC = """\
nextevent: 1
name: m
distributions:
  gap: {mixture: {components: [{empirical: {file: times.txt, column: gap}}], weights: [1]}}
records: {a: {fields: {x: float}}, b: {fields: {x: float}}}
events:
  tick: {every: 1, do: [{record: a, with: {x: 1}}, {record: b, with: {x: now}}]}
stop: {at: 3}
report: {end: now, drawn: gap()}
"""
NETWORK = """\
nextevent: 1
distributions: {gap: {empirical: {file: times.txt, column: gap}}}
sources: {s: {every: gap(), to: a}}
stations: {a: {service: 0.1}}
stop: {at: 9}
"""
WRITERS = ["--trace {}", "--records a={}", "--output {}", "--resume {}", "--html {}"]


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.yaml").write_text(SPEC)
    Path("net.yaml").write_text(NETWORK)
    Path("times.txt").write_text("gap\n" + "".join(f"{1 + i / 7}\n" for i in range(30)))
    Path("sub").mkdir()
    Path("here").symlink_to(".")
    assert cli("compile", "m.yaml", "-o", ".")[0] == 0


@pytest.fixture
def refusal(cli):
    """What a command says, which must stop it before it prints or changes anything."""

    def run(line):
        before = contents()
        status, output, errors = cli(*line.split())
        assert (status, output) in [(1, ""), (2, "")]
        assert contents() == before
        return errors

    return run


def spellings(name):
    Path("soft").symlink_to(name)
    os.link(name, "hard")
    ways = ["", "./", "sub/../", "missing/../", "here/", f"{Path.cwd()}/"]
    return [way + name for way in ways] + ["soft", "hard"]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("model", "victim", "role"),
    [
        ("m.yaml", "m.yaml", "the spec"),
        ("m.yaml", "times.txt", "a data file of m.yaml"),
        ("m.py", "m.py", "the module"),
    ],
)
def test_no_spelling_of_an_input_is_written(refusal, writer, model, victim, role):
    for name in spellings(victim):
        said = refusal(f"run {model} {writer.format(name)}")
        assert f"which is {role}" in said or "is not a saved study" in said


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run net.yaml --trace times.txt", "is a data file of net.yaml"),
        ("compare m.yaml net.yaml --output net.yaml", "is the spec"),
        ("select m.yaml net.yaml --minimize end --html times.txt", "is a data file"),
        ("fit times.txt --html here/times.txt", "is the table to fit"),
        ("run m.yaml --steps 1 --output missing/x", "cannot write missing/x"),
        ("run m.yaml --trace x --records a=x", "--trace needs too"),
        ("run m.yaml --records a=x --records b=here/sub/../x", "--records a needs too"),
        ("run m.yaml --output x --html x", "--output needs too"),
        ("run m.yaml --output x --trace ./x", "--output needs too"),
        ("run m.yaml --trace x --html x/page.html", "--trace needs too"),
        ("run m.yaml --html x --plots x", "--html needs too"),
        ("run m.yaml --trace sub/end.png --plots sub", "--trace needs too"),
    ],
)
def test_other_clashes(refusal, line, cause):
    assert cause in refusal(line)


def test_two_outputs_that_are_linked(refusal):
    Path("dangling").symlink_to("new.csv")
    assert "needs too" in refusal("run m.yaml --trace new.csv --records a=dangling")
    Path("old.csv").touch()
    os.link("old.csv", "twin.csv")
    assert "needs too" in refusal("run m.yaml --trace old.csv --records a=twin.csv")


def test_a_link_among_the_plots_or_the_written_files(refusal, cli):
    Path("sub/density.png").symlink_to("../times.txt")
    assert "is the table to fit" in refusal("fit times.txt --plots sub")
    Path("sub/nextevent.schema.json").symlink_to("../m.yaml")
    assert "is a spec" in refusal("new sub/shop")
    Path("net.py").symlink_to("m.py")
    assert "needs too" in refusal("compile m.yaml net.yaml -o .")
    for _ in range(2):
        assert cli("compile", "m.yaml", "-o", "out", "--bundle")[0] == 0
    Path("out/nextevent_runtime/program/trace.py").unlink()
    Path("out/nextevent_runtime/program/trace.py").symlink_to("../../../times.txt")
    assert "is a data file" in refusal("compile m.yaml -o out")


def test_letter_case_counts_only_where_the_file_system_says_so(refusal, cli, monkeypatch):
    Path("Inner").mkdir()
    monkeypatch.chdir("Inner")
    line = "run ../m.yaml --trace rows.csv --records a=ROWS.csv"
    if not Path("../iNNER").exists():
        assert cli(*line.split())[0] == 0
        assert len(contents()) == 2
        for file in contents():
            file.unlink()
        Path("../iNNER").symlink_to("Inner")  # which is how one that ignores case looks
    assert overwriting._ignores_case(Path.cwd())
    assert "needs too" in refusal(line)


@pytest.mark.parametrize("writer", ["--trace {}", "--records a={}", "--html {}"])
def test_work_that_this_call_does_not_read_is_kept(refusal, cli, writer):
    Path("result").write_text(cli("run", "m.py", "--output", "study", "--format", "json")[1])
    shutil.copy("net.yaml", "spec")
    shutil.copy("m.py", "module")
    Path("draft.yml").write_text("state: [")
    Path("days.csv").write_text("time,event\n1,open\n")
    Path("index.html").write_text("<!DOCTYPE html>\n<title>Mine</title>")
    kinds = {
        "days.csv": "a table",
        "index.html": "a page;",
        "times.txt": "not a",  # the spec's data, which its module does not know of
        "net.yaml": "a spec",
        "spec": "a spec",
        "draft.yml": "a spec",
        "module": "a Python file",
        "study": "a saved study",
        "result": "a saved result",
    }
    for name, kind in kinds.items():
        assert f"which is {kind}" in refusal(f"run m.py {writer.format(name)}")


def test_a_trace_and_records_do_not_replace_each_other(refusal, cli):
    Path("rows").touch()
    assert cli("run", "m.py", "--trace", "steps", "--records", "a=rows")[0] == 0
    assert "is a file of records" in refusal("run m.py --trace rows")
    assert "is a trace" in refusal("run m.py --records a=steps")


def test_a_page_replaces_an_earlier_one(cli):
    for seed in "12":
        assert cli("run", "m.py", "--seed", seed, "--html", "page")[0] == 0
    assert "--seed 2" in Path("page").read_text()


def test_a_command_can_be_repeated_whatever_it_names_its_outputs(cli):
    line = "run m.yaml --trace t.yaml --records a=a.py --records b=b.csv --output s.csv"
    first = cli(*line.split())
    assert first[0] == 0
    assert cli(*line.split()) == first
    assert cli("run", "m.yaml", "--trace", os.devnull, "--records", f"a={os.devnull}") == first


def test_the_python_interface_has_the_same_guard(monkeypatch):
    model, before = nextevent.load("m.yaml"), contents()
    monkeypatch.chdir("sub")
    for options in [
        {"trace": "../m.yaml"},
        {"records": {"a": Path("../times.txt")}},
        {"trace": "x", "output": "x"},
    ]:
        with pytest.raises(nextevent.UsageError, match="would overwrite"):
            model.run(**options)
    with pytest.raises(nextevent.UsageError, match="is the spec"):
        nextevent.compare(model, "../net.yaml", output="../net.yaml")
    monkeypatch.chdir("..")
    assert contents() == before


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("run m.yaml --trace out", "out"),
        ("run m.yaml --output out", "out"),
        ("run m.yaml", "times.txt"),
        ("expand net.yaml", "times.txt"),
        ("graph m.yaml", "m.yaml"),
        ("check .", "net.yaml"),
        ("compile m.yaml -o . --check", "m.py"),
        ("theory net.yaml", "net.yaml"),
        ("analyze times.txt", "times.txt"),
        ("fit times.txt", "times.txt"),
        ("test-rng times.txt", "times.txt"),
    ],
)
def test_standard_output_is_an_output_too(refusal, monkeypatch, line, file):
    with open(file, "a") as redirected, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", redirected)
        assert "standard output goes to" in refusal(line)


def test_a_module_of_the_first_release_guards_itself():
    shutil.copy(ROOT / "tests/release/stored/generated/mm1.py", "old.py")
    os.link("old.py", "hard")
    Path("out").touch()
    before = contents()
    for target, cause in [
        ("hard", "is the module"),
        ("m.yaml", "is a spec"),
        ("times.txt", "is not a trace"),
        ("out", "standard output goes to"),
    ]:
        with open("out", "w") as out:
            words = [sys.executable, "old.py", "--trace", target]
            done = subprocess.run(words, stdout=out, stderr=subprocess.PIPE, text=True)
        assert done.returncode == 2 and cause in done.stderr
    assert contents() == before
