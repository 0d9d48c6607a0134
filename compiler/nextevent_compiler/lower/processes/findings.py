"""Mistakes that show in the paths through a process."""

from collections import defaultdict
from collections.abc import Sequence

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.builder import INF, is_literal
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import Effects, all_reads
from nextevent_compiler.ir.graphs import cycles, reach
from nextevent_compiler.ir.nodes import (
    Action,
    Break,
    Call,
    Distribution,
    Pending,
    Symbol,
    While,
    walk_actions,
)
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.processes.conditions import WaitUntil
from nextevent_compiler.lower.processes.exchanging import Exchange, Passing, Transfer
from nextevent_compiler.lower.processes.forks import Fork
from nextevent_compiler.lower.processes.leaving import Leave
from nextevent_compiler.lower.processes.paths import Paths
from nextevent_compiler.lower.processes.resolving import Resolved
from nextevent_compiler.lower.processes.seizing import Claiming, Release, Seize, Use
from nextevent_compiler.lower.processes.steps import Step, Wait
from nextevent_compiler.lower.watching import changed_by
from nextevent_compiler.spec.nodes import Scalar

_ADD_A_WAIT = "add a 'delay'; to wait for a change, write 'wait_until'"


def check_releases(paths: Paths, diagnostics: Diagnostics) -> None:
    for step, held in paths.before.items():
        if not isinstance(step, Release):
            continue
        if step.claim is None:
            if not any(pool in held for claim in step.claims for pool in claim.pools):
                message = f"the entity cannot hold '{step.site.subject.text}' here"
                fix = "seize it first, and release it once"
                if not step.claims:
                    fix = "a name ends with its procedure or counted 'parallel'; name the pool"
                diagnostics.error(step.at, message, fix)
            continue
        for pool, units in paths.units(step.claim, is_release=True).items():
            if pool not in held:
                fix = "seize it first, and release it once; 'use' gives its units back by itself"
                diagnostics.error(step.at, f"the entity cannot hold '{pool.name}' here", fix)
            elif units > held[pool]:
                most = f"at most {held[pool]:g} can be held here"
                message = f"this releases {units:g} of '{pool.name}', and {most}"
                diagnostics.error(step.at, message)


def _can_pass_time(action: Action, written: set[Symbol]) -> bool:
    """A seize may be met at once each time round, and a condition that holds goes on holding."""
    if isinstance(action, WaitUntil):
        return bool(action.reads & written)
    return isinstance(action, Wait) and not isinstance(action, Seize | Fork)


def check_loops(resolved: Resolved, context: Context) -> None:
    effects = Effects(context.builder.model)
    for loop in (action for action in walk_actions(resolved.actions) if isinstance(action, While)):
        inside = list(walk_actions(loop.body))
        written = {symbol for action in inside for symbol in effects.own_writes(action)}
        for action in (action for action in inside if isinstance(action, Call)):
            written |= changed_by(action.procedure, context.builder.model)
        has_steps = any(isinstance(action, Step) for action in inside)
        reads = all_reads([loop.condition])
        can_end = any(isinstance(action, Break | Leave) for action in inside) or (
            not is_fixed(loop.condition) and (has_steps or reads & written or _draws(reads))
        )
        waits = any(_can_pass_time(action, written) for action in inside)
        keeps_seizing = any(isinstance(a, Seize) for a in inside) and not any(
            isinstance(a, Release) for a in inside
        )
        if not (can_end or waits or keeps_seizing or is_literal(loop.condition, False)):
            message = "this loop has no wait in it, so it would go round for ever at one instant"
            context.diagnostics.error(loop.at, message, _ADD_A_WAIT)


def check_rounds(processes: Sequence[Resolved], diagnostics: Diagnostics) -> None:
    """Processes without a wait, whose every way on leads to another of them."""
    onward: dict[str, list[str]] = {}
    for each in processes:
        actions = list(walk_actions(each.actions))
        if not any(isinstance(action, Wait) for action in actions):
            onward[each.process.name] = [a.target or "" for a in actions if isinstance(a, Leave)]
    for each in processes:
        name = each.process.name
        ahead = set(reach(onward.get(name, []), lambda other: onward.get(other, [])))
        if name in ahead and ahead <= onward.keys():
            message = f"'{name}' leads back to itself with no wait on the way"
            diagnostics.error(each.process.process.position("to"), message, _ADD_A_WAIT)
            return


def _draws(reads: set[Symbol]) -> bool:
    return any(isinstance(symbol, Distribution) for symbol in reads)


