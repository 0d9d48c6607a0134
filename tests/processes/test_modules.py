"""How the module of a process reads."""

import re
from copy import deepcopy

import pytest

from network.helpers import spec
from support import ENGINES, model

STEPS = [
    {"seize": "bed", "patience": 5},
    {"use": "nurse", "time": 2},
    {"race": [[{"delay": 3}], [{"take": "drug"}]]},
    {"if": "entity.id > 2", "then": [{"delay": 4}]},
    {"for": "round", "in": "range(2)", "do": [{"delay": 6}]},
    {"put": "drug"},
    {"delay": 7},
]


def events(steps):
    text = spec(
        pools={"bed": 2, "nurse": 1},
        stocks={"drug": {"capacity": 2}},
        processes={"care": {"initial": 4, "do": steps}},
    )
    return re.findall(r"^@rt\.event.*\ndef (care_\w+)", model(text).source, re.MULTILINE)


def test_it_reads_in_the_order_of_its_steps():
    waits = "seize_bed use_nurse_2 delay_3 take_drug delay_4 delay_6 put_drug delay_7".split()  # noqa: SIM905
    found = [wait for event in events(STEPS) for wait in waits if wait in event]
    assert list(dict.fromkeys(found)) == waits
    assert found == sorted(found, key=waits.index)


@pytest.mark.parametrize("added", [{"delay": 9}, {"parallel": [[{"use": "nurse", "time": 9}]]}])
def test_adding_a_step_renames_no_other_routine(added):
    before = events(STEPS)
    for place in range(5):
        steps = deepcopy(STEPS)
        blocks = [steps, *steps[2]["race"], steps[3]["then"], steps[4]["do"]]
        blocks[place].insert(0, added)
        after = events(steps)
        assert len(after) > len(before)
        assert [name for name in after if name in before] == before


def test_a_trace_shows_branches_and_repairs_alike_on_both_engines(tmp_path):
    subject = model("""
    pools: {mender: 1, a: {size: 1, breakdowns: {uptime: 2, repair: 1, needs: mender}}}
    processes:
      p: {initial: 2, do: [{parallel: [[{use: a, time: entity.id}], [{delay: 1}]]}]}
    """)
    for engine in ENGINES:
        subject.run(engine=engine, trace=tmp_path / f"{engine}.csv")
    python, native = ((tmp_path / f"{name}.csv").read_text(encoding="utf-8") for name in ENGINES)
    assert python == native
    assert "branch=(id=2" in python
    assert "repair=(id=0" in python
