"""A station's state and statistics, and which of the general mechanisms it needs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf

from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import (
    FALSE,
    TRUE,
    Steps,
    add,
    all_of,
    any_of,
    assign,
    block,
    for_each,
    function,
    is_literal,
    item,
    observe,
    read,
    subtract,
    total,
)
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.ir.nodes import (
    Expr,
    Literal,
    Operand,
    Read,
    Split,
    Statistic,
    Type,
    operand,
)
from nextevent_compiler.lower.classes import Classes
from nextevent_compiler.lower.context import Context, Priority
from nextevent_compiler.lower.declarations import length
from nextevent_compiler.lower.entities import as_number
from nextevent_compiler.lower.gathering import Gathering
from nextevent_compiler.lower.needs import Needs
from nextevent_compiler.lower.network import Network, Station
from nextevent_compiler.lower.pools.pool import LoweredPool, Standing
from nextevent_compiler.lower.pools.repairs import Repairs
from nextevent_compiler.lower.pools.work import WorkClaim
from nextevent_compiler.lower.reordering import ReorderedLine
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.waits import WaitList
from nextevent_compiler.spec.traversal import paths, scalars, words

TALLIES = (
    *("arrived", "rejected", "balked", "served", "waited"),
    *("wait", "served_wait", "abandoned_wait", "displaced_wait", "sojourn"),
)
# What an entity keeps during a visit. Only the fields that something reads are left in the end.
VISIT_FIELDS = {
    **dict.fromkeys(("arrived", "wait", "started", "finished", "rank", "patience"), Type.FLOAT),
    **dict.fromkeys(("work", "work_left", "paused", "paused_since"), Type.FLOAT),
    **dict.fromkeys(("deadline", "lag", "urgency", "since"), Type.FLOAT),
    **dict.fromkeys(("group", "server", "batch_size", "held_members"), Type.INT),
    **dict.fromkeys(("next_in_batch", "lot"), Type.ENTITY),
}


@dataclass(eq=False)
class Hold:
    """Those who have been served at a station, and wait for room at any of the targets."""

    station: "LoweredStation"
    targets: "list[LoweredStation]"
    waiters: WaitList


def _reads_its_server(station: Station, network: Network) -> bool:
    """In its own expressions, or in a distribution or a function that they use."""
    sections = network.tree.section("distributions") + network.tree.section("functions")
    given = {key.text: node for key, node in sections}
    given[""] = station.written
    uses = {
        name: [word for scalar in scalars(node) for word in words(scalar.text) if word in given]
        for name, node in given.items()
    }
    return "server" not in network.attributes and any(
        path[:2] == ("entity", "server")
        for name in reached([""], uses)
        for scalar in scalars(given[name])
        for path in paths(scalar.text)
    )


class LoweredStation(Staffed):
    def __init__(self, station: Station, context: Context, pools: dict[str, LoweredPool]) -> None:
        self.speeds = context.listed(station.speeds, "speeds") if station.speeds else None
        default = None if station.shifts else length(self.speeds) if self.speeds else operand(1)
        servers = station.servers or default
        super().__init__(station, context, "servers", servers, station.shifts, station.resized)
        self.station, self.entity = station, context.entity
        self.classes = Classes(station.requests, context)
        self._fields = {
            name: context.entities.later_field(name, kind) for name, kind in VISIT_FIELDS.items()
        } | {"due": context.entities.due}
        self._resolve_limits(pools)
        self._choose_mechanisms()
        self._declare_routines()
        self._declare_lists()
        self._declare_servers()
        self._declare_statistics()

    def _resolve_limits(self, pools: dict[str, LoweredPool]) -> None:
        station, context = self.station, self.context
        breakdowns, room = station.breakdowns, station.waiting_room
        self.claim = WorkClaim(station.needs, pools, context)
        self.repair_claim = WorkClaim(breakdowns.needs if breakdowns else Needs(), pools, context)
        self.repairs: Repairs | None = None
        self.room = context.fixed(room, "waiting_room") if room else None
        most = station.max_servers
        self.max_servers = context.fixed(most, "max_servers") if most else None

    def _choose_mechanisms(self) -> None:
        station, context = self.station, self.context
        shifts, breakdowns = station.shifts, station.breakdowns
        self.can_be_blocked = bool(context.topology.blocked_by[self.name])
        self.holds: list[Hold] = []  # at this station
        self.held_up: list[Hold] = []  # on their way to it
        # Servers are only counted, unless something in the model tells them apart.
        self.is_numbered = bool(
            station.speeds or station.own_lines or breakdowns
        ) or _reads_its_server(station, context.network)
        # A measure for each server gives them numbers too, but those decide nothing.
        is_measured = station.requests.servers or (self.name, "server_busy") in context.mentions
        self.has_server_ids = self.is_numbered or is_measured
        self.relieves = bool(shifts and shifts.work != "finish" and not station.shares)
        self.requeues = bool(station.preempt or self.relieves or self.claim.can_be_interrupted)
        self.may_work_overtime = self.varies and not self.relieves
        self.server_chance = None
        if station.server_choice == "random":
            self.server_chance = self.chance("server_choice", self.position("server_choice"))
        self.priorities: list[Expr] = []  # its pool_priority, which a shared routine works out
        self.stalls = bool(breakdowns and breakdowns.work != "finish")
        self.lends = False  # stalled work gives back its units, as a repair may need them
        self.is_interruptible = self.requeues or self.stalls
        # A freed server of a simple station takes the next entity itself, with no dispatcher.
        self.is_simple = not (
            self.is_numbered
            or self.is_interruptible
            or self.varies
            or self.can_be_blocked
            or station.batch
            or station.needs
            or station.shares
        )
        self.has_line = not (station.shares or (self.is_simple and self.is_unlimited))

    def _declare_routines(self) -> None:
        """Those that more than one part of the lowering refers to."""
        entity, context = self.entity, self.context
        self.finish_priority = -1 - context.topology.depth[self.name]
        self.arrive = self.procedure("arrive", "An entity comes to {}.", entity)
        about = "An entity comes to {}, after the services that end at this instant."
        self.arrival = self.event("arrival", about, Priority.PROMPT, entity)
        about = "An entity's patience ends in the line of {}."
        self.abandon = self.event("abandon", about, Priority.ABANDON, entity)
        self.dispatcher = None
        if not self.is_simple:
            self.dispatcher = self.procedure("dispatch", "Start all that can start at {}.")
        self.start_next = self.procedure("start_next", "A free server of {} takes its next work.")
        about = "An entity's wait at {} ends, and its service starts."
        self.start = self.procedure("start", about, entity)
        self.run = self.procedure("run", "Work at {} starts or goes on.", entity)
        self.finish = self.event("finish", "A service ends at {}.", self.finish_priority, entity)
        self.depart = self.procedure("depart", "A served entity leaves {}.", entity)
        self.preempt = self.procedure("preempt", "Better entities take the servers of {}.")
        about = "Servers of {} whose shift has ended put down their work."
        self.relief = self.event("relief", about, Priority.PROMPT)
        about = "Entities that were held up enter {}."
        self.admission = self.event("admission", about, self.finish_priority)
        self.server = server = context.local("server")
        self.break_down = self.procedure("break_down", "A server of {} goes down.", server)
        about = "A server of {} fails."
        self.failure = self.event("failure", about, context.staffing_priority - 1, server)
        about = "Work on a repaired server of {} has its units again, and goes on."
        self.go_on = self.procedure("go_on", about)
        self.survey = self.procedure("survey", "Count the servers of {}, and pick the next.")
        self.choose_line = self.procedure("choose_line", "Find the shortest line of {}.")
        for routine, key in (
            (self.abandon, "patience"),
            (self.admission, "when_full"),
            (self.failure, "breakdowns"),
        ):
            routine.at = self.position(key)

    def _declare_lists(self) -> None:
        station, entities = self.station, self.context.entities
        is_ranked = bool(station.preempt or station.order_by)

        def rank(entity: Expr) -> Expr:
            return self.field("rank", entity)

        timeout = self.abandon if station.patience else None
        count = self.server_count if station.own_lines else None
        if station.reorders:
            self.line: WaitList = ReorderedLine(self, self.context, timeout, count)
        elif station.order_by:
            self.line = WaitList(self, "line", entities, "fifo", rank, timeout, count)
        else:
            self.line = WaitList(self, "line", entities, station.discipline, None, timeout, count)
        self.gathering, self.smallest_batch, self.largest_batch = None, operand(1), operand(1)
        if station.batch:
            self.gathering = Gathering(self, self.context, station.batch, self.line)
            self.smallest_batch, self.largest_batch = (
                self.gathering.smallest,
                self.gathering.largest,
            )
        # The worst work comes first, and among equals the one that started last.
        worst_first = (lambda entity: function("neg", rank(entity))) if is_ranked else None
        self.serving = WaitList(self, "serving", entities, "lifo", worst_first, self.finish)
        # Where the worst work is always the one to go, a stack keeps it in order.
        if self.is_numbered and (self.relieves or station.own_lines or station.breakdowns):
            order = rank if is_ranked else lambda entity: self.field("started", entity)
            self.interrupted = WaitList(self, "interrupted", entities, order_by=order)
        elif self.is_numbered and self.varies and station.preempt:  # overtime work is passed over
            self.interrupted = WaitList(self, "interrupted", entities, "lifo", rank)
        else:
            self.interrupted = WaitList(self, "interrupted", entities, "lifo")
        self.set_aside = self.state("set_aside")  # the entities of the interrupted work
        self.stalled = WaitList(self, "stalled", entities)
        self.mended = WaitList(self, "mended", entities)
        self.blocked = self.state("blocked")

    def _declare_servers(self) -> None:
        def each(suffix: str, initial: Operand) -> Read:
            return self.state(suffix, initial, size=self.server_count)

        self.taken, self.working, self.held = (
            each(suffix, False) for suffix in ("taken", "working", "held")
        )
        self.down, self.failing = each("down", False), each("failing", False)
        self.life, self.fuse = each("life", 0.0), each("fuse", 0)
        self.speed = self.state("speed", self.speeds or [], Type.FLOAT)
        # As the last survey found them.
        self.next, self.shortest = self.state("next", -1), self.state("shortest")
        self.idle_servers, self.late = self.state("idle"), self.state("late")
        self.broken, self.halted = self.state("broken"), self.state("halted")

    def _declare_statistics(self) -> None:
        parts, context = self.classes.size, self.context
        self.tallies = {name: self.tally(name, parts) for name in TALLIES}
        for name in ("services", "interruptions", "jockeyed", "failures"):
            self.tallies[name] = self.tally(name)
        self.counted = self.state("present")
        self.queue_length = self.average("queue_length", self.waiting)
        self.in_station = self.average("in_station", self.present)
        self.downtime = self.average("downtime", self.broken)
        self.blocking = self.average("blocking", self._blocked_on_duty())
        if self.is_numbered:
            self.after_hours.level = self.late
        server = context.index("server")
        split = Split(self.server_count, index=server.variable)
        self.server_busy = self.average("server_busy", item(self.working, server), split)

        group, size = context.index("group"), parts or operand(0)
        self.class_waiting = self.state(
            "class_waiting", 0.0 if self.station.shares else 0, size=size
        )
        self.class_present = self.state("class_present", 0, size=size)
        split = Split(size, index=group.variable, keeps_whole=False)
        self.class_queue_length: Statistic = self.average(
            "class_queue_length", item(self.class_waiting, group), split
        )
        self.class_in_station = self.average(
            "class_in_station", item(self.class_present, group), split
        )

    def _blocked_on_duty(self) -> Expr:
        """Of servers that are only counted, those at work are the first to be on duty."""
        if self.is_numbered:
            return self.halted if self.varies or self.station.breakdowns else self.blocked
        if self.varies:
            return function("min", self.blocked, function("max", self.number - self.busy, 0))
        return self.blocked

    def field(self, name: str, entity: Expr | None = None) -> Read:
        """Of the entity in hand, unless another is given."""
        return read(self._fields[name], entity or self.entity)

    def scope(self, known: Iterable[str]) -> Scope:
        """For the spec's expressions at a point where these members of `entity` are known."""
        visit: dict[str, Expr] = {name: self.field(name) for name in ("arrived", "wait", "server")}
        if self.station.batch:
            visit["batch_size"] = self.field("batch_size")
        return self.context.scope(self.context.entities.in_hand(known, visit))

    # What the station looks like now

    @property
    def server_count(self) -> Expr:
        """The size of the arrays that hold an item for each server."""
        if self.speeds:
            return length(self.speeds)
        most = self.max_servers or self.most
        is_some = isinstance(most, Literal) and 0 < most.value < inf
        return most if is_some else function("max", most, 1)

    @property
    def possible_servers(self) -> Expr:
        return self.server_count if self.varies else self.number

    def limit_on_duty(self) -> tuple[Position, Expr, str] | None:
        """Where it is written, the most that may be on duty, and what the spec calls that."""
        if self.has_server_ids and (self.is_resized or self.speeds or self.max_servers):
            name = "its speeds" if self.speeds else "'max_servers', by default its first number"
            is_default = self.speeds and not (self.varies or self.station.servers)
            return None if is_default else (self.at, self.server_count, name)
        if self.is_resized and self.max_servers:
            return self.max_servers.at, self.max_servers, "'max_servers'"
        return None

    def can_fill(self, server: Expr | None = None) -> Expr:
        """Whether a line holds enough for a service."""
        return self.gathering.is_ready(server) if self.gathering else self.line.length(server) > 0

    @property
    def lacks_a_batch(self) -> Expr:
        """Whether those in line are too few ever to start, unless more come."""
        return self.gathering.is_out_of_reach() if self.gathering else FALSE

    def has_work(self, server: Expr | None = None) -> Expr:
        resumable = self.interrupted.length() > 0 if self.requeues else None
        return any_of(self.can_fill(server), resumable)

    @property
    def queued(self) -> Expr:
        return self.line.over_all("sum") if self.has_line else operand(0)

    @property
    def waiting(self) -> Expr:
        if self.station.shares:
            return self.counted - self.busy
        return total(self.queued, self.set_aside if self.requeues else None)

    @property
    def present(self) -> Expr:
        return total(self.queued, self.busy) if self.is_simple else self.counted

    @property
    def occupied(self) -> Expr:
        return total(self.busy, self.blocked if self.can_be_blocked else None)

    @property
    def idle(self) -> Expr:
        """Below 0 during overtime."""
        return self.idle_servers if self.is_numbered else self.number - self.occupied

    @property
    def has_idle(self) -> Expr:
        if self.is_unlimited:
            return TRUE
        return self.idle_servers > 0 if self.is_numbered else self.occupied < self.number

    @property
    def has_room(self) -> Expr:
        return self.has_room_if(self.claim.is_available())

    def has_room_if(self, has_units: Expr) -> Expr:
        """An idle server takes its share of arrivals, however small the waiting room is."""
        if self.room is None:
            return TRUE
        gathers = self.station.batch and not self.station.own_lines
        gathering = self.waiting < self.largest_batch * self.idle if gathers else None
        at_once = all_of(self.has_idle, has_units, gathering)
        return at_once if is_literal(self.room, 0) else any_of(self.waiting < self.room, at_once)

    @property
    def is_ready(self) -> Expr:
        """Whether a server has work to start, given the units that it needs."""
        return self.next >= 0 if self.station.own_lines else all_of(self.has_idle, self.has_work())

    def pool_priority(self, scope: Scope) -> Expr:
        context, given = self.context, self.station.pool_priority
        assert given is not None
        self.priorities.append(as_number(context.value(given, scope, "pool_priority", Need.ANY)))
        return context.builder.need(self.priorities[-1], Need.NUMBER, "'pool_priority'")

    def standing(self, entity: Expr) -> Standing:
        is_kept = self.station.pool_priority and not self.claim.is_plain
        priority = self.field("urgency", entity) if is_kept else operand(0)
        since = self.field("since" if self.claim.can_be_interrupted else "arrived", entity)
        return Standing(priority, since, operand(0))

    @property
    def held_for_it(self) -> Expr:
        return total(*(hold.waiters.length() for hold in self.held_up))

    # Small steps

    def with_next_in_line(self, use: Callable[[Expr], Steps]) -> Steps:
        """Look at the entity that the next free server would take from the line."""
        if isinstance(self.line, ReorderedLine):
            return self.line.with_best(self.next, use)
        return use(self.line.first(self.next))

    def review_batch(self) -> Steps:
        return self.gathering.review() if self.gathering else None

    def observe(self, tally: str, value: Operand = 1) -> Steps:
        """For the entity in hand, and for its class."""
        statistic = self.tallies[tally]
        return observe(statistic, value, self.field("group") if statistic.split else None)

    def take_units(self, job: Expr) -> Steps:
        in_hand = assign(self.entity, job) if self.claim.needs.order_by else None
        return [in_hand, self.claim.begin(job, self.standing(job))]

    def count_waiting(self, change: int, entity: Expr | None = None) -> Steps:
        """For its class, and for the pools that it needs."""
        by_class = self.count_class(self.class_waiting, change, entity)
        return block(by_class, self.claim.count_waiting(entity or self.entity, change))

    def count_class(self, counts: Read, change: int, entity: Expr | None = None) -> Steps:
        step = add if change > 0 else subtract
        return step(item(counts, self.field("group", entity))) if self.classes.parts else None

    def mark(self, flags: Read, value: bool, server: Expr | None = None) -> Steps:
        return assign(item(flags, server or self.server), value) if self.has_server_ids else None

    def recall_server(self, entity: Expr | None = None) -> Steps:
        """Keep the entity's server in a local, which outlasts its moving on."""
        return assign(self.server, self.field("server", entity)) if self.has_server_ids else None

    def for_members(self, head: Expr, member: Read, *body: Steps) -> Steps:
        """Each entity of a batch in turn, which the body may send on its way."""
        context = self.context
        following = context.entities.variable("following")
        size = context.local("batch_size")
        return [
            assign(size, self.field("batch_size", head)),
            assign(following, head),
            for_each(
                context.index("each"),
                size,
                assign(member, following),
                assign(following, self.field("next_in_batch", member)),
                body,
            ),
        ]
