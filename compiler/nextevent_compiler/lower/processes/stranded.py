"""When the entities in processes will never move again, whatever the shifts and the repairs."""

from collections.abc import Sequence

from nextevent_compiler.ir.builder import Steps, all_of, assign, choice, negated, total, when
from nextevent_compiler.ir.effects import all_reads
from nextevent_compiler.ir.nodes import Expr, Pending, Routine, Symbol, Type
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.pools.bids import ClaimLine
from nextevent_compiler.lower.pools.claims import Look, Part, Test
from nextevent_compiler.lower.pools.pool import LoweredPool, Standing
from nextevent_compiler.lower.processes.conditions import WaitUntil


def _fits_or_will(standing: Standing) -> Test:
    def test(part: Part) -> Look:
        pool, units = part.pool, part.with_those_ahead(standing)
        if pool.repair_claim:
            is_unrepairable = pool.repair_claim.is_short_for_good()
            units += choice(is_unrepairable, pool.of(pool.broken, part.index), 0)
        return None, negated(pool.is_seized_for_good(part.index, units))

    return test


def _crews(places: LoweredNetwork) -> list[LoweredPool]:
    claims = [pool.repair_claim for pool in places.pools.values()]
    claims += [station.repair_claim for station in places.stations.values()]
    return [pool for claim in claims if claim for pool in claim.pools]


def _moving(places: LoweredNetwork) -> set[Symbol]:
    """What shifts, failures and repairs change while no entity moves."""
    values: list[Expr] = []
    counts: set[Symbol] = set()
    for pool in places.pools.values():
        values += [pool.number, pool.sizes, pool.idle] if pool.shifts else []
        values += [pool.idle] if pool.pool.breakdowns else []
        counts.add(pool.failures)
    for station in places.stations.values():
        values += [station.number, station.idle_servers] if station.shifts else []
        values += [station.idle_servers] if station.station.breakdowns else []
        counts.add(station.tallies["failures"])
    for crew in _crews(places):
        values += [crew.busy, crew.busy_each, crew.waits.waiting()]
        counts |= {crew.waits.wait, crew.waits.waited, crew.waits.served_wait}
    return all_reads(values) | counts


def at_rest(
    places: LoweredNetwork, events: Sequence[Routine], conditions: Sequence[WaitUntil]
) -> tuple[Steps, Expr]:
    """`events` are those of the processes. Entities on a visit are for their stations to judge."""
    may_start, crews = places.context.local("may_start", Type.BOOL), _crews(places)
    lines = dict.fromkeys(line for pool in places.pools.values() for line in pool.bidders)
    in_turn: list[Steps] = []
    for line in (line for line in lines if isinstance(line, ClaimLine) and line.has_turns):

        def visit(holder: Expr, standing: Standing, line: ClaimLine = line) -> Steps:
            steps, can_be_met = line.claim.look(holder, _fits_or_will(standing))
            return [steps, when(can_be_met, assign(may_start, True))]

        if any(
            p.shifts or p.pool.breakdowns or p.is_strict or p in crews for p in line.claim.pools
        ):
            in_turn.append(line.everyone(visit))
    moving = _moving(places)
    watching = [step.line.length() for step in conditions if step.reads & moving]
    is_quiet = all_of(*(negated(Pending(event.at, event)) for event in events))
    steps: Steps = [assign(may_start, negated(is_quiet)), when(negated(may_start), in_turn)]
    return steps, all_of(negated(may_start), total(*watching) <= 0 if watching else None)
