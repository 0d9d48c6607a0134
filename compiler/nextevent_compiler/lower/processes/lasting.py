"""A local value that must outlast a wait becomes a field of the entity's record."""

from collections.abc import Iterable

from nextevent_compiler.ir.builder import assign, read
from nextevent_compiler.ir.locals import maybe_unset
from nextevent_compiler.ir.nodes import (
    Action,
    Dequeue,
    Read,
    Remove,
    Role,
    Routine,
    Type,
    Variable,
    walk_actions,
)
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.processes.threads import Thread


def keep_across_waits(
    routines: Iterable[Routine], frames: dict[Variable, Thread], context: Context
) -> None:
    routines, entities = list(routines), context.entities
    lasting = {
        variable: frames[variable].frame
        for routine in routines
        for variable in maybe_unset(routine)
        if variable in frames
        and variable.entity is not entities.type
        and not context.declarations.is_shared(variable)
    }
    for routine in routines:
        _take_into_locals(routine.body, lasting, context)
        for action in walk_actions(routine.body):
            for node in (node for value in action.expressions() for node in value.walk()):
                if isinstance(node, Read) and node.variable in lasting:
                    node.owner = lasting[node.variable]
    for variable in lasting:
        if variable.type is Type.ENTITY:
            message = (
                f"'{variable.name}' holds an entity of another type, and cannot outlast a wait"
            )
            context.diagnostics.error(
                variable.at, message, "copy the fields that you need with let"
            )
        variable.name = entities.unused_name(variable.name.replace(".", "_"))
        variable.role = Role.FIELD
        entities.type.later.append(variable)


def _take_into_locals(
    actions: list[Action], lasting: dict[Variable, Read], context: Context
) -> None:
    """A queue's record is unpacked into locals, and from there into the fields."""
    for action in list(actions):
        for inner in action.blocks():
            _take_into_locals(inner, lasting, context)
        if not isinstance(action, Dequeue | Remove) or lasting.keys().isdisjoint(action.record):
            continue
        like = context.builder.like
        locals_ = {part: like(part, part.name, Role.LOCAL) for part in action.record}
        action.record = list(locals_.values())
        context.unregistered.add(action)
        copies = [assign(read(part), read(local)) for part, local in locals_.items()]
        if isinstance(action, Dequeue):
            position = actions.index(action) + 1
            actions[position:position] = copies
            continue
        action.body[:0] = copies
        for node in action.condition.walk() if action.condition else ():
            if isinstance(node, Read):
                node.variable = locals_.get(node.variable, node.variable)
