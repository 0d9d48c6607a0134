"""Counts those whom a report's times leave out, because they are still waiting at the end."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from nextevent_compiler.explain.reporting.recompiling import with_report
from nextevent_compiler.explain.reporting.stamps import timed_queues
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Dequeue,
    Expr,
    Length,
    Literal,
    Measure,
    Member,
    Model,
    Observe,
    Queue,
    Remove,
    Role,
    Statistic,
    Type,
    Variable,
)
from nextevent_compiler.pipeline import Compiled
from nextevent_compiler.spec.traversal import report_expressions
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.interpreter import deep_recursion

# For each member that is a time: the members that count those left out of it, and those in it.
_OF_STATIONS = {
    **dict.fromkeys(("Wq", "wait", "served_wait", "service_level"), ("waiting", "wait.count")),
    **dict.fromkeys(("W", "sojourn"), ("present", "sojourn.count")),
}
_OF_SOURCES = {"time_in_system": ("inside", "completed")}
_MEMBER = re.compile(r"(?<![\w.])(\w+)\s*(?:\[\s*(\w+)\s*\]|\[[^]]*\])?\s*\.\s*(\w+)(\.count)?")


class Count(NamedTuple):
    place: str
    expressions: tuple[str, ...] = ()  # in a network: those left out, and the others
    queue: str = ""  # or else one of the spec's own


def counts_by_measure(spec: Compiled) -> dict[str, list[Count]]:
    """The places whose times each measure reads, itself or through the measures above it."""
    given = {name: value.text for name, value in report_expressions(spec.tree).items()}
    queues = timed_queues(spec.model)
    found: dict[object, list[Count]] = {}
    for measure in spec.model.report:
        counts = [
            # A measure that the spec did not write is named by its own expression.
            *_in_network(spec, given.get(measure.name, measure.name)),
            *(Count(f"queue '{q.name}'", queue=q.name) for q in queues.get(measure, ())),
            *(count for above in direct_reads([measure.value]) for count in found.get(above, ())),
        ]
        found[measure.variable] = list(dict.fromkeys(counts))
    return {measure.name: found[measure.variable] for measure in spec.model.report}


def _in_network(spec: Compiled, text: str) -> Iterator[Count]:
    if spec.network is None:
        return
    for owner, group, member, is_count in _MEMBER.findall(text):
        if is_count:
            continue
        if owner in spec.network.stations and member in _OF_STATIONS:
            place, members = f"station '{owner}'", _OF_STATIONS[member]
            if group:  # a class with priority gets through, however long the others wait
                place, owner = f"class {group} at {place}", f"{owner}[{group}]"
        elif owner in spec.network.sources and member in _OF_SOURCES:
            place, members = f"source '{owner}'", _OF_SOURCES[member]
        else:
            continue
        yield Count(place, tuple(f"{owner}.{name}" for name in members))


def counting_model(spec: Compiled, counts: list[Count]) -> Definition:
    """The same events, with a report of two measures for each count."""
    fresh = with_report(spec, {text: text for count in counts for text in count.expressions})
    model = fresh.model
    values = {measure.name: measure.value for measure in model.report}
    queues = {queue.name: queue for queue in model.queues}
    model.report = []
    for count in counts:
        pair = [values[text] for text in count.expressions]
        for value in pair or _left_and_taken(model, queues[count.queue]):
            name = f"count_{len(model.report)}"
            model.report.append(
                Measure(name, Variable(value.at, name, Role.MEASURE, value.type), value)
            )
    return fresh.definition()


def _left_and_taken(model: Model, queue: Queue) -> list[Expr]:
    taken = Statistic(queue.at, f"{queue.name} taken", True)
    model.statistics.append(taken)
    with deep_recursion():
        for routine in model.routines():
            _observe_takings(routine.body, queue, taken)
    left = Aggregate(queue.at, "sum", queue) if queue.is_array else Length(queue.at, queue)
    return [replace(left, type=Type.INT), Member(queue.at, taken, None, "count", [], type=Type.INT)]


def _observe_takings(actions: list[Action], queue: Queue, taken: Statistic) -> None:
    observed: list[Action] = []
    for action in actions:
        for block in action.blocks():
            _observe_takings(block, queue, taken)
        observed.append(action)
        if isinstance(action, Dequeue | Remove) and action.line.queue is queue:
            one = Observe(action.at, taken, None, Literal(action.at, 1, type=Type.INT))
            if isinstance(action, Remove):
                action.body.insert(0, one)
            else:
                observed.append(one)
    actions[:] = observed
