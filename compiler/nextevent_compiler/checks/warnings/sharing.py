"""One state variable for what belongs to each customer, so that the next one overwrites it."""

from collections.abc import Iterator

from nextevent_compiler.checks.warnings.arrivals import Stream, is_exponential
from nextevent_compiler.checks.warnings.flow import Flow
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import direct_reads, read_expressions
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Cancel,
    Clock,
    Enqueue,
    Observe,
    Operation,
    Read,
    Remove,
    Role,
    Routine,
    Schedule,
    Variable,
)


def warn_of_overwritten_state(flow: Flow, streams: list[Stream], diagnostics: Diagnostics) -> None:
    for stream in (stream for stream in streams if stream.renews):
        for target, what in _overwritten(flow, stream):
            fix = "keep it in a field of the queue, or pass it to the event under 'with'"
            if stream.event in flow.model.lowered:
                fix = "make it an attribute"
            diagnostics.warning(
                target.at,
                f"'{target.variable.name}' holds the {what} of the latest arrival only, "
                "and is used for earlier ones too",
                fix,
            )


def _overwritten(flow: Flow, stream: Stream) -> Iterator[tuple[Read, str]]:
    actions = list(flow.actions_with_calls(stream.event))
    for action in actions:
        target = getattr(action, "target", None)
        if not (target and _holds_one_thing(target.variable)):
            continue
        variable = target.variable
        timers = [
            other.event
            for other in flow.beside(action)
            if isinstance(other, Schedule) and other.event is not stream.event
        ]
        match action:
            case Assign(value=Clock(name="now")):
                if (
                    not flow.conditions_above(action)
                    and _can_overlap(flow, stream)
                    and _times_a_stay(flow, stream.event, actions, variable)
                ):
                    yield target, "time"
            case Enqueue():
                if any(
                    isinstance(use, Remove) and _reads(use, variable)
                    for timer in timers
                    for use in flow.actions_with_calls(timer)
                ):
                    yield target, "ticket"
            case Schedule() if action.event in timers:
                cancels = [
                    use
                    for use in flow.live_actions()
                    if isinstance(use, Cancel) and _reads(use, variable)
                ]
                is_queued = any(isinstance(a, Enqueue) for a in flow.beside(action))
                if is_queued and cancels and set(cancels).isdisjoint(actions):
                    yield target, "handle"


def _holds_one_thing(variable: Variable) -> bool:
    is_single = variable.role is Role.STATE and not variable.is_array
    return is_single and sum(not is_fixed(value) for value in variable.sources) <= 1


def _reads(action: Action, variable: Variable) -> bool:
    return variable in set(direct_reads(read_expressions(action)))


def _can_overlap(flow: Flow, stream: Stream) -> bool:
    """Whether the next arrival can come at any moment."""
    return any(
        is_exponential(flow, delay)
        for action in stream.schedules
        for delay in flow.origins.delays(action)
    )


def _times_a_stay(flow: Flow, arrival: Routine, actions: list[Action], variable: Variable) -> bool:
    """Whether an event that the arrival starts observes the time since the variable's."""
    started = {
        action.event
        for action in actions
        if isinstance(action, Schedule) and action.event is not arrival
    }
    if any(isinstance(action, Cancel) for action in actions):
        return False  # the arrival may replace the one before it
    observed = [
        action.value
        for event in started
        for action in flow.actions_with_calls(event)
        if isinstance(action, Observe)
    ]
    for node in flow.origins.inputs(observed, past_state=False):
        match node:
            case Operation(name="-", operands=[Clock(name="now"), Read() as since]):
                if since.variable is variable:
                    return True
    return False
