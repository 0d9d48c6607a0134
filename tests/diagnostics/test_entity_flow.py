"""Values are followed through the fields of entities and the arguments of draws."""

import pytest

from nextevent.facts import spec_facts
from support import compiled

SHOP = """
entities: {{job: {{fields: {{size: float}}}}}}
distributions:
  drawn: {{normal: {{mean: 2, sd: 1}}}}
  same: {{args: {{x: float}}, constant: {{value: x}}}}
initialize: [{{create: job, as: j, with: {{size: '{size}'}}}}, {{call: start, with: {{j: j}}}}]
procedures: {{start: {{args: {{j: job}}, do: [{mend}{{schedule: done, after: '{delay}'}}]}}}}
events: {{done: {{do: []}}}}
report: {{end: now, draws: drawn.count + same.count}}
"""


@pytest.mark.parametrize(
    ("mend", "delay", "warns"),
    [
        ("", "j.size", True),
        ("", "same(j.size)", True),
        ("", "max(j.size, 0)", False),
        ("{set: {j.size: 'max(j.size, 0)'}}, ", "j.size", False),
    ],
)
def test_a_negative_delay(mend, delay, warns):
    found = compiled(SHOP.format(size="drawn()", mend=mend, delay=delay)).warnings
    assert any("can be negative" in warning.message for warning in found) == warns


@pytest.mark.parametrize("delay", ["j.size", "same(j.size)"])
@pytest.mark.parametrize("size", ["drawn()", "2.0"])
def test_chance_reaches_a_measure(size, delay):
    facts = spec_facts(compiled(SHOP.format(size=size, mend="", delay=delay)))
    assert facts.measures["end"].is_random == (size == "drawn()")


def test_chance_stays_in_its_own_part_of_a_network():
    spec = compiled("""
    distributions: {gap: {exponential: {mean: 2}}}
    sources: {walk_ins: {every: gap(), to: a}, booked: {every: 2, to: b}}
    stations: {a: {service: 1, patience: 2}, b: {service: 1}}
    stop: {at: 9}
    """)
    random = {name for name, found in spec_facts(spec).measures.items() if found.is_random}
    assert {name.partition(".")[0] for name in random} == {"a", "walk_ins"}


def test_a_condition_on_the_event_list_can_change():
    spec = compiled("""
    initialize: [{schedule: ring, at: 1}, {while: pending(ring), do: [{cancel: ring}]}]
    events: {ring: {do: []}}
    stop: {when: not pending(ring)}
    """)
    assert spec.warnings == []


def test_an_entity_that_nothing_creates():
    (warning,) = compiled("entities: {job: {fields: {size: int}}}").warnings
    assert warning.message == "nothing creates an entity 'job'"
