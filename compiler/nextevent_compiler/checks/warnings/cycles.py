"""Runs that cannot end, instants that cannot pass, and loops that cannot be left."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from typing import Any

from nextevent_compiler.checks.inference import variable_behind
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import NotConstant, is_fixed, parameter_value
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.graphs import cycles, reach
from nextevent_compiler.ir.nodes import (
    Action,
    Break,
    Call,
    Cancel,
    Clock,
    Distribution,
    Draw,
    Expr,
    If,
    Literal,
    Member,
    Pending,
    Remove,
    Role,
    Routine,
    Schedule,
    Stop,
    Symbol,
    Variable,
    While,
    walk_actions,
)
from nextevent_runtime.errors import Fault
from nextevent_runtime.program.parameters import numbers_in


def _sure_of(actions: list[Action], counts: Callable[[Action], bool]) -> bool:
    """Whether every path through the actions has an action for which `counts` is true."""
    return any(
        all(_sure_of(block, counts) for block in action.blocks())
        if isinstance(action, If | Remove)
        else counts(action)
        for action in actions
    )


def _perpetual(
    flow: Flow, counts: Callable[[Schedule], bool], given: Iterable[Routine] = ()
) -> set[Routine]:
    """The largest set of routines of which each is `given`, or is sure to lead to a member."""
    members, kept = set(flow.live), set(given)
    leading: dict[Routine, list[Routine]] = {routine: [] for routine in flow.live}
    for routine in flow.live:
        for other in dict.fromkeys(flow.leads_to[routine]):
            leading[other].append(routine)

    def goes_on(action: Action) -> bool:
        if isinstance(action, Call):
            return action.procedure in members
        return isinstance(action, Schedule) and action.event in members and counts(action)

    waiting = dict.fromkeys(flow.live)
    while waiting:
        doubted, waiting = waiting, {}
        for routine in doubted:
            if routine in members and routine not in kept and not _sure_of(routine.body, goes_on):
                members.remove(routine)
                waiting |= dict.fromkeys(leading[routine])
    return members


def _cycles(
    flow: Flow, members: set[Routine], counts: Callable[[Schedule], bool]
) -> list[list[Routine]]:
    """The events of each cycle among the members."""
    graph = {
        routine: [
            other
            for action in flow.actions[routine]
            if isinstance(action, Call) or (isinstance(action, Schedule) and counts(action))
            if (other := action.procedure if isinstance(action, Call) else action.event) in members
        ]
        for routine in flow.live
        if routine in members
    }
    return [
        sorted(
            (routine for routine in group if routine.kind == "event"), key=lambda event: event.at
        )
        for group in cycles(graph)
    ]


def _cancellable(flow: Flow) -> Callable[[Schedule], bool]:
    cancels = [action for action in flow.live_actions() if isinstance(action, Cancel)]
    events = {cancel.event for cancel in cancels}
    return lambda action: action.event in events or (None in events and action.target is not None)


def _may_be_never(flow: Flow) -> Callable[[Expr], bool]:
    """Whether a delay can be inf, as far as the spec shows."""

    def spells_never(node: Expr) -> bool:
        if isinstance(node, Draw):
            drawn, rate = node.distribution, node.distribution.arguments.get("rate")
            if drawn.family == "poisson_process":
                return not (drawn.flag and all(map(is_fixed, drawn.expressions())))
            return rate is not None and not flow.value(rate)
        variable = variable_behind(node)
        if variable and variable.role is Role.PARAMETER:
            with suppress(NotConstant, Fault):
                return inf in numbers_in(parameter_value(variable, flow.defaults))
        return isinstance(node, Literal) and node.value == inf

    def inputs(item: Expr | Variable | Distribution) -> Iterable[Expr | Variable | Distribution]:
        if isinstance(item, Variable):
            return item.sources
        if isinstance(item, Distribution):
            return item.expressions()
        if isinstance(item, Draw):
            return [item.distribution]
        return [variable] if (variable := variable_behind(item)) else item.children()

    times = [action.time for action in flow.live_actions() if isinstance(action, Schedule)]
    users: dict[Any, list[Any]] = {time: [] for time in times}
    waiting: list[Any] = list(users)
    while waiting:
        for used in inputs(item := waiting.pop()):
            if used not in users:
                waiting.append(used)
            users.setdefault(used, []).append(item)
    origins = [item for item in users if isinstance(item, Expr) and spells_never(item)]
    return reach(origins, users.__getitem__).__contains__


def _frozen_stop_rule(flow: Flow, rule: Expr) -> bool:
    """Whether no event can change the condition."""
    for node in rule.walk():
        if isinstance(node, Clock | Pending) or (
            isinstance(node, Member) and not node.statistic.is_tally
        ):
            return False
    drawn = {distribution.draws for distribution in flow.model.distributions}
    return {*flow.writers, *drawn}.isdisjoint(direct_reads([rule])) and not flow.value(rule)


def warn_of_endless_run(flow: Flow, diagnostics: Diagnostics) -> bool:
    model, rule = flow.model, flow.model.stop_when
    if (model.stop_at and flow.value(model.stop_at) != inf) or any(
        isinstance(action, Stop) for action in flow.live_actions()
    ):
        return False
    if rule:
        if frozen := len(flow.live) > 1 and _frozen_stop_rule(flow, rule):
            names = sorted(
                {
                    f"'{symbol.name}'"
                    for symbol in direct_reads([rule])
                    if getattr(symbol, "role", None) is not Role.PARAMETER
                }
            )
            cause = f"no event changes {' or '.join(names)}" if names else "it never changes"
            diagnostics.warning(
                rule.at,
                f"the model cannot stop by this condition: {cause}",
                "test something that the events change, or add stop.at",
            )
        return frozen
    cancellable, may_be_never = _cancellable(flow), _may_be_never(flow)
    cancelled = {action.event for action in flow.live_actions() if isinstance(action, Cancel)}
    periodic = [
        event
        for event in flow.periodic
        if event not in cancelled and inf not in (flow.value(event.first), flow.value(event.period))
    ]

    def counts(action: Schedule) -> bool:
        return not (cancellable(action) or may_be_never(action.time))

    repeating = periodic or [
        events[0] for events in _cycles(flow, _perpetual(flow, counts), counts)
    ]
    if not repeating:
        return False
    event = min(repeating, key=lambda event: (event in model.background, event.at))
    subject = "arrivals go" if event in model.lowered else f"event '{event.name}' goes"
    subject = "shifts or failures go" if event in model.background else subject
    subject = "a process goes" if event in model.reading_order else subject
    diagnostics.warning(
        event.at,
        f"the model cannot stop: {subject} on for ever",
        "add stop: {at: time} or stop: {when: condition}",
    )
    return True


def warn_of_zero_delays(flow: Flow, diagnostics: Diagnostics) -> None:
    cancellable = _cancellable(flow)

    def counts(action: Schedule) -> bool:
        return flow.is_immediate(action) and not cancellable(action)

    cycles = _cycles(flow, _perpetual(flow, counts), counts)
    certain = {event for events in cycles for event in events}
    cycles += [
        [event]
        for event in flow.live
        if event.kind == "event" and event not in certain and _polls(flow, event, counts)
    ]
    for events in cycles:
        names = [f"'{event.name}'" for event in events]
        subject = (
            f"event {names[0]} schedules itself"
            if len(events) == 1
            else f"events {', '.join(names[:-1])} and {names[-1]} schedule each other"
        )
        message = f"{subject} with zero delay, in a cycle that the clock can never leave"
        diagnostics.warning(events[0].at, message, "give the schedule action an 'after' above 0")


def _polls(flow: Flow, event: Routine, counts: Callable[[Schedule], bool]) -> bool:
    """Whether it repeats at once under conditions that it does nothing to change."""
    schedules = [action for action in flow.actions[event] if isinstance(action, Schedule | Call)]
    immediate = [a for a in schedules if isinstance(a, Call) or flow.is_immediate(a)]
    if not immediate or any(isinstance(a, Call) or a.event is not event for a in immediate):
        return False

    def repeats(actions: list[Action], tested: set[Symbol], written: frozenset[Symbol]) -> bool:
        """Follows each way to a schedule action. What the other branch writes does not count."""
        for action in (action for action in actions if action in relevant):
            changed = written | flow.effects.writes([a for a in actions if a is not action])
            if isinstance(action, If) and not _reads_event_list(action.condition):
                read = tested | set(direct_reads([action.condition]))
                if any(repeats(block, read, changed) for block in action.blocks()):
                    return True
            elif isinstance(action, Schedule) and counts(action):
                drawn = any(isinstance(symbol, Distribution) for symbol in tested)
                return not drawn and tested.isdisjoint({*changed, *event.arguments})
        return False

    relevant = {a for a in flow.actions[event] if immediate[0] in walk_actions([a])}
    return repeats(event.body, set(), frozenset())


def _reads_event_list(condition: Expr) -> bool:
    return any(isinstance(node, Pending) for node in condition.walk())


def warn_of_endless_loops(flow: Flow, diagnostics: Diagnostics) -> None:
    drawn = {distribution.draws for distribution in flow.model.distributions}
    for loop in (action for action in flow.all_actions() if isinstance(action, While)):
        if _reads_event_list(loop.condition):
            continue
        changing = flow.effects.writes(loop.body)
        if not any(isinstance(action, Break) for action in walk_actions(loop.body)) and not any(
            symbol in changing or symbol in drawn or isinstance(symbol, Distribution)
            for symbol in direct_reads([loop.condition])
        ):
            diagnostics.warning(
                loop.condition.at,
                "nothing in this loop changes its condition, so once entered it cannot end",
                "the clock stands still inside an event: to wait, schedule an event",
            )
