"""What both engines owe a module, whichever runs it."""

import pickle
from pathlib import Path

import pytest

import nextevent
import nextevent_native
import nextevent_runtime
from nextevent_runtime.program.engine_choice import open_engine
from nextevent_runtime.program.settings import Settings
from support import ENGINES, compiled, model, shipped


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
    assert (stepped.sim.events, stepped.measures()) == (whole.events[0], list(whole.values[0]))


def test_a_model_pickles_without_its_files():
    definition = pickle.loads(pickle.dumps(shipped("mm1")._definition))
    assert (
        nextevent.Model(definition).run()["end_time"].mean == shipped("mm1").run()["end_time"].mean
    )


def test_a_module_from_a_later_runtime_is_refused(tmp_path):
    path = tmp_path / "future.py"
    path.write_text(compiled("report: {x: 1}").text.replace("require_api(2)", "require_api(99)"))
    with pytest.raises(nextevent.NexteventError, match="needs version 99"):
        nextevent.load(path)


@pytest.mark.parametrize("package", [nextevent_runtime, nextevent_native])
def test_a_bundle_needs_neither_the_compiler_nor_the_analysis(package):
    for file in Path(package.__file__).parent.rglob("*.py"):
        text = file.read_text(encoding="utf-8")
        assert not any(
            f"{word} {name}" in text
            for word in ("from", "import")
            for name in ("nextevent.", "nextevent_compiler", "nextevent_analysis", "scipy", "yaml")
        ), file
