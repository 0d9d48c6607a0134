"""Actions on the event list: schedule, cancel and stop."""

from nextevent_compiler.checks.actions.step import Step
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.lookup import Refused
from nextevent_compiler.checks.scope import Need, noun
from nextevent_compiler.ir.nodes import Action, Cancel, Literal, Schedule, Stop, Variable
from nextevent_compiler.spec.hints import did_you_mean


def do_schedule(step: Step) -> list[Action]:
    keys = [key for key in ("after", "at") if key in step.node]
    if len(keys) == 2:
        step.error(step.node.keys["at"].at, "'after' and 'at' cannot both be given", "keep one")
    time = step.builder.need(Literal(step.at, 0.0), Need.NUMBER, "")
    if keys:
        time = resolve(step.node[keys[0]], step.scope, Need.NUMBER, f"'{keys[0]}'")
    if isinstance(time, Literal) and time.value < 0:
        step.error(
            time.at,
            f"a {'time' if keys == ['at'] else 'delay'} cannot be negative",
            "the clock only moves forward",
        )
    event = step.routine("schedule", "event")
    arguments = step.given(event.name, event.arguments, "argument")
    return [Schedule(step.at, event, time, keys == ["at"], arguments, step.handle_target())]


def do_cancel(step: Step) -> list[Action]:
    name = step.node["cancel"]
    value = step.scope.visible.get(name.text, step.builder.symbols.get(name.text))
    if step.scope.entity and name.text in step.scope.entity.attributes:
        return [Cancel(step.at, None, step.integer("cancel", "a handle"))]
    is_event = name.text in step.builder.routines
    if is_event and isinstance(value, Variable):
        step.error(
            name.at, f"'{name.text}' is both an event and {noun(value)}", "rename one of them"
        )
    if is_event or (
        value is None
        and name.text.isidentifier()
        and not any(k[0] == name.text for k in step.scope.made)
    ):
        if not is_event:
            events = [event.name for event in step.builder.model.events]
            advice = "a handle that another event uses is declared under state"
            fix = did_you_mean(name.text, events, advice)
            step.error(name.at, f"there is no event or handle '{name.text}'", fix)
            raise Refused
        return [Cancel(step.at, step.routine("cancel", "event"), None)]
    return [Cancel(step.at, None, step.integer("cancel", "a handle"))]


def do_stop(step: Step) -> list[Action]:
    return [] if step.node["stop"].value is False else [Stop(step.at)]
