"""Choosing an entity's next place, and getting it there."""

from collections.abc import Callable, Sequence
from functools import reduce

from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.builder import (
    INF,
    TRUE,
    Steps,
    all_of,
    any_of,
    assign,
    call,
    choice,
    equal,
    first_of,
    function,
    is_literal,
    negated,
    require,
    schedule,
    total,
    when,
)
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import Expr, Literal, Type
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.network import (
    EXIT,
    SHARE_TOLERANCE,
    Among,
    Branches,
    Goto,
    Route,
    Shares,
)
from nextevent_compiler.lower.process import LoweredProcess
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.spec.nodes import Scalar

CLOSED = 10**9  # longer than any line


class Router:
    """Writes one route. `purpose` names its random streams and its turns."""

    def __init__(
        self,
        places: LoweredNetwork,
        owner: Owner,
        purpose: str,
        scope: Scope,
        go: Callable[[str], Steps],
        hold_for_any: Callable[[Sequence[LoweredStation]], Steps] | None = None,
    ) -> None:
        self._places, self._context, self._owner = places, places.context, owner
        self._scope, self._go, self._hold_for_any = scope, go, hold_for_any
        self._purpose, self._choices = purpose, 0

    def steps(self, route: Route) -> Steps:
        match route:
            case Goto():
                return self._go(route.target.text)
            case Shares():
                return self._by_chance(route)
            case Among() if route.rule.text == "shortest":
                return self._shortest(route)
            case Among():
                return self._in_turn(route)
        assert isinstance(route, Branches)
        context, scope = self._context, self._scope
        return first_of(
            [
                (
                    context.value(branch.condition, scope, "if", Need.CONDITION)
                    if branch.condition
                    else TRUE,
                    [context.changes(branch.changes, scope), self.steps(branch.route)],
                )
                for branch in route.branches
            ]
        )

    def _new_suffix(self) -> str:
        self._choices += 1
        return self._purpose + (f"_{self._choices}" if self._choices > 1 else "")

    def _choose(self, conditions: Sequence[Expr], targets: Sequence[Scalar]) -> Steps:
        """The last target needs no condition."""
        *others, last = (self._go(target.text) for target in targets)
        return first_of(list(zip(conditions, others, strict=False)), last)

    def _by_chance(self, route: Shares) -> Steps:
        context = self._context
        given = [(target, share) for target, share in route.shares if share]
        rest = [target for target, share in route.shares if not share]
        before: list[Steps] = []
        shares = [context.value(share, self._scope, "a share") for _, share in given]
        for index, share in enumerate(shares):
            if not is_fixed(share):
                shares[index] = local = context.local(f"share{index + 1}", Type.FLOAT)
                before.append(assign(local, share))
        if not all(isinstance(share, Literal) for share in shares):
            excess = reduce(Expr.__add__, shares) - 1
            adds_up = (excess if rest else function("abs", excess)) <= SHARE_TOLERANCE
            claim = f"the shares of a route from {self._owner.name} are 0 or more, and add up to 1"
            check = require(route.at, all_of(*(share >= 0 for share in shares), adds_up), claim)
            if before:
                before.append(check)
            else:
                context.before_start(check)
        targets = [target for target, _ in given] + rest
        chance = context.local("chance", Type.FLOAT)
        if len(targets) > 1:
            drawn = self._owner.chance(self._new_suffix(), route.at)
            before.append(assign(chance, drawn))
        limits = [chance < total(*shares[: index + 1]) for index in range(len(shares))]
        return [before, self._choose(limits, targets)]

    def _in_turn(self, route: Among) -> Steps:
        count = len(route.targets)
        turn = self._owner.state(self._new_suffix(), count - 1)
        turns = [equal(turn, index) for index in range(count)]
        return [assign(turn, function("%", turn + 1, count)), self._choose(turns, route.targets)]

    def _shortest(self, route: Among) -> Steps:
        stations = [self._places.stations[target.text] for target in route.targets]
        chosen = self._context.local("choice")
        lengths = [choice(station.has_room, _backlog(station), INF) for station in stations]
        steps = [
            assign(chosen, function("argmin", *lengths)) if len(stations) > 1 else None,
            self._choose([equal(chosen, index) for index in range(len(stations))], route.targets),
        ]
        blocking = [station for station in dict.fromkeys(stations) if station.station.blocks]
        if self._hold_for_any is None or len(blocking) < 2 or stations[0] not in blocking:
            return steps
        all_full = negated(any_of(*(station.has_room for station in stations)))
        return when(all_full, self._hold_for_any(blocking), steps)


def _backlog(station: LoweredStation) -> Expr:
    """Servers that could start at once count as less than no line. A closed station comes last."""
    idle = station.idle
    is_closed = [equal(station.number, 0)] if station.is_in_state else []
    if is_literal(station.number, 0):
        is_closed = [TRUE]
    for pool, units in station.claim.units:
        if not (pool.is_unlimited or is_literal(units, 0)):
            spare = pool.free(None)
            claims = (
                spare if is_literal(units, 1) else function("//", spare, function("max", units, 1))
            )
            idle = function(
                "min",
                idle,
                choice(pool.number < INF, claims, INF) if pool.may_be_unlimited else claims,
            )
            is_closed.append(pool.number < units)
    closed = choice(any_of(*is_closed), CLOSED, 0)
    return total(station.waiting - function("max", idle, 0), closed)


def move(
    places: LoweredNetwork, origin: LoweredStation, target: str, is_served: bool = True
) -> Steps:
    """Send an entity on from a station.

    Services end downstream first, so a server that is freed at this instant has already taken the
    head of its line. Against the flow, and where pools link stations, the entity has to wait
    for that in an event of its own.
    """
    if target == EXIT:
        return places.leave_network(origin, is_served)
    if target in places.processes:  # its steps must not find this station half updated
        return schedule(places.processes[target].arrival, origin.entity)
    station = places.stations[target]
    is_backwards = places.context.topology.leads_back(origin.name, target)
    if station.station.needs or (is_backwards and not (_is_indifferent(station) and is_served)):
        return schedule(station.arrival, origin.entity)
    return call(station.arrive, origin.entity)


def _is_indifferent(station: LoweredStation) -> bool:
    """To whether an arrival comes before or after a service that ends at the same instant."""
    written = station.station
    return station.is_simple and written.discipline == "fifo" and not written.rejects


def move_from_process(places: LoweredNetwork, origin: LoweredProcess, target: str) -> Steps:
    if target == EXIT:
        return places.leave_network(origin, is_served=True)
    return enter_from_process(places, origin, target, places.context.entity)


def enter_from_process(
    places: LoweredNetwork, origin: LoweredProcess, target: str, entity: Expr
) -> Steps:
    """One process leads into another without a pause."""
    place = places.destinations[target]
    if isinstance(place, LoweredProcess):
        is_backwards = places.context.topology.leads_back(origin.name, target)
        return schedule(place.reentry, entity) if is_backwards else call(place.arrive, entity)
    return call(place.arrive, entity) if _is_indifferent(place) else schedule(place.arrival, entity)


def divert(
    places: LoweredNetwork, station: LoweredStation, route: Route | None, purpose: str, scope: Scope
) -> Steps:
    """Where an entity goes that was not served."""
    if route is None:
        return places.leave_network(station, is_served=False)
    router = Router(places, station, purpose, scope, lambda to: move(places, station, to, False))
    return router.steps(route)
