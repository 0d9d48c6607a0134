"""`visit`: an entity follows the network from a station, and comes back at its exit.

A branch sends a copy of the entity, since its other branches may be at other stations.
"""

from collections.abc import Iterable, Sequence

from nextevent_compiler.ir.builder import (
    NOW,
    Steps,
    all_of,
    assign,
    block,
    call,
    equal,
    first_of,
    read,
    schedule,
)
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import Action, Draw, Expr, Read, Routine, Type, walk_actions
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.entities import WAITED
from nextevent_compiler.lower.lowered_network import WITHDRAWN
from nextevent_compiler.lower.processes.leaving import Leave
from nextevent_compiler.lower.processes.steps import Cutting, Site, Tail, Wait, join_scopes
from nextevent_compiler.lower.routing import enter_from_process
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.waiting import give_up


def share_attributes(visits: Sequence["Visit"], routines: Iterable[Routine]) -> None:
    """In these routines, a copy uses its original for the attributes that can change."""
    copying = [visit for visit in visits if visit.thread.parent]
    if not copying:
        return
    context, original = copying[0].context, copying[0].thread.links.original
    targets = (getattr(action, "target", None) for action in context.written)
    changing = {target.variable for target in targets if isinstance(target, Read)}
    changing &= set(context.entities.attributes.values())
    routines = [*routines, *(routine for visit in copying for routine in visit.recalls)]
    actions = (action for routine in routines for action in walk_actions(routine.body))
    nodes = {node for action in actions for value in action.expressions() for node in value.walk()}
    for node in nodes:
        if isinstance(node, Read) and node.variable in changing and node.owner:
            node.owner = read(original, node.owner)
        elif isinstance(node, Draw):  # one that goes by its entity counts its draws there
            node.arguments = [
                read(original, given) if _is_entity(given, context) else given
                for given in node.arguments
            ]


def _is_entity(value: Expr, context: Context) -> bool:
    return isinstance(value, Read) and value.variable.entity is context.entities.type


class Visit(Wait):
    def __init__(self, site: Site) -> None:
        self.target: str = site.subject.text
        super().__init__(site, self.target)
        context, places = self.context, site.places
        self._began = context.entities.unused_name(f"{self.owner.name}_began")
        self.reached = list(reach([self.target], context.topology.following.__getitem__))
        self.stations = [places.stations[name] for name in self.reached if name in places.stations]
        self._can_fail = len(self.stations) < len(self.reached) or any(
            station.station.rejects or station.station.patience for station in self.stations
        )
        self.recalls: list[Routine] = []
        success, failure = site.scope.branch(), site.scope.branch()
        self.otherwise: list[Action] = site.resolve(site.node.listed("else"), failure)
        if "else" not in site.node and self._can_fail:
            self.otherwise = [Leave(site, None)]
        join_scopes(site.scope, (success, []), (failure, self.otherwise))

    def _come_back(self, event: Routine) -> Steps:
        """For the entity in hand, or its copy, as it reaches an exit."""
        context, entity, thread = self.context, self.context.entity, self.thread
        visiting, timer = self.site.places.visiting(entity), self.field("timer")
        if thread.parent is None:
            return [assign(visiting, self._outer), schedule(event, entity), thread.mark(None)]
        return [
            assign(self.holder, read(thread.links.parent, entity)),
            self.note_wait(read(thread.links.last_wait, entity)),
            assign(read(thread.links.original, entity), entity),
            assign(visiting, 0),
            context.entities.dispose(entity),
            schedule(event, self.holder, handle=timer),
            thread.mark(self._returns, NOW),
        ]

    def _recall_from(self, station: LoweredStation) -> Routine:
        """It leaves a line at once. A service that has begun goes on, and it vanishes after it."""
        places, entities, entity = self.site.places, self.context.entities, self.context.entity
        routine = station.procedure("recall", "A visitor of {} is no longer wanted.", entity)
        waiter, number = entities.variable("waiter"), self.thread.links.number
        is_it = equal(read(number, waiter), read(number, entity))
        is_visitor = equal(places.visiting(waiter), WITHDRAWN)
        links = self.thread.links
        left: Steps = [
            # The station's hook still speaks of the entity itself.
            assign(read(links.original, entity), read(links.owner, read(links.parent, entity))),
            give_up(places, station, station.scope(WAITED)),
            assign(read(links.original, entity), entity),
            places.vanish(),
        ]
        found = station.line.wake_first_with(
            waiter, all_of(is_visitor, is_it), left, index=station.field("server")
        )
        routine.body = block(found)
        self.recalls.append(routine)
        return routine

    def _withdraw(self) -> Steps:
        places, visitor = self.site.places, read(self.thread.links.child, self.holder)
        cases = [
            (
                equal(places.whereabouts(visitor), places.number_of(station)),
                call(self._recall_from(station), visitor),
            )
            for station in self.stations
            if station.has_line
        ]
        recalled: Steps = [assign(places.visiting(visitor), WITHDRAWN), first_of(cases)]
        # The entity may leave before its copy does.
        parted: Steps = [
            self.context.entities.copy(visitor),
            assign(read(self.thread.links.original, visitor), visitor),
        ]
        return [parted, recalled, self.finish("withdrawn", 0)]

    def _probe(self) -> Steps:
        return self.site.deadlocks.probe_lines(self.stations)

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        context, places, thread = self.context, self.site.places, self.thread
        entities, entity, links = context.entities, context.entity, thread.links
        self._outer = self._fields.of(
            entity, entities.unused_name(f"{self.owner.name}_outer"), Type.INT
        )
        undo = self.finish("withdrawn", 0)
        self._returns = thread.state(self.owner, "returns", undo)
        withdrawal = self._withdraw() if thread.is_withdrawable else None
        state = thread.state(self.owner, "runs", withdrawal, self._probe)
        number = len(places.returns[True]) + 1
        tail.add(self.begin(), thread.mark(state))
        visitor = entity
        if thread.parent:
            visitor = entities.variable("visitor")
            tail.add(entities.create(visitor), entities.copy(visitor))
            tail.add(assign(read(links.original, visitor), entity))
            tail.add(assign(read(links.parent, visitor), self.holder))
            tail.add(assign(read(links.number, visitor), read(links.number, self.holder)))
            tail.add(assign(read(links.child, self.holder), visitor))
            tail.add(assign(places.whereabouts(visitor), -1))
        else:
            tail.add(assign(self._outer, places.visiting(entity)))
        tail.add(
            assign(places.visiting(visitor), number), assign(read(links.last_wait, visitor), 0)
        )
        tail.add(enter_from_process(places, self.site.process, self.target, visitor))
        returned = self.event("end", "The entity is back from {}.")
        returned.add(self.finish("served", 0))
        places.returns[True].append(self._come_back(returned.routine))
        if not self._can_fail:
            places.returns[False].append(None)
            return [returned]
        failed = self.event("failure", "The entity is back from {}, unserved.")
        failed.add(self.finish("abandoned", 0))
        places.returns[False].append(self._come_back(failed.routine))
        return [returned, *cutter.cut(self.otherwise, [failed], thread)]
