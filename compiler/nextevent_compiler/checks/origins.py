"""Where a value can come from, through local names, arguments, fields, entities and state."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from nextevent_compiler.checks.inference import variable_behind
from nextevent_compiler.checks.structure import initial_expressions
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import read_expressions
from nextevent_compiler.ir.graphs import reach
from nextevent_compiler.ir.nodes import (
    Action,
    Aggregate,
    Assign,
    Call,
    Clock,
    Dequeue,
    Draw,
    Enqueue,
    Expr,
    ForRange,
    ForRecords,
    If,
    Model,
    Operation,
    Peek,
    Read,
    Remove,
    Role,
    Schedule,
    Variable,
    While,
    walk_actions,
)

Producer = Expr | Schedule | Enqueue  # the two actions give a handle and a ticket


@dataclass(eq=False)
class _Choice:
    """One of several values, and the conditions that are known to choose among them."""

    values: list["_Node"] = field(default_factory=list)
    conditions: list[Expr] = field(default_factory=list)


_Node = Producer | _Choice
_Locals = dict[Variable, _Node]
_LASTING = (Role.STATE, Role.FIELD)  # an assignment to these outlasts its routine


class Origins:
    """A local name holds what the actions before it gave it. Anything else may hold whatever
    it is given anywhere.
    """

    def __init__(self, model: Model) -> None:
        self._anywhere: dict[Variable, _Choice] = defaultdict(_Choice)
        self._local: dict[Expr, _Node] = {}
        self.guards: dict[Action, list[Expr]] = {}  # the conditions around each
        self._found: dict[tuple[_Node, tuple[str, ...]], list[Producer]] = {}
        for state in model.state:
            self._anywhere[state.variable].values += initial_expressions(state)
        for measure in model.report:
            self._anywhere[measure.variable].values.append(measure.value)
        for routine in model.routines():
            self._follow(routine.body, {}, [])
        for value in model.declared_expressions():
            self._read_value(value, {})

    def of(self, value: Expr, through: tuple[str, ...] = ()) -> list[Producer]:
        """What the value can be a copy of. `through` names operators to look inside as well."""

        def parts(node: _Node) -> Sequence[_Node]:
            if isinstance(node, Operation) and node.name in through:
                return node.operands
            return self._copied(node)

        # Every read of one variable shares its answer.
        start = only[0] if len(only := self._copied(value)) == 1 else value
        if (start, through) not in self._found:
            self._found[start, through] = [
                node
                for node in reach([start], parts)
                if not (isinstance(node, _Choice) or parts(node))
            ]
        return self._found[start, through]

    def inputs(self, values: Iterable[Expr], past_state: bool = True) -> list[Expr]:
        """The values, and every expression that they depend on."""

        def parts(node: _Node) -> Sequence[_Node]:
            if isinstance(node, _Choice):
                return [*node.values, *node.conditions]
            if not isinstance(node, Expr):
                return []
            if isinstance(node, Draw):
                return node.distribution.expressions()
            variable = variable_behind(node)
            if variable is None or (variable.role is Role.STATE and not past_state):
                return node.children()
            # As with a record in a queue, what chose the entity does not count.
            owner = node.owner if isinstance(node, Read) else None
            return [*(c for c in node.children() if c is not owner), self._held(node, variable)]

        starts: list[_Node] = [*values]
        return [node for node in reach(starts, parts) if isinstance(node, Expr)]

    def delays(self, action: Schedule) -> list[Expr]:
        """Of an event that is scheduled `at` a time, only those written as now + delay."""
        found = self.of(action.time)
        if action.absolute:
            added = filter(None, map(self.added_to_clock, found))
            found = [origin for delay in added for origin in self.of(delay)]
        return [origin for origin in found if isinstance(origin, Expr)]

    def added_to_clock(self, value: Producer) -> Expr | None:
        if isinstance(value, Operation) and value.name == "+":
            for side, other in (value.operands, value.operands[::-1]):
                origins = self.of(side)
                if origins and all(
                    isinstance(origin, Clock) and origin.name == "now" for origin in origins
                ):
                    return other
        return None

    def _held(self, node: Expr, variable: Variable) -> _Node:
        return self._local.get(node) or self._anywhere[variable]

    def _copied(self, node: _Node) -> Sequence[_Node]:
        match node:
            case _Choice():
                return node.values
            case Operation(name="if"):
                return node.operands[1:]
            case Draw() if node.distribution.family in ("constant", "mixture"):
                return node.distribution.result.sources
            case Read() | Peek() | Aggregate(name="min" | "max"):
                variable = variable_behind(node)
                if variable and variable.role is not Role.PARAMETER:
                    held = self._held(node, variable)
                    if not isinstance(held, _Choice) or held.values:
                        return [held]
        return []

    def _follow(self, actions: list[Action], held: _Locals, guards: list[Expr]) -> None:
        """Leaves in `held` what the local names hold after the actions."""
        for action in actions:
            self.guards[action] = guards
            match action:
                case If() | Remove():
                    self._branches(action, held, guards)
                case While() | ForRange() | ForRecords():
                    self._loop(action, held, guards)
                case _:
                    self._read(action, held)
                    self._pass_on(action)
                    for variable, value in self._given(action):
                        if variable.role not in _LASTING:
                            held[variable] = value
                            continue
                        self._anywhere[variable].values.append(value)
                        if isinstance(value, Expr) and is_fixed(value):
                            self._anywhere[variable].conditions += guards

    def _read(self, action: Action, held: _Locals) -> None:
        for value in read_expressions(action):
            self._read_value(value, held)

    def _read_value(self, value: Expr, held: _Locals) -> None:
        for node in value.walk():
            if isinstance(node, Draw):
                for variable, given in zip(
                    node.distribution.parameters, node.arguments, strict=True
                ):
                    self._anywhere[variable].values.append(given)
            elif isinstance(node, Read) and node.variable.role not in _LASTING:
                here = held.get(node.variable) or self._anywhere[node.variable]
                # A node that the compiler made may stand in several places.
                elsewhere = self._local.get(node, here)
                self._local[node] = here if elsewhere is here else _Choice([elsewhere, here])

    def _pass_on(self, action: Action) -> None:
        match action:
            case Schedule():
                passed = zip(action.event.arguments, action.arguments, strict=True)
            case Call():
                passed = zip(action.procedure.arguments, action.arguments, strict=True)
            case Enqueue():
                passed = zip(action.line.queue.fields, action.values, strict=True)
            case _:
                return
        for variable, value in passed:
            self._anywhere[variable].values.append(value)

    def _given(self, action: Action) -> list[tuple[Variable, _Node]]:
        match action:
            case Assign():
                return [(action.target.variable, action.value)]
            case Schedule() | Enqueue() if action.target:
                return [(action.target.variable, action)]
            case Dequeue() | Remove() | ForRecords():
                fields = [self._anywhere[part] for part in action.line.queue.fields]
                return list(zip(action.record, fields, strict=False))
        return []

    def _branches(self, action: If | Remove, held: _Locals, guards: list[Expr]) -> None:
        first, second = held | dict(self._given(action)), dict(held)
        self._read(action, first if action.condition else held)
        conditions = [action.condition if isinstance(action, If) else action.line]
        self._follow(action.body, first, guards + conditions)
        self._follow(action.otherwise, second, guards + conditions)
        for variable in first | second:
            one, other = (
                side.get(variable) or self._anywhere[variable] for side in (first, second)
            )
            held[variable] = one if one is other else _Choice([one, other], conditions)

    def _loop(self, loop: While | ForRange | ForRecords, held: _Locals, guards: list[Expr]) -> None:
        """At each pass and after the last, a name may hold anything that the loop gives it."""
        changing: dict[Variable, _Choice] = {}
        for action in walk_actions([loop]):
            for variable, value in self._given(action):
                if variable.role not in _LASTING:
                    before = held.get(variable) or self._anywhere[variable]
                    changing.setdefault(variable, _Choice([before])).values.append(value)
        held.update(changing)
        self._read(loop, held)
        inside = held | dict(self._given(loop))
        self._follow(loop.body, inside, guards + loop.expressions())
