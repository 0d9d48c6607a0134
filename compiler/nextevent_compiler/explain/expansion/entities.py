"""Types of entity, and which of their fields `create` gives."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from nextevent_compiler.checks.inference import WIDTH
from nextevent_compiler.explain.expansion.names import type_of
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Action,
    Assign,
    Create,
    EntityType,
    Model,
    Read,
    Variable,
    walk_actions,
)


def fields_at_creation(model: Model) -> dict[EntityType, list[Variable]]:
    """Those that every creation sets first, in one order and without reading the entity.

    `with` can say no more than that, so the other fields are set afterwards.
    """
    given: dict[EntityType, list[Variable]] = {}
    for create, following in _creations(model):
        fields = list(_set_first(create, following))
        pairs = zip(given.get(create.entity, fields), fields, strict=False)
        given[create.entity] = [field for field, _ in takewhile(lambda p: p[0] is p[1], pairs)]
    return {entity: given.get(entity, entity.fields) for entity in model.entities}


def _creations(model: Model) -> Iterator[tuple[Create, list[Action]]]:
    for routine in model.routines():
        inner = [block for action in walk_actions(routine.body) for block in action.blocks()]
        for block in (routine.body, *inner):
            for index, action in enumerate(block):
                if isinstance(action, Create):
                    yield action, block[index + 1 :]


def _set_first(create: Create, following: list[Action]) -> Iterator[Variable]:
    holder, left = create.target.variable, set(create.entity.fields)
    for action in following:
        if not (
            isinstance(action, Assign)
            and isinstance(action.target.owner, Read)
            and action.target.owner.variable is holder
            and action.target.variable in left
            and holder not in direct_reads([action.value])
        ):
            return
        left.remove(action.target.variable)
        yield action.target.variable


def entity_type(entity: EntityType, given: list[Variable]) -> dict[str, Any]:
    """Fields of one name are one field, of the widest of their types."""
    widest: dict[str, Variable] = {}
    for field in (*entity.fields, *entity.later):
        other = widest.setdefault(field.name, field)
        widest[field.name] = max(other, field, key=lambda each: WIDTH.get(each.type, 0))
    fields = {field.name: type_of(widest.pop(field.name)) for field in given}
    return {"fields": fields, "later": {name: type_of(field) for name, field in widest.items()}}
