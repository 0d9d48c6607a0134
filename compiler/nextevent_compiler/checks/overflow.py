"""Finds the integer arithmetic that could overflow, so that only that is guarded."""

from nextevent_compiler.checks.inference import readers, variable_behind
from nextevent_compiler.ir.nodes import Aggregate, Expr, Literal, Operation, Read, Type, Variable

# A counter starts below 2**53 and moves by at most STEP at a time, and no run makes 2**50 moves.
STEP, START, COUNTER, ANY = 100, 2**53, 2**58, 2**63


def mark_counters(variables: list[Variable]) -> None:
    dependents = readers(variables)
    waiting = [(variable, source) for variable in variables for source in variable.sources]
    while waiting:
        variable, source = waiting.pop()
        if variable.type is Type.INT and not variable.may_overflow and not _counts(source):
            variable.may_overflow = True
            waiting += dependents[variable]


def _counts(node: Expr) -> bool:
    if not isinstance(node, Operation):
        return bound(node) <= COUNTER and not (
            isinstance(node, Literal) and abs(node.value) > START
        )
    operands = node.operands
    if node.name in ("+", "-"):
        steps = [operand for operand in operands if not _is_step(operand)]
        return len(steps) < 2 and all(map(_counts, steps))
    if node.name in ("min", "max", "abs", "neg", "if", "//", "%"):
        return all(
            map(
                _counts,
                {"if": operands[1:], "//": operands[:1], "%": operands[1:]}.get(
                    node.name, operands
                ),
            )
        )
    return bound(node) <= START


def _is_step(node: Expr) -> bool:
    if isinstance(node, Read) and node.variable.undoes:
        return True
    return node.type is Type.BOOL or (isinstance(node, Literal) and abs(node.value) <= STEP)


def bound(node: Expr) -> float:
    """No value of this integer expression is larger in size."""
    if node.type is Type.BOOL:
        return 1
    if isinstance(node, Literal):
        return abs(node.value)
    if variable := variable_behind(node):
        summed = isinstance(node, Aggregate) and node.name == "sum" and variable.type is Type.INT
        return ANY if variable.may_overflow or summed else COUNTER
    if not isinstance(node, Operation) or node.name in ("argmin", "argmax", "rank"):
        return START
    if node.name in ("floor", "ceil", "round", "**"):
        return ANY
    sizes = [bound(operand) for operand in node.operands[node.name == "if" :]]
    if node.name in ("+", "-", "*"):
        return min(ANY, sizes[0] * sizes[1] if node.name == "*" else sizes[0] + sizes[1])
    return sizes[1] if node.name == "%" else max(sizes)


def needs_guard(node: Operation) -> bool:
    return node.type is Type.INT and node.name in ("+", "-", "*") and bound(node) >= ANY
