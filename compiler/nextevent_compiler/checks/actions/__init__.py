"""Resolves the actions of a routine."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from nextevent_compiler.checks.actions import control, entities, events, queues, values
from nextevent_compiler.checks.actions.step import Step
from nextevent_compiler.checks.lookup import Refused
from nextevent_compiler.checks.scope import Scope
from nextevent_compiler.ir.nodes import Action
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.process_schema import STEPS

Resolvers = Mapping[str, Callable[[Step], list[Action]]]
RESOLVERS: Resolvers = {
    "set": values.do_set,
    "let": values.do_let,
    "observe": values.do_observe,
    "record": values.do_record,
    "assert": values.do_assert,
    "schedule": events.do_schedule,
    "cancel": events.do_cancel,
    "stop": events.do_stop,
    "enqueue": queues.do_enqueue,
    "dequeue": queues.do_dequeue,
    "remove": queues.do_remove,
    "if": control.do_if,
    "while": control.do_while,
    "for": control.do_for,
    "break": control.do_break,
    "call": control.do_call,
    "create": entities.do_create,
    "dispose": entities.do_dispose,
    "send": entities.do_send,
    **dict.fromkeys(STEPS, control.refuse_step),
}


def resolve_block(nodes: list[Any], scope: Scope, resolvers: Resolvers = RESOLVERS) -> list[Action]:
    """A process has resolvers of its own, for its steps."""
    actions: list[Action] = []
    for node in nodes:
        if isinstance(node, Scalar):
            node = Table(node.at, {node.text: Scalar(node.at, "")}, {node.text: node})
        verb = next((key for key in node.keys if key in RESOLVERS), None)
        if verb is None:
            fix = "start it with one of " + ", ".join(
                v for v in resolvers if resolvers[v] is not control.refuse_step
            )
            if node.keys:
                fix = f"remove the '- ', so that '{next(iter(node.keys))}' joins the action above"
            scope.builder.diagnostics.error(node.at, "this action does not say what to do", fix)
            continue
        step = Step(node, node.keys[verb].at, scope, partial(resolve_block, resolvers=resolvers))
        try:
            actions += resolvers[verb](step)
        except Refused:
            step.salvage()
    return actions
