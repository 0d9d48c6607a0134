"""Locals that the checks would find without a value, since they do not follow conditions."""

from nextevent_compiler.explain.expansion.names import is_local
from nextevent_compiler.ir.effects import direct_reads, read_expressions
from nextevent_compiler.ir.nodes import (
    Action,
    Dequeue,
    ForRange,
    ForRecords,
    If,
    Read,
    Remove,
    Routine,
    Type,
    Variable,
    While,
)

ZEROS = {Type.BOOL: "false", Type.INT: "0"}


def zero(variable: Variable) -> str:
    """A value of the variable's type, which must not be that of an entity."""
    if variable.type is Type.LABEL:
        return variable.labels[0]
    return ZEROS.get(variable.type or Type.FLOAT, "0.0")


def maybe_unset(routine: Routine) -> list[Variable]:
    """The locals that are read where some path has not set them."""
    found: dict[Variable, None] = {}

    def follow(actions: list[Action], known: set[Variable]) -> set[Variable]:
        for action in actions:
            inside = known | _bound_inside(action)
            seen = inside if isinstance(action, Remove) else known
            for read in direct_reads(read_expressions(action)):
                if isinstance(read, Variable) and is_local(read) and read not in seen:
                    found[read] = None
            if isinstance(action, If | Remove):
                known = follow(action.body, inside) & follow(action.otherwise, known)
            elif isinstance(action, While | ForRange | ForRecords):
                follow(action.body, inside)
            else:
                known = known | _set_by(action)
        return known

    follow(routine.body, set(routine.arguments))
    return list(found)


def _bound_inside(action: Action) -> set[Variable]:
    if isinstance(action, ForRange):
        return {action.variable}
    return set(action.record) if isinstance(action, Remove | ForRecords) else set()


def _set_by(action: Action) -> set[Variable]:
    if isinstance(action, Dequeue):  # a spec's removal by ticket may find nothing
        return set() if action.ticket else set(action.record)
    target: Read | None = getattr(action, "target", None)
    return {target.variable} if target else set()
