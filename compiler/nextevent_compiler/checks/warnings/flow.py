"""The facts that several warnings share: what can run, and what it leads to."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cache, cached_property
from typing import Any

from nextevent_compiler.checks.counting import state_counters
from nextevent_compiler.checks.origins import Origins
from nextevent_compiler.checks.scenarios import Values
from nextevent_compiler.ir.constants import default_values, value_or_none
from nextevent_compiler.ir.effects import Effects, callees, read_expressions
from nextevent_compiler.ir.graphs import cycles, reach
from nextevent_compiler.ir.nodes import (
    Action,
    Call,
    Clock,
    Draw,
    Expr,
    Model,
    Routine,
    Schedule,
    Symbol,
    Variable,
    walk_actions,
)


class Flow:
    def __init__(self, model: Model, origins: Origins) -> None:
        self.origins = origins
        self.model, self.effects, self.defaults = model, Effects(model), default_values(model)
        self.actions = {routine: list(walk_actions(routine.body)) for routine in model.routines()}
        self.leads_to = {
            routine: [
                action.event if isinstance(action, Schedule) else action.procedure
                for action in actions
                if isinstance(action, Schedule | Call)
            ]
            for routine, actions in self.actions.items()
        }
        self.periodic = [event for event in model.events if event.period]
        self.live = reach([model.initialize, *self.periodic], self.leads_to.__getitem__)
        self.routine_of = {a: r for r, actions in self.actions.items() for a in actions}
        self.schedules: dict[Routine, list[Schedule]] = {}  # those that can run, by event
        self._calls: dict[Routine, list[Action]] = defaultdict(list)
        for action in self.live_actions():
            if isinstance(action, Schedule):
                self.schedules.setdefault(action.event, []).append(action)
            elif isinstance(action, Call):
                self._calls[action.procedure].append(action)
        self.schedulers = cache(self._schedulers)

    def _schedulers(self, event: Routine) -> set[Routine]:
        return {
            routine for action in self.schedules.get(event, ()) for routine in self.starters(action)
        }

    def _with_callers(self, action: Action) -> Iterable[Action]:
        return reach([action], lambda inner: self._calls[self.routine_of[inner]])

    def starters(self, action: Action) -> set[Routine]:
        """The events, and initialize, that can run it themselves or through a procedure."""
        routines = (self.routine_of[outer] for outer in self._with_callers(action))
        return {routine for routine in routines if routine.kind != "procedure"}

    def conditions_above(self, action: Action) -> list[Expr]:
        """Those around it, and around the calls that lead to it."""
        guards = self.origins.guards
        return [guard for outer in self._with_callers(action) for guard in guards[outer]]

    def beside(self, action: Action) -> list[Action]:
        """The actions in the same block as this one."""
        guards = self.origins.guards
        return [a for a in self.actions[self.routine_of[action]] if guards[a] is guards[action]]

    @cached_property
    def counters(self) -> Collection[Variable]:
        return state_counters(self.model)

    @cached_property
    def on_cycles(self) -> set[Routine]:
        """The routines that can lead back to themselves."""
        graph = {routine: self.leads_to[routine] for routine in self.live}
        return {routine for group in cycles(graph) for routine in group}

    @cached_property
    def repeating(self) -> set[Routine]:
        """The routines that a cycle or a periodic event leads to."""
        return set(reach([*self.on_cycles, *self.periodic], self.leads_to.__getitem__))

    @cached_property
    def writers(self) -> dict[Symbol, list[Routine]]:
        """The events that can change each thing, themselves or through a procedure."""
        found: dict[Symbol, list[Routine]] = {}
        for event in (routine for routine in self.live if routine.kind == "event"):
            for symbol in self.effects.writes(event.body):
                found.setdefault(symbol, []).append(event)
        return found

    def actions_with_calls(self, routine: Routine) -> Iterator[Action]:
        return (a for other in reach([routine], callees) for a in self.actions[other])

    def all_actions(self) -> Iterator[Action]:
        return (action for actions in self.actions.values() for action in actions)

    def live_actions(self) -> Iterator[Action]:
        return (action for routine in self.live for action in self.actions[routine])

    def expressions(self) -> Iterator[Expr]:
        """Every expression that the model reads."""
        for action in self.all_actions():
            yield from read_expressions(action)
        yield from self.model.declared_expressions()

    def value(self, value: Expr | None, parameters: Values | None = None) -> Any:
        """With these parameters or the defaults. None if only a run can tell."""
        return value and value_or_none(value, parameters or self.defaults)

    def is_immediate(self, action: Schedule) -> bool:
        if action.absolute:
            return isinstance(action.time, Clock) and action.time.name == "now"
        time = action.time
        while isinstance(time, Draw) and time.distribution.family == "constant":
            time = time.distribution.arguments["value"]
        return bool(self.value(time) == 0)
