"""The checked model: what the passes build, and all that the emitter reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, TypeAlias

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.families import Form
from nextevent_runtime.program.parameters import Parameter, Values

NOWHERE = Position(0, 0)  # of a node that the compiler made, and that cannot fail


Keys: TypeAlias = tuple[str, ...]
Formula: TypeAlias = "Expr | list[Formula]"  # a value, or one for each item or row


class Type(Enum):
    BOOL = "bool"
    INT = "int"
    FLOAT = "float"
    LABEL = "label"
    ENTITY = "entity"


class Role(Enum):
    PARAMETER = "parameter"
    STATE = "state variable"
    LOCAL = "local value"
    ARGUMENT = "argument"
    LOOP = "loop variable"
    FIELD = "field"
    DRAW = "distribution"
    MEASURE = "measure"


@dataclass(eq=False)
class Variable:
    """Anything that has a type. Its `sources` are every value that it can be given."""

    at: Position
    name: str
    role: Role
    type: Type | None = None
    declared: bool = False  # the type is settled, and the sources must fit it
    is_array: bool = False
    labels: list[str] = field(default_factory=list)
    sources: list[Expr] = field(default_factory=list, repr=False)
    may_overflow: bool = False
    undoes: bool = False  # it is taken from a count that it was added to, so it cannot overflow
    entity: EntityType | None = None  # what it refers to, if its type is ENTITY
    title: str = ""  # how a message introduces one that the compiler declared
    has_rows: bool = False  # an array with two dimensions
    # The named states that index its rows and its items. With none, whole numbers do.
    row_keys: Keys = ()
    keys: Keys = ()
    formula: Formula | None = field(default=None, repr=False)  # of a parameter made from others

    @property
    def axes(self) -> list[Keys]:
        """The keys of each dimension."""
        return [self.row_keys, self.keys] if self.has_rows else [self.keys] if self.is_array else []

    @axes.setter
    def axes(self, axes: list[Keys]) -> None:
        self.is_array, self.has_rows = bool(axes), len(axes) > 1
        self.row_keys, self.keys = ((), (), *axes)[-2:]


@dataclass(eq=False)
class EntityType:
    """A record that is passed by reference. Fields of the same name share one place in it."""

    at: Position
    name: str
    fields: list[Variable] = field(default_factory=list)  # given a value when it is created
    later: list[Variable] = field(default_factory=list)  # set on its way, before they are read


# Expressions. Inference fills in `type`.


@dataclass(eq=False)
class Expr:
    at: Position
    type: Type | None = field(default=None, kw_only=True)

    def children(self) -> list[Expr]:
        return []

    def walk(self) -> Iterator[Expr]:
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting += reversed(node.children())

    # Operators make nodes. == still tells whether two are the same node.

    def __add__(self, other: Operand) -> Expr:
        return Operation(position_of(self, other), "+", [self, operand(other)])

    def __sub__(self, other: Operand) -> Expr:
        return Operation(position_of(self, other), "-", [self, operand(other)])

    def __mul__(self, other: Operand) -> Expr:
        return Operation(position_of(self, other), "*", [self, operand(other)])

    def __truediv__(self, other: Operand) -> Expr:
        return Operation(position_of(self, other), "/", [self, operand(other)])

    def __lt__(self, other: Operand) -> Expr:
        return Comparison(position_of(self, other), ["<"], [self, operand(other)])

    def __le__(self, other: Operand) -> Expr:
        return Comparison(position_of(self, other), ["<="], [self, operand(other)])

    def __gt__(self, other: Operand) -> Expr:
        return Comparison(position_of(self, other), [">"], [self, operand(other)])

    def __ge__(self, other: Operand) -> Expr:
        return Comparison(position_of(self, other), [">="], [self, operand(other)])


Operand: TypeAlias = Expr | bool | int | float


def operand(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else Literal(NOWHERE, value)


def position_of(*values: Operand) -> Position:
    """Of the first that has one."""
    known = (value.at for value in values if isinstance(value, Expr) and value.at is not NOWHERE)
    return next(known, NOWHERE)


@dataclass(eq=False)
class Invalid(Expr):
    """Stands where an error has been reported, so that checking can go on."""


@dataclass(eq=False)
class Literal(Expr):
    value: bool | int | float
    constant: str = field(default="", kw_only=True)  # a name for a size that many things share


@dataclass(eq=False)
class Label(Expr):
    name: str


@dataclass(eq=False)
class Clock(Expr):
    name: str  # now or elapsed


@dataclass(eq=False)
class Read(Expr):
    """A variable, an item of an array or a field of an entity. It is also what is assigned to.

    Where a list is wanted, an array that lacks its last index stands for each of its items.
    """

    variable: Variable
    index: Expr | None = None
    owner: Expr | None = None  # the entity
    row: Expr | None = None  # the first index of two

    def children(self) -> list[Expr]:
        return [child for child in (self.row, self.index, self.owner) if child]

    @property
    def open_axes(self) -> list[Keys]:
        """Those of the array for which it has no index."""
        return [] if self.index else self.variable.axes[bool(self.row) :]


@dataclass(eq=False)
class Operation(Expr):
    """An operator or a function: + - * / // % ** neg not and or if, min, sqrt and so on.

    The operands of `if` are the condition, then the two values. `rank` gives the position of a
    named state in the list of the variable that holds it.
    """

    name: str
    operands: list[Expr]
    whole: bool = False  # a power that must give an integer

    def children(self) -> list[Expr]:
        return self.operands


@dataclass(eq=False)
class Comparison(Expr):
    signs: list[str]
    operands: list[Expr]

    def children(self) -> list[Expr]:
        return self.operands


@dataclass(eq=False)
class Aggregate(Expr):
    """len, sum, min, max, argmin or argmax of a whole array, or of one of its rows."""

    name: str
    array: Variable | Queue | Statistic
    row: Expr | None = None

    def children(self) -> list[Expr]:
        return [self.row] if self.row else []


@dataclass(eq=False)
class Draw(Expr):
    distribution: Distribution
    arguments: list[Expr] = field(default_factory=list)  # for its parameters

    def children(self) -> list[Expr]:
        return self.arguments


@dataclass(eq=False)
class Pending(Expr):
    """Whether any event of a type is on the event list."""

    event: Routine


@dataclass(eq=False)
class Length(Expr):
    """The length of one queue. Actions use it to say which queue they mean."""

    queue: Queue
    index: Expr | None = None

    def children(self) -> list[Expr]:
        return [self.index] if self.index else []


@dataclass(eq=False)
class Peek(Expr):
    line: Length
    end: str  # first or last
    member: Variable

    def children(self) -> list[Expr]:
        return [self.line]


@dataclass(eq=False)
class Member(Expr):
    statistic: Statistic
    index: Expr | None
    name: str
    arguments: list[Expr]

    def children(self) -> list[Expr]:
        return [*([self.index] if self.index else []), *self.arguments]


# Actions


@dataclass(eq=False)
class Action:
    at: Position

    def expressions(self) -> list[Expr]:
        """Those of this action itself, targets included."""
        found: list[Expr] = []
        for value in vars(self).values():
            found += [
                v for v in (value if isinstance(value, list) else [value]) if isinstance(v, Expr)
            ]
        return found

    def blocks(self) -> list[list[Action]]:
        return [getattr(self, name) for name in ("body", "otherwise") if hasattr(self, name)]


def walk_actions(actions: list[Action]) -> Iterator[Action]:
    for action in actions:
        yield action
        for block in action.blocks():
            yield from walk_actions(block)


@dataclass(eq=False)
class Assign(Action):
    target: Read
    value: Expr


@dataclass(eq=False)
class Observe(Action):
    statistic: Statistic
    index: Expr | None
    value: Expr


@dataclass(eq=False)
class Schedule(Action):
    event: Routine
    time: Expr
    absolute: bool
    arguments: list[Expr]
    target: Read | None  # for the handle


@dataclass(eq=False)
class Cancel(Action):
    event: Routine | None
    handle: Expr | None


@dataclass(eq=False)
class Enqueue(Action):
    line: Length
    values: list[Expr]
    key: Expr | None
    target: Read | None  # for the ticket


@dataclass(eq=False)
class Dequeue(Action):
    """Takes the next record, or the one at a position or with a ticket. It must be there."""

    line: Length
    record: list[Variable]  # empty if it is not named
    position: Expr | None = None
    ticket: Expr | None = None


@dataclass(eq=False)
class Remove(Action):
    """Takes the record with a ticket, or the first that meets a condition, if there is one."""

    line: Length
    record: list[Variable]
    ticket: Expr | None
    condition: Expr | None
    body: list[Action]
    otherwise: list[Action]


@dataclass(eq=False)
class Create(Action):
    """The assignments that follow it give the fields their values."""

    entity: EntityType
    target: Read


@dataclass(eq=False)
class Dispose(Action):
    entity: EntityType
    value: Expr


@dataclass(eq=False)
class If(Action):
    condition: Expr
    body: list[Action]
    otherwise: list[Action]


@dataclass(eq=False)
class While(Action):
    condition: Expr
    body: list[Action]


@dataclass(eq=False)
class ForRange(Action):
    variable: Variable
    bounds: list[Expr]
    body: list[Action]


@dataclass(eq=False)
class ForRecords(Action):
    line: Length
    record: list[Variable]
    body: list[Action]


@dataclass(eq=False)
class Break(Action):
    pass


@dataclass(eq=False)
class Call(Action):
    procedure: Routine
    arguments: list[Expr]


@dataclass(eq=False)
class Assert(Action):
    condition: Expr
    message: str
    names: list[str] = field(default_factory=list)  # listed in the message if their condition holds
    name_conditions: list[Expr] = field(default_factory=list)


@dataclass(eq=False)
class Record(Action):
    table: Queue
    values: list[Expr]


@dataclass(eq=False)
class Stop(Action):
    pass


# Declarations


@dataclass(eq=False)
class State:
    variable: Variable
    size: Expr | None = None
    initial: Expr | list[Expr] | Variable | None = None  # None: zero; a Variable: an array to copy
    columns: Expr | None = None  # of each row, where `size` counts the rows
    row_lengths: list[int] = field(default_factory=list)  # where `initial` lists row after row

    def expressions(self) -> list[Expr]:
        initial = self.initial
        if isinstance(initial, Variable):
            initial = Aggregate(initial.at, "len", initial)
        values = initial if isinstance(initial, list) else [initial]
        return [value for value in (self.size, self.columns, *values) if value]


@dataclass(eq=False)
class Queue:
    at: Position
    name: str
    fields: list[Variable] = field(default_factory=list)
    discipline: str = "fifo"  # or lifo, random, ordered
    order_by: Any = None  # as written, to be resolved at each enqueue; or an Expr of its fields
    ties: str = "fifo"  # or lifo: the order among equal keys
    count: Expr | None = None
    is_array: bool = False
    ticketed: bool = False


Listed = list[Expr] | Variable


def formula_parts(formula: Formula | None) -> list[Expr]:
    if isinstance(formula, list):
        return [value for part in formula for value in formula_parts(part)]
    return [formula] if formula else []


def whole_lists(value: Expr) -> list[Read]:
    """The arrays and rows that a value goes through, item by item."""
    return [node for node in value.walk() if isinstance(node, Read) and node.open_axes]


@dataclass(eq=False)
class Distribution:
    at: Position
    name: str
    result: Variable
    family: str = ""
    form: Form = field(default=Form((), ""))
    arguments: dict[str, Expr] = field(default_factory=dict)
    # An expression is a row, or arithmetic on whole lists.
    lists: dict[str, Listed | Expr] = field(default_factory=dict)
    data: list[float] | None = None  # the values, if they come from a file or a long list
    flag: bool = False  # repeat or interpolate
    is_meant_to_end: bool = False  # the spec says 'repeat: false'
    limits: tuple[Expr, Expr] | None = None
    draws: Statistic | None = None  # a tally of its draws, if the spec reads one
    parameters: list[Variable] = field(default_factory=list)  # each draw gives them values
    per_entity: Read | None = None  # the field of an entity that its random numbers go by

    def expressions(self) -> list[Expr]:
        found = [*self.arguments.values(), *(self.limits or ())]
        found += [self.per_entity] if self.per_entity else []
        for listed in self.lists.values():
            given = Aggregate(self.at, "max", listed) if isinstance(listed, Variable) else listed
            found += given if isinstance(given, list) else [given]
        return found


@dataclass(eq=False)
class Split:
    size: Expr
    every: Expr | None = None
    repeat: bool = False
    index: Variable | None = None
    keeps_whole: bool = True  # a counter of all the parts together


@dataclass(eq=False)
class Statistic:
    at: Position
    name: str
    is_tally: bool
    level: Expr | None = None
    split: Split | None = None
    # What the spec reads decides what is kept.
    detailed: bool = False
    spread: bool = False
    quantiles: bool = False
    edges: list[Expr] = field(default_factory=list)


Symbol = Variable | Queue | Distribution | Statistic


@dataclass(eq=False)
class Routine:
    at: Position
    name: str
    kind: str  # event, procedure or initialize
    description: str = ""
    arguments: list[Variable] = field(default_factory=list)
    body: list[Action] = field(default_factory=list)
    priority: int = 0
    period: Expr | None = None
    first: Expr | None = None


@dataclass(eq=False)
class Measure:
    name: str
    variable: Variable
    value: Expr
    each: tuple[Variable, Expr] | None = None  # an index and its count, for one value an index
    part: Literal | None = None  # of `place[class].member`: the class's index inside `value`
    # For a function of means: `value` again, over an argument for each measure that it reads.
    of_means: Expr | None = None


@dataclass(eq=False)
class Model:
    name: str
    name_at: Position
    initialize: Routine
    description: str = ""
    time_unit: str = ""
    parameters: dict[Variable, Parameter] = field(default_factory=dict)
    derived: list[Variable] = field(default_factory=list)  # each after those in its formula
    labels: list[str] = field(default_factory=list)
    entities: list[EntityType] = field(default_factory=list)
    distributions: list[Distribution] = field(default_factory=list)
    state: list[State] = field(default_factory=list)
    queues: list[Queue] = field(default_factory=list)
    records: list[Queue] = field(default_factory=list)  # only their names and fields matter
    statistics: list[Statistic] = field(default_factory=list)
    events: list[Routine] = field(default_factory=list)
    procedures: list[Routine] = field(default_factory=list)
    stop_at: Expr | None = None
    stop_when: Expr | None = None
    regeneration: Expr | None = None
    warmup: Expr | None = None
    time_resolution: Expr | None = None
    invariants: list[Assert] = field(default_factory=list)
    report: list[Measure] = field(default_factory=list)
    scenarios: dict[str, Values] = field(default_factory=dict)
    endless: bool = False  # nothing in the model can end a run
    reading_order: list[Routine] = field(default_factory=list)  # of those of processes
    lowered: set[object] = field(default_factory=set)  # what the compiler declared
    background: list[Routine] = field(default_factory=list)  # the events of shifts and failures

    def routines(self) -> list[Routine]:
        return [self.initialize, *self.events, *self.procedures]

    def declared_expressions(self) -> list[Expr]:
        """All that stand outside the routines."""
        found: list[Expr | None] = [self.stop_at, self.stop_when, self.regeneration, self.warmup]
        found += [self.time_resolution, *(queue.count for queue in self.queues)]
        found += [time for event in self.events for time in (event.period, event.first)]
        found += [value for each in self.derived for value in formula_parts(each.formula)]
        found += [value for state in self.state for value in state.expressions()]
        found += [value for drawn in self.distributions for value in drawn.expressions()]
        found += [value for claim in self.invariants for value in claim.expressions()]
        for statistic in self.statistics:
            found.append(statistic.level)
            found += [statistic.split.size, statistic.split.every] if statistic.split else []
        for measure in self.report:
            found += [measure.value, measure.each[1] if measure.each else None]
        return [value for value in found if value]

    def add_lowered(self, declared: Model) -> None:
        """Take in what the compiler declared for a network."""
        for section in (
            *("entities", "distributions", "state", "queues"),
            *("records", "statistics", "events", "procedures"),
        ):
            items = getattr(declared, section)
            getattr(self, section).extend(items)
            self.lowered.update(getattr(item, "variable", item) for item in items)
