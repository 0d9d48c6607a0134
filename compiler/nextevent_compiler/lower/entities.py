"""The record of an entity, and what the spec's expressions can read of it at each point."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, count

from nextevent_compiler.checks.extension import DRAW_KEY, ITSELF
from nextevent_compiler.checks.named_types import named_states
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import assign, function, label, read
from nextevent_compiler.ir.nodes import (
    Action,
    Create,
    Dispose,
    Distribution,
    EntityType,
    Expr,
    Read,
    Role,
    Type,
    Variable,
    operand,
)
from nextevent_compiler.lower.declarations import Declarations
from nextevent_compiler.lower.network import Network

# The members of `entity`, by the point of a visit from which they are known.
ANYWHERE = ("id", "source", "created")
ARRIVED = (*ANYWHERE, "arrived")
WAITED = (*ARRIVED, "wait")
SERVED = (*WAITED, "server", "batch_size")
WHOLE_MEMBERS = ("id", "server", "batch_size")
WHOLE_FIELDS = ("timer", "turn", "server", "index1")
PLURAL_ENDINGS = {"ies": "y", "ches": "ch", "shes": "sh", "sses": "ss", "xes": "x", "s": ""}


def _singular(name: str) -> str:
    for ending, stem in PLURAL_ENDINGS.items():
        if name.endswith(ending) and len(name) > 4 and not name.endswith(("ss", "us", "is")):
            return name.removesuffix(ending) + stem
    return "entity"


def blank(field: Variable) -> Expr:
    return label(field.labels[0]) if field.labels else operand(False)


class Entities:
    """One type of record serves the whole network."""

    def __init__(self, network: Network, declarations: Declarations) -> None:
        self.builder = builder = declarations.builder
        own = [name for name, source in network.sources.items() if not source.implicit]
        name = _singular(own[0]) if len(own) == 1 else "entity"
        if name in declarations.taken and name != "entity":
            name = "entity"
        while name in builder.entity_types:
            name += "_"
        self.type = EntityType(network.tree.at, name)
        self._variables = {
            key.text
            for section in ("parameters", "state", "queues")
            for key, _ in network.tree.section(section)
        } | network.attributes.keys()

        self.attributes: dict[str, Variable] = {}
        for attribute in network.attributes.values():
            key, labels = attribute.key, named_states(attribute.labels, builder)
            kind = Type.LABEL if labels else None
            self.attributes[key.text] = builder.variable(key.at, key.text, Role.FIELD, kind, labels)
            self.attributes[key.text].title = f"attribute '{key.text}'"
        self.draw_key = self._field("draw_key", Type.INT)  # see draw_keys.py
        self.type.fields.append(self.draw_key)
        self.id = self._field("id", Type.INT)
        self.source = self._field("source", Type.LABEL, map(self.label, network.sources))
        self.created = self._field("created", Type.FLOAT)
        self.type.fields += [self.id, self.source, self.created, *self.attributes.values()]
        self._shared: dict[str, Variable] = {}
        self.due = self.shared_field("due")  # when the work in hand ends
        self.own = self.variable(name)  # the entity that a routine is about

    def label(self, name: str) -> str:
        """A named state that stands for a source, a station or an outcome."""
        while name in self._variables:
            name += "_"
        return name

    def _field(self, name: str, kind: Type, labels: Iterable[str] = ()) -> Variable:
        while name in self.attributes:
            name += "_"
        return self.builder.variable(self.type.at, name, Role.FIELD, kind, list(labels))

    def later_field(self, name: str, kind: Type = Type.FLOAT) -> Variable:
        """Each station has its own, so that each keeps only what it reads. They share a place."""
        field = self._field(name, kind)
        field.entity = self.type if kind is Type.ENTITY else None
        self.type.later.append(field)
        return field

    def shared_field(self, name: str, kind: Type = Type.FLOAT) -> Variable:
        """One that is set in one place and read in another."""
        if name not in self._shared:
            self._shared[name] = self.later_field(name, kind)
        return self._shared[name]

    def unused_name(self, name: str) -> str:
        """For a field whose value must outlast whatever else the entity does."""
        taken = {field.name for field in (*self.type.fields, *self.type.later)}
        numbered = (f"{name}_{number}" for number in count(2))
        return next(each for each in chain([name], numbered) if each not in taken)

    def variable(self, name: str) -> Read:
        variable = self.builder.variable(self.type.at, name, Role.LOCAL, Type.ENTITY)
        variable.entity = self.type
        return read(variable)

    def create(self, target: Read) -> Action:
        return Create(self.type.at, self.type, target)

    def copy(self, target: Expr) -> list[Action]:
        """Give another record the number and the attributes of the entity in hand."""
        return [assign(read(field, target), read(field, self.own)) for field in self.type.fields]

    def blank(self, target: Expr) -> list[Action]:
        """For a record that stands for no entity. A trace shows these fields of every record."""
        return [assign(read(field, target), blank(field)) for field in self.type.fields]

    def dispose(self, entity: Expr) -> Action:
        return Dispose(self.type.at, self.type, entity)

    def is_field(self, symbol: object) -> bool:
        return symbol in self.type.fields

    def in_hand(self, known: Iterable[str], visit: Mapping[str, Expr]) -> "InHand":
        """`visit` gives the members that belong to a station."""
        fields = {"id": self.id, "source": self.source, "created": self.created}
        members = {name: read(field, self.own) for name, field in fields.items()} | dict(visit)
        attributes = {name: read(field, self.own) for name, field in self.attributes.items()}
        return InHand({name: members[name] for name in known if name in members}, attributes)


class Fields:
    """The fields of one step, each declared when it is first named."""

    def __init__(self, entities: Entities) -> None:
        self._entities, self._fields = entities, {"due": entities.due}

    def of(self, holder: Expr, name: str, kind: Type | None = None) -> Read:
        if name not in self._fields:
            kind = kind or (Type.INT if name in WHOLE_FIELDS else Type.FLOAT)
            self._fields[name] = self._entities.later_field(name, kind)
        return read(self._fields[name], holder)


@dataclass
class InHand:
    """The entity of an expression: its attributes, and the members that are known by then."""

    members: Mapping[str, Expr]
    attributes: Mapping[str, Expr]

    def get(self, name: str, at: Position) -> Expr | None:
        found = self.attributes.get(name) or self.members.get(name)
        if name == ITSELF:
            found = getattr(self.members.get("id"), "owner", None)
        return Read(at, found.variable, owner=found.owner) if isinstance(found, Read) else found


class InProcess(InHand):
    """The entity of a step. Between steps the network is never half updated."""


class Arguments(InHand):
    """What a distribution reads of the entity becomes its arguments, which each draw passes."""

    def __init__(self, distribution: Distribution, entities: Entities) -> None:
        everything = entities.in_hand(ANYWHERE, {})
        super().__init__(dict.fromkeys(SERVED, entities.own), everything.attributes)
        self._distribution, self._entities = distribution, entities
        self.passed: dict[str, Variable] = {}

    def get(self, name: str, at: Position) -> Expr | None:
        if name == DRAW_KEY:
            return Read(at, self._entities.draw_key, owner=self.get(ITSELF, at))
        if name not in self.attributes and name not in (*SERVED, ITSELF):
            return None
        if name not in self.passed:
            entities = self._entities
            field = entities.attributes.get(name, entities.source if name == "source" else None)
            builder = entities.builder
            if name == ITSELF:
                argument = entities.variable(entities.type.name).variable
            elif field:
                argument = builder.like(field, field.name, Role.LOCAL)
                argument.sources.append(read(field))
            else:
                kind = Type.INT if name in WHOLE_MEMBERS else Type.FLOAT
                argument = builder.variable(at, name, Role.LOCAL, kind)
            self.passed[name] = argument
            self._distribution.parameters.append(argument)
        return Read(at, self.passed[name])


def as_number(value: Expr) -> Expr:
    """Named states go in the order in which they are listed."""
    is_named = isinstance(value, Read) and value.variable.labels
    return function("rank", value) if is_named else value
