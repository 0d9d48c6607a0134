"""A network as the modeller wrote it. Expressions are the spec's own scalars."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.graphs import reached, reversed_graph
from nextevent_compiler.lower.needs import Needs
from nextevent_compiler.spec.nodes import Items, Scalar, Table
from nextevent_compiler.spec.traversal import BLOCKS, branches

EXIT, LOST = "exit", "lost"
SHARE_TOLERANCE = 1e-9
Changes = list[tuple[Scalar, Scalar]]  # attributes and their new values, in order
Numbers = Scalar | Items  # a list, a list parameter's name, or one number


@dataclass
class Goto:
    target: Scalar  # the name of a station or a process, or EXIT


@dataclass
class Shares:
    at: Position
    shares: list[tuple[Scalar, Scalar | None]]  # None stands for the rest


@dataclass
class Among:
    rule: Scalar  # shortest or round_robin
    targets: list[Scalar]


@dataclass
class Branch:
    condition: Scalar | None
    changes: Changes
    route: "Route"


@dataclass
class Branches:
    branches: list[Branch]


Route = Goto | Shares | Among | Branches


def targets(route: Route | None) -> Iterator[Scalar]:
    """Every place that a route can lead to, EXIT included."""
    match route:
        case Goto():
            yield route.target
        case Shares():
            yield from (target for target, _ in route.shares)
        case Among():
            yield from route.targets
        case Branches():
            for branch in route.branches:
                yield from targets(branch.route)


@dataclass
class Place:
    key: Scalar
    written: Table  # its keys, for their positions

    @property
    def name(self) -> str:
        return self.key.text

    def position(self, key: str) -> Position:
        return self.written.keys.get(key, self.key).at


@dataclass
class Attribute:
    key: Scalar
    default: Scalar | None = None
    labels: list[Scalar] = field(default_factory=list)


@dataclass
class Requests:
    """The measures that a source or a station asks for."""

    by: Scalar | None = None
    classes: list[Scalar] = field(default_factory=list)
    quantiles: list[Scalar] = field(default_factory=list)
    service_levels: list[Scalar] = field(default_factory=list)
    levels: int | None = None
    servers: bool = False


@dataclass
class Source(Place):
    to: Route
    every: Scalar | None = None
    rate: Scalar | None = None
    max_rate: Scalar | None = None
    replay: Table | None = None
    first: Scalar | None = None
    batch: Scalar | None = None
    initial: Scalar | None = None
    limit: Scalar | None = None
    until: Scalar | None = None
    population: Scalar | None = None
    attributes: Changes = field(default_factory=list)
    on_exit: list[Any] = field(default_factory=list)
    requests: Requests = field(default_factory=Requests)
    implicit: bool = False  # it stands for those who start at a station, or are sent to it
    sent: bool = False  # an action sends entities from it

    @property
    def has_arrivals(self) -> bool:
        return bool(self.every or self.rate or self.replay)


@dataclass
class Shifts:
    on_duty: Numbers
    durations: Numbers
    repeat: bool
    work: str  # finish, resume, restart or resample


@dataclass
class Batch:
    least: Scalar
    most: Scalar
    timeout: Scalar | None = None


@dataclass
class Breakdowns:
    uptime: Scalar
    repair: Scalar
    clock: str  # calendar or busy
    work: str  # finish, resume, restart or resample
    needs: Needs
    priority: Scalar | None = None  # of a repair's claim


@dataclass
class Pool(Place):
    size: Numbers | None
    shifts: Shifts | None
    count: Scalar | None = None
    is_strict: bool = False  # a claim that cannot be met holds back those behind it
    preempt: str = ""  # resume, restart, resample, or empty
    breakdowns: Breakdowns | None = None
    requests: Requests = field(default_factory=Requests)
    resized: bool = False  # an action sets its size
    is_seized: bool = False  # a step claims it
    is_array: bool = False  # known with the parameters, since `size` may name a list


@dataclass
class Stock(Place):
    initial: Scalar | None
    capacity: Scalar | None
    is_set: bool = False  # an action sets its level


@dataclass
class Process(Place):
    to: Route
    steps: list[Table]  # all of them, with those of inner blocks and of the procedures it calls
    leaves: dict[Table, Route]  # by step
    claims: dict[Table, Needs]  # by step
    requests: Requests

    @property
    def visits(self) -> list[Scalar]:
        return [step["visit"] for step in self.steps if "visit" in step]

    def ways_on(self) -> list[Scalar]:
        return [target for route in (*self.leaves.values(), self.to) for target in targets(route)]

    def next_places(self) -> list[Scalar]:
        return [*self.visits, *self.ways_on()]


@dataclass
class Station(Place):
    service: Scalar
    to: Route
    servers: Scalar | None  # None unless it is written
    max_servers: Scalar | None
    shifts: Shifts | None
    speeds: Numbers | None
    server_choice: str
    batch: Batch | None
    needs: Needs
    pool_priority: Scalar | None
    breakdowns: Breakdowns | None
    waiting_room: Scalar | None
    blocks: bool  # when full, it holds up the server before it
    displaces: bool  # when full, an arrival may push out one who waits
    balk: Scalar | None
    balk_probability: Scalar | None
    patience: Scalar | None
    discipline: str  # fifo, lifo, random, ordered or processor_sharing
    order_by: Scalar | None
    reorders: bool  # order_by is worked out whenever a server chooses
    preempt: str  # resume, restart, resample, or empty
    own_lines: bool  # a line for each server
    jockeying: bool
    changes: Changes
    rejected_to: Route | None
    abandoned_to: Route | None
    hooks: dict[str, list[Any]]  # by key, such as on_start
    requests: Requests
    resized: bool = False  # an action sets its servers
    is_recalled: bool = False  # a branch visits it, and may be withdrawn

    @property
    def shares(self) -> bool:
        return self.discipline == "processor_sharing"

    @property
    def loses_waiters(self) -> bool:
        """Whether one who was admitted may leave unserved."""
        return self.abandons or self.displaces

    @property
    def abandons(self) -> bool:
        return bool(self.patience or self.is_recalled)

    @property
    def balks(self) -> bool:
        return bool(self.balk or self.balk_probability)

    @property
    def rejects(self) -> bool:
        return bool(self.balks or self.waiting_room)

    def next_places(self) -> list[Scalar]:
        routes = self.to, self.rejected_to, self.abandoned_to
        return [target for route in routes for target in targets(route)]


@dataclass
class Network:
    tree: Table  # the whole spec
    builder: Builder = field(init=False, repr=False)  # once the parameters are known
    attributes: dict[str, Attribute] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    pools: dict[str, Pool] = field(default_factory=dict)
    stations: dict[str, Station] = field(default_factory=dict)
    processes: dict[str, Process] = field(default_factory=dict)
    stocks: dict[str, Stock] = field(default_factory=dict)
    inlined: dict[str, Table] = field(default_factory=dict)  # procedures that only processes call
    replayed: dict[str, Table] = field(default_factory=dict)  # each column, as a distribution

    @property
    def destinations(self) -> dict[str, Station | Process]:
        return {**self.stations, **self.processes}

    @property
    def steps(self) -> list[Table]:
        return [step for process in self.processes.values() for step in process.steps]

    def turns_away(self, station: Station) -> bool:
        """One that blocks does so only to those who have no server to be held up on."""
        if station.balks or not station.blocks:
            return station.rejects
        routes: list[Route | None] = [source.to for source in self.sources.values()]
        routes += [way for s in self.stations.values() for way in (s.rejected_to, s.abandoned_to)]
        doors = [target for route in routes for target in targets(route)]
        doors += [target for process in self.processes.values() for target in process.next_places()]
        return station.rejects and any(door.text == station.name for door in doors)

    def within(self, actions: list[Any]) -> Iterator[Any]:
        """These actions of a process, with those of inner blocks and of the procedures called."""
        for action in actions:
            yield action
            if isinstance(action, Table):
                called = self.inlined.get(action.text("call"))
                blocks = [*map(action.listed, BLOCKS), *branches(action)]
                for block in [*blocks, called.listed("do") if called else []]:
                    yield from self.within(block)

    def losing(self) -> set[str]:
        """The destinations from which an entity may come to leave unserved."""
        lossy = [name for name, s in self.stations.items() if s.rejects or s.patience]
        for name, process in self.processes.items():
            gives_up = any("patience" in step and "else" not in step for step in process.steps)
            if gives_up or LOST in (target.text for target in process.ways_on()):
                lossy.append(name)
        return set(reached(lossy, reversed_graph(self.following())))

    def following(self) -> dict[str, list[str]]:
        """The destinations that each can lead to."""
        known = self.destinations
        return {
            name: list(dict.fromkeys(t.text for t in place.next_places() if t.text in known))
            for name, place in known.items()
        }
