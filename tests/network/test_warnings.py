"""Warnings about ties, preemption, order and overtime, each held against what a run does."""

import pytest

from nextevent_compiler.diagnostics import SpecError
from support import compiled, means, model


def warnings(text):
    return [f"{found.message}; {found.fix}" for found in compiled(text).warnings]


def run(text):
    return means(model(text).run(engine="python"))


def line(stations, report, source="every: 1.2"):
    return f"""
sources: {{s: {{{source}, limit: 2000, to: a}}}}
stations: {{{stations}}}
report: {{x: {report}}}
"""


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (line("a: {service: 3.6, servers: 3}", "a.p_wait"), 0),
        (line("a: {service: 0.1}", "a.p_wait", "every: 0.1"), 0),
        (line("a: {service: 1, servers: 3}", "a.p_wait", "every: 1 / 3"), 0),
        (line("a: {service: 0.5, to: b}, b: {service: 3.6, servers: 3}", "b.p_wait"), 0),
        (line("a: {service: 2.4, waiting_room: 0}", "a.p_reject"), 0.5),
        (
            line("a: {service: 1.2, to: b}, b: {service: 3.6, servers: 3}", "b.p_wait", "every: 1"),
            0,
        ),
        (
            line("a: {service: 0.1, patience: 0.3}", "a.p_abandon", "every: 1, batch: 4"),
            0,
        ),
    ],
)
def test_the_resolution_that_a_warning_names_mends_a_decimal_tie(text, right):
    (warning,) = warnings(text)
    mended = text + warning.rpartition("add ")[2]
    assert "time_resolution" in warning and warnings(mended) == []
    assert run(text)["x"] != right == run(mended)["x"]


@pytest.mark.parametrize(
    "text",
    [
        line("a: {service: 0.7}", "a.p_wait"),
        line("a: {service: 3.6, servers: 4}", "a.p_wait"),
        line("a: {service: 3.75, servers: 3}", "a.p_wait", "every: 1.25"),
        line("a: {service: 0.3, to: b}, b: {service: 0.3}", "b.p_wait", "every: 0.25"),
    ],
)
def test_fixed_times_that_rounding_cannot_reorder(text):
    assert warnings(text) == []
    assert run(text)["x"] == 0


def two_classes(station):
    return f"""
sources:
  low: {{first: 0, every: inf, attributes: {{p: 1, due: now + 9}}, to: a}}
  high: {{first: 1, every: inf, attributes: {{p: 0, due: now + 2}}, to: a}}
stations: {{a: {{service: 10, {station}}}}}
record_visits: true
report: {{x: a.interruptions}}
"""


@pytest.mark.parametrize(
    ("station", "cause"),
    [
        ("discipline: {order_by: p}, waiting_room: 0", "no waiting room"),
        ("discipline: lifo, waiting_room: 0", "no waiting room"),
        ("discipline: {order_by: 1}", "the same order_by"),
        ("discipline: {order_by: p}, servers: inf", "always free"),
        ("discipline: {order_by: p}, waiting_room: 1", None),
    ],
)
def test_preemption_that_cannot_happen(station, cause):
    text = two_classes(f"preempt: resume, {station}")
    assert [cause in found for found in warnings(text)] == ([True] if cause else [])
    assert run(text)["x"] == (0 if cause else 1)


@pytest.mark.parametrize(
    ("key", "ages"),
    [
        ("0 if now - entity.arrived > 5 else p", True),
        ("p - 0.1 * (now - entity.created)", True),
        ("0 if now > due else p", True),
        ("due - now", True),
        ("due", False),
        ("now - 10 * p", False),
        ("now - p", False),
        ("entity.arrived + 10 * p", False),
        ("p if now < 480 else 0", False),
    ],
)
def test_an_order_that_was_meant_to_change_during_the_wait(key, ages):
    found = warnings(two_classes(f"discipline: {{order_by: {key}}}"))
    assert ["worked out once" in warning for warning in found] == ([True] if ages else [])


def test_a_queue_s_own_order_does_not_age_either():
    (warning,) = warnings("""
    queues: {line: {fields: {due: float}, discipline: {order_by: due - now}}}
    initialize: [{enqueue: line, with: {due: now + 3}}]
    """)
    assert "worked out once" in warning


ROSTER = "shifts: {on_duty: [0, 1], durations: [9, 1]"


@pytest.mark.parametrize(
    ("gap", "staff", "pools", "grows"),
    [
        (20, ROSTER + "}", "", False),
        (20, ROSTER + ", work: resume}", "", True),
        (5, ROSTER + "}", "", True),
        (20, "servers: 1, needs: crew", f"pools: {{crew: {{{ROSTER}}}}}}}", False),
        (5, "servers: 2, needs: crew", f"pools: {{crew: {{{ROSTER}}}}}}}", True),
    ],
)
def test_overtime_adds_capacity(gap, staff, pools, grows):
    text = f"""
sources: {{people: {{every: {gap}, to: kerb}}}}
stations: {{kerb: {{service: 5, {staff}}}}}
stop: {{at: 2000}}
report: {{x: kerb.queue_length.max}}
{pools}"""
    assert ["offered at least" in found for found in warnings(text)] == ([True] if grows else [])
    assert (run(text)["x"] > 10) == grows


@pytest.mark.parametrize(
    "action",
    [
        "{remove: a, position: 0}",
        "{remove: a_line, position: 0}",
        "{enqueue: a_lin}",
        "{schedule: a_finis}",
        "{call: a_arriv}",
        "{observe: {a_wai: 1}}",
        "{set: {a_bus: 1}}",
        "{let: {x: s_insid}}",
    ],
)
def test_no_hint_names_what_the_compiler_declared(action):
    with pytest.raises(SpecError) as caught:
        compiled(f"""
        sources: {{s: {{initial: 2, to: a}}}}
        stations: {{a: {{service: 10}}}}
        initialize: [{action}]
        """)
    for error in caught.value.diagnostics:
        assert "a_" not in error.fix and "s_" not in error.fix


@pytest.mark.parametrize(
    ("blocks", "at_route"), [("", (1, 1, 0)), (", waiting_room: 9, when_full: block", (2, 0, 1))]
)
@pytest.mark.parametrize("staff", ["servers: 1", "speeds: [1]"])
def test_what_the_counts_include_at_each_point(staff, blocks, at_route):
    """Of the first of two entities, which starts alone and leaves the other behind."""
    points = {"arrival": (0, 0, 0), "start": (1, 1, 0), "finish": (2, 1, 1), "route": at_route}
    code = "100 * a.present + 10 * a.busy + a.waiting"
    hooks = ", ".join(f"on_{point}: [{{set: {{{point}: {code}}}}}]" for point in list(points)[:3])
    found = run(f"""
attributes: {{{", ".join(f"{point}: 0" for point in points)}}}
state: {{seen: {{size: 4, initial: 0}}}}
sources: {{s: {{initial: 2, to: a}}}}
stations:
  a: {{service: 1, {staff}, {hooks}, to: [{{set: {{route: {code}}}, to: b}}]}}
  b:
    {{service: 1{blocks}, on_start: [{{if: entity.id == 1, then: [{{set:
      {{{", ".join(f"'seen[{i}]': {point}" for i, point in enumerate(points))}}}}}]}}]}}
report: {{{", ".join(f"{point}: 'seen[{i}]'" for i, point in enumerate(points))}}}
""")
    for point, (present, busy, waiting) in points.items():
        assert found[point] == 100 * present + 10 * busy + waiting, point
