"""Finds entities that wait for each other's units, with nothing else to free them.

At first every holder is taken to be stuck. One that waits for nothing, or whose claim could be
met from the units that the others do not hold, is not. Whoever is left in the end is deadlocked.
"""

from collections.abc import Callable, Sequence

from nextevent_compiler.ir.builder import (
    TRUE,
    Steps,
    all_of,
    any_of,
    assign,
    block,
    call,
    equal,
    leave_loop,
    negated,
    read,
    repeat_while,
    schedule,
    subtract,
    when,
)
from nextevent_compiler.ir.nodes import Assert, Expr, Read, Routine, Type
from nextevent_compiler.lower.context import Context, Priority
from nextevent_compiler.lower.pools.claims import Claim, Look, Part
from nextevent_compiler.lower.pools.pool import LoweredPool, Standing
from nextevent_compiler.lower.processes.holdings import Holdings
from nextevent_compiler.lower.processes.threads import Thread
from nextevent_compiler.lower.station import LoweredStation


class Deadlocks:
    def __init__(self, context: Context, holdings: Holdings) -> None:
        self._context, self._holdings, whole = context, holdings, context.whole
        self._can_move, self._is_due = (
            whole.state("can_move", False),
            whole.state("is_checking", False),
        )
        about = "Stop the run if entities wait for each other's units."
        self.check = whole.event("deadlock_check", about, Priority.DEADLOCK)
        self._probes: dict[Thread, Routine] = {}
        self._spare: dict[LoweredPool, Read] = {}
        self._is_wanted: dict[LoweredPool, Read] = {}  # by the entity that was last probed

    def watch_pools(self, pools: Sequence[LoweredPool]) -> None:
        self._holdings.listed.update(pools)
        self._spare = {pool: pool.each("spare", 0.0) for pool in pools}
        self._is_wanted = {pool: pool.state("is_wanted", False) for pool in pools}

    @property
    def is_possible(self) -> bool:
        return bool(self._spare)

    def watch(self) -> Steps:
        """Look at the end of this instant."""
        planned = [assign(self._is_due, True), schedule(self.check)]
        return when(negated(self._is_due), planned) if self.is_possible else None

    def probe(self, claim: Claim, holder: Expr, standing: Standing) -> Steps:
        """Sets the flag if the claim could be met. A claim that never can is no deadlock."""

        def could_have(part: Part) -> Look:
            pool, units = part.pool, part.with_those_ahead(standing)
            if pool not in self._spare:
                return None, TRUE
            spare = pool.of(self._spare[pool], part.index)
            return None, any_of(units <= spare, units > pool.most_to_come(part.index))

        steps, could = claim.look(holder, could_have)
        wanted = [
            assign(self._is_wanted[pool], True) for pool in claim.pools if pool in self._spare
        ]
        return [steps, when(could, assign(self._can_move, True), wanted)]

    def probe_lines(self, stations: Sequence[LoweredStation]) -> Steps:
        """For a visitor, which is stuck only in the line of a station that needs a pool."""
        entities, is_in_line = self._context.entities, self._context.local("is_in_line", Type.BOOL)
        waiter, steps = entities.variable("waiter"), list[Steps]()
        is_it = equal(read(entities.id, waiter), read(entities.id, self._context.entity))
        for station in filter(self.can_strand, stations):
            probed = self.probe(station.claim, waiter, station.standing(waiter))
            steps.append(
                station.line.for_each(waiter, when(is_it, [assign(is_in_line, True), probed]))
            )
        return [
            assign(is_in_line, False),
            steps,
            when(negated(is_in_line), assign(self._can_move, True)),
        ]

    def can_strand(self, station: LoweredStation) -> bool:
        written = station.station
        return bool(station.claim) and not (written.patience or written.own_lines)

    def of_threads(self, thread: Thread) -> Routine:
        if thread not in self._probes:
            about = "Find whether an entity, or a branch of it, can ever go on."
            routine = self._probes[thread] = self._context.whole.procedure(
                "probe", about, thread.record
            )
            routine.body = block(thread.recall(), self._by_state([thread]))
        return self._probes[thread]

    def _by_state(self, threads: Sequence[Thread]) -> Steps:
        states = [state for thread in threads for state in thread.states]
        cases = [(state, state.probe()) for state in states if state.probe]
        return threads[0].by_state(cases, assign(self._can_move, True))

    def write(self, threads: Sequence[Thread], stations: Sequence[LoweredStation]) -> None:
        """`threads` are those of the entities themselves, one for each process."""
        if not self.is_possible:
            return
        context, holdings = self._context, self._holdings
        holder, index = holdings.holder, context.index("pool")
        is_stuck = read(context.entities.shared_field("is_stuck", Type.BOOL), holder)
        has_changed = context.local("has_changed", Type.BOOL)
        probe = context.whole.procedure(
            "probe", "Find whether an entity can ever go on.", context.entity
        )
        probe.body = block(
            assign(self._can_move, False),
            [assign(flag, False) for flag in self._is_wanted.values()],
            self._by_state(threads),
        )

        def each_holder(steps: Callable[[LoweredPool], Steps]) -> Steps:
            return [
                p.for_indices(index, holdings.for_holders(p, index, steps(p))) for p in self._spare
            ]

        def spare(pool: LoweredPool) -> Read:
            return pool.of(self._spare[pool], index)

        links = {
            (held, wanted): context.local(f"{held.name}_to_{wanted.name}", Type.BOOL)
            for held in self._spare
            for wanted in self._spare
        }

        def freed(_: LoweredPool) -> Steps:
            moves = when(self._can_move, [assign(is_stuck, False), assign(has_changed, True)])
            return when(is_stuck, [call(probe, holder), moves])

        def blamed(held: LoweredPool) -> Steps:
            named = [
                when(flag, assign(links[held, p], True)) for p, flag in self._is_wanted.items()
            ]
            return when(is_stuck, [call(probe, holder), named])

        names = [f"one that holds {held.name} waits for {wanted.name}" for held, wanted in links]
        message = "assertion failed: no deadlock. Entities wait for each other's units in a cycle"
        self.check.at = next(iter(self._spare)).at
        self.check.body = block(
            assign(self._is_due, False),
            each_holder(lambda _: assign(is_stuck, True)),
            repeat_while(
                TRUE,
                [
                    p.for_indices(index, assign(spare(p), p.most_to_come(index)))
                    for p in self._spare
                ],
                each_holder(lambda pool: when(is_stuck, subtract(spare(pool)))),
                assign(has_changed, False),
                each_holder(freed),
                when(negated(has_changed), leave_loop()),
            ),
            [assign(link, False) for link in links.values()],
            each_holder(blamed),
            Assert(
                self.check.at,
                all_of(*map(negated, links.values())),
                message,
                names,
                list(links.values()),
            ),
        )
        reaction = context.whole.procedure("suspect", "The line of a station has changed.")
        reaction.body = block(self.watch())
        lines: list[Expr] = [s.line.length() for s in stations if self.can_strand(s)]
        if lines:
            context.after_changes(lines, reaction)
