"""Slips in a line and its server that are written as events, and the sound models like them."""

import pytest

from support import compiled

NEXT = "{schedule: arrive, after: gap()}"
START = "{schedule: depart, after: work()}"
DESK = f"""
distributions: {{gap: {{exponential: {{mean: 2}}}}, work: {{exponential: {{mean: 1.5}}}}}}
state: {{busy: false}}
queues: {{line: {{fields: {{t: float}}}}}}
statistics: {{wait: tally}}
initialize: [{NEXT}]
events:
  arrive:
    do:
      - {NEXT}
      - if: busy
        then: [{{enqueue: line, with: {{t: now}}}}]
        else: [{{set: {{busy: true}}}}, {{observe: {{wait: 0}}}}, {START}]
  depart:
    do:
      - if: len(line) > 0
        then: [{{dequeue: line, as: c}}, {{observe: {{wait: now - c.t}}}}, {START}]
        else: [{{set: {{busy: false}}}}]
stop: {{at: 1000}}
report: {{w: wait.mean}}
"""
NOT_FREED = {"        else: [{set: {busy: false}}]\n": ""}
NO_NEXT = {f"      - {NEXT}\n": ""}
COUNTED = {
    "state: {busy: false}": "state: {busy: 0}",
    "if: busy": "if: busy == 2",
    "busy: true": "busy: busy + 1",
    "busy: false": "busy: busy - 1",
}
NAMED = {
    "state: {busy: false}": "state: {busy: {one_of: [idle, serving], initial: idle}}",
    "if: busy": "if: busy == serving",
    "busy: true": "busy: serving",
    "busy: false": "busy: idle",
}


def warnings(*changes):
    text = DESK
    for change in changes:
        for old, new in change.items():
            text = text.replace(old, new)
    return [warning.message for warning in compiled(text).warnings]


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("nothing sets 'busy' back", [NOT_FREED]),
        ("nothing sets 'busy' back", [NOT_FREED, COUNTED]),
        ("nothing sets 'busy' back", [NOT_FREED, NAMED]),
        ("the value that it starts with", [{"{set: {busy: true}}, ": ""}]),
        ("the value that it starts with", [{"{set: {busy: true}}, ": ""}, NAMED]),
        ("runs only once", [NO_NEXT]),
        (
            "then no more come",
            [NO_NEXT, {"{observe: {wait: 0}}": f"{{observe: {{wait: 0}}}}, {NEXT}"}],
        ),
        ("never above 0", [{"now - c.t": "c.t - now"}]),
        ("named as a duration", [{"now - c.t": "c.t"}]),
    ],
)
def test_a_slip_gets_its_warning_and_no_other(words, changes):
    (warning,) = warnings(*changes)
    assert words in warning


SOUND = {
    "a flag": [],
    "a count of busy servers": [COUNTED],
    "named states": [NAMED],
    "the first customer starts a shuttle for good": [{"{set: {busy: false}}": START}],
    "the busy servers are those started less those finished": [
        COUNTED,
        {"{busy: 0}": "{busy: 0, done: 0}", "busy == 2": "busy - done == 2"},
        {"busy: busy - 1": "done: done + 1"},
    ],
    "a blocked source is started again": [
        NO_NEXT,
        {"{observe: {wait: 0}}": f"{{observe: {{wait: 0}}}}, {NEXT}", "as: c}": f"as: c}}, {NEXT}"},
    ],
    "all customers are scheduled at the start": [
        NO_NEXT,
        {f"initialize: [{NEXT}]": f"initialize: [{{for: i, in: range(9), do: [{NEXT}]}}]"},
    ],
    "the slack before a deadline": [{"t: now": "t: now + 5", "now - c.t": "c.t - now"}],
    "the times of arrival": [{"now - c.t": "c.t", "wait": "arrival_time"}],
}


@pytest.mark.parametrize("name", SOUND)
def test_no_warning(name):
    assert warnings(*SOUND[name]) == []
