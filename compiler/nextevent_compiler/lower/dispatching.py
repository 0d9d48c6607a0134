"""Giving free servers, and the units of pools, to those who wait."""

from collections import defaultdict
from collections.abc import Sequence

from nextevent_compiler.checks.scope import Need
from nextevent_compiler.ir.builder import (
    INF,
    TRUE,
    Steps,
    all_of,
    any_of,
    assign,
    block,
    call,
    equal,
    first_of,
    leave_loop,
    repeat_while,
    when,
)
from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.ir.nodes import Expr, Length, Peek, Read, Routine, Type, operand
from nextevent_compiler.lower.blocking import invite
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.entities import ARRIVED, as_number
from nextevent_compiler.lower.lines import rebalance
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.staffed import LoweredPool, Staffed
from nextevent_compiler.lower.station import LoweredStation

Group = tuple[Routine, list[LoweredStation]]


def link_pools(places: LoweredNetwork) -> list[Group]:
    """Stations that compete for pools, directly or not, share one dispatcher."""
    stations, pools = places.stations.values(), places.pools.values()
    links: dict[str, list[str]] = {name: [] for name in (*places.pools, *places.stations)}
    menders = {pool for station in stations for pool, _ in station.repair_claim.units}
    for station in stations:
        station.lends = station.stalls and any(pool in menders for pool, _ in station.claim.units)
        for pool, _ in station.claim.units + station.repair_claim.units:
            links[station.name].append(pool.name)
            links[pool.name].append(station.name)
    groups = []
    for pool in pools:
        if links[pool.name] and not pool.dispatcher:
            names = reached([pool.name], links)
            shared: list[LoweredPool] = [other for other in pools if other.name in names]
            competing = [station for station in stations if station.name in names]
            about = f"Give {' and '.join(other.name for other in shared)} to those who wait."
            dispatcher = pool.procedure("dispatch", about)
            for member in (*shared, *competing):
                member.dispatcher = dispatcher
            groups.append((dispatcher, competing))
    return groups


def declare_regroupings(places: LoweredNetwork) -> None:
    """Where a shift can end as something else comes on duty, no work starts between the two."""
    served: dict[Routine, list[Staffed]] = defaultdict(list)
    staffed: list[Staffed] = [*places.pools.values(), *places.stations.values()]
    for place in staffed:
        if place.dispatcher:
            served[place.dispatcher].append(place)
    for dispatcher, members in served.items():
        rosters = sum(bool(member.shifts) for member in members)
        fails = any(isinstance(m, LoweredStation) and m.station.breakdowns for m in members)
        if rosters > 1 or (rosters and fails):
            about = "All of this instant's changes of staff around {} are made."
            regrouping = members[0].event("regrouping", about, places.context.staffing_priority)
            regrouping.body = [call(dispatcher)]
            for member in members:
                member.regrouping = regrouping


def write_dispatcher(
    dispatcher: Routine, stations: Sequence[LoweredStation], context: Context
) -> None:
    has_claims = any(station.claim.units or station.repair_claim.units for station in stations)
    dispatcher.body = block(
        [
            [rebalance(station), call(station.survey) if station.is_numbered else None]
            for station in stations
        ],
        [
            repeat_while(station.can_start, call(station.start_next))
            for station in stations
            if not station.claim.units
        ],
        _grant_claims(stations, context) if has_claims else None,
        [
            [call(station.preempt) if station.station.preempt else None, invite(station)]
            for station in stations
        ],
    )


def _grant_claims(stations: Sequence[LoweredStation], context: Context) -> Steps:
    """Of the claims that can be met, the lowest pool_priority wins, then the longest wait."""
    chosen = context.local("choice")
    since, earliest, urgency, lowest = (
        context.local(name, Type.FLOAT) for name in ("since", "earliest", "urgency", "lowest")
    )
    wins = since < earliest
    if any(station.station.pool_priority for station in stations):
        wins = any_of(urgency < lowest, all_of(equal(urgency, lowest), wins))
    claims = [claim for station in stations for claim in _claims(station, since, urgency)]
    # A look at the head of a random line sorts it, and the released numbers depend on that.
    if len(claims) == 1 and all(station.station.discipline != "random" for station in stations):
        ((ready, _, grant),) = claims
        return repeat_while(ready, call(grant))
    search: list[Steps] = [assign(chosen, 0), assign(earliest, INF), assign(lowest, INF)]
    grants = []
    for number, (ready, describe, grant) in enumerate(claims, 1):
        leads = [assign(chosen, number), assign(earliest, since), assign(lowest, urgency)]
        search.append(when(ready, [describe, when(wins, leads)]))
        grants.append((equal(chosen, number), call(grant)))
    return repeat_while(TRUE, search, first_of(grants, leave_loop()))


def _claims(
    station: LoweredStation, since: Read, urgency: Read
) -> list[tuple[Expr, Steps, Routine]]:
    """Each has its condition, steps that set `since` and `urgency`, and what granting it runs."""
    context, given = station.context, station.station.pool_priority
    priority = operand(0)
    if given:
        priority = as_number(
            context.value(given, station.scope(ARRIVED), "pool_priority", Need.ANY)
        )
        context.builder.need(priority, Need.NUMBER, "'pool_priority'")
        station.priorities.append(priority)

    def describe(head: Expr) -> Steps:
        return [
            assign(station.entity, head) if given else None,
            assign(since, station.field("arrived", None if given else head)),
            assign(urgency, priority),
        ]

    claims: list[tuple[Expr, Steps, Routine]] = []
    if station.repair_claim.units:
        unrepaired = Length(station.at, station.unrepaired)
        failed_at = Peek(station.at, unrepaired, "first", station.unrepaired.fields[1])
        ready = all_of(unrepaired > 0, station.repair_claim.is_available())
        claims.append((ready, [assign(since, failed_at), assign(urgency, 0)], station.start_repair))
    if station.lends:
        ready = all_of(station.mended.length() > 0, station.claim.is_available())
        claims.append((ready, describe(station.mended.first()), station.go_on))
    if station.claim.units:
        head = station.with_next_in_line(describe)
        if station.requeues:
            interrupted = station.interrupted
            head = when(interrupted.length() > 0, describe(interrupted.first()), head)
        claims.append((station.can_start, head, station.start_next))
    return claims
