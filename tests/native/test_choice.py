"""The engine `auto`, the cache, and what happens when a part of the native engine fails."""

import json
import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest

import nextevent
from nextevent_native import building, cache, llvm
from nextevent_runtime.program import engine_choice
from nextevent_runtime.program.engine_choice import BUILDING_COST, LOADING_COST, Choice
from support import SPECS, command, compiled

TINY = "nextevent: 1\nname: tiny\nreport: {x: sqrt(16) + 1}\n"
# Each would take CPython a minute or so.
LONG_RUNS = {
    "events": "{nextevent: 1, events: {tick: {every: 1, do: []}}, stop: {at: 1e8}, report: {x: now}}",
    "loop": """
    distributions: {u: {uniform: {min: 0, max: 1}}}
    state: {hits: 0}
    initialize: [{for: i, in: range(100000000), do: [{set: {hits: hits + (u() < 2)}}]}]
    report: {x: hits}
    """,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NEXTEVENT_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def eager(monkeypatch):
    """`auto` builds at its first pause, and waits for the result as it does on one core."""
    monkeypatch.setattr(Choice, "seconds_left", lambda self, *_: 1e9 * (self.finished > 2))
    monkeypatch.setattr(engine_choice, "SHORTEST_PILOT", 0)
    monkeypatch.setattr(engine_choice, "available_cores", lambda: 1)


def queue():
    """A definition of its own, for which this process has built nothing."""
    return nextevent.load(SPECS / "mm1.yaml")


def assert_same_rows(results, **options):
    expected = queue().run(engine="python", **options)
    np.testing.assert_array_equal(results.scenarios[0].to_numpy(), expected.scenarios[0].to_numpy())


def about_machine_code(results):
    return [text for text in results.warnings if "machine code" in text]


class Native:
    """Stands in for the native engine, to see what a choice asks of it."""

    def __init__(self, is_cached):
        self.is_cached, self.is_building = is_cached, False

    def begin_loading(self):
        self.is_building = not self.is_cached
        return self.is_building


@pytest.mark.parametrize(
    ("seconds_left", "is_cached", "engine", "is_building"),
    [
        (LOADING_COST / 2, True, "", False),
        (LOADING_COST * 2, True, "native", False),
        (BUILDING_COST * 0.9, False, "", False),
        (BUILDING_COST * 2, False, "", True),
    ],
)
def test_auto_weighs_the_work_left_against_the_start_up(
    seconds_left, is_cached, engine, is_building
):
    choice = Choice()
    choice.consider(seconds_left, 100, lambda: Native(is_cached))
    assert (choice.engine, choice.is_building) == (engine, is_building)


def test_the_work_left_follows_the_pace_so_far():
    choice = Choice()
    choice.expected = 10
    assert choice.seconds_left(0.5, share_done=0.25) == 1.5 + 9 * 2
    choice.finished, choice.seconds = 4, 2.0
    assert choice.seconds_left(0.125, share_done=0) == 0.375 + 9 * 0.5


def test_a_short_study_stays_in_cpython(folder):
    assert queue().run().engine == "python"
    assert not folder.exists()


@pytest.mark.parametrize("text", LONG_RUNS.values(), ids=LONG_RUNS)
def test_one_long_replication_is_taken_over(text, folder):
    results = nextevent.Model(compiled(text).definition()).run(max_steps=10**9)
    assert (results.engine, results["x"].mean) == ("native", 1e8)
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize(
    "options", [{}, {"generator": "pmmlcg"}, {"antithetic": True}, {"warmup": 50}]
)
def test_a_switch_between_replications_changes_no_row(eager, options):
    results = queue().run(replications=12, **options)
    assert results.engine == "native"
    assert_same_rows(results, replications=12, **options)


def test_cpython_goes_on_while_the_build_does(monkeypatch):
    monkeypatch.setattr(Choice, "seconds_left", lambda *_: 1e9)
    monkeypatch.setattr(engine_choice, "SHORTEST_PILOT", 0)
    monkeypatch.setattr(engine_choice, "available_cores", lambda: 2)
    monkeypatch.setattr(building.Background, "has_ended", False)
    results = queue().run(replications=12)
    assert results.engine == "python"
    assert_same_rows(results, replications=12)


def refuse(*_):
    raise OSError(1, "not on this system")


@pytest.mark.parametrize(
    ("owner", "name", "value", "cause"),
    [
        (llvm, "Loaded", refuse, "not on this system"),
        (sys, "executable", "no-such-python", "no-such-python"),
        (building.Background, "send", lambda self, *_: self._process.kill(), "status -9"),
    ],
    ids=["load", "start", "crash"],
)
def test_a_failure_gives_one_warning_and_the_right_answer(
    eager, monkeypatch, owner, name, value, cause
):
    monkeypatch.setattr(owner, name, value)
    sweep = {"mean_service": [0.5, 0.6]}
    results = queue().compare(replications=12, sweep=sweep, workers=1)
    (warning,) = (text for text in results.warnings if "native engine" in text)
    assert results.engine == "python" and cause in warning
    assert_same_rows(results, replications=12)


@pytest.mark.parametrize("engine", ["auto", "native"])
def test_a_cache_that_cannot_be_written_gives_one_warning(eager, folder, engine):
    folder.write_text("a file where the folder should be")
    results = queue().run(replications=12, engine=engine)
    (warning,) = about_machine_code(results)
    assert results.engine == "native" and str(folder) in warning
    assert_same_rows(results, replications=12)


def test_a_module_outside_the_subset_still_runs_by_default(eager, tmp_path):
    path = tmp_path / "edited.py"
    path.write_text(compiled(TINY).text.replace("rt.sqrt(", "float(str(4)) + 0 * rt.sqrt("))
    with pytest.raises(
        nextevent.NexteventError, match=r"in report, line \d+: str .*--engine python"
    ):
        nextevent.load(path).run(engine="native")
    results = nextevent.load(path).run(replications=12)
    assert (results.engine, results["x"].mean) == ("python", 5)
    assert sum("native engine" in warning for warning in results.warnings) == 1


def test_without_llvmlite_auto_is_cpython_and_native_says_what_to_install(eager, monkeypatch):
    monkeypatch.setattr(engine_choice, "has_native_engine", lambda: False)
    results = queue().run(replications=12)
    assert results.engine == "python"
    assert results.warnings == queue().run(replications=12, engine="python").warnings
    with pytest.raises(nextevent.NexteventError, match=r"pip install 'nextevent\[fast\]'$"):
        queue().run(engine="native")


def test_each_processor_has_a_file_of_its_own(folder, monkeypatch):
    queue().run(engine="native")
    monkeypatch.setattr(llvm, "processor", lambda: "another")
    assert not about_machine_code(queue().run(engine="native"))
    assert len(list(folder.iterdir())) == 2


def test_a_damaged_or_renamed_file_is_refused(tmp_path):
    path, built = tmp_path / "model.native", cache.Built([b"code"], ["text"])
    cache.write(path, built)
    assert cache.read(path) == built
    assert cache.read(tmp_path / "other.native") is None
    renamed = shutil.copy(path, tmp_path / "other.native")
    path.write_bytes(path.read_bytes()[:-1])
    for unusable in (renamed, path):
        with pytest.raises(cache.UnusableError, match="damaged"):
            cache.read(unusable)


@pytest.mark.parametrize("engine", ["auto", "native"])
def test_a_damaged_file_gives_one_warning_and_is_replaced(eager, folder, engine):
    queue().run(engine="native")
    (path,) = folder.iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    results = queue().compare(replications=12, sweep={"mean_service": [0.5, 0.6]}, engine=engine)
    (warning,) = about_machine_code(results)
    assert results.engine == "native" and f"{path} (it was damaged)" in warning
    assert_same_rows(results, replications=12)
    assert not about_machine_code(queue().run(engine="native"))


def test_a_file_that_can_be_neither_read_nor_replaced_gives_one_warning(folder):
    queue().run(engine="native")
    (path,) = folder.iterdir()
    path.unlink()
    path.mkdir()
    (warning,) = about_machine_code(queue().run(engine="native"))
    assert warning.startswith("cannot keep machine code")


def test_cached_code_follows_the_module_and_the_runtime(tmp_path):
    (tmp_path / "tiny.yaml").write_text(TINY)
    bundling = command("compile", "tiny.yaml", "-o", "out", "--bundle", cwd=tmp_path)
    assert bundling.returncode == 0
    module = tmp_path / "out/tiny.py"

    def native():
        """The answer, and whether it took a build."""
        words = ["-X", "importtime", module, "--engine", "native", "--format", "json"]
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True)
        measure = json.loads(done.stdout)["scenarios"][0]["measures"]["x"]
        return measure["mean"], "nextevent_native.translation" in done.stderr

    def edit(path, old, new):
        """Only the text gives it away."""
        times, text = path.stat(), path.read_text(encoding="utf-8")
        path.write_text(text.replace(old, new), encoding="utf-8")
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
        shutil.rmtree(path.parent / "__pycache__", ignore_errors=True)

    assert native() == (5, True)
    assert native() == (5, False)
    edit(module, "+ 1", "+ 2")
    assert native() == (6, True)
    functions = tmp_path / "out/nextevent_runtime/kernel/functions.py"
    edit(functions, "math.sqrt(x)", "math.sqrt(x) * 2")
    assert native() == (10, True)


def test_threads_stop_when_their_study_does():
    text = """
    distributions: {u: {uniform: {min: 0, max: 1}}}
    state: {fails: u() < 0.5}
    events: {tick: {every: 1, do: [{assert: not fails or now < 1e7}]}}
    stop: {at: 1e15}
    """
    subject = nextevent.Model(compiled(text).definition())
    failing = next(
        number
        for number in range(1, 50)
        if [starts_failing(subject, number + later) for later in (0, 1)] == [True, False]
    )
    before = set(threading.enumerate())
    with pytest.raises(nextevent.RunError):
        subject.run(engine="native", workers=2, replications=2, first_replication=failing)
    for thread in set(threading.enumerate()) - before:
        thread.join(timeout=60)
        assert not thread.is_alive()


def starts_failing(subject, replication):
    definition = subject._definition
    engine = engine_choice.open_engine("python", definition, {}, engine_choice.Settings())
    engine.start(replication)
    return engine.sim.fails
