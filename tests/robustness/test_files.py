"""A failed write loses nothing, and `compile` replaces only what it generated."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from support import SPECS, command

posix = pytest.mark.skipif(os.name != "posix", reason="limits the size of files")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def stale(cli, tmp_path):
    """A folder whose two modules are out of date. The second will be much the larger."""
    for name in "ab":
        (tmp_path / f"{name}.yaml").write_text("nextevent: 1\n")
    assert cli("compile", tmp_path, "-o", tmp_path)[0] == 0
    (tmp_path / "a.yaml").write_text("nextevent: 1\ndescription: new\n")
    (tmp_path / "b.yaml").write_text("nextevent: 1\ndescription: " + "long " * 2000)
    return tmp_path


def small_disk():
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))


def on_a_small_disk(*words):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return command(*words, preexec_fn=small_disk, env=environment)


@posix
def test_a_full_disk_leaves_every_module_whole(stale):
    before = contents(stale)
    done = on_a_small_disk("compile", stale, "-o", stale)
    assert done.returncode == 1
    assert done.stderr.startswith(f"error: cannot write {stale / 'b.py'}")
    assert contents(stale) == before


@posix
def test_a_full_disk_leaves_an_old_trace_whole(tmp_path):
    earlier = "time,event,arguments,scenario,replication\n"
    (trace := tmp_path / "trace.csv").write_text(earlier)
    done = on_a_small_disk("run", SPECS / "mm1.yaml", "--trace", trace)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("error: ")
    assert str(trace) in done.stderr
    assert contents(tmp_path) == {trace: earlier.encode()}


def test_an_unwritable_folder_leaves_every_module_whole(cli, stale, monkeypatch):
    def refuse(**_):  # permissions would not stop an administrator
        raise PermissionError(errno.EACCES, "Permission denied")

    before = contents(stale)
    monkeypatch.setattr(tempfile, "mkstemp", refuse)
    status, _, said = cli("compile", stale, "-o", stale)
    assert (status, said) == (1, f"error: cannot write {stale / 'a.py'}: Permission denied\n")
    assert contents(stale) == before


def test_an_output_folder_that_is_a_file(cli, stale):
    status, _, said = cli("compile", stale, "-o", stale / "a.yaml")
    assert (status, said) == (1, f"error: {stale / 'a.yaml'} is not a folder\n")


@pytest.mark.parametrize(
    "foreign",
    ["", "print('mine')\n", '"""Mine."""\nNOTE = """\nBANNER\n"""\n'],
    ids=["empty", "a script", "quotes the banner"],
)
def test_a_foreign_file_is_kept(foreign, cli, stale):
    banner = (stale / "b.py").read_text().splitlines()[2]
    (stale / "b.py").write_text(foreign.replace("BANNER", banner))
    before = contents(stale)
    status, _, said = cli("compile", stale, "-o", stale)
    assert status == 1
    assert "nextevent did not generate it" in said
    assert contents(stale) == before


def test_one_bad_spec_keeps_all_modules_as_they_were(cli, stale):
    (stale / "c.yaml").write_text("nextevent: 1\nstate: [")
    before = contents(stale)
    assert cli("compile", stale, "-o", stale)[0] == 1
    assert contents(stale) == before


def test_two_models_cannot_share_a_module(cli, stale):
    (stale / "c.yaml").write_text("nextevent: 1\nname: A\n")
    status, _, said = cli("compile", stale, "-o", stale)
    assert status == 1
    assert "a.yaml also compiles to A.py" in said


def test_a_name_cannot_lead_out_of_the_folder(cli, tmp_path):
    (spec := tmp_path / "spec.yaml").write_text("nextevent: 1\nname: ../up\n")
    assert cli("compile", spec, "-o", tmp_path / "out")[0] == 0
    assert [path.relative_to(tmp_path) for path in tmp_path.rglob("*.py")] == [Path("out/up.py")]


TWO_TABLES = """\
nextevent: 1
records: {many: {fields: {x: float}}, few: {fields: {x: float}}}
initialize: [{record: few, with: {x: 1}}]
events: {tick: {every: 1, do: [{record: many, with: {x: now / 7}}]}}
stop: {at: 2000}
"""


@posix
def test_of_several_open_files_the_one_that_failed_is_named(tmp_path):
    (spec := tmp_path / "m.yaml").write_text(TWO_TABLES)
    tables = [f"--records={name}={tmp_path / name}" for name in ("many", "few")]
    done = on_a_small_disk("run", spec, *tables)
    assert done.stderr == f"error: cannot write {tmp_path / 'many'}: File too large\n"
    assert list(contents(tmp_path)) == [spec]


@posix
def test_a_study_that_fills_the_disk_says_how_to_go_on(cli, tmp_path):
    file = tmp_path / "study.jsonl"
    words = ["run", SPECS / "mm1.yaml", "-n", 300, "--set", "customers=5", "--engine", "python"]
    done = on_a_small_disk(*words, "--output", file)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.splitlines() == [
        f"error: cannot write {file}: File too large",
        f"{file} keeps the finished replications; add --resume to go on",
    ]
    assert cli(*words, "--output", file, "--resume") == cli(*words)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
@pytest.mark.parametrize("words", [["schema"], ["--version"]], ids=["long", "short"])
def test_a_full_standard_output_is_named(words):
    with open("/dev/full", "w") as full:
        words = [sys.executable, "-m", "nextevent", *words]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr == "error: cannot write standard output: No space left on device\n"
