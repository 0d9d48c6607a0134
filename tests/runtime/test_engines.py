"""Choosing an engine, and caching machine code."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nextevent
import nextevent_runtime
from nextevent_runtime.native import cache
from nextevent_runtime.selection import open_engine
from nextevent_runtime.settings import Settings
from support import ENGINES, command, compiled, model, shipped

TINY = "nextevent: 1\nname: tiny\nreport: {x: sqrt(16) + 1}\n"


def test_auto_weighs_the_work_against_the_start_up(monkeypatch, tmp_path):
    queue = shipped("mm1")
    queue.run(engine="native")
    assert queue.run().engine == "python"
    assert queue.run(replications=200).engine == "native"
    assert queue.run(parameters={"customers": 1e6}).engine == "native"
    monkeypatch.setenv("NEXTEVENT_CACHE_DIR", str(tmp_path))
    assert queue.run(replications=50, workers=1).engine == "python"


def test_without_numba_auto_still_runs_and_native_says_what_to_install(monkeypatch):
    monkeypatch.setattr(cache, "toolchain", lambda: None)
    assert shipped("mm1").run(replications=60).engine == "python"
    with pytest.raises(
        nextevent.NexteventError, match=r"pip install 'nextevent\[fast\]'$"
    ):
        shipped("mm1").run(engine="native")


def test_cached_code_follows_the_module_and_the_runtime(tmp_path):
    (tmp_path / "tiny.yaml").write_text(TINY)
    assert (
        command(
            "compile", "tiny.yaml", "-o", "out", "--bundle", cwd=tmp_path
        ).returncode
        == 0
    )
    module, folder = tmp_path / "out/tiny.py", tmp_path / "cache"

    def native():
        words = [
            sys.executable,
            "-X",
            "importtime",
            module,
            "--engine",
            "native",
            "--format",
            "json",
        ]
        environment = os.environ | {"NEXTEVENT_CACHE_DIR": str(folder)}
        done = subprocess.run(
            words, capture_output=True, text=True, env=environment, check=True
        )
        return json.loads(done.stdout)["scenarios"][0]["measures"]["x"][
            "mean"
        ], " numba\n" in done.stderr

    def edit(path, old, new):
        times = path.stat()
        path.write_text(
            path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8"
        )
        os.utime(
            path, ns=(times.st_atime_ns, times.st_mtime_ns)
        )  # only the text gives it away
        shutil.rmtree(path.parent / "__pycache__", ignore_errors=True)

    assert native() == (5, True)
    assert native() == (5, False)
    edit(module, "+ 1", "+ 2")
    assert native() == (6, True)
    edit(
        tmp_path / "out/nextevent_runtime/functions.py",
        "math.sqrt(x)",
        "math.sqrt(x) * 2",
    )
    assert native() == (10, True)


def test_a_damaged_or_foreign_cache_file_is_ignored(tmp_path):
    path = tmp_path / "model.native"
    cache.write(path, "this processor", b"code", ["text"])
    assert cache.read(path, "this processor") == (b"code", ["text"])
    assert cache.read(path, "another processor") is None
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.read(path, "this processor") is None


@pytest.mark.parametrize("engine", ENGINES)
def test_a_replication_does_not_depend_on_those_before_it(engine):
    queue = model("""
    distributions: {gap: {exponential: {mean: 1}}, work: {exponential: {mean: 0.8}}}
    sources: {callers: {every: gap(), to: desk}}
    stations: {desk: {service: work(), discipline: random}}
    stop: {at: 1000}
    report: {served: desk.served}
    """)
    together = queue.run(replications=30, engine=engine, workers=1)["served"]
    alone = queue.run(first_replication=30, engine=engine)["served"]
    assert together.values[-1] == alone.mean
    assert together.values.min() > 1000 - 5 * 1000**0.5


@pytest.mark.parametrize("engine", ENGINES)
def test_stepping_gives_the_same_run(engine):
    definition = shipped("bank_day")._definition
    stepped = open_engine(engine, definition, definition.values(), Settings())
    whole = stepped.replicate(4, 1)
    stepped.start(4)
    assert stepped.run(until=100.0) and stepped.sim.now == 100.0
    while stepped.run(events=7):
        pass
    assert (stepped.sim.events, stepped.measures()) == (
        whole.events[0],
        list(whole.values[0]),
    )


def test_a_model_pickles_without_its_files():
    definition = pickle.loads(pickle.dumps(shipped("mm1")._definition))
    assert (
        nextevent.Model(definition).run()["end_time"].mean
        == shipped("mm1").run()["end_time"].mean
    )


def test_a_module_from_a_later_runtime_is_refused(tmp_path):
    path = tmp_path / "future.py"
    path.write_text(compiled(TINY).text.replace("require_api(1)", "require_api(99)"))
    with pytest.raises(nextevent.NexteventError, match="needs version 99"):
        nextevent.load(path)


def test_the_runtime_imports_nothing_of_ours_but_itself():
    for file in Path(nextevent_runtime.__file__).parent.rglob("*.py"):
        text = file.read_text(encoding="utf-8")
        assert not any(
            f"{word} {name}" in text
            for word in ("from", "import")
            for name in ("nextevent.", "nextevent_analysis", "scipy", "yaml")
        ), file


def test_a_module_that_numba_cannot_compile_still_runs_by_default(tmp_path):
    path = tmp_path / "edited.py"
    path.write_text(
        compiled(TINY).text.replace("rt.sqrt(", "float(str(4)) + 0 * rt.sqrt(")
    )
    with pytest.raises(
        nextevent.NexteventError, match="--engine python gives the same"
    ):
        nextevent.load(path).run(engine="native")
    edited = nextevent.load(path)._definition
    assert (
        open_engine("auto", edited, {}, Settings(), replications=10**9).name == "python"
    )
