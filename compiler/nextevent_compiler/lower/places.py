"""The names and conditions through which the event form sees each part of a network."""

import re
from math import inf
from typing import Any

from nextevent_compiler.lower.draft import Draft, Names
from nextevent_compiler.lower.entities import Entities
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.parts import Needs, Numbers, Part, Pool, Shifts, Source, Station
from nextevent_compiler.lower.topology import Topology
from nextevent_compiler.lower.trees import (
    Actions,
    add,
    all_of,
    assign,
    call,
    first_of,
    observe,
    scalars,
    subtract,
    term,
    total,
    words,
)
from nextevent_compiler.spec.nodes import Items, Scalar


def length(numbers: Numbers) -> str:
    return str(len(numbers.items)) if isinstance(numbers, Items) else f"len({numbers.text})"


class Capacity:
    """How many servers of a station, or units of a pool, are on duty."""

    def __init__(
        self, name: str, size: Scalar | None, shifts: Shifts | None, resized: bool, known: Estimates
    ) -> None:
        self.size, self.shifts, self.resized = size, shifts, resized
        self.varies = bool(shifts or resized)
        self.may_be_unlimited = known.value(size) == inf
        is_plain = size and (self.may_be_unlimited or isinstance(size.value, int))
        self.in_state = self.varies or not is_plain
        self.now = term(size) if size and not self.in_state else name
        self.always_unlimited = self.now == "inf"
        # A bare parameter becomes an integer. A formula is checked when a run starts.
        self.is_formula = bool(size and not re.fullmatch(r"\w+|len\(\w+\)", size.text))
        self.most = term(size) if size else ""
        if size and self.is_formula and not self.may_be_unlimited:
            self.most = f"floor({size.text})"
        if shifts:
            counts = [term(count) for count in scalars(shifts.on_duty)]
            single = isinstance(shifts.on_duty, Items) and len(counts) == 1
            self.most = counts[0] if single else f"max({', '.join(counts)})"


class Place:
    """A source, a pool or a station. `n` names what it owns, and `v` names locals."""

    def __init__(self, part: Part, draft: Draft) -> None:
        self.name, self.at, self.place = part.name, part.key.at, part.place
        self.n, self.v, self.draft = draft.names(part.name), draft.local, draft
        self.by = ""
        self.views: dict[str, Names] = {}  # the statistics of each class

    def split(self, by: str, classes: list[str]) -> None:
        self.by = by
        for value in classes:
            word = re.sub(r"\W", "_", value)
            self.views[value] = self.draft.names(f"{self.name}_{word}")

    def tallies(self, *parts: str) -> None:
        for names in (self.n, *self.views.values()):
            self.draft.tallies(self.at, *(names[part] for part in parts))

    def by_class(self, actions: Any, group: str = "") -> Actions:
        """`actions` takes the names of the entity's class."""
        group = group or self.v.group
        views = enumerate(self.views.values())
        return first_of([(f"{group} == {i}", actions(names)) for i, names in views])

    def observe(self, **values: object) -> Actions:
        def actions(names: Names) -> Actions:
            return [observe(names[part], value) for part, value in values.items()]

        return [actions(self.n), self.by_class(actions)]


class Origin(Place):
    def __init__(self, source: Source, draft: Draft, entities: Entities) -> None:
        super().__init__(source, draft)
        self.source = source
        self.split(*entities.classes(source.requests))


class Reserve(Place):
    def __init__(self, pool: Pool, draft: Draft, estimates: Estimates) -> None:
        super().__init__(pool, draft)
        self.pool = pool
        self.capacity = Capacity(self.n.size, pool.size, pool.shifts, pool.resized, estimates)
        self.dispatcher = ""  # empty if no station needs it

    def dispatch(self) -> Actions:
        return [call(self.dispatcher)] if self.dispatcher else []


class Claim:
    """The units that a service or a repair takes from pools, all at once."""

    def __init__(self, needs: Needs, reserves: dict[str, Reserve]) -> None:
        self.units = [(reserves[name.text], term(units)) for name, units in needs]

    def available(self) -> str:
        return all_of(*(f"{r.n.busy} + {units} <= {r.capacity.now}" for r, units in self.units))

    def seize(self) -> Actions:
        return [add(reserve.n.busy, units) for reserve, units in self.units]

    def release(self) -> Actions:
        return [subtract(reserve.n.busy, units) for reserve, units in self.units]


