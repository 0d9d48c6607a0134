"""The quick part of `make stress`."""

from collections import Counter
from unittest.mock import patch

import pytest

from nextevent_runtime.program.engine import Engine
from robustness import stress

# The last three add a failed run, a sweep of tickets and a random queue.
SEEDS, NATIVE_SEEDS = [*range(7), 9, 118, 18, 63], (0, 1, 2, 118)


@pytest.fixture(scope="module")
def outcomes():
    return {seed: stress.examine(seed, seed in NATIVE_SEEDS) for seed in SEEDS}


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_changes_the_rows_of_a_random_spec(seed, outcomes):
    assert not outcomes[seed].faults, "\n".join(outcomes[seed].faults)


def test_those_specs_pass_every_threshold_and_run_under_every_option(outcomes, tmp_path):
    seen = sum((outcome.seen for outcome in outcomes.values()), Counter())
    options = [f"{name} compared" for name in stress.sameness.watching_options(tmp_path)]
    wanted = [*stress.THRESHOLDS, *options, "workers", "engines", "expand"]
    assert [name for name in wanted if not seen[name]] == []


def test_random_specs_use_the_whole_language():
    used = {use for seed in range(200) for use in stress.language_in(stress.spec_of(seed))}
    known = {(part, word) for part, words in stress.LANGUAGE.items() for word in words}
    assert known - used == set()


def test_a_parameter_is_no_list_of_actions():
    spec = {"parameters": {"initialize": [1, 0.5]}, "initialize": [{"set": {"x": 1}}]}
    assert list(stress.language_in(spec)) == [("actions", "set")]


def test_an_endless_loop_is_a_fault():
    spec = {
        "nextevent": 1,
        "parameters": {"horizon": 12},
        "state": {"n": 0},
        "initialize": [{"while": "n >= 0", "do": [{"set": {"n": "n + 1"}}]}],
        "stop": {"at": "horizon"},
        "report": {"n": "n"},
    }
    with patch.object(stress, "spec_of", return_value=spec):
        (fault,) = stress.examine(0, native=False).faults
    assert "loops made more than" in fault


def test_an_engine_that_remembers_and_a_watcher_that_meddles_are_caught():
    start, measures = Engine.start, Engine.measures

    def start_and_remember(engine, replication):
        has_run = engine.sim is not None
        start(engine, replication)
        if has_run:
            engine.sim.stop_at -= 1

    def measure_and_draw(engine):
        for stream in engine.sim.streams:
            next(stream.numbers)
        return measures(engine)

    with patch.multiple(Engine, start=start_and_remember, measures=measure_and_draw):
        faults = stress.examine(3, native=False).faults
    assert {"order", "--cycle"} <= {fault.partition(":")[0] for fault in faults}
