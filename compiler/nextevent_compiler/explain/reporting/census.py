"""Counts those whom a report's times leave out, because they are still waiting at the end."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from nextevent_compiler.explain.reporting.places import kinds, place_members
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
from nextevent_compiler.lower.network import Network
from nextevent_compiler.pipeline import Compiled
from nextevent_compiler.spec.traversal import report_expressions, words
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.interpreter import deep_recursion

# For each member that is a time: the members that count those left out of it, and those in it.
_WAITS = dict.fromkeys(("Wq", "wait"), ("waiting", "wait.count"))
_LEFT_OUT = {
    "station": {
        **dict.fromkeys(("Wq", "wait", "served_wait", "service_level"), _WAITS["wait"]),
        **dict.fromkeys(("W", "sojourn"), ("present", "sojourn.count")),
    },
    "source": {"time_in_system": ("inside", "completed")},
    "process": {"time": ("inside", "completed")},
    "step": {**_WAITS, "time": ("inside", "time.count")},
    "pool": _WAITS,
    "stock": {**_WAITS, "put_wait": ("waiting_to_put", "put_wait.count")},
}
_SPAN = re.compile(r"\bentity\s*\.\s*wait\b|\bnow\s*-")


class Count(NamedTuple):
    place: str
    expressions: tuple[str, ...] = ()  # in a network: those left out, and the others
    queue: str = ""  # or else one of the spec's own


def counts_by_measure(spec: Compiled) -> dict[str, list[Count]]:
    """The places whose times each measure reads, itself or through the measures above it."""
    given = {name: value.text for name, value in report_expressions(spec.tree).items()}
    queues = timed_queues(spec.model)
    tallies = _timed_tallies(spec.network) if spec.network else {}
    known = kinds(spec.network) if spec.network else {}
    found: dict[object, list[Count]] = {}
    for measure in spec.model.report:
        counts = [
            # A measure that the spec did not write is named by its own expression.
            *_in_network(spec, known, given.get(measure.name, measure.name)),
            *(
                count
                for name in words(given.get(measure.name, ""))
                for count in tallies.get(name, ())
            ),
            *(Count(f"queue '{q.name}'", queue=q.name) for q in queues.get(measure, ())),
            *(count for above in direct_reads([measure.value]) for count in found.get(above, ())),
        ]
        found[measure.variable] = list(dict.fromkeys(counts))
    return {measure.name: found[measure.variable] for measure in spec.model.report}


def _in_network(spec: Compiled, known: dict[str, str], text: str) -> Iterator[Count]:
    if (network := spec.network) is None:
        return
    for kind, owner, group, members in place_members(known, text):
        if members[0] not in _LEFT_OUT[kind] or members[1:] == ["count"]:
            continue
        place, counts = f"{kind} '{owner}'", _LEFT_OUT[kind][members[0]]
        has_classes = kind != "pool" or not network.pools[owner].is_array
        # A class with priority gets through, however long the others wait.
        if re.fullmatch(r"\w+", group) and has_classes and counts[0] != "inside":
            place, owner = f"class {group} at {place}", f"{owner}[{group}]"
        yield Count(place, tuple(f"{owner}.{name}" for name in counts))


def _timed_tallies(network: Network) -> dict[str, list[Count]]:
    """The spec's own tallies to which a process gives a wait or a span of time."""
    found: dict[str, list[Count]] = {}
    for name, process in network.processes.items():
        named = [
            pair for step in process.steps for pair in step.section("let") + step.section("set")
        ]
        spans = {key.text for key, value in named if _SPAN.search(value.text)}
        lines = [pool for needs in process.claims.values() for pool in needs.pools]
        lines += [step.text(key) for step in process.steps for key in ("take", "visit")]
        known = {*network.pools, *network.stocks, *network.stations}
        waiting = " + ".join(f"{line}.waiting" for line in dict.fromkeys(lines) if line in known)
        for key, value in (pair for step in process.steps for pair in step.section("observe")):
            if waiting and (_SPAN.search(value.text) or spans & {*words(value.text)}):
                tally = words(key.text)[0]
                count = Count(f"process '{name}'", (waiting, f"{tally}.count"))
                found.setdefault(tally, []).append(count)
    return found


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
