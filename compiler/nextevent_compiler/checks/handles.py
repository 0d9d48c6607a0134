"""Handles and tickets are both counted from 1, so one used as the other finds a stranger."""

from nextevent_compiler.checks.origins import Origins, Producer
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.nodes import (
    Cancel,
    Dequeue,
    Enqueue,
    Expr,
    Literal,
    Model,
    Read,
    Remove,
    Schedule,
    walk_actions,
)

KEEPING = {
    Schedule: "keep the event's handle with 'as' on its schedule action",
    Enqueue: "keep the record's ticket with 'as' on its enqueue action",
}


def check_handles(model: Model, origins: Origins, diagnostics: Diagnostics) -> None:
    kept_by_compiler = set(model.lowered)
    for entity in (entity for entity in model.entities if entity in model.lowered):
        kept_by_compiler.update(entity.later)
    for routine in model.routines():
        for action in walk_actions(routine.body):
            match action:
                case Cancel(handle=Read(variable=variable)) if variable in kept_by_compiler:
                    pass
                case Cancel(handle=Expr() as value):
                    _check_use(value, Schedule, origins, diagnostics)
                case Remove(ticket=Expr() as value):
                    _check_use(value, Enqueue, origins, diagnostics)
                    _check_queue(action, value, origins, diagnostics)
                case Dequeue(position=Expr() as value):
                    _check_position(value, origins, diagnostics)


def _described(origin: Schedule | Enqueue) -> str:
    if isinstance(origin, Schedule):
        return f"a handle of event '{origin.event.name}', from line {origin.at.line}"
    return f"a ticket of queue '{origin.line.queue.name}', from line {origin.at.line}"


def _is_none(origin: Producer) -> bool:
    return isinstance(origin, Literal) and origin.value <= 0


def _check_use(
    value: Expr, wanted: type[Schedule | Enqueue], origins: Origins, diagnostics: Diagnostics
) -> None:
    found = [origin for origin in origins.of(value) if not _is_none(origin)]
    others = [o for o in found if not isinstance(o, wanted) and not isinstance(o, Expr)]
    need, remedy = (
        ("'cancel' needs an event's handle", "to take the record out, use 'remove'")
        if wanted is Schedule
        else ("'ticket' needs a record's ticket", "to call the event off, use 'cancel'")
    )
    if others and len(others) == len(found):
        message = f"{need}, and this is {_described(others[0])}"
        diagnostics.error(value.at, message, f"{KEEPING[wanted]}; {remedy}")
    elif others:
        message = f"{need}, and this can be {_described(others[0])}"
        diagnostics.warning(value.at, message, "keep handles and tickets apart")
    elif found and not _may_be_made_from(value, wanted, origins):
        message = f"{need}, and this is an ordinary number"
        diagnostics.warning(value.at, message, KEEPING[wanted])


def _may_be_made_from(value: Expr, wanted: type[Schedule | Enqueue], origins: Origins) -> bool:
    parts = origins.of(value, through=("+", "-", "*", "//", "%", "min", "max"))
    return any(isinstance(part, wanted) for part in parts)


def _check_queue(action: Remove, ticket: Expr, origins: Origins, diagnostics: Diagnostics) -> None:
    given = [origin for origin in origins.of(ticket) if isinstance(origin, Enqueue)]
    queue = action.line.queue
    if given and all(origin.line.queue is not queue for origin in given):
        diagnostics.warning(
            ticket.at,
            f"this is {_described(given[0])}, so it is never found in '{queue.name}'",
            "a record gets a new ticket in each queue: keep that one with 'as'",
        )


def _check_position(value: Expr, origins: Origins, diagnostics: Diagnostics) -> None:
    for origin in origins.of(value):
        if not isinstance(origin, Expr):
            message = f"this is {_described(origin)}, and not a position"
            fix = "to take a record by its ticket, write 'ticket' for 'position'"
            diagnostics.warning(value.at, message, fix)
            return
