"""Python for the types of entities: a class for each, with a line for each field."""

from dataclasses import dataclass

from nextevent_compiler.emit.expressions import constant, python_type
from nextevent_compiler.emit.names import Names
from nextevent_compiler.ir.nodes import EntityType, Model, Variable


@dataclass
class Field:
    name: str
    annotation: str
    start: str  # Python for its first value; empty if a creation gives that


@dataclass
class EntityClass:
    name: str
    fields: list[Field]
    method: str  # the one that gives `restarted` their first values
    restarted: list[Field]


def needs_reset(entity: EntityType, model: Model) -> bool:
    """A record is used again. Only the compiler's own code sets each field before reading it."""
    return bool(entity.later) and entity not in model.lowered


def entity_class(entity: EntityType, model: Model, names: Names) -> EntityClass:
    def field(variable: Variable, start: str) -> Field:
        other = variable.entity
        annotation = f'"{names.module[other]}"' if other else python_type(variable.type)
        return Field(names.fields[variable], annotation, start)

    def start(variable: Variable) -> str:
        if variable.entity:
            return "self"
        if variable.labels:
            return names.module[variable.labels[0]]
        return str(constant(0, variable.type))

    given = [field(variable, "") for variable in entity.fields]
    later = list({names.fields[v]: field(v, start(v)) for v in entity.later}.values())
    if needs_reset(entity, model):
        return EntityClass(names.module[entity], given + later, "reset", later)
    links = [link for link in later if link.start == "self"]
    return EntityClass(names.module[entity], given + later, "__init__", links)
