"""Reads a network whose times are all exponential, so that its counts are its whole state."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from nextevent_compiler.explain.queueing.parts import fixed_count, gaps_of, station_of
from nextevent_compiler.explain.queueing.rules import Reader, Rule
from nextevent_compiler.explain.queueing.system import NotQueueingModel, QueueingStation
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import (
    EXIT,
    SHARE_TOLERANCE,
    Among,
    Branches,
    Goto,
    Network,
    Route,
    Shares,
    Source,
    Station,
)
from nextevent_compiler.lower.topology import Topology
from nextevent_compiler.spec.nodes import Scalar

# Stations by number, of which the shortest is taken. None at all stands for the exit.
Choice = tuple[int, ...]
Router = Callable[[Reader], list[tuple[Choice, float]]]  # each choice, with its chance


@dataclass
class CountedStation:
    name: str
    queue: QueueingStation
    servers: float
    room: float
    has_waiting_room: bool  # it is written, though it may be inf
    blocks: bool
    discipline: str
    balking: list[Rule]  # each is a chance of leaving at once
    to: Router
    rejected_to: Router
    abandoned_to: Router
    depth: int  # along the flow
    behind: set[int]  # the stations that lie against the flow from here
    can_be_blocked: bool
    is_in_cycle: bool  # of stations that can block each other

    @property
    def is_indifferent(self) -> bool:
        """Whether an arrival fares the same just before a service ends here and just after."""
        rejects = self.balking or self.has_waiting_room
        return self.discipline == "fifo" and not (rejects or self.can_be_blocked)


@dataclass
class CountedSource:
    name: str
    to: Router
    rate: float | Rule  # with a population, of each member who is away: inf for `every: 0`
    batch: Rule | None
    initial: Rule | None
    population: int | None
    stations: list[int]  # those that its entities can reach


class CountedNetwork:
    """Raises NotQueueingModel."""

    def __init__(self, network: Network, known: Estimates) -> None:
        self._known, self._topology, self.names = known, Topology(network), list(network.stations)
        self.stations = list(map(self._station, network.stations.values()))
        self.sources = list(map(self._source, network.sources.values()))

    def _rule(self, scalar: Scalar, subject: str) -> Rule:
        return Rule(scalar, self._known, self.names, subject)

    def _station(self, station: Station) -> CountedStation:
        name, topology, queue = station.name, self._topology, station_of(station, self._known)
        if not queue.service.is_exponential:
            raise NotQueueingModel(f"station {name} has service times that are not exponential")
        balking = {"balk": station.balk, "balk_probability": station.balk_probability}
        return CountedStation(
            name,
            queue,
            queue.servers or inf,
            inf if queue.capacity is None else queue.capacity - (queue.servers or 0),
            bool(station.waiting_room),
            station.blocks,
            station.discipline,
            [self._rule(rule, f"the {key} of {name}") for key, rule in balking.items() if rule],
            self._router(station.to, name),
            self._router(station.rejected_to, name),
            self._router(station.abandoned_to, name),
            topology.depth[name],
            {i for i, other in enumerate(self.names) if topology.leads_back(name, other)},
            bool(topology.blocked_by[name]),
            any(name in cycle for cycle in topology.blocking_cycles),
        )

    def _source(self, source: Source) -> CountedSource:
        name, known, reaching = source.name, self._known, self._topology.sources
        stations = [i for i, station in enumerate(self.names) if name in reaching[station]]
        population = fixed_count(source.population, known, f"the population of {name}", 1)
        for station in stations if population else ():
            if len(reaching[self.names[station]]) > 1:
                raise NotQueueingModel(
                    f"the population of {name} shares {self.names[station]} with another source, "
                    "and a count does not say whose entity leaves"
                )
        rate: float | Rule
        if source.rate:
            rate = self._rule(source.rate, f"the rate of {name}")
        elif population and known.value(source.every) == 0:
            rate = inf
        elif (gaps := gaps_of(source, known)).is_exponential:
            rate = gaps.rate
        else:
            raise NotQueueingModel(f"source {name} has gaps that are not exponential")
        if source.initial and source.limit:
            raise NotQueueingModel(f"the 'limit' of {name} may cut its 'initial' short")
        batch, initial = (
            self._rule(scalar, f"the '{key}' of {name}") if scalar else None
            for key, scalar in (("batch", source.batch), ("initial", source.initial))
        )
        router = self._router(source.to, name)
        return CountedSource(name, router, rate, batch, initial, population, stations)

    def _choice(self, *targets: Scalar) -> Choice:
        return tuple(self.names.index(target.text) for target in targets if target.text != EXIT)

    def _router(self, route: Route | None, owner: str) -> Router:
        match route:
            case None:
                only: Choice = ()
            case Goto():
                only = self._choice(route.target)
            case Among() if route.rule.text == "shortest":
                only = self._choice(*route.targets)
            case Shares():
                return self._by_chance(route, owner)
            case Branches():
                return self._by_condition(route, owner)
            case _:
                raise NotQueueingModel(f"{owner} routes by a rule that the counts do not decide")
        choices = [(only, 1.0)]
        return lambda _: choices

    def _by_chance(self, route: Shares, owner: str) -> Router:
        subject = f"a share in a route from {owner}"
        given = [(self._choice(to), self._rule(p, subject)) for to, p in route.shares if p]
        rest = [self._choice(to) for to, share in route.shares if not share]

        def choices(read: Reader) -> list[tuple[Choice, float]]:
            found = [(choice, rule.mean(read, 1 + SHARE_TOLERANCE)) for choice, rule in given]
            left = 1 - sum(share for _, share in found)
            if (-left if rest else abs(left)) > SHARE_TOLERANCE:
                raise NotQueueingModel(f"the shares of a route from {owner} must add up to 1")
            found += [(choice, left) for choice in rest if left > 1e-15]
            return [(choice, share) for choice, share in found if share]

        if any(rule.reads_counts for _, rule in given):
            return choices
        fixed = choices(lambda *_: None)
        return lambda _: fixed

    def _by_condition(self, route: Branches, owner: str) -> Router:
        subject = f"a condition in a route from {owner}"
        branches = [
            (
                self._rule(b.condition, subject) if b.condition else None,
                self._router(b.route, owner),
            )
            for b in route.branches
        ]

        def choices(read: Reader) -> list[tuple[Choice, float]]:
            found, left = [], 1.0
            for condition, router in branches:
                chances = condition.chances(read) if condition else {True: 1.0}
                if taken := left * chances.get(True, 0.0):
                    found += [(choice, taken * share) for choice, share in router(read)]
                if not (left := left * chances.get(False, 0.0)):
                    break
            return found

        return choices
