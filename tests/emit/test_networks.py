"""The module of a network stays short, and shows its entities by their fields."""

import csv

import pytest

from emit.test_modules import changed_lines
from nextevent.facts import module_facts, spec_facts
from support import SPECS, command, compiled, model

EMERGENCY = (SPECS / "emergency_department.yaml").read_text()
WARD = """
name: ward
attributes:
  kind: {one_of: [major, minor]}
distributions:
  mix: {sequence: {values: [minor, major], repeat: true}}
sources:
  patients: {every: 2, attributes: {kind: mix()}, to: bed}
stations:
  bed: {service: 3, discipline: {order_by: kind}, report: {by: kind}}
stop: {at: 20}
"""


def edited(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return compiled(text).text


def test_one_more_attribute_changes_few_lines():
    after = edited(
        EMERGENCY,
        ("  scanned: false\n", "  scanned: false\n  age: 40\n"),
        ("0.1 if scanned", "0.1 if scanned and age < 65"),
    )
    assert "patient.age = 40" in after
    assert changed_lines(edited(EMERGENCY), after) <= 12


def test_one_more_class_changes_few_lines():
    after = edited(
        EMERGENCY, ("urgent, minor]", "urgent, minor, trivial]"), ("4, 5]}", "4, 5, 2]}")
    )
    assert changed_lines(edited(EMERGENCY), after) <= 20


def test_the_measures_of_classes_are_written_once_and_named_for_each():
    spec = compiled(WARD + "report: {last: now}\n")
    assert spec.text.count('sim.measure("Wq"') == 1
    (scenario,) = model(WARD + "report: {last: now}\n").run(engine="python").scenarios
    assert list(scenario.measures) == [measure.name for measure in spec.model.report]
    assert {"bed[major].Wq", "bed[minor].Wq", "last"} <= set(scenario.measures)


def test_a_module_alone_tells_how_the_measures_of_its_classes_grow():
    spec = compiled(EMERGENCY)
    own, read = spec_facts(spec).measures, module_facts(spec.definition()).measures
    assert {name: facts.scaling for name, facts in read.items()} == {
        name: facts.scaling for name, facts in own.items()
    }


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_trace_shows_an_entity_by_its_attributes(engine, tmp_path):
    trace = tmp_path / "trace.csv"
    model(WARD).run(engine=engine, replications=1, trace=trace)
    rows = csv.DictReader(trace.read_text().splitlines())
    assert [row["arguments"] for row in rows if row["event"] == "bed_finish"][:3] == [
        "patient=(created=2 kind=minor)",
        "patient=(created=4 kind=major)",
        "patient=(created=6 kind=minor)",  # the service ends before the major case of time 8 comes
    ]


def test_the_steps_show_what_a_waiting_entity_has_been_given(tmp_path):
    (tmp_path / "ward.yaml").write_text("nextevent: 1\n" + WARD)
    done = command("run", "ward.yaml", "--steps", "12", cwd=tmp_path)
    assert "[(created=4 kind=major arrived=4)]" in done.stdout
