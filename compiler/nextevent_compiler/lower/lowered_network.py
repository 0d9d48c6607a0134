"""All the parts of a network, once their state is declared."""

from nextevent_compiler.ir.builder import Steps, assign, call, equal, first_of, label, read, when
from nextevent_compiler.ir.nodes import Expr, Read, Routine, Type, Variable, operand
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.process import LoweredProcess, NamedStep
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.stocks import LoweredStock
from nextevent_compiler.lower.visits import Visits

Destination = LoweredStation | LoweredProcess
LoweredPlace = LoweredSource | LoweredPool | LoweredStock | NamedStep | Destination
WITHDRAWN = -1  # as the visit of a copy whose branch no longer waits for it


class LoweredNetwork:
    def __init__(self, context: Context) -> None:
        self.context, network = context, context.network
        self.sources = {name: LoweredSource(s, context) for name, s in network.sources.items()}
        self.pools = {name: LoweredPool(pool, context) for name, pool in network.pools.items()}
        self.stations = {
            name: LoweredStation(station, context, self.pools)
            for name, station in network.stations.items()
        }
        self.stocks = {name: LoweredStock(s, context) for name, s in network.stocks.items()}
        self.processes = {n: LoweredProcess(p, context) for n, p in network.processes.items()}
        self.destinations: dict[str, Destination] = {**self.stations, **self.processes}
        self.all: dict[str, LoweredPlace] = {
            **self.sources,
            **self.pools,
            **self.stocks,
            **self.destinations,
        }
        self._name_steps()
        self.visits = Visits(context, self.stations.values())
        self.serial = context.whole.state("serial")
        self.defaults: dict[Variable, Expr] = {}  # of attributes
        self.deadlock_checks: dict[str, Routine] = {}  # by the first station of each cycle
        # For each way to make an entity: where it sets off, and the attributes that it lacks.
        self.lacking: list[tuple[LoweredSource, Routine, list[Variable]]] = []
        self._ways_out = {is_served: self._way_out(is_served) for is_served in (True, False)}
        whole, entity = context.whole, context.entity
        about = "An entity that leaves gives back what it holds."
        self.give_back = whole.procedure("give_back", about, entity)
        # By whether the entity was served: how each `visit` takes it back.
        self.returns: dict[bool, list[Steps]] = {True: [], False: []}
        self._ways_back = {
            True: whole.procedure("return", "An entity's visit ends at exit.", entity),
            False: whole.procedure("return_unserved", "An entity's visit ends unserved.", entity),
        }

    def _name_steps(self) -> None:
        """A step is also known by its name alone, if nothing else has that."""
        steps = [step for p in self.processes.values() for step in p.named_steps.values()]
        names = [step.key.text for step in steps]
        for step, name in zip(steps, names, strict=True):
            if names.count(name) == 1 and name not in self.all:
                self.all[name], step.title = step, name

    def _way_out(self, is_served: bool) -> Routine:
        context, entities = self.context, self.context.entities
        suffix, about = ("exit", "completes its way") if is_served else ("lose", "leaves unserved")
        routine = context.whole.procedure(
            suffix, f"An entity of any source {about}.", context.entity
        )
        cases = [
            (
                equal(read(entities.source, context.entity), label(entities.label(name))),
                call(source.exit if is_served else source.lose, context.entity),
            )
            for name, source in self.sources.items()
        ]
        routine.body = first_of(cases[:-1], cases[-1][1]) if cases else []
        return routine

    def leave_network(self, origin: Destination, is_served: bool) -> Steps:
        """The entity's source is looked up only if there is a choice."""
        topology, entity = self.context.topology, self.context.entity
        names, routine = topology.sources[origin.name], self._ways_out[is_served]
        if len(names) == 1:
            source = self.sources[names[0]]
            routine = source.exit if is_served else source.lose
        if origin.name not in topology.visited:
            return call(routine, entity)
        is_own_way = equal(self.visiting(entity), 0)
        return when(is_own_way, call(routine, entity), call(self._ways_back[is_served], entity))

    # Visits from processes

    def visiting(self, entity: Expr) -> Read:
        """The number of the step that it comes back to. It is 0 in every spare record."""
        return read(self.context.entities.shared_field("visit", Type.INT), entity)

    def whereabouts(self, entity: Expr) -> Read:
        return read(self.context.entities.shared_field("station", Type.INT), entity)

    def number_of(self, station: LoweredStation) -> Expr:
        return operand(list(self.stations).index(station.name))

    def vanish(self) -> Steps:
        entity = self.context.entity
        return [assign(self.visiting(entity), 0), self.context.entities.dispose(entity)]

    def unless_withdrawn(self, station: LoweredStation, arrival: Steps) -> Steps:
        entity = self.context.entity
        if not station.station.is_recalled:
            return arrival
        noted = assign(self.whereabouts(entity), self.number_of(station))
        return when(equal(self.visiting(entity), WITHDRAWN), self.vanish(), [noted, arrival])

    def write_returns(self) -> None:
        visit = self.visiting(self.context.entity)
        has_copies = any(station.station.is_recalled for station in self.stations.values())
        for is_served, routine in self._ways_back.items():
            cases = [(equal(visit, n), s) for n, s in enumerate(self.returns[is_served], 1) if s]
            routine.body = first_of(cases, self.vanish() if has_copies else None)
