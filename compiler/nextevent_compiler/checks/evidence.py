"""Gives type inference, for nodes that the compiler made, what resolving a spec's text gives it."""

from nextevent_compiler.checks.scope import Builder, Need
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Call,
    Dequeue,
    Enqueue,
    Expr,
    ForRange,
    ForRecords,
    Literal,
    Model,
    Read,
    Record,
    Remove,
    Schedule,
    Variable,
)


def _receivers(action: Action) -> list[tuple[Variable, Expr]]:
    match action:
        case Assign():
            return [(action.target.variable, action.value)]
        case Call():
            return list(zip(action.procedure.arguments, action.arguments, strict=True))
        case Schedule():
            return list(zip(action.event.arguments, action.arguments, strict=True))
        case Enqueue():
            return list(zip(action.line.queue.fields, action.values, strict=True))
        case Record():
            return list(zip(action.table.fields, action.values, strict=True))
        case Dequeue() | Remove() | ForRecords():
            fields = [Read(action.at, field) for field in action.line.queue.fields]
            return list(zip(action.record, fields, strict=False))
        case ForRange():
            return [(action.variable, bound) for bound in action.bounds[:2]]
    return []


def note_action(action: Action, builder: Builder) -> None:
    for variable, value in _receivers(action):
        if variable.entity is None:
            variable.sources.append(value)
    need = Need.INTEGER if isinstance(action, ForRange) else Need.ANY
    for value in action.expressions():
        builder.need(value, need, "a count")


def note_declarations(declared: Model, builder: Builder) -> None:
    sizes = [queue.count for queue in declared.queues]
    for state in declared.state:
        variable, initial = state.variable, state.initial
        if isinstance(initial, Variable):
            initial = Read(variable.at, initial, Literal(variable.at, 0))
        variable.sources += initial if isinstance(initial, list) else [initial] if initial else []
        sizes.append(state.size)
    sizes += [statistic.split.size for statistic in declared.statistics if statistic.split]
    for size in filter(None, sizes):
        builder.need(size, Need.INTEGER, "a number of servers")
    keys = [queue.order_by for queue in declared.queues if queue.order_by]
    for value in (*declared.declared_expressions(), *keys):
        builder.need(value, Need.ANY, "")
