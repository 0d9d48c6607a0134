"""What each name means at a place in the spec."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path

from nextevent_compiler.checks.data_files import Columns
from nextevent_compiler.checks.extension import CurrentEntity, NetworkWords
from nextevent_compiler.diagnostics import Diagnostics, Position
from nextevent_compiler.ir.nodes import (
    Distribution,
    EntityType,
    Expr,
    Model,
    Queue,
    Read,
    Role,
    Routine,
    Statistic,
    Symbol,
    Type,
    Variable,
)
from nextevent_compiler.spec.nodes import TRUTHS, Scalar, Table
from nextevent_compiler.spec.syntax import OPERATOR_WORDS, TOKEN

RESERVED = {"now", "elapsed", "inf", *TRUTHS, *OPERATOR_WORDS}
MOST_NAME_CHARACTERS = 200
INDEX = "an index"  # as the subject of a need
Record = dict[str, Variable]


class Need(Enum):
    NUMBER = "a number"
    INTEGER = "a whole number"
    CONDITION = "a condition"
    ANY = "a value"


@dataclass(frozen=True)
class Context:
    """What an expression may depend on. `subject` names it in messages."""

    subject: str
    parameters: bool = True
    state: bool = True
    clock: bool = True
    draws: bool = True
    fix: str = ""  # for a dependence that is not allowed, if the usual advice would not do


ACTION = Context("an action")
REPORT = Context("a measure")


def fixed(subject: str) -> Context:
    return Context(subject, state=False, clock=False, draws=False)


FORMULA = fixed("a parameter's value")


def noun(symbol: Symbol) -> str:
    if isinstance(symbol, Variable):
        kind = symbol.role.value
    else:
        kind = {Queue: "queue", Distribution: "distribution", Statistic: "statistic"}[type(symbol)]
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


@dataclass(eq=False)
class Function:
    """A named expression. It is resolved afresh at each call, so the model has no trace of it."""

    key: Scalar
    written: Table  # its args and its value
    arguments: list[Variable] = field(default_factory=list)
    is_called: bool = False
    routine: Distribution | None = None  # for calls whose arguments draw


@dataclass
class Builder:
    """The model under construction, and the evidence that type inference will need."""

    model: Model
    diagnostics: Diagnostics
    folder: Path
    symbols: dict[str, Symbol] = field(default_factory=dict)
    routines: dict[str, Routine] = field(default_factory=dict)
    labels: dict[str, Position] = field(default_factory=dict)
    variables: list[Variable] = field(default_factory=list)
    needs: list[tuple[Expr, Need, str]] = field(default_factory=list)
    flexible: set[Variable] = field(default_factory=set)  # parameters written as whole numbers
    # Names whose declaration has had its error, so that their uses get none.
    broken: set[str] = field(default_factory=set)
    entity_types: dict[str, EntityType] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)
    attribute_states: dict[str, list[str]] = field(default_factory=dict)  # for use as types
    columns: Columns = field(default_factory=dict)  # of data files
    column_states: dict[tuple[Table, str], list[str]] = field(default_factory=dict)
    logged_times: set[Distribution] = field(default_factory=set)  # those that give moments
    network: NetworkWords | None = None
    is_trial: bool = False  # it must leave the model's variables as they are

    def variable(
        self,
        at: Position,
        name: str,
        role: Role,
        kind: Type | None = None,
        labels: list[str] | None = None,
    ) -> Variable:
        variable = Variable(at, name, role, kind, kind is not None, labels=list(labels or ()))
        self.variables.append(variable)
        return variable

    def like(self, other: Variable, name: str, role: Role) -> Variable:
        """A new variable of the same type, or of one still to be inferred."""
        variable = self.variable(other.at, name, role, other.type, other.labels)
        variable.entity, variable.title = other.entity, other.title
        return variable

    def give(self, argument: Variable, value: Expr) -> None:
        if not self.is_trial:
            argument.sources.append(value)

    def is_attribute(self, name: str) -> bool:
        return any(variable.title == f"attribute '{name}'" for variable in self.variables)

    def need(self, value: Expr, need: Need, subject: str) -> Expr:
        self.needs.append((value, need, subject))
        return value

    def good_name(self, key: Scalar) -> bool:
        name = key.text
        token = TOKEN.fullmatch(name)
        if name in RESERVED:
            self.diagnostics.error(
                key.at, f"'{name}' is a word of the expression language", "choose another name"
            )
        elif not (token and token.lastgroup == "name" and name.isidentifier()):
            fix = "use letters, digits and _, and start with a letter"
            self.diagnostics.error(key.at, f"'{name}' cannot be a name", fix)
            self.broken.update(re.findall(r"\w+", name))
        elif len(name) > MOST_NAME_CHARACTERS:
            self.diagnostics.error(key.at, f"a name has at most {MOST_NAME_CHARACTERS} characters")
        else:
            return True
        return False

    def clash(self, at: Position, name: str, other: str, other_at: Position) -> None:
        self.broken.add(name)
        self.diagnostics.error(
            at, f"'{name}' is already {other}, on line {other_at.line}", "rename one of them"
        )

    def declare(self, key: Scalar, symbol: Symbol) -> None:
        if earlier := self.symbols.get(key.text):
            self.clash(key.at, key.text, noun(earlier), earlier.at)
        elif self.good_name(key):
            self.symbols[key.text] = symbol


def local_key(name: str, field: str | None, variable: Variable) -> tuple[object, ...]:
    """Under which a scope looks for the variable, when the name is given a value again."""
    if field is None:
        return name, Role.LOCAL
    return name, field, variable.type, tuple(variable.labels), variable.entity


@dataclass
class Scope:
    """The local names that are sure to have a value here, and all that the routine makes."""

    builder: Builder
    context: Context
    visible: dict[str, Variable | Record | Expr] = field(default_factory=dict)
    made: dict[tuple[object, ...], Variable] = field(default_factory=dict)
    loops: int = 0
    each: tuple[Variable, Expr] | None = None  # set by the first [:] of a measure
    entity: CurrentEntity | None = None
    is_midway: bool = False  # in a hook, where the network is half updated

    def branch(self, loops: int = 0) -> "Scope":
        return replace(self, visible=dict(self.visible), loops=self.loops + loops, each=None)

    def steady(self, subject: str) -> "Scope":
        """For a condition that is tested only when an event has changed what it reads."""
        fix = "to wait for a time, write 'delay' or 'patience'; draw first, with 'let'"
        return replace(self.branch(), context=Context(subject, clock=False, draws=False, fix=fix))

    def join(self, first: "Scope", second: "Scope") -> None:
        """Keep what both branches have given a value."""
        self.visible = {}
        for name, meaning in first.visible.items():
            other = second.visible.get(name)
            if isinstance(meaning, dict) and isinstance(other, dict):
                self.visible[name] = {
                    key: part for key, part in meaning.items() if other.get(key) is part
                }
            elif other is meaning:
                self.visible[name] = meaning

    def can_name(self, key: Scalar) -> bool:
        """A local name may hide only what is never written bare, such as a distribution."""
        builder, hidden = self.builder, self.builder.symbols.get(key.text)
        if isinstance(hidden, Variable | Queue):
            fix = (
                "use set to change it, or choose another name"
                if isinstance(hidden, Variable) and hidden.role is Role.STATE
                else "choose another name"
            )
            builder.diagnostics.error(
                key.at, f"'{key.text}' is already {noun(hidden)}, on line {hidden.at.line}", fix
            )
        elif self.entity and key.text in self.entity.attributes:
            fix = "use set to change it, or choose another name"
            builder.diagnostics.error(key.at, f"'{key.text}' is already an attribute", fix)
        elif key.text in builder.labels:
            builder.clash(key.at, key.text, "a named state", builder.labels[key.text])
        elif isinstance(known := self.visible.get(key.text), Variable) and known.role is Role.LOOP:
            builder.clash(key.at, key.text, "a loop variable", known.at)
        else:
            return builder.good_name(key)
        return False

    def local(self, key: Scalar, role: Role = Role.LOCAL, kind: Type | None = None) -> Variable:
        """The routine's variable of this name, from here on."""
        self.can_name(key)
        known = self.visible.get(key.text)
        if role is Role.LOCAL and isinstance(known, Variable):
            return known
        if isinstance(known, Variable):
            self.builder.clash(key.at, key.text, noun(known), known.at)
        if (key.text, role) not in self.made:
            self.made[key.text, role] = self.builder.variable(key.at, key.text, role, kind)
        self.visible[key.text] = self.made[key.text, role]
        return self.made[key.text, role]

    def entity_local(self, key: Scalar, entity: EntityType) -> Variable:
        """Its type cannot wait for inference, since its fields are looked up by name."""
        variable = self.local(key, kind=Type.ENTITY)
        if variable.type is Type.ENTITY and variable.entity is None:
            variable.entity = entity
        elif variable.entity is None:  # inference refuses one of another type
            message = f"'{key.text}' holds something else on line {variable.at.line}"
            self.builder.diagnostics.error(key.at, message, "choose another name")
        return variable

    def temporary(
        self, at: Position, name: str, kind: Type | None = None, labels: list[str] | None = None
    ) -> Variable:
        return self.builder.variable(at, name, Role.LOCAL, kind, labels)

    def record(self, key: Scalar, queue: Queue) -> list[Variable]:
        """A local variable for each field. Queues whose fields match share them."""
        self.can_name(key)
        record: Record = {}
        for part in queue.fields:
            identity = local_key(key.text, part.name, part)
            if identity not in self.made:
                self.made[identity] = self.temporary(
                    key.at, f"{key.text}.{part.name}", part.type, part.labels
                )
            record[part.name] = self.made[identity]
            record[part.name].entity = part.entity
            record[part.name].sources.append(Read(key.at, part))
        self.visible[key.text] = record
        return list(record.values())
