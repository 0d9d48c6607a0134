"""Giving free servers, and the units of pools, to those who wait."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from nextevent_compiler.ir.builder import (
    INF,
    TRUE,
    Steps,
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
from nextevent_compiler.ir.nodes import Expr, Read, Routine, Type
from nextevent_compiler.lower.blocking import invite
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.lines import rebalance
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.pools.bids import Bidders
from nextevent_compiler.lower.pools.claims import Part, precedes
from nextevent_compiler.lower.pools.pool import LoweredPool, Standing
from nextevent_compiler.lower.pools.station_bids import station_bidders
from nextevent_compiler.lower.staffed import Staffed
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.spec.traversal import words


@dataclass
class Group:
    """Pools that are claimed together, directly or not, and the stations that compete for them."""

    dispatcher: Routine
    stations: list[LoweredStation]
    pools: list[LoweredPool] = field(default_factory=list)


def link_pools(places: LoweredNetwork) -> list[Group]:
    stations, pools, network = (
        places.stations.values(),
        places.pools.values(),
        places.context.network,
    )
    links: dict[str, list[str]] = {name: [] for name in (*places.pools, *places.stations)}

    def link(names: Sequence[str]) -> None:
        for name in filter(links.__contains__, names):
            links[name] += filter(links.__contains__, names)

    menders = {pool for station in stations for pool in station.repair_claim.pools}
    for station in stations:
        claim = station.claim
        station.lends = station.stalls and bool(
            claim.can_be_interrupted or menders & {*claim.pools}
        )
        if needed := [pool.name for pool in (*claim.pools, *station.repair_claim.pools)]:
            link([station.name, *needed])
    for pool in network.pools.values():
        if pool.breakdowns:
            link([pool.name, *pool.breakdowns.needs.pools])
    for process in network.processes.values():
        for needs in process.claims.values():
            link(needs.pools)
    groups = []
    for first in pools:
        if links[first.name] and not first.dispatcher:
            names = reached([first.name], links)
            shared = [other for other in pools if other.name in names]
            competing = [station for station in stations if station.name in names]
            about = f"Give {' and '.join(other.name for other in shared)} to those who wait."
            dispatcher = first.procedure("dispatch", about)
            for member in (*shared, *competing):
                member.dispatcher = dispatcher
            if len(shared) == 1 and not competing and _is_claimed_by_index(first, places):
                about = "Give one pool of {} to those who wait."
                first.index_dispatcher = first.procedure(
                    "serve", about, first.context.local("index")
                )
            groups.append(Group(dispatcher, competing, shared))
    return groups


def _is_claimed_by_index(pool: LoweredPool, places: LoweredNetwork) -> bool:
    network = places.context.network
    claims = [needs for process in network.processes.values() for needs in process.claims.values()]
    return not (pool.is_strict or pool.preempt or pool.needs_survey) and all(
        len(needs.units) == 1 and len(words(needs.units[0].target.text)) > 1
        for needs in claims
        if pool.name in needs.pools
    )


def declare_regroupings(places: LoweredNetwork) -> None:
    """Where a shift can end as something else comes on duty, no work starts between the two."""
    served: dict[Routine, list[Staffed]] = defaultdict(list)
    staffed: list[Staffed] = [*places.pools.values(), *places.stations.values()]
    failing = {name for name, place in places.context.network.stations.items() if place.breakdowns}
    failing |= {name for name, place in places.context.network.pools.items() if place.breakdowns}
    for place in staffed:
        if place.dispatcher:
            served[place.dispatcher].append(place)
    for dispatcher, members in served.items():
        rosters = sum(bool(member.shifts) for member in members)
        if rosters > 1 or (rosters and any(member.name in failing for member in members)):
            about = "All of this instant's changes of staff around {} are made."
            regrouping = members[0].event("regrouping", about, places.context.staffing_priority)
            regrouping.body = [call(dispatcher)]
            for member in members:
                member.regrouping = regrouping


def write_dispatcher(group: Group, context: Context) -> None:
    stations = group.stations
    bidders = [each for station in stations for each in station_bidders(station)]
    bidders += dict.fromkeys(each for pool in group.pools for each in pool.bidders)
    if bidders and group.pools and (routine := group.pools[0].index_dispatcher):
        index = context.local("index")
        lines = [line.for_one_pool(index) for line in group.pools[0].bidders]
        routine.body = block(_grant_claims(group, lines, context))
    group.dispatcher.body = block(
        [call(pool.survey) for pool in group.pools if pool.needs_survey],
        [
            [rebalance(station), call(station.survey) if station.is_numbered else None]
            for station in stations
        ],
        [
            repeat_while(station.is_ready, call(station.start_next))
            for station in stations
            if not station.claim
        ],
        _grant_claims(group, bidders, context) if bidders else None,
        [
            [call(station.preempt) if station.station.preempt else None, invite(station)]
            for station in stations
        ],
    )


def _grant_claims(group: Group, bidders: Sequence[Bidders], context: Context) -> Steps:
    """Of the claims that can be met, the lowest priority wins, then the longest wait."""
    if len(bidders) == 1 and (simple := bidders[0].alone()):
        return repeat_while(*simple)
    chosen = context.local("choice")
    best = Standing(*(context.local(name, Type.FLOAT) for name in ("lowest", "earliest", "first")))
    matters = [any(each.is_ranked for each in bidders)]
    matters += [
        not all(each.has_turns for each in bidders),
        any(each.has_turns for each in bidders),
    ]

    def key(standing: Standing) -> list[Expr]:
        return [part for part, is_used in zip(standing, matters, strict=True) if is_used]

    def consider(number: int) -> Callable[[Standing, Steps], Steps]:
        def steps(standing: Standing, remember: Steps) -> Steps:
            leads: Steps = [assign(chosen, number), list(map(_keep, best, standing)), remember]
            return when(precedes(key(standing), key(best)), leads)

        return steps

    numbered = list(enumerate(bidders, 1))
    return repeat_while(
        TRUE,
        [_find_front(pool, bidders) for pool in group.pools if pool.is_strict],
        [assign(chosen, 0), [_keep(part, INF) for part in best]],
        [each.offer(consider(number)) for number, each in numbered],
        first_of(
            [(equal(chosen, number), each.grant()) for number, each in numbered], leave_loop()
        ),
    )


def _keep(target: Expr, value: Expr) -> Steps:
    assert isinstance(target, Read)
    return assign(target, value)


def _find_front(pool: LoweredPool, bidders: Sequence[Bidders]) -> Steps:
    """The first in line for a strict pool, whether or not its claim can be met."""
    index = pool.context.index("pool")

    def lead(part: Part, standing: Standing, is_patient: bool) -> Steps:
        front, units = pool.front_of(part.index), pool.of(pool.front_units, part.index)
        leads: Steps = [
            list(map(_keep, front, standing)),
            assign(units, part.units if is_patient else 0),
        ]
        return when(precedes(standing, front), leads)

    def leaders(each: Bidders) -> Steps:
        def visit(holder: Expr, standing: Standing) -> Steps:
            parts = [p for option in each.claim.options(holder) for p in option if p.pool is pool]
            is_certain = each.is_patient and not each.claim.has_choice
            if each.claim.is_among:
                return pool.for_indices(
                    index, lead(replace(parts[0], index=index), standing, False)
                )
            return [lead(part, standing, is_certain) for part in parts]

        return each.leaders(visit)

    cleared = [_keep(part, INF) for part in pool.front_of(index)]
    return [
        pool.for_indices(index, cleared),
        [leaders(each) for each in bidders if pool in each.claim.pools],
    ]
