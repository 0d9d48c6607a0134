"""The locals that a routine reads where some path has not set them."""

from nextevent_compiler.ir.effects import direct_reads, read_expressions
from nextevent_compiler.ir.nodes import (
    Action,
    Dequeue,
    ForRange,
    ForRecords,
    If,
    Read,
    Remove,
    Role,
    Routine,
    Variable,
    While,
)


def is_local(variable: Variable) -> bool:
    return variable.role in (Role.LOCAL, Role.ARGUMENT, Role.LOOP)


def maybe_unset(routine: Routine) -> list[Variable]:
    """Like the checks, it does not follow conditions."""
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
