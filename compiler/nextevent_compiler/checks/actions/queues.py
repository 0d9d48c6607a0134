"""Actions on queues: enqueue, dequeue and remove."""

from nextevent_compiler.checks.actions.step import Step
from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.lookup import Refused
from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.nodes import (
    Action,
    Comparison,
    Dequeue,
    Draw,
    Enqueue,
    Expr,
    Label,
    Length,
    Literal,
    Operation,
    Queue,
    Read,
    Remove,
    Variable,
)


def do_enqueue(step: Step) -> list[Action]:
    line = step.line("enqueue")
    queue, actions, key = line.queue, list[Action](), None
    values = step.given(queue.name, queue.fields, "field")
    if queue.order_by is not None:
        fields = Scope(step.builder, step.scope.context)
        for index, (part, value) in enumerate(zip(queue.fields, values, strict=True)):
            # The key repeats the value, which should be worked out only once.
            nodes = list(value.walk())
            if len(nodes) > 3 or any(isinstance(node, Draw) for node in nodes):
                drawn = step.scope.temporary(value.at, part.name, part.type, part.labels)
                drawn.entity = part.entity
                actions.append(step.assign(Read(step.at, drawn), value))
                values[index] = step.builder.need(Read(value.at, drawn), Need.ANY, "")
            fields.visible[part.name] = values[index]
        key = _ordering(step, queue, fields)
    queue.ticketed |= "as" in step.node
    step.builder.need(line, Need.ANY, "")
    return [*actions, Enqueue(step.at, line, values, key, step.handle_target())]


def _ordering(step: Step, queue: Queue, fields: Scope) -> Expr:
    key = resolve(queue.order_by, fields)
    labels = next((part.labels for part in queue.fields if part.name == queue.order_by.text), [])
    if labels:  # named states go in the order in which they are declared
        state, key = key, Literal(key.at, len(labels) - 1)
        for rank in reversed(range(len(labels) - 1)):
            matches = Comparison(key.at, ["=="], [state, Label(key.at, labels[rank])])
            key = Operation(key.at, "if", [matches, Literal(key.at, rank), key])
        if isinstance(state, Label):
            key = Literal(key.at, labels.index(state.name) if state.name in labels else 0)
    return step.builder.need(key, Need.NUMBER, "order_by")


def _record(step: Step, line: Length, scope: Scope) -> list[Variable]:
    step.builder.need(line, Need.ANY, "")
    return scope.record(step.node["as"], line.queue) if "as" in step.node else []


def do_dequeue(step: Step) -> list[Action]:
    line = step.line("dequeue")
    return [Dequeue(step.at, line, _record(step, line, step.scope))]


def do_remove(step: Step) -> list[Action]:
    node, line = step.node, step.line("remove")
    if sum(key in node for key in ("ticket", "where", "position")) != 1:
        step.error(
            step.at,
            "remove needs exactly one of 'ticket', 'where' and 'position'",
            "to take the next record, use dequeue",
        )
        raise Refused
    if "position" in node:
        if "else" in node:
            step.error(
                node.keys["else"].at,
                "a position outside the queue is an error, so 'else' would never run",
                "test the length with if",
            )
        position = step.integer("position", "a position")
        taken = Dequeue(step.at, line, _record(step, line, step.scope), position)
        return [taken, *step.block("then", step.scope)]
    if "where" in node and "as" not in node:
        step.error(
            node.keys["where"].at,
            "'where' needs a name for the record",
            "add 'as: customer', and test customer.FIELD",
        )
        raise Refused
    ticket = step.integer("ticket", "a ticket") if "ticket" in node else None
    line.queue.ticketed |= ticket is not None
    found, missing = step.scope.branch(), step.scope.branch()
    if "where" in node and node["as"].text in step.scope.visible:
        step.error(
            node["as"].at, f"the search would overwrite '{node['as'].text}'", "choose another name"
        )
    record = _record(step, line, found)
    condition = step.condition("where", found) if "where" in node else None
    blocks = (step.block("then", found), step.block("else", missing))
    step.scope.join(found, missing)
    return [Remove(step.at, line, record, ticket, condition, *blocks)]
