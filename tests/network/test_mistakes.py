"""Errors and warnings in a network's own words, at the place that is wrong."""

import pytest

from nextevent_compiler.diagnostics import SpecError
from support import compiled, spec_text


def network(station="", source="every: gap(), to: desk", more="", service="work()"):
    return f"""
parameters: {{rates: [1, 2]}}
distributions: {{gap: {{exponential: {{mean: 1}}}}, work: {{uniform: {{min: 0, max: 1}}}}}}
sources: {{s: {{{source}}}}}
stations: {{desk: {{service: '{service}', {station}}}}}
stop: {{at: sum(rates)}}
{more}"""


def pointed_at(text, diagnostic):
    return spec_text(text).split("\n")[diagnostic.at.line - 1][diagnostic.at.column - 1 :]


def attributes(given):
    return f"every: gap(), to: desk, attributes: {{{given}}}"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (network("to: dsk"), "dsk", "did you mean 'desk'?"),
        (network("to: {desk: 0.5, exit: 0.4}"), "{desk", "add up to 0.9, not 1"),
        (network("to: {desk: 50%, exit: rest}"), "50%", "not a number"),
        (network("to: {random: [desk]}"), "random", "shortest, round_robin"),
        (network("to: [{if: now > 1, to: desk}]"), "{if", "if no condition holds"),
        (network(source="every: {exponential: {mean: 1}}, to: desk"), "{exp", "every: NAME()"),
        (network("servers: 2.5"), "2.5", "whole number"),
        (network("servers: rates"), "rates", "is a list"),
        (network("servers: open", more="state: {open: 1}"), "open", "set desk.servers"),
        (network("servers: inf, lines: per_server"), "servers", "infinitely many"),
        (network("waiting_room: -1"), "-1", "0 or more"),
        (network("when_full: block"), "when_full", "without 'waiting_room'"),
        (network("waiting_room: 0, rejected_to: desk"), "rejected_to", "for ever"),
        (network("batch: {min: 3, max: 2}"), "3", "above its max"),
        (network("speeds: [1, 2], servers: 3"), "[1", "2 speeds are given for 3"),
        (network("shifts: {on_duty: rates, durations: [1]}"), "[1]", "for 2 shifts"),
        (network("preempt: resume"), "preempt", "order of priority"),
        (network("jockeying: true"), "jockeying", "lines: per_server"),
        (network("balk: 0.3"), "0.3", "balk_probability"),
        (network("balk: len(desk) > 2"), "desk)", "desk.waiting"),
        (network("balk: desk.queue_length > 2"), "queue_length", "desk.waiting"),
        (network("balk: entity.wait > 1"), "wait", "not known here"),
        (network("needs: crew", more="pools: {crew: 1}"), "needs", "how many servers"),
        (network("servers: 1, needs: {crew: 2}", more="pools: {crew: 1}"), "2", "which has 1"),
        (network("on_start: [{set: {desk.waiting: 0}}]"), "desk.w", "by itself"),
        (network("on_start: [{}]"), "{}", "what to do"),
        (network("set: {size: 1}"), "size", "no attribute 'size'"),
        (network(source=attributes("size: 1"), service="2 * sise"), "sise", "mean 'size'"),
        (network(source=attributes("rates: 1")), "rates", "already a parameter"),
        (network(source=attributes("kind: gold")), "gold", "one_of"),
        (network(source="to: desk"), "s:", "never makes an entity"),
        (network(source="every: 0, to: desk"), "0", "population"),
        (network(service="size", more="attributes: {size: {}}"), "s:", "attribute 'size'"),
        (network("report: {by: k}", attributes("k: work()")), "k}", "classes: [1, 2, 3]"),
        (network(more="report: {x: desk.wiat.mean}"), "wiat", "did you mean 'wait'?"),
        (network(more="report: {x: dsk.wait.mean}"), "dsk", "did you mean 'desk'?"),
        (network(more="report: {x: desk.utilization.mean}"), "utilization", "no members"),
        (network(more="pools: {desk: 1}"), "desk", "already a pool"),
        ("initialize: [{send: desk}]", "desk", "no source or station"),
        (
            """
            attributes: {size: 1}
            distributions: {work: {exponential: {mean: size}}}
            sources: {s: {every: work(), limit: 1, to: exit}}
            """,
            "work()",
            "depends on an entity",
        ),
    ],
)
def test_errors(text, place, words):
    with pytest.raises(SpecError) as caught:
        compiled(text)
    (error,) = [found for found in caught.value.diagnostics if found.severity == "error"]
    assert words in f"{error.message} {error.fix}"
    assert pointed_at(text, error).startswith(place)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (network(), None),
        (network(service="3 * work()"), "offered 1.5 times"),
        (network("servers: 2", service="3 * work()"), None),
        (network("waiting_room: 5", service="3 * work()"), None),
        (network(source="every: gap(), until: 2, to: desk", service="3 * work()"), None),
        (network("to: {desk: 0.6, exit: rest}"), "offered 1.25 times"),
        (network("shifts: {on_duty: [1, 0], durations: [1, 3]}"), "offered at least 1.2 times"),
        (
            network(
                "servers: inf, needs: {crew: 3}", more="pools: {crew: 3}", service="4 * work()"
            ),
            "pool 'crew' is offered 2 times",
        ),
        (network(source="every: gap() + work(), to: exit"), "no entity can reach"),
        (network(more="pools: {crew: 1}"), "no station needs"),
        ("stations: {a: {initial: 1, service: 1, to: a}}", "no route leads from 'a' to exit"),
        ("stations: {a: {initial: 1, service: 1, to: a, on_finish: [stop]}}", None),
        (
            "sources: {s: {every: 1, population: 2, to: a}}\nstations: {a: {service: 1}}",
            "come back for ever",
        ),
        (
            """
            sources: {s: {every: 1, to: a}}
            stations:
              a: {service: 0.5, to: b}
              b: {service: 2, waiting_room: 1, when_full: block}
            stop: {at: 9}
            """,
            "station 'b' is offered 2 times",
        ),
        (network(source=attributes("size: 1")), "nothing reads attribute 'size'"),
    ],
)
def test_warnings(text, words):
    messages = [warning.message for warning in compiled(text).warnings]
    assert [words in message for message in messages] == [True] * bool(words)


def test_offered_loads():
    text = """
    distributions: {gap: {poisson_process: {rates: [1, 3], durations: 5, repeat: true}}}
    sources: {s: {every: gap(), batch: 2, to: {round_robin: [a, b]}}}
    stations:
      a: {service: 0.5, speeds: [1, 3], to: {b: 0.5, exit: 0.5}}
      b: {service: 1, batch: 6, breakdowns: {uptime: 10, repair: 2}, to: {shortest: [c]}}
      c: {service: 0.1}
    stop: {at: 9}
    """
    assert compiled(text).loads == {"a": 0.25, "b": pytest.approx(0.6), "c": None}


def test_overloads_follow_the_parameters():
    spec = compiled("""
    parameters: {work: 0.5}
    sources: {s: {every: 1, to: a}}
    stations: {a: {service: work}}
    stop: {at: 9}
    """)
    assert spec.overloads({}) == []
    assert [(found.name, found.load) for found in spec.overloads({"work": 2})] == [("a", 2)]
