"""All the sources, pools and stations of a network, once their state is declared."""

from nextevent_compiler.ir.builder import Steps, call, equal, first_of, label, read
from nextevent_compiler.ir.nodes import Expr, Routine, Variable
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.source import LoweredSource
from nextevent_compiler.lower.staffed import LoweredPool
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.visits import Visits

LoweredPlace = LoweredSource | LoweredPool | LoweredStation


class LoweredNetwork:
    def __init__(self, context: Context) -> None:
        self.context, network = context, context.network
        self.sources = {name: LoweredSource(s, context) for name, s in network.sources.items()}
        self.pools = {name: LoweredPool(pool, context) for name, pool in network.pools.items()}
        self.stations = {
            name: LoweredStation(station, context, self.pools)
            for name, station in network.stations.items()
        }
        self.all: dict[str, LoweredPlace] = {**self.sources, **self.pools, **self.stations}
        self.visits = Visits(context, self.stations.values())
        self.serial = context.whole.state("serial")
        self.defaults: dict[Variable, Expr] = {}  # of attributes
        self.deadlock_checks: dict[str, Routine] = {}  # by the first station of each cycle
        # For each way to make an entity: where it sets off, and the attributes that it lacks.
        self.lacking: list[tuple[LoweredSource, Routine, list[Variable]]] = []
        self._ways_out = {is_served: self._way_out(is_served) for is_served in (True, False)}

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

    def leave_network(self, station: LoweredStation, is_served: bool) -> Steps:
        """The entity's source is looked up only if there is a choice."""
        names, routine = self.context.topology.sources[station.name], self._ways_out[is_served]
        if len(names) == 1:
            source = self.sources[names[0]]
            routine = source.exit if is_served else source.lose
        return call(routine, self.context.entity)
