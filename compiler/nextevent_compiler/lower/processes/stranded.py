"""When the entities in processes will never move again, whatever the shifts and the repairs."""

from collections.abc import Sequence

from nextevent_compiler.ir.builder import (
    Steps,
    all_of,
    assign,
    negated,
    total,
    when,
)
from nextevent_compiler.ir.nodes import Expr, Pending, Routine, Symbol, Type
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.pools.bids import ClaimLine
from nextevent_compiler.lower.pools.claims import Look, Part
from nextevent_compiler.lower.pools.pool import Standing
from nextevent_compiler.lower.processes.conditions import WaitUntil
from nextevent_compiler.lower.watching import changed_by


def _fits_or_will(part: Part) -> Look:
    pool, index = part.pool, part.index
    return None, pool.of(pool.busy_each, index) + part.units <= pool.rostered(index)


def at_rest(
    places: LoweredNetwork, events: Sequence[Routine], conditions: Sequence[WaitUntil]
) -> tuple[Steps, Expr]:
    """`events` are those of the processes. Entities on a visit are for their stations to judge."""
    context, model = places.context, places.context.builder.model
    may_start = context.local("may_start", Type.BOOL)
    lines = dict.fromkeys(line for pool in places.pools.values() for line in pool.bidders)
    in_turn: list[Steps] = []
    for line in (line for line in lines if isinstance(line, ClaimLine) and line.has_turns):

        def visit(holder: Expr, _: Standing, line: ClaimLine = line) -> Steps:
            steps, can_be_met = line.claim.look(holder, _fits_or_will)
            return [steps, when(can_be_met, assign(may_start, True))]

        if any(pool.shifts or pool.pool.breakdowns for pool in line.claim.pools):
            in_turn.append(line.everyone(visit))
    moving: set[Symbol] = {s for event in context.background for s in changed_by(event, model)}
    watching = [step.line.length() for step in conditions if step.reads & moving]
    is_quiet = all_of(*(negated(Pending(event.at, event)) for event in events))
    steps: Steps = [assign(may_start, negated(is_quiet)), when(negated(may_start), in_turn)]
    return steps, all_of(negated(may_start), total(*watching) <= 0 if watching else None)