def _admits_one(pool: LoweredPool) -> bool:
    size = pool.pool.size
    return isinstance(size, Scalar) and size.value == 1 and not (pool.count or pool.is_resized)


def warn_of_opposite_orders(paths: Paths, diagnostics: Diagnostics) -> None:
    firsts: dict[tuple[LoweredPool, LoweredPool], Step] = {}
    graph: dict[LoweredPool, list[LoweredPool]] = defaultdict(list)
    for step, held, wanted, claim in paths.waits_while_holding():
        if held is not wanted and not (claim.has_choice or step.thread.is_in_race):
            firsts.setdefault((held, wanted), step)
            graph[held].append(wanted)
            graph.setdefault(wanted, [])
    for cycle in cycles(graph):
        (held, wanted), step = max(
            ((pair, step) for pair, step in firsts.items() if set(pair) <= set(cycle)),
            key=lambda found: found[1].at,
        )
        (other_held, other_wanted), other = next(
            found for found in firsts.items() if found[0][0] is wanted and found[0][1] in cycle
        )
        guards = (paths.before[step].keys() & paths.before[other].keys()) - {*cycle}
        if any(map(_admits_one, guards)):
            continue  # the two are never there at once
        message = (
            f"this waits for '{wanted.name}' while holding '{held.name}', and line {other.at.line} "
            f"waits for '{other_wanted.name}' while holding '{other_held.name}'"
        )
        together = ", ".join(pool.name for pool in cycle)
        fix = f"they can deadlock; seize them in one order, or at once: [{together}]"
        diagnostics.warning(step.at, message, fix)


def warn_of_idle_exchanges(steps: Sequence[Step], context: Context) -> None:
    """A stock that is only used up is sound, if those who find it empty give up."""
    exchanges = [step for step in steps if isinstance(step, Exchange)]

    def subject(step: Exchange) -> object:
        return step.stock if isinstance(step, Transfer) else getattr(step, "store", None)

    done = {(subject(step), step.verb) for step in exchanges}
    for step in exchanges:
        is_taking, name = step.verb == "take", step.site.subject.text
        if isinstance(step, Transfer):
            stock = step.stock
            is_changed, capacity = stock.stock.is_set, stock.capacity
            is_empty = stock.stock.initial is None or stock.stock.initial.value == 0
        else:
            assert isinstance(step, Passing)
            is_changed, capacity, is_empty = (
                step.store.is_changed_by_actions,
                step.store.capacity,
                True,
            )
        if is_changed or (subject(step), "put" if is_taking else "take") in done:
            continue
        waits_for_ever = step.is_patient and not step.thread.is_in_race
        if is_taking and (is_empty or waits_for_ever):
            message = f"nothing fills '{name}', so an entity can wait here for ever"
            fix = f"add 'put: {name}' to a process; or 'patience: 0', if it is meant to run out"
            context.diagnostics.warning(step.at, message, fix)
        elif not is_taking and waits_for_ever and capacity is not INF:
            message = f"nothing takes from '{name}', so an entity can wait here for ever"
            context.diagnostics.warning(step.at, message, f"add 'take: {name}' to a process")


def warn_of_idle_interruptions(steps: Sequence[Step], context: Context) -> None:
    claiming = [step for step in steps if isinstance(step, Claiming)]
    for pool in dict.fromkeys(pool for step in claiming for pool in step.claim.pools):
        seizing = [s for s in claiming if pool in s.claim.pools and not isinstance(s, Use)]
        if pool.can_interrupt and seizing and not pool.workers:
            key = "preempt" if pool.preempt else "breakdowns"
            message = (
                f"'{key}' never interrupts a plain 'seize', and nothing else claims '{pool.name}'"
            )
            fix = f"write 'use' with a 'time' on line {seizing[0].at.line}"
            fix += "" if pool.preempt else ", or 'work: finish' here"
            context.diagnostics.warning(pool.position(key), message, fix)


def warn_of_fixed_conditions(steps: Sequence[WaitUntil], context: Context) -> None:
    """Once every event has its body."""
    model = context.builder.model
    events = [*model.events, *context.declarations.model.events]
    changed = (
        {symbol for event in events for symbol in changed_by(event, model)} if steps else set()
    )
    for step in steps:
        is_pending = any(isinstance(node, Pending) for node in step.condition.walk())
        shared = step.reads if step.thread.parent else step.shared_reads
        if not (shared & changed or is_pending):
            message = "nothing changes this condition while an entity waits"
            fix = "set what it reads in an event or another process; to test it once, write 'if'"
            context.diagnostics.warning(step.at, message, fix)