class Site(Place):
    """A station, and which of the general mechanisms it needs."""

    def __init__(
        self,
        station: Station,
        entities: Entities,
        estimates: Estimates,
        topology: Topology,
        reserves: dict[str, Reserve],
        asks_for_servers: bool,
    ) -> None:
        super().__init__(station, entities.draft)
        self.station, n = station, self.n
        self.split(*entities.classes(station.requests))
        shifts, breakdowns = station.shifts, station.breakdowns
        self.capacity = Capacity(n.servers, station.servers, shifts, station.resized, estimates)
        self.servers = self.capacity.now
        self.claim = Claim(station.needs, reserves)
        self.repair_claim = Claim(breakdowns.needs if breakdowns else [], reserves)
        self.dispatcher = n.dispatch
        self.blocked_by, self.held_up = (
            topology.blocked_by[self.name],
            topology.held_up[self.name],
        )
        self.finish_priority = -1 - topology.depth[self.name]

        read = entities.carried_in(station.written)
        for scalar in scalars(station.written):
            read.update(*(entities.read_by.get(word, ()) for word in words(scalar.text)))
        # Servers are only counted, unless something tells them apart.
        self.numbered = bool(
            station.speeds
            or station.own_lines
            or breakdowns
            or station.requests.servers
            or asks_for_servers
            or self.v.server in read
        )
        self.relieves = bool(shifts and shifts.work != "finish")
        self.requeues = bool(station.preempt or self.relieves)
        self.stalls = bool(breakdowns and breakdowns.work != "finish")
        self.lends = False  # stalled work gives back its units, as a repair may need them
        # Work that can be interrupted is kept in a queue; other work, only in its finish event.
        self.tracked = self.requeues or self.stalls
        self.simple = not (
            self.numbered
            or self.tracked
            or self.capacity.varies
            or self.blocked_by
            or station.batch
            or station.needs
        )
        self.has_line = not (self.simple and self.capacity.always_unlimited)
        self.least = term(station.batch.least) if station.batch else "1"
        self.most = term(station.batch.most) if station.batch else "1"
        self.size = self.v.batch_size if station.batch else "1"
        self.slots = self._slots(entities)

    def _slots(self, entities: Entities) -> dict[str, Any]:
        """Everything that may travel with an entity here. Each holder keeps what is read."""
        station = self.station
        floats = ["arrived", "wait", "started", "finished"]
        floats += ["rank"] * (station.discipline != "fifo")
        floats += ["patience"] * bool(station.patience)
        floats += ["effort", "left", "due", "paused", "since"] * self.tracked
        ints = ["group"] * bool(self.views) + ["server"] * self.numbered
        ints += ["lot", "batch_size"] * bool(station.batch) + ["number", "timer"] * self.tracked
        types = dict.fromkeys(floats, "float") | dict.fromkeys(ints, "int")
        return entities.fields | {self.v[name]: kind for name, kind in types.items()}

    def carry(self, record: str = "", **changed: object) -> dict[str, Any]:
        """Pass on all that travels, from a record or else from locals."""
        values = {slot: f"{record}.{slot}" if record else slot for slot in self.slots}
        return values | {self.v[name]: value for name, value in changed.items()}

    def procedure(self, name: str, about: str, body: Actions) -> None:
        self.draft.procedure(name, self.at, about, body, self.slots)

    def queue(self, name: str, **options: Any) -> None:
        self.draft.declare("queues", name, self.at, {"fields": self.slots, **options})

    @property
    def server_count(self) -> str:
        """The size of the arrays that hold an item for each numbered server."""
        station = self.station
        if station.speeds:
            return length(station.speeds)
        most = term(station.max_servers) if station.max_servers else self.capacity.most
        return most if most.isdigit() and int(most) else f"max({most}, 1)"

    @property
    def real_servers(self) -> str:
        """How many of the numbered servers can ever be on duty."""
        return self.server_count if self.capacity.varies else self.servers

    def line(self, server: str = "") -> str:
        index = f"[{server or self.v.server}]" if self.station.own_lines else ""
        return self.n.line + index

    def can_fill(self, server: str = "") -> str:
        """Whether a line holds enough for a service."""
        enough = f">= {self.least}" if self.station.batch else "> 0"
        return f"len({self.line(server)}) {enough}"

    def has_work(self, server: str = "") -> str:
        resumable = f" or len({self.n.interrupted}) > 0" if self.requeues else ""
        return self.can_fill(server) + resumable

    @property
    def queued(self) -> str:
        if not self.has_line:
            return "0"
        return f"{'sum' if self.station.own_lines else 'len'}({self.n.line})"

    @property
    def waiting(self) -> str:
        return total(self.queued, self.requeues and self.n.set_aside)

    @property
    def present(self) -> str:
        return total(self.queued, self.n.busy) if self.simple else self.n.present

    @property
    def occupied(self) -> str:
        return total(self.n.busy, self.blocked_by and self.n.blocked)

    @property
    def idle(self) -> str:
        return self.n.idle if self.numbered else f"{self.servers} - {term(self.occupied)}"

    @property
    def has_idle(self) -> str:
        if self.capacity.always_unlimited:
            return ""
        return f"{self.n.idle} > 0" if self.numbered else f"{self.occupied} < {self.servers}"

    @property
    def has_room(self) -> str:
        """An idle server takes its share of arrivals, however small the waiting room is."""
        if (room := self.station.waiting_room) is None:
            return ""
        gathers = self.station.batch and not self.station.own_lines
        gathering = gathers and f"{self.waiting} < {self.most} * {term(self.idle)}"
        at_once = all_of(self.has_idle, self.claim.available(), gathering) or "true"
        return at_once if room.text == "0" else f"{self.waiting} < {term(room)} or {at_once}"

    @property
    def can_start(self) -> str:
        if self.station.own_lines:
            return all_of(f"{self.n.next} >= 0", self.claim.available())
        return all_of(self.has_idle, self.has_work(), self.claim.available())

    def dispatch(self) -> Actions:
        """Start whatever can start. Every change to a station that is not simple ends so."""
        return [call(self.dispatcher)]

    def count(self, part: str, change: int, group: str = "") -> Actions:
        """Keep the number of the entity's class that is present, or in line."""
        step = add if change > 0 else subtract
        return self.by_class(lambda names: [step(names[part])], group)

    def flag(self, part: str, value: bool) -> Actions:
        """Mark a numbered server."""
        target = f"{self.n[part]}[{self.v.server}]"
        return [assign(target, str(value).lower())] if self.numbered else []

    def time_for(self, work: str) -> str:
        return f"{term(work)} / {self.speed}" if self.station.speeds else work

    @property
    def speed(self) -> str:
        return f"{self.n.speed}[{self.v.server}]"
