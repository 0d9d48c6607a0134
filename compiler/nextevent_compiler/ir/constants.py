"""Works out expressions that depend on nothing but numbers and parameters."""

import operator
from collections.abc import Callable, Mapping
from math import isfinite
from typing import Any

from nextevent_compiler.ir.nodes import (
    Aggregate,
    Comparison,
    Expr,
    Label,
    Listed,
    Literal,
    Model,
    Operation,
    Read,
    Role,
    Variable,
)
from nextevent_runtime.errors import Fault, fail
from nextevent_runtime.kernel import functions
from nextevent_runtime.kernel.arrays import Array


def _power(base: float, exponent: float) -> float:
    value = functions.power(base, exponent)
    exact = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if exact and abs(value) < 2.0**63 else value


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": _power, "neg": operator.neg},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{
        ">": operator.gt,
        ">=": operator.ge,
        "not": operator.not_,
        "abs": abs,
        "min": min,
        "max": max,
    },
    **{
        name: getattr(functions, name)
        for name in ("floor", "ceil", "sqrt", "exp", "log", "sin", "cos")
    },
    "round": lambda x, *digits: functions.rounded(x, *digits) if digits else functions.nearest(x),
    "argmin": lambda *values: values.index(min(values)),
    "argmax": lambda *values: values.index(max(values)),
}


class NotConstant(Exception):
    """The value is known only during a run."""


def is_fixed(value: Expr) -> bool:
    """Whether it stays the same throughout a run."""
    return all(_is_fixed_node(node) for node in value.walk())


def _is_fixed_node(node: Expr) -> bool:
    if isinstance(node, Aggregate):
        return isinstance(node.array, Variable) and node.array.role is Role.PARAMETER
    if isinstance(node, Read):
        return node.variable.role is Role.PARAMETER
    return isinstance(node, Literal | Operation | Comparison | Label)


def evaluate(value: Expr, parameters: Mapping[str, Any]) -> Any:
    """Raises NotConstant, or the Fault that a run would meet."""
    match value:
        case Literal():
            return value.value
        case Read(variable=Variable(role=Role.PARAMETER, name=name)) if name in parameters:
            if value.index is None:
                return parameters[name]
            return Array(name, parameters[name])[int(evaluate(value.index, parameters))]
        case Aggregate(array=Variable(role=Role.PARAMETER, name=name)) if name in parameters:
            return getattr(Array(name, parameters[name]), value.name.replace("len", "__len__"))()
        case Operation(name="if", operands=[condition, first, second]):
            return evaluate(first if evaluate(condition, parameters) else second, parameters)
        case Operation(name="and" | "or"):
            combine = all if value.name == "and" else any
            return combine(evaluate(operand, parameters) for operand in value.operands)
        case Operation():
            return apply(value.name, [evaluate(operand, parameters) for operand in value.operands])
        case Comparison():
            sides = [evaluate(operand, parameters) for operand in value.operands]
            return all(FUNCTIONS[sign](*sides[i : i + 2]) for i, sign in enumerate(value.signs))
    raise NotConstant


def apply(name: str, operands: list[Any]) -> Any:
    try:
        result = FUNCTIONS[name](*operands)
    except ZeroDivisionError:
        raise Fault(functions.DIVISION_BY_ZERO) from None
    result = (
        float(result) if abs(result) > functions.LARGEST_INTEGER and abs(result) < 1e308 else result
    )
    if not abs(result) < 1.79e308 and all(map(isfinite, operands)):
        fail("this constant is larger than the limit of 1.8e308")
    return result


def value_or_none(value: Expr, parameters: Mapping[str, Any]) -> Any:
    try:
        return evaluate(value, parameters)
    except (NotConstant, Fault):
        return None


def default_values(model: Model) -> dict[str, Any]:
    return {parameter.name: parameter.default for parameter in model.parameters.values()}


def listed_values(listed: Listed, parameters: Mapping[str, Any]) -> list[Any]:
    if isinstance(listed, list):
        return [evaluate(item, parameters) for item in listed]
    if listed.role is Role.PARAMETER and listed.name in parameters:
        return list(parameters[listed.name])
    raise NotConstant
