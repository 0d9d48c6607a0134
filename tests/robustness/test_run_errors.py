"""A failed run says what, where and when, in the same words on both engines."""

import csv
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import nextevent
from support import ENGINES, failure_on_both, model

SPEC = Path(__file__).with_name("faults.yaml")
LIMITS = {"max_steps": 50_000, "max_memory": 2, "max_events": 200_000}
# The cause, and a text on the line that the error points to.
PLACED = {
    1: ("a delay must be 0 or more, not -1", "after: -x"),
    2: ("line is empty", "dequeue: line"),
    3: ("index 3 is outside desks, which has 2 items", "desks[n]"),
    4: ("sequence recorded ran out after its 2 values", "recorded"),
    5: ("assertion failed: too many", "assert: n < 3"),
    6: ("invariant broken: n >= 0", "invariants:"),
    7: ("integer overflow", "n * n"),
    8: ("--max-steps N raises the limit", "n % 5"),
    12: ("division by zero", "1 / (n - 3)"),
    13: ("a delay must be 0 or more, not nan", "inf - inf"),
    14: ("cannot be scheduled at", "now - 1"),
    15: ("index -1 is outside desks", "desks[n - 4]"),
    16: ("line is empty", "line.first"),
}
RUNAWAY = {
    9: "the clock stood still.*--max-steps",
    10: "queue line grew to.*--max-memory",
    11: "the event list grew to.*--max-memory",
    17: "without stopping.*--max-events",
}


@pytest.fixture(scope="module")
def faulty():
    return nextevent.load(SPEC)


@pytest.mark.parametrize("fault", PLACED)
def test_an_error_names_its_event_place_time_and_replication(fault, faulty):
    error = failure_on_both(faulty, parameters={"fault": fault}, first_replication=4, **LIMITS)
    cause, code = PLACED[fault]
    assert cause in error.cause
    line = int(re.fullmatch(r".*faults\.yaml:(\d+):\d+", error.place)[1])
    assert code in SPEC.read_text().splitlines()[line - 1]
    assert re.search(r"in event trouble,.* at time 1\.\d+, in replication 4", str(error))


@pytest.mark.parametrize("fault", RUNAWAY)
def test_a_runaway_model_stops_and_names_the_option(fault, faulty):
    error = failure_on_both(faulty, parameters={"fault": fault}, **LIMITS)
    assert re.search(RUNAWAY[fault], error.cause)
    assert error.event == "trouble"


@pytest.mark.parametrize("fault", [8, 9])
def test_the_default_limits_stop_an_endless_instant(fault, faulty):
    with pytest.raises(nextevent.RunError, match="--max-steps"):
        faulty.run(engine="native", parameters={"fault": fault})


def test_a_model_that_cannot_stop_is_bounded_unless_told_otherwise():
    endless = model("events: {tick: {every: 1, do: []}}")
    with pytest.raises(nextevent.RunError, match="passed 1000000 events"):
        endless.run(engine="python")
    with pytest.raises(nextevent.RunError, match="passed 5000 events"):
        endless.run(engine="python", max_events=5000)


@pytest.mark.parametrize("generator", ["sfc64", "pmmlcg"])
@pytest.mark.parametrize("engine", ENGINES)
def test_the_replay_command_replays(engine, generator, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = f"-n 500 --seed 7 --set fault=3 chance=0.02 --engine {engine} --generator {generator}"
    status, output, said = cli("run", SPEC, *options.split())
    assert (status, output) == (1, "")
    when = re.search(r"at time (\S+), in replication (\d+)", said)
    assert int(when[2]) > 1
    replay = shlex.split(re.search("replay it: nextevent (.*)", said)[1])
    status, _, again = cli(*replay)
    assert status == 1
    assert when[0] in again
    (row,) = csv.DictReader(Path("trace.csv").read_text().splitlines())
    assert (row["event"], row["replication"]) == ("trouble", when[2])
    assert float(row["time"]) == pytest.approx(float(when[1]))


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("falt=1", "did you mean 'fault'?"),
        ("chance=often", "chance must be a number"),
        ("chance=0,5", "decimal point"),
        ("chance=nan", "chance must be a number"),
        ("chance=__import__('os')", "chance must be a number"),
        ("chance", "NAME=VALUE"),
    ],
)
def test_a_bad_set_is_a_wrong_call(given, said, cli):
    status, output, error = cli("run", SPEC, "--set", given)
    assert (status, output) == (2, "")
    assert said in error


INTERRUPTED = """
import signal, sys, nextevent
from nextevent.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # a test runner may ignore it
nextevent.load(sys.argv[2]).run(engine="native")
print("compiled", flush=True)
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("fault", [8, 17, 18], ids=["while", "events", "for"])
def test_ctrl_c_stops_a_native_run(fault):
    options = f"--engine native --set fault={fault} --max-steps 1e18".split()
    words = [sys.executable, "-c", INTERRUPTED, "run", str(SPEC), *options]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "compiled\n"
            time.sleep(0.7)
            run.send_signal(signal.SIGINT)
            _, said = run.communicate(timeout=20)
        finally:
            run.kill()
    *_, verdict, position = said.splitlines()
    assert (run.returncode, verdict) == (130, "interrupted")
    assert position.startswith("in replication 1 at time ")
