"""What every writer of the event form shares."""

from enum import IntEnum
from math import inf
from typing import Any

from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.lower.draft import Draft
from nextevent_compiler.lower.entities import Entities
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.parts import Changes, Network
from nextevent_compiler.lower.places import Origin, Place, Reserve, Site
from nextevent_compiler.lower.rewriting import Known, Rewriter
from nextevent_compiler.lower.topology import Topology
from nextevent_compiler.lower.trees import Actions, assign, call, paths, scalars
from nextevent_compiler.spec.nodes import Scalar


class Priority(IntEnum):
    """The order within an instant, after failures, changes of staff and the ends of service."""

    PROMPT = 0  # closing, interruptions, and moves that had to wait for the instant
    ARRIVAL = 1
    GATHER = 2  # a batch that is not full starts when all arrivals are in
    ABANDON = 3
    DEADLOCK = 4


class Plan:
    def __init__(self, network: Network, estimates: Estimates, diagnostics: Diagnostics) -> None:
        self.network, self.estimates, self.diagnostics = network, estimates, diagnostics
        self.topology = topology = Topology(network)
        self.draft = draft = Draft(network.tree)
        self.n, self.v = draft.names("network"), draft.local
        self.entities = entities = Entities(network, draft, diagnostics)
        self.paths = {path[:2] for s in scalars(network.tree) for path in paths(s.text)}
        self.origins = {n: Origin(s, draft, entities) for n, s in network.sources.items()}
        self.reserves = {n: Reserve(p, draft, estimates) for n, p in network.pools.items()}
        self.sites = {
            name: Site(
                station,
                entities,
                estimates,
                topology,
                self.reserves,
                (name, "server_busy") in self.paths,
            )
            for name, station in network.stations.items()
        }
        self.places: dict[str, Place] = {**self.origins, **self.reserves, **self.sites}
        self.rewriter = Rewriter(self.places, entities, diagnostics)
        self.staffing_priority = -2 - max(topology.depth.values(), default=0)
        self.creators: dict[tuple[str, tuple[str, ...]], str] = {}
        self.fed_by_events = False  # an ordinary event may send an entity at any time

        stop = network.tree.get("stop")
        self.stop_at: Scalar | None = stop and stop.get("at")
        has_timers = any(s.shifts or s.breakdowns for s in network.stations.values())
        has_timers |= any(pool.shifts for pool in network.pools.values())
        has_end = self.stop_at and estimates.value(self.stop_at) != inf
        # Shifts and failures would keep a run going after its last entity has left.
        self.drains = has_timers and not has_end

    def text(self, scalar: Scalar, known: Known = None) -> Scalar:
        return self.rewriter.expression(scalar, known)

    def changes(self, changes: Changes, known: Known) -> Actions:
        return [assign(key, self.text(value, known)) for key, value in changes]

    def event(
        self, name: str, at: Position, about: str, priority: int, body: Actions, args: Any = None
    ) -> None:
        ending = self.drains and call(self.n.wind_down)
        self.draft.event(name, at, about, int(priority), [body, ending], args)

    def passing(self) -> dict[str, Any]:
        """What an entity takes from one place to the next."""
        return {name: name for name in self.entities.fields}
