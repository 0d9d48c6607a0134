"""The types that a spec writes: plain ones, lists of named states, and entity types."""

from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.ir.nodes import EntityType, Role, Type, Variable
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Scalar, Table

TYPES = {"int": Type.INT, "float": Type.FLOAT, "bool": Type.BOOL, "handle": Type.INT}
MOST_LABELS = 1000


def named_states(listed: list[Scalar], builder: Builder) -> list[str]:
    labels: dict[str, None] = {}
    if len(listed) > MOST_LABELS:
        message = f"this list passes the limit of {MOST_LABELS:,} named states"
        raise builder.diagnostics.fatal(listed[0].at, message, "use a whole number")
    for label in listed:
        if label.text in labels:
            builder.diagnostics.error(label.at, f"'{label.text}' is listed twice")
        elif builder.good_name(label):
            builder.labels.setdefault(label.text, label.at)
            labels[label.text] = None
    return list(labels)


def listed_states(node: Table, builder: Builder) -> list[str]:
    return named_states(node.listed("one_of"), builder)


def typed_names(owner: Table, key: str, role: Role, builder: Builder) -> list[Variable]:
    """The arguments or the fields under a key."""
    variables = []
    for name, node in owner.section(key):
        builder.good_name(name)
        kind: Type | None = Type.LABEL
        labels, entity = list[str](), None
        if isinstance(node, Table):
            labels = listed_states(node, builder)
        elif node.text in TYPES:
            kind = TYPES[node.text]
        elif entity := builder.entity_types.get(node.text):
            kind = Type.ENTITY
        elif node.text in builder.attribute_states:
            labels = builder.attribute_states[node.text]
        elif not (labels := getattr(builder.symbols.get(node.text), "labels", [])):
            advice = "write int, float, bool, handle or {one_of: [...]}"
            kind, fix = None, did_you_mean(node.text, [*TYPES, *builder.entity_types], advice)
            builder.diagnostics.error(node.at, f"unknown type '{node.text}'", fix)
        variables.append(builder.variable(name.at, name.text, role, kind, labels))
        variables[-1].entity = entity
    return variables


def declare_entities(root: Table, builder: Builder) -> None:
    error = builder.diagnostics.error
    declared = [(EntityType(key.at, key.text), key, node) for key, node in root.section("entities")]
    for entity, key, _ in declared:
        if key.text in TYPES:
            error(key.at, f"'{key.text}' is already a type", "choose another name")
        elif builder.good_name(key):
            builder.entity_types[key.text] = entity
            builder.model.entities.append(entity)
    for entity, key, node in declared:
        options = node if isinstance(node, Table) else Table(key.at)
        entity.fields = typed_names(options, "fields", Role.FIELD, builder)
        entity.later = typed_names(options, "later", Role.FIELD, builder)
        given = {field.name: field for field in entity.fields}
        for field in entity.later:
            if other := given.get(field.name):
                builder.clash(field.at, field.name, "a field", other.at)
        for field in (*entity.fields, *entity.later):
            if field.entity not in (None, entity):
                message = f"a field of '{entity.name}' can refer only to another '{entity.name}'"
                error(field.at, message, "keep the two together in a queue's record")
