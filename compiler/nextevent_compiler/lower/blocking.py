"""Blocking after service: an entity keeps its server until the next station has room."""

from collections.abc import Iterator, Sequence

from nextevent_compiler.ir.builder import (
    FALSE,
    INF,
    Steps,
    add,
    all_of,
    any_of,
    assign,
    block,
    call,
    choice,
    equal,
    first_of,
    for_each,
    function,
    leave_loop,
    negated,
    repeat_while,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Assert, Expr, Read, Routine, Type
from nextevent_compiler.lower.context import Priority
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.network import Among, Branches, Route
from nextevent_compiler.lower.routing import move
from nextevent_compiler.lower.station import Hold, LoweredStation
from nextevent_compiler.lower.waits import WaitList


def _choices_of_shortest(route: Route) -> Iterator[list[str]]:
    if isinstance(route, Branches):
        for branch in route.branches:
            yield from _choices_of_shortest(branch.route)
    elif isinstance(route, Among) and route.rule.text == "shortest":
        yield [target.text for target in route.targets]


def declare_holds(places: LoweredNetwork, station: LoweredStation) -> None:
    """A list for each station that can block it, and for each choice among such stations."""
    blockers = station.context.topology.blocked_by[station.name]
    groups: list[tuple[str, ...]] = [(name,) for name in blockers]
    for names in _choices_of_shortest(station.station.to):
        if names[0] in blockers:
            groups.append(tuple(name for name in dict.fromkeys(names) if name in blockers))
    for group in dict.fromkeys(groups):
        waiters = WaitList(station, f"held_for_{'_or_'.join(group)}", station.context.entities)
        hold = Hold(station, [places.stations[name] for name in group], waiters)
        station.holds.append(hold)
        for target in hold.targets:
            target.held_up.append(hold)


def _cycle_of(station: LoweredStation) -> list[str]:
    cycles = station.context.topology.blocking_cycles
    return next((cycle for cycle in cycles if station.name in cycle), [])


def invite(station: LoweredStation) -> Steps:
    """Let in those who are held up. It takes an event, as each entry frees a server upstream."""
    if not station.held_up:
        return None
    has_room = None if _cycle_of(station) else station.has_room
    return when(all_of(station.held_for_it > 0, has_room), schedule(station.admission))


def _vacate(station: LoweredStation) -> Steps:
    return [
        subtract(station.blocked),
        station.mark(station.held, False),
        station.mark(station.taken, False),
    ]


class Holding:
    """The upstream side: the end of a service at a station that can be blocked."""

    def __init__(self, places: LoweredNetwork, station: LoweredStation) -> None:
        self._places, self._station, self._entity = places, station, station.entity
        self._held = station.state("holding")  # of the service that is ending

    def _hold(self, targets: Sequence[LoweredStation]) -> Steps:
        (hold,) = (hold for hold in self._station.holds if hold.targets == list(targets))
        return [hold.waiters.suspend(self._entity), add(self._held)]

    def hold_for_any(self, targets: Sequence[LoweredStation]) -> Steps:
        return [self._hold(targets), [invite(target) for target in targets if _cycle_of(target)]]

    def go(self, name: str) -> Steps:
        station, topology = self._station, self._station.context.topology
        departure = call(station.depart, self._entity)
        if name not in topology.blocked_by[station.name]:
            return [departure, move(self._places, station, name)]
        target = self._places.stations[name]
        # As with any move against the flow, the services that end at this instant come first.
        if target.station.needs or topology.leads_back(station.name, name):
            return [self._hold([target]), schedule(target.admission)]
        may_enter = all_of(equal(target.held_for_it, 0), target.has_room)
        entry = [departure, call(target.arrive, self._entity)]
        return when(may_enter, entry, self.hold_for_any([target]))

    def _block_server(self) -> Steps:
        return [add(self._station.blocked), self._station.mark(self._station.held, True)]

    def single(self, route: Steps) -> Steps:
        vacated = when(equal(self._held, 0), _vacate(self._station))
        return [self._block_server(), assign(self._held, 0), route, vacated]

    def batch(self, unload: Steps) -> Steps:
        """Its first entity may leave before the others, so their count has a record of its own."""
        station, entities = self._station, self._station.context.entities
        lot, member = entities.variable("lot"), entities.variable("member")
        return [
            entities.create(lot),
            station.for_members(self._entity, member, assign(station.field("lot", member), lot)),
            self._block_server(),
            assign(self._held, 0),
            unload,
            assign(station.field("held_members", lot), self._held),
            when(equal(self._held, 0), [_vacate(station), entities.dispose(lot)]),
        ]


def _admit(hold: Hold, target: LoweredStation) -> Steps:
    origin, entities = hold.station, target.context.entities
    held = entities.variable(f"from_{origin.name}")
    remembered: Steps = origin.recall_server(held)
    freed: Steps = [_vacate(origin), origin.dispatch()]
    if origin.station.batch:
        lot = entities.variable("lot")
        left = origin.field("held_members", lot)
        remembered = [remembered, assign(lot, origin.field("lot", held))]
        freed = [subtract(left), when(equal(left, 0), [entities.dispose(lot), freed])]
    steps = [call(target.arrive, held), freed]
    return [
        hold.waiters.wake(held),
        remembered,
        call(origin.depart, held),
        steps[::-1] if origin is target else steps,
    ]


def write_admission(places: LoweredNetwork, station: LoweredStation) -> None:
    """The one that has been held up longest enters first."""
    context, holds = station.context, station.held_up
    chosen, earliest = context.local("choice"), context.local("earliest", Type.FLOAT)
    search: list[Steps] = [assign(chosen, 0), assign(earliest, INF)]
    for index, hold in enumerate(holds):
        since = hold.station.field("finished", hold.waiters.first())
        leads = [assign(chosen, index), assign(earliest, since)]
        search.append(when(all_of(hold.waiters.length() > 0, since < earliest), leads))
    *others, last = (_admit(hold, station) for hold in holds)
    entries = first_of([(equal(chosen, index), entry) for index, entry in enumerate(others)], last)
    checked = [station, *(hold.station for hold in holds if hold.station.station.batch)]
    station.admission.body = block(
        repeat_while(all_of(station.held_for_it > 0, station.has_room), search, entries),
        [
            when(all_blocked(member), schedule(places.deadlock_checks[cycle[0]]))
            for member in dict.fromkeys(checked)
            if (cycle := _cycle_of(member))
        ],
    )


def most_servers_to_come(station: LoweredStation) -> Expr:
    if station.is_resized and station.max_servers:
        return station.max_servers
    if shifts := station.shifts:
        is_settled = station.in_last_shift if not shifts.repeat else FALSE
        return choice(is_settled, station.number, station.most)
    return station.number


def all_blocked(station: LoweredStation) -> Expr:
    """Whether no server works, nor will when more come on duty."""
    return all_of(
        station.blocked >= function("max", most_servers_to_come(station), 1),
        equal(station.busy, 0),
        equal(station.idle_servers, 0) if station.is_numbered else None,
        equal(station.broken, 0) if station.station.breakdowns else None,
        equal(station.mended.length(), 0) if station.lends else None,
    )


def deadlock_check(stations: Sequence[LoweredStation]) -> Routine:
    """A station is stuck if all its servers are blocked, and only by stations that are stuck."""
    context = stations[0].context
    stuck: dict[LoweredStation, Read] = {
        station: context.local(f"{station.name}_is_stuck", Type.BOOL) for station in stations
    }
    suspected, narrowed = [], []
    for station in reversed(stations):
        no_one_leaves = equal(station.queued, 0) if station.station.patience else None
        suspected.append(assign(stuck[station], all_of(all_blocked(station), no_one_leaves)))
        stays = (
            any_of(
                equal(hold.waiters.length(), 0),
                all_of(*(stuck.get(target, FALSE) for target in hold.targets)),
            )
            for hold in station.holds
        )
        narrowed.append(assign(stuck[station], all_of(stuck[station], *stays)))
    links: dict[str, Expr] = {}
    for station in stations:
        for hold in station.holds:
            for target in (target for target in hold.targets if target in stuck):
                link = f"{station.name} -> {target.name}"
                holds_one = all_of(stuck[station], hold.waiters.length() > 0)
                links[link] = any_of(links.get(link), holds_one)
    none_is = negated(any_of(*stuck.values()))
    about = "Stop the run if blocked stations wait for each other."
    check = stations[0].event("deadlock_check", about, Priority.DEADLOCK)
    check.at = stations[0].position("when_full")
    message = "assertion failed: no deadlock. Full stations block each other in a cycle"
    check.body = block(
        suspected,
        for_each(context.index("each"), len(stations), narrowed, when(none_is, leave_loop())),
        Assert(check.at, none_is, message, list(links), list(links.values())),
    )
    return check
