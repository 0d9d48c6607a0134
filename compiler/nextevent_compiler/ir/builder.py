"""Short ways to make typed nodes. Conditions that are known to hold or to fail fold away."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from math import inf
from typing import TypeAlias, TypeVar

from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.nodes import (
    NOWHERE,
    Action,
    Assert,
    Assign,
    Break,
    Call,
    Cancel,
    Clock,
    Comparison,
    Expr,
    ForRange,
    If,
    Label,
    Literal,
    Member,
    Observe,
    Operand,
    Operation,
    Read,
    Routine,
    Schedule,
    Statistic,
    Variable,
    While,
    operand,
    position_of,
)

# Actions in order. Lists may nest, and None stands for a step that a model does without.
Steps: TypeAlias = "Action | Sequence[Steps] | None"
Node = TypeVar("Node", bound=Expr)

NOW, ELAPSED = Clock(NOWHERE, "now"), Clock(NOWHERE, "elapsed")
TRUE, FALSE, INF = Literal(NOWHERE, True), Literal(NOWHERE, False), Literal(NOWHERE, inf)


def is_literal(value: Expr, wanted: float) -> bool:
    return isinstance(value, Literal) and value.value == wanted


def function(name: str, *operands: Operand) -> Expr:
    """Or an operator, such as %."""
    return Operation(position_of(*operands), name, list(map(operand, operands)))


def total(*terms: Operand | None) -> Expr:
    kept = [operand(term) for term in terms if term is not None]
    return reduce(Expr.__add__, [term for term in kept if not is_literal(term, 0)] or [operand(0)])


def equal(left: Operand, right: Operand) -> Expr:
    return Comparison(position_of(left, right), ["=="], [operand(left), operand(right)])


def _joined(name: str, conditions: Sequence[Expr | None], neutral: Literal) -> Expr:
    parts: list[Expr] = []
    for condition in filter(None, conditions):
        if isinstance(condition, Literal):
            if bool(condition.value) != neutral.value:
                return FALSE if neutral.value else TRUE
        elif isinstance(condition, Operation) and condition.name == name:
            parts += condition.operands
        else:
            parts.append(condition)
    return function(name, *parts) if len(parts) > 1 else parts[0] if parts else neutral


def all_of(*conditions: Expr | None) -> Expr:
    return _joined("and", conditions, TRUE)


def any_of(*conditions: Expr | None) -> Expr:
    return _joined("or", conditions, FALSE)


def negated(condition: Expr) -> Expr:
    match condition:
        case Literal():
            return FALSE if condition.value else TRUE
        case Operation(name="not", operands=[inner]):
            return inner
    return function("not", condition)


def choice(condition: Expr, first: Operand, second: Operand) -> Expr:
    if isinstance(condition, Literal):
        return operand(first if condition.value else second)
    return function("if", condition, first, second)


def item(array: Read, index: Operand) -> Read:
    return Read(array.at, array.variable, operand(index))


def label(name: str) -> Expr:
    return Label(NOWHERE, name)


def member(statistic: Statistic, name: str, *arguments: Expr, index: Expr | None = None) -> Member:
    """Reading a member is what makes its statistic keep the figures for it."""
    plain = ("count", "sum", "mean") if statistic.is_tally else ("sum", "mean")
    statistic.detailed |= name not in plain
    statistic.quantiles |= name == "quantile"
    statistic.spread |= name == "sd"
    statistic.edges += arguments if name.startswith("share") else []
    return Member(statistic.at, statistic, index, name, list(arguments))


def _flattened(steps: Steps) -> Iterator[Action]:
    if isinstance(steps, Action):
        yield steps
    elif steps is not None:
        for step in steps:
            yield from _flattened(step)


def block(*steps: Steps) -> list[Action]:
    return list(_flattened(steps))


def assign(target: Read, value: Operand) -> Action:
    return Assign(position_of(value, target), target, operand(value))


def add(target: Read, amount: Operand = 1) -> Action:
    return Assign(target.at, target, target + amount)


def subtract(target: Read, amount: Operand = 1) -> Action:
    return Assign(target.at, target, target - amount)


def observe(tally: Statistic, value: Operand = 1, index: Expr | None = None) -> Action:
    return Observe(tally.at, tally, index, operand(value))


def call(procedure: Routine, *arguments: Operand) -> Action:
    return Call(procedure.at, procedure, list(map(operand, arguments)))


def schedule(
    event: Routine,
    *arguments: Operand,
    after: Operand = 0.0,
    at: Operand | None = None,
    handle: Read | None = None,
) -> Action:
    time = operand(after if at is None else at)
    given = list(map(operand, arguments))
    where = event.at if time.at is NOWHERE else time.at
    return Schedule(where, event, time, at is not None, given, handle)


def cancel(pending: Routine | Expr) -> Action:
    """All the events of a type, or the one with a handle."""
    if isinstance(pending, Routine):
        return Cancel(pending.at, pending, None)
    return Cancel(pending.at, None, pending)


def require(at: Position, condition: Expr, claim: str) -> Action:
    return Assert(at, condition, f"assertion failed: {claim}")


def when(condition: Expr, then: Steps, otherwise: Steps = None) -> list[Action]:
    if isinstance(condition, Literal):
        return block(then if condition.value else otherwise)
    return [If(condition.at, condition, block(then), block(otherwise))]


def first_of(cases: Sequence[tuple[Expr, Steps]], otherwise: Steps = None) -> list[Action]:
    for condition, then in reversed(cases):
        otherwise = when(condition, then, otherwise)
    return block(otherwise)


def repeat_while(condition: Expr, *body: Steps) -> Action:
    return While(condition.at, condition, block(body))


def for_each(index: Read, count: Operand, *body: Steps) -> Action:
    return ForRange(position_of(count, index), index.variable, [operand(count)], block(body))


def leave_loop() -> Action:
    return Break(NOWHERE)


def read(variable: Variable, owner: Expr | None = None) -> Read:
    """With an owner, a field of that entity."""
    return Read(variable.at, variable, owner=owner)


def placed(value: Node, at: Position) -> Node:
    """A copy at another place in the spec, for messages to point to."""
    copy = replace(value, at=at)
    if isinstance(copy, Operation | Comparison):
        copy.operands = [placed(part, at) for part in copy.operands]
    return copy
