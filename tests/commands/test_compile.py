import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from support import SPECS


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "specs").mkdir()
    shutil.copy(SPECS / "mm1.yaml", tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_check_finds_missing_stale_and_orphaned_modules_and_writes_nothing(project, cli):
    spec = project / "specs/mm1.yaml"
    status, diff, errors = cli("compile", "--check")
    assert (status, diff.splitlines()[0], "is missing" in errors) == (1, "--- /dev/null", True)
    assert not (project / "generated").exists()
    assert cli("compile")[0] == 0
    assert cli("compile", "--check") == (0, "", "")

    spec.write_text(spec.read_text().replace("customers: 1000", "customers: 5"))
    before = files(project)
    status, diff, errors = cli("compile", "--check")
    assert (status, "is stale" in errors, files(project)) == (1, True, before)
    assert '-    rt.Parameter("customers", 1000.0),\n+    rt.Parameter("customers", 5.0),\n' in diff

    spec.write_text(spec.read_text().replace("name: mm1", "name: renamed"))
    (project / "generated/notes.py").write_text("# mine\n")
    assert cli("compile")[0] == 0
    status, diff, errors = cli("compile", "--check")
    assert (status, errors.count("error:"), "mm1.py is orphaned" in errors) == (1, 1, True)
    assert cli("compile", "--check", spec)[0] == 0  # one spec says nothing of the other modules


def test_one_bad_spec_means_that_nothing_is_written(project, cli):
    (project / "specs/bad.yml").write_text("nextevent: 1\nreport:\n  x: 1 + missing\n")
    status, _, errors = cli("compile")
    assert status == 1
    assert errors.startswith(f"{Path('specs/bad.yml')}:3:10: error: unknown name 'missing'")
    assert not (project / "generated").exists()


def test_a_bundle_runs_with_numpy_alone_and_carries_its_data(project, cli):
    (project / "specs/times.csv").write_text("Service\n1.5\n2.5\n")
    (project / "specs/data.yaml").write_text(
        "nextevent: 1\ndistributions: {s: {sequence: {file: times.csv, column: "
        "service}}}\nreport: {x: s() + 10 * s()}\n"
    )
    assert cli("compile", "-o", "out", "--bundle")[0] == 0
    assert cli("compile", "-o", "out", "--check")[0] == 0
    shutil.rmtree(project / "specs")
    for package in Path(np.__file__).parents[1].glob("numpy*"):
        (project / "out" / package.name).symlink_to(package)

    def run(*words):
        # -S hides every installed package, and -E the environment.
        return subprocess.run(
            [sys.executable, "-S", "-E", *words], capture_output=True, text=True, check=False
        )

    assert "1027.915" in run("out/mm1.py", "--generator", "pmmlcg").stdout
    long_study = run("out/mm1.py", "-n", "60")
    assert "python engine" in long_study.stdout and not long_study.stderr
    assert "26.5" in run("out/data.py").stdout
    native = run("out/mm1.py", "--engine", "native")
    assert (native.returncode, native.stderr.count("\n"), "nextevent[fast]" in native.stderr) == (
        1,
        1,
        True,
    )


def test_a_bundle_runs_natively_where_there_is_llvmlite(project, cli):
    assert cli("compile", "-o", "out", "--bundle")[0] == 0
    # -S skips the hook of an editable install, so only the bundle has our packages.
    words = [sys.executable, "-S", "out/mm1.py", "--engine", "native"]
    environment = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert "native engine" in done.stdout, done.stderr


def test_an_old_bundle_loses_the_files_of_its_release_and_no_others(project, cli):
    assert cli("compile", "-o", "out", "--bundle")[0] == 0
    runtime = project / "out/nextevent_runtime"
    shutil.rmtree(project / "out/nextevent_native")
    (runtime / "native/__pycache__").mkdir(parents=True)
    old = [
        "inlining.py",
        "timing.py",
        "native/build.py",
        "native/__pycache__/build.cpython-311.pyc",
    ]
    for name in [*old, "mine.py"]:
        (runtime / name).write_text("pass\n")
    status, _, errors = cli("compile", "-o", "out", "--check")
    assert status == 1 and "inlining.py is orphaned: run nextevent compile" in errors
    status, _, errors = cli("compile", "-o", "out")
    assert status == 0 and "mine.py; move or delete it" in errors
    assert not (runtime / "inlining.py").exists() and not (runtime / "native").exists()
    (runtime / "mine.py").unlink()
    assert cli("compile", "-o", "out", "--check")[0] == 0


def test_the_printed_schema_accepts_every_shipped_spec_and_refuses_a_typo(cli):
    schema = json.loads(cli("schema")[1])
    validator = jsonschema.validators.validator_for(schema)
    validator.check_schema(schema)
    for path in SPECS.glob("*.yaml"):
        validator(schema).validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    assert not validator(schema).is_valid({"nextevent": 1, "evnts": {}})
