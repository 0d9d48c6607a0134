"""What the compiler declares for a network, under names that clash with nothing in the spec."""

from collections.abc import Iterator, Sequence

from nextevent_compiler.checks.scope import Builder
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import Steps, read
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Distribution,
    Draw,
    Expr,
    Listed,
    Literal,
    Model,
    Operand,
    Queue,
    Read,
    Role,
    Routine,
    Split,
    State,
    Statistic,
    Type,
    Variable,
    operand,
)
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table
from nextevent_compiler.spec.traversal import PROSE, words

# Under these keys, the keys are names of the modeller's choosing.
NAMING_KEYS = {
    *("parameters", "distributions", "state", "queues", "records", "statistics"),
    *("events", "procedures", "functions", "attributes", "args", "let", "set", "with", "observe"),
}


def _mentioned(tree: Node, naming: bool = False) -> Iterator[str]:
    if isinstance(tree, Scalar):
        yield from words(tree.text)
    elif isinstance(tree, Items):
        for item in tree.items:
            yield from _mentioned(item)
    else:
        for key, value in tree.values.items():
            yield from words(key) if naming else ()
            if naming or key not in PROSE:
                yield from _mentioned(value, not naming and key in NAMING_KEYS)


def length(listed: Listed) -> Expr:
    if isinstance(listed, Variable):
        return Aggregate(listed.at, "len", listed)
    return operand(len(listed))


class Declarations:
    """Declare freely: whatever nothing reads is pruned before it joins the spec's own."""

    def __init__(self, tree: Table, builder: Builder) -> None:
        code = {k: v for k, v in tree.values.items() if k not in ("name", "time_unit")}
        self.taken = set(_mentioned(Table(tree.at, code)))
        self.taken.update(key.text for key, _ in tree.section("report"))
        self.builder, self.at = builder, tree.at
        self.model = Model("", tree.at, Routine(tree.at, "", "initialize"))
        self.setup: list[Steps] = []  # runs before the spec's own initialize
        self.opening: list[Steps] = []  # runs after it
        self.routines: list[Routine] = []
        self._locals: dict[tuple[str, Role], Read] = {}

    def fresh(self, name: str) -> str:
        """A stream's draws follow from its name, so this rule is part of the released numbers."""
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def move_to_end(self, routine: Routine) -> None:
        """Of the order in which the routines were declared, and are read."""
        self.routines.remove(routine)
        self.routines.append(routine)

    def is_shared(self, variable: Variable) -> bool:
        return any(variable is local.variable for local in self._locals.values())

    def local(self, name: str, kind: Type = Type.INT, role: Role = Role.LOCAL) -> Read:
        """Routines share the variable, and each has a value of its own in it."""
        if (name, role) not in self._locals:
            self._locals[name, role] = read(self.builder.variable(self.at, name, role, kind))
        return self._locals[name, role]

    def index(self, name: str) -> Read:
        return self.local(name, Type.INT, Role.LOOP)


class Owner:
    """Declares things under its own name: `state("busy")` of desk is `desk_busy`."""

    def __init__(self, name: str, at: Position, declarations: Declarations) -> None:
        self.name, self.at, self.declarations = name, at, declarations
        self._model, self._builder = declarations.model, declarations.builder
        self.routines: list[Routine] = []

    def named(self, suffix: str) -> str:
        return self.declarations.fresh(f"{self.name}_{suffix}")

    def state(
        self,
        suffix: str,
        initial: Operand | Listed = 0,
        kind: Type | None = None,
        size: Expr | None = None,
    ) -> Read:
        """A list, or a size, makes it an array. By default it has the type of its literal."""
        if isinstance(initial, list | Variable):
            value: Expr | Listed = initial
            size = size or length(initial)
        else:
            value = operand(initial)
        if kind is None and isinstance(value, Literal):
            kind = Type(type(value.value).__name__)
        at = value.at if isinstance(value, Expr) and not isinstance(value, Literal) else self.at
        variable = self._builder.variable(at, self.named(suffix), Role.STATE, kind)
        variable.is_array = size is not None
        self._model.state.append(State(variable, size, value))
        return read(variable)

    def tally(self, suffix: str, parts: Expr | None = None) -> Statistic:
        split = Split(parts) if parts else None
        return self._keep(Statistic(self.at, self.named(suffix), True, split=split))

    def average(self, suffix: str, level: Expr, split: Split | None = None) -> Statistic:
        return self._keep(Statistic(self.at, self.named(suffix), False, level, split))

    def _keep(self, statistic: Statistic) -> Statistic:
        self._model.statistics.append(statistic)
        return statistic

    def chance(self, suffix: str, at: Position) -> Expr:
        """A draw between 0 and 1, from a stream of its own."""
        return self._draw(suffix, at, "uniform", {"min": operand(0.0), "max": operand(1.0)})

    def exponential(self, suffix: str, at: Position, rate: Expr) -> Expr:
        return self._draw(suffix, at, "exponential", {"rate": rate})

    def _draw(self, suffix: str, at: Position, family: str, arguments: dict[str, Expr]) -> Expr:
        name = self.named(suffix)
        result = self._builder.variable(at, name, Role.DRAW, Type.FLOAT)
        form = next(form for form in FAMILIES[family].forms if form.arguments == tuple(arguments))
        drawn = Distribution(at, name, result, family, form, arguments)
        self._model.distributions.append(drawn)
        return Draw(at, drawn)

    def queue(self, suffix: str, fields: Sequence[Variable], count: Expr | None = None) -> Queue:
        own = [self._builder.like(part, part.name, Role.FIELD) for part in fields]
        queue = Queue(self.at, self.named(suffix), own, count=count, is_array=count is not None)
        self._model.queues.append(queue)
        return queue

    def procedure(self, suffix: str, about: str, *arguments: Read) -> Routine:
        """`about` has {} for the owner's name. The body is given later."""
        routine = self._routine(suffix, "procedure", about, arguments)
        self._model.procedures.append(routine)
        return routine

    def event(self, suffix: str, about: str, priority: int, *arguments: Read) -> Routine:
        routine = self._routine(suffix, "event", about, arguments)
        routine.priority = int(priority)
        self._model.events.append(routine)
        return routine

    def _routine(self, suffix: str, kind: str, about: str, arguments: Sequence[Read]) -> Routine:
        variables = [argument.variable for argument in arguments]
        name, description = self.named(suffix), about.replace("{}", self.name)
        self.routines.append(Routine(self.at, name, kind, description, variables))
        self.declarations.routines.append(self.routines[-1])
        return self.routines[-1]
