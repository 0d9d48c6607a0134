"""The event graph: who schedules or cancels whom, after what, and on which condition."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from nextevent_compiler.explain.graphs.graph import Edge, Graph, Node, lines
from nextevent_compiler.ir.nodes import (
    Action,
    Call,
    Cancel,
    Expr,
    ForRange,
    ForRecords,
    If,
    Model,
    Peek,
    Read,
    Remove,
    Routine,
    Schedule,
    Variable,
    While,
    walk_actions,
)
from nextevent_compiler.ir.spelling import spell, spell_condition, spell_item

_CANCELS = "cancels"
_MOST_WAYS = 3
_CAPTION = (
    "An arrow leads from an event to one that it schedules, with the delay and the "
    "condition. A dashed arrow cancels."
)


class _Link(NamedTuple):
    event: Routine
    timing: str


class _Way(NamedTuple):
    """What must hold for an action to be reached, and the loops around it."""

    conditions: tuple[str, ...] = ()
    loops: tuple[str, ...] = ()

    def then(self, other: "_Way") -> "_Way":
        conditions = dict.fromkeys(self.conditions + other.conditions)
        return _Way(tuple(conditions), self.loops + other.loops)

    def __str__(self) -> str:
        condition = ["if " + " and ".join(self.conditions)] if self.conditions else []
        return ", ".join([*self.loops, *condition])


def event_graph(model: Model) -> Graph:
    """A procedure is no node: what it does is drawn from each event that calls it."""
    start = model.initialize
    nodes = {start: Node("initialize", "end")}
    for event in model.events:
        priority = f"priority {event.priority}" if event.priority else ""
        nodes[event] = Node(event.name, "round", lines(priority))
    graph = Graph(model.name, _CAPTION, list(nodes.values()))
    links = _Links(model)
    for routine, node in nodes.items():
        if routine.period and routine.first:
            graph.edges += [
                Edge(nodes[start], node, lines(f"at {spell(routine.first)}")),
                Edge(node, node, lines(f"every {spell(routine.period)}")),
            ]
        for (event, timing), ways in links.of(routine).items():
            label = lines(timing, *_alternatives(ways))
            graph.edges.append(Edge(node, nodes[event], label, timing == _CANCELS))
    return graph


def _alternatives(ways: list[_Way]) -> list[str]:
    if _Way() in ways:
        return []
    others = [f"or {way}" for way in ways[1:_MOST_WAYS]]
    return [str(ways[0]), *others, "or in other cases" if len(ways) > _MOST_WAYS else ""]


class _Links:
    def __init__(self, model: Model) -> None:
        self._found: dict[Routine, dict[_Link, list[_Way]]] = {}
        self._handles: dict[Variable, list[Routine]] = defaultdict(list)
        for routine in model.routines():
            for action in walk_actions(routine.body):
                if isinstance(action, Schedule) and action.target:
                    self._handles[action.target.variable].append(action.event)

    def of(self, routine: Routine) -> dict[_Link, list[_Way]]:
        if routine not in self._found:
            found = self._found[routine] = {}
            for link, way in list(self._within(routine.body, _Way())):
                ways = found.setdefault(link, [])
                # Nested calls can multiply the ways without limit.
                if way not in ways and (len(ways) <= _MOST_WAYS or way == _Way()):
                    ways.append(way)
        return self._found[routine]

    def _within(self, actions: list[Action], way: _Way) -> Iterator[tuple[_Link, _Way]]:
        for action in actions:
            match action:
                case Schedule():
                    word = "at" if action.absolute else "after"
                    yield _Link(action.event, f"{word} {spell(action.time)}"), way
                case Cancel(event=Routine() as event):
                    yield _Link(event, _CANCELS), way
                case Cancel(handle=Expr() as handle):
                    for event in self._events_behind(handle):
                        yield _Link(event, _CANCELS), way
                case Call():
                    for link, ways in self.of(action.procedure).items():
                        yield from ((link, way.then(inner)) for inner in ways)
            for block, entry in _branches(action):
                yield from self._within(block, way.then(entry))

    def _events_behind(self, handle: Expr) -> list[Routine]:
        """A handle may have passed through variables, arguments and fields."""
        seen: dict[Variable, None] = {}
        waiting = [handle]
        while waiting:
            value = waiting.pop()
            if isinstance(value, Read | Peek):
                variable = value.variable if isinstance(value, Read) else value.member
                waiting += [] if variable in seen else variable.sources
                seen[variable] = None
            else:
                waiting += value.children()
        return [event for variable in seen for event in self._handles[variable]]


def _branches(action: Action) -> list[tuple[list[Action], _Way]]:
    match action:
        case If():
            return [
                (block, _Way((spell_condition(action.condition, holds),)))
                for block, holds in ((action.body, True), (action.otherwise, False))
            ]
        case Remove():
            line = spell_item(action.line.queue.name, action.line.index)
            return [
                (action.body, _Way((f"found in {line}",))),
                (action.otherwise, _Way((f"not found in {line}",))),
            ]
        case While():
            return [(action.body, _Way(loops=(f"while {spell(action.condition)}",)))]
        case ForRange():
            return [(action.body, _Way(loops=(f"for each {action.variable.name}",)))]
        case ForRecords():
            return [(action.body, _Way(loops=(f"for each in {action.line.queue.name}",)))]
    return []
