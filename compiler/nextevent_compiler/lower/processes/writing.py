"""Takes the processes of a network through their stages: resolve, check, cut."""

from nextevent_compiler.ir.builder import NOW, assign, block, call, read
from nextevent_compiler.ir.graphs import cycles
from nextevent_compiler.ir.nodes import Action, Routine, walk_actions
from nextevent_compiler.lower.context import Priority
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.pools.claims import Look
from nextevent_compiler.lower.pools.pool import LoweredPool
from nextevent_compiler.lower.process import LoweredProcess
from nextevent_compiler.lower.processes import findings
from nextevent_compiler.lower.processes.conditions import Conditions
from nextevent_compiler.lower.processes.cutting import Cutter, Ties
from nextevent_compiler.lower.processes.deadlocks import Deadlocks
from nextevent_compiler.lower.processes.forks import Fork
from nextevent_compiler.lower.processes.holdings import Holdings
from nextevent_compiler.lower.processes.lasting import keep_across_waits
from nextevent_compiler.lower.processes.paths import Paths
from nextevent_compiler.lower.processes.resolving import Resolved, Shared
from nextevent_compiler.lower.processes.seizing import Seize
from nextevent_compiler.lower.processes.steps import Step, Tail
from nextevent_compiler.lower.processes.stranded import at_rest
from nextevent_compiler.lower.processes.visiting import Visit, share_attributes
from nextevent_compiler.lower.reading import queue_capacity


class Processes:
    """`write` comes before the dispatchers are written, and `finish` when all else is."""

    def __init__(self, places: LoweredNetwork) -> None:
        self._places, self._context = places, places.context
        holdings = Holdings(places.context)
        deadlocks = Deadlocks(places.context, holdings)
        self.shared = Shared(places, holdings, deadlocks, Conditions(places.context), {})
        self._resolved: list[Resolved] = []
        self.steps: list[Step] = []
        self.routines_of: dict[LoweredProcess, list[Routine]] = {}
        self.in_reading_order: list[Routine] = []

    def write(self) -> None:
        places, context, shared = self._places, self._context, self.shared
        for queue in context.builder.model.queues:
            if queue_capacity(queue.name, context.network.tree):
                shared.store(queue)
        self._resolved = [Resolved(process, shared) for process in places.processes.values()]
        if self._resolved:
            context.diagnostics.end_stage()
            self._check()
            context.diagnostics.end_stage()
            self._cut()
        for stock in places.stocks.values():
            stock.write()
        for store in shared.stores.values():
            store.write()
        shared.conditions.write()

    def _check(self) -> None:
        context, shared = self._context, self.shared
        paths = Paths(is_bound=True).follow_all(self._resolved)
        self.steps = list(paths.before)
        findings.check_releases(paths, context.diagnostics)
        for resolved in self._resolved:
            findings.check_loops(resolved, context)
        findings.check_rounds(self._resolved, context.diagnostics)
        by_design = Paths(is_bound=False).follow_all(self._resolved)
        findings.warn_of_opposite_orders(by_design, context.diagnostics)
        findings.warn_of_idle_exchanges(self.steps, context)
        findings.warn_of_idle_interruptions(self.steps, context)
        graph: dict[LoweredPool, list[LoweredPool]] = {p: [] for p in self._places.pools.values()}
        for _, held, wanted, _ in paths.waits_while_holding():
            graph[held].append(wanted)
        shared.deadlocks.watch_pools([pool for cycle in cycles(graph) for pool in cycle])
        for step, held_there in paths.before.items():
            step.may_hold = held_there
        self._left_with = [p for p in graph if any(p in held for held in paths.leaving.values())]

    def _cut(self) -> None:
        places, context, shared, ties = self._places, self._context, self.shared, Ties()
        declarations, entity = context.declarations, context.entity
        for action in (a for resolved in self._resolved for a in walk_actions(resolved.actions)):
            if isinstance(action, Fork):
                action.mark_withdrawable()
            elif isinstance(action, Seize) and action.thread.is_withdrawable:
                shared.holdings.at_stake.update(action.claim.pools)
        for resolved in self._resolved:
            process, thread = resolved.process, resolved.thread
            thread.is_tracked = shared.deadlocks.is_possible
            first = len(declarations.routines)
            for routine in (process.arrival, process.reentry):
                routine.body = [call(process.arrive, entity)]
            no_wait = assign(read(context.entities.shared_field("last_wait"), entity), 0)
            entered = assign(read(process.entered, entity), NOW)
            process.arrive.body = block(process.count("started"), entered, no_wait, thread.setup)
            tail = Tail(process.arrive, process.arrive.body)
            Cutter(resolved, ties).cut(resolved.actions, [tail], thread)
            entries = [process.arrival, process.reentry, process.arrive]
            self.routines_of[process] = [*entries, *declarations.routines[first:]]
            self.in_reading_order += self.routines_of[process]
        last = max(Priority.ABANDON, 2 + ties.latest)
        for event in ties.giving_up:
            event.priority = int(last)
        shared.deadlocks.check.priority = int(last) + 1
        visits = (step for step in self.steps if isinstance(step, Visit) and step.may_hold)
        stations = list(dict.fromkeys(station for visit in visits for station in visit.stations))
        shared.deadlocks.write([resolved.thread for resolved in self._resolved], stations)
        places.give_back.body = block(shared.holdings.give_back_all(self._left_with))
        places.write_returns()

    def watch_conditions(self) -> dict[Routine, list[Action]]:
        """Returns where the event that tests them can have changed anything."""
        conditions = self.shared.conditions
        conditions.watch()
        return {conditions.waking: conditions.after_waking}

    def at_rest(self) -> Look:
        events = [routine for routine in self.in_reading_order if routine.kind == "event"]
        return at_rest(
            self._places, [*events, self.shared.conditions.waking], self.shared.conditions.steps
        )

    def finish(self) -> None:
        context = self._context
        findings.warn_of_fixed_conditions(self.shared.conditions.steps, context)
        places, visits = self._places, [step for step in self.steps if isinstance(step, Visit)]
        others = {*self.in_reading_order, *(r for s in places.sources.values() for r in s.routines)}
        share_attributes(visits, (r for r in context.declarations.routines if r not in others))
        frames = {v: thread for resolved in self._resolved for v, thread in resolved.frames.items()}
        if frames:
            keep_across_waits(context.declarations.routines, frames, context)
        context.builder.model.reading_order = self.in_reading_order
