"""Workers, a cluster and interruptions, none of which may change a result."""

import json
import os
import pty
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest

import nextevent
from nextevent_analysis.execution import cluster
from support import SPECS, shipped

FAILING = """\
nextevent: 1
name: failing
distributions: {u: {uniform: {min: 0, max: 1}}}
events:
  tick: {every: 1, do: [{assert: u() < 0.999}]}
stop: {at: 20}
"""
LONG = ["run", SPECS / "mm1.yaml", "--engine", "python", "--format", "json"]
LONG += ["--precision", "1.5%", "--measure", "average_delay"]


def started(*words, **options):
    command = [sys.executable, "-m", "nextevent", *map(str, words)]
    # A shell that runs the tests in the background has them ignore Ctrl-C.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed, **options)


def wait_for_lines(path, count, is_running):
    while not path.exists() or path.read_bytes().count(b"\n") < count:
        assert is_running()
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("study", "options"),
    [
        ("run", {"precision": "5%", "antithetic": True}),
        ("run", {"replications": 40, "generator": "pmmlcg"}),
        ("compare", {"sweep": {"mean_service": [0.4, 0.5]}, "warmup": "auto", "cycle": 10}),
        (
            "select",
            {
                "sweep": {"mean_service": [0.5, 0.6]},
                "minimize": "average_delay",
                "delta": 0.05,
                "independent": True,
            },
        ),
    ],
)
def test_workers_and_engines_give_one_result(study, options):
    first, *others = (
        getattr(shipped("mm1"), study)(
            parameters={"customers": 100}, engine=engine, workers=workers, **options
        ).to_dict()
        | {"engine": ""}
        for engine, workers in [("native", 1), ("native", 3), ("python", 2)]
    )
    assert others == [first, first]


@pytest.mark.parametrize("extra", [[], ["--antithetic"], ["--stratify", "u"]])
def test_a_worker_s_failure_is_the_first_one_and_can_be_replayed(cli, tmp_path, monkeypatch, extra):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(FAILING)
    words = ["run", "m.yaml", "-n", 500, "--engine", "python", *extra]
    status, _, errors = cli(*words, "--workers", 2)
    assert (status, errors) == (1, cli(*words, "--workers", 1)[2])
    assert errors.startswith("m.yaml:5:")
    replay = shlex.split(errors.split("replay it: nextevent ")[1])
    assert cli(*replay)[2] == errors
    assert "tick" in (tmp_path / "trace.csv").read_text()


def test_a_trace_holds_exactly_the_replications_of_a_sequential_study(tmp_path):
    results = shipped("mm1").run(
        parameters={"customers": 5}, precision="30%", workers=2, trace=tmp_path / "trace.csv"
    )
    assert len((tmp_path / "trace.csv").read_text().splitlines()) == 1 + results.scenarios[0].events


@pytest.fixture(scope="module")
def uninterrupted():
    return json.loads(started(*LONG).communicate()[0])


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_resumes_to_the_same_result(cli, tmp_path, uninterrupted, how):
    file = tmp_path / "study.jsonl"
    process = started(*LONG, "--output", file, "--workers", 2, stderr=subprocess.PIPE)
    wait_for_lines(file, 12, lambda: process.poll() is None)
    process.send_signal(how)
    printed, errors = process.communicate()
    assert printed == "" and "Traceback" not in errors
    kept = file.read_bytes().rpartition(b"\n")[0]
    file.write_bytes(kept + b'\n{"job": "cut sh')
    assert "add --resume" in cli(*LONG, "--output", file)[2]
    resumed = cli("run", SPECS / "mm1.yaml", "--resume", file, "--format", "json")[1]
    assert json.loads(resumed) == uninterrupted
    entries = list(map(json.loads, file.read_text().splitlines()))
    done = sum(len(entry.get("events", [])) for entry in entries)
    assert file.read_bytes().startswith(kept)
    assert done == uninterrupted["scenarios"][0]["replications"]  # none was run twice


def test_resuming_extends_a_study_and_refuses_a_change(cli, tmp_path):
    spec, file = tmp_path / "m.yaml", tmp_path / "study.jsonl"
    spec.write_text(text := (SPECS / "mm1.yaml").read_text())
    words = ["run", spec, "--generator", "pmmlcg", "--set", "customers=20"]
    cli(*words, "-n", 10, "--output", file)
    assert cli(*words, "-n", 25, "--resume", file) == cli(*words, "-n", 25)
    before = file.read_bytes()
    assert "the seed has changed" in cli(*words, "--seed", 2, "--resume", file)[2]
    assert "parameters have changed" in cli(*words, "customers=9", "--resume", file)[2]
    spec.write_text(text.replace("delay: 0", "delay: 1"))
    assert "the spec has changed" in cli(*words, "--resume", file)[2]
    assert cli(*words, "--measure", "nothing", "--output", file)[0] == 2
    assert file.read_bytes() == before
    assert "which is the spec" in cli(*words, "--output", spec)[2]


def test_a_terminal_shows_progress():
    terminal, child = pty.openpty()
    words = ["run", SPECS / "mm1.yaml", "-n", 100_000, "--engine", "python", "--workers", 1]
    process = started(*words, stderr=child, env=os.environ | {"TERM": "xterm"})
    os.close(child)
    shown = b""
    with suppress(OSError):
        while b"/100000" not in shown:
            shown += os.read(terminal, 4096)
    process.kill()
    process.communicate()
    os.close(terminal)
    assert b"replications" in shown and b"/100000" in shown


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path, uninterrupted):
    from distributed import LocalCluster

    file = tmp_path / "study.jsonl"
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **loopback) as scheduler, ThreadPoolExecutor() as background:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--nthreads", "1", "--local-directory", tmp_path]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=60)
            options = {"precision": "1.5%", "measures": "average_delay", "engine": "python"}
            study = background.submit(shipped("mm1").run, cluster=address, output=file, **options)
            wait_for_lines(file, 12, lambda: not study.done())
            workers[0].kill()
            assert not study.done()
            assert study.result(timeout=120).to_dict() == uninterrupted
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(cluster, "runtime_version", lambda: "0+other")
                with pytest.raises(nextevent.NexteventError, match="this machine has 0\\+other"):
                    shipped("mm1").run(cluster=address)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
