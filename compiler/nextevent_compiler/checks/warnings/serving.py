"""Slips in a line and its server that are written as events: each still gives a mean wait."""

import re
from collections.abc import Iterable

from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Clock,
    Dequeue,
    Draw,
    Enqueue,
    Expr,
    If,
    Label,
    Length,
    Literal,
    Member,
    Observe,
    Operation,
    Queue,
    Read,
    Role,
    Routine,
    Schedule,
    Variable,
)

DURATION_NAME = re.compile(r"(^|_)(waits?|waiting|delays?|sojourn|time_in)($|_)", re.IGNORECASE)


def _queues(actions: Iterable[Action], kind: type[Enqueue | Dequeue]) -> set[Queue]:
    return {action.line.queue for action in actions if isinstance(action, kind)}


def _constants(values: Iterable[Expr]) -> set[object]:
    """None stands for a value that is not written out."""
    return {
        v.value if isinstance(v, Literal) else v.name if isinstance(v, Label) else None
        for v in values
    }


def _assignments(flow: Flow) -> dict[Variable, list[Assign]]:
    """Of the spec's own state, by its events."""
    found: dict[Variable, list[Assign]] = {}
    for action in flow.live_actions():
        if isinstance(action, Assign) and flow.routine_of[action] is not flow.model.initialize:
            variable = action.target.variable
            if variable.role is Role.STATE and variable not in flow.model.lowered:
                found.setdefault(variable, []).append(action)
    return found


def warn_of_unmoved_state(flow: Flow, diagnostics: Diagnostics) -> None:
    assignments = _assignments(flow)
    changed_otherwise = {
        action.target.variable
        for action in flow.all_actions()
        if isinstance(action, Schedule | Enqueue) and action.target
    }
    for state in flow.model.state:
        variable = state.variable
        if variable in assignments and variable not in changed_otherwise:
            values = _constants(variable.sources)
            if isinstance(state.initial, Expr) and len(values) == 1 and None not in values:
                diagnostics.warning(
                    assignments[variable][0].at,
                    f"'{variable.name}' is only ever set to the value that it starts with",
                    "set its other value where that applies, such as when a service starts",
                )


def warn_of_unfreed_servers(flow: Flow, diagnostics: Diagnostics) -> None:
    assignments = _assignments(flow)
    for ending, starts in flow.schedules.items():
        lines = _queues(flow.actions_with_calls(ending), Dequeue)
        if not lines or ending in flow.model.lowered:
            continue
        takings = {start: _taking(flow, start, assignments) for start in starts}
        # An ending that also comes with no one to serve goes on by itself, as a shuttle does.
        if all(takings[s] or _queues(flow.beside(s), Dequeue) & lines for s in starts):
            for taking in dict.fromkeys(filter(None, takings.values())):
                name = taking.target.variable.name
                diagnostics.warning(
                    taking.at,
                    f"nothing sets '{name}' back, so a server that falls idle never starts again",
                    f"set '{name}' back in '{ending.name}'",
                )


def _taking(
    flow: Flow, start: Schedule, assignments: dict[Variable, list[Assign]]
) -> Assign | None:
    """The change beside it that is never undone, and that alone decides whether it runs."""
    conditions = flow.conditions_above(start)
    deciding = {s for s in direct_reads(conditions) if isinstance(s, Variable) and s in assignments}
    nodes = flow.origins.inputs(conditions, past_state=False)
    if len(deciding) != 1 or any(isinstance(node, Clock | Member) for node in nodes):
        return None
    (variable,) = deciding
    values = _constants(action.value for action in assignments[variable])
    is_latch = len(values) == 1 and None not in values
    # Beside a queue's length, a counter is more likely a limit on those served.
    is_count = variable in flow.counters and not any(isinstance(node, Length) for node in nodes)
    beside = (action for action in flow.beside(start) if action in assignments[variable])
    taking = next(beside, None) if is_latch or is_count else None
    return taking if isinstance(taking, Assign) else None


def warn_of_broken_arrivals(flow: Flow, diagnostics: Diagnostics) -> None:
    start = flow.model.initialize
    for event, schedules in flow.schedules.items():
        firsts = [action for action in schedules if flow.routine_of[action] is start]
        renewals = [action for action in schedules if action not in firsts]
        if len(firsts) != 1 or flow.origins.guards[firsts[0]] or event.period:
            continue
        if not any(isinstance(delay, Draw) for delay in flow.origins.delays(firsts[0])):
            continue
        if not (joinings := _joinings(flow, event)):
            continue
        fix = f"schedule the next '{event.name}' first, outside any 'if'"
        if not renewals:
            message = f"'{event.name}' runs only once, so only one customer ever comes"
            diagnostics.warning(event.at, message, fix)
        elif len(renewals) == 1 and _are_alternatives(event, renewals[0], joinings):
            message = "this is skipped for a customer who joins the line, and then no more come"
            diagnostics.warning(renewals[0].at, message, fix)


def _joinings(flow: Flow, event: Routine) -> list[Enqueue]:
    """Where the event puts one record into a line that it alone feeds, and another serves."""
    if event in flow.model.lowered:
        return []
    branches = (b for a in event.body if isinstance(a, If) for b in a.blocks())
    return [
        action
        for block in (event.body, *branches)
        for action in block
        if isinstance(action, Enqueue)
        and (others := set(flow.writers[action.line.queue]) - {event})
        and not any(
            action.line.queue in _queues(flow.actions_with_calls(other), Enqueue)
            for other in (*others, flow.model.initialize)
        )
    ]


def _are_alternatives(event: Routine, one: Action, others: list[Enqueue]) -> bool:
    return any(
        one in here and any(other in there for other in others)
        for action in event.body
        if isinstance(action, If)
        for here, there in (action.blocks(), action.blocks()[::-1])
    )


def warn_of_miscounted_waits(flow: Flow, diagnostics: Diagnostics) -> None:
    def is_stamp(value: Expr) -> bool:
        origins = flow.origins.of(value)
        is_now = all(isinstance(origin, Clock) and origin.name == "now" for origin in origins)
        return bool(origins) and is_now and isinstance(value, Read)

    for action in flow.live_actions():
        if not isinstance(action, Observe) or action.statistic in flow.model.lowered:
            continue
        match action.value:
            case Operation(name="-", operands=[since, Clock(name="now")]) if is_stamp(since):
                diagnostics.warning(
                    action.value.at,
                    "this takes now from an earlier time, so it is never above 0",
                    "swap the two sides, as in now - arrived",
                )
            case value if is_stamp(value) and DURATION_NAME.search(action.statistic.name):
                diagnostics.warning(
                    value.at,
                    f"'{action.statistic.name}' is named as a duration, and this is a time on "
                    "the clock",
                    "take it from now, as in now - arrived",
                )
