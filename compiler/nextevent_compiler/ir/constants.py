"""Works out expressions that depend on nothing but numbers and parameters."""

import operator
from collections import ChainMap
from collections.abc import Callable, Mapping
from math import isfinite
from typing import Any

from nextevent_compiler.ir.nodes import (
    Aggregate,
    Comparison,
    Expr,
    Formula,
    Keys,
    Label,
    Listed,
    Literal,
    Model,
    Operation,
    Read,
    Role,
    Variable,
    whole_lists,
)
from nextevent_runtime.errors import Fault, fail
from nextevent_runtime.kernel import functions
from nextevent_runtime.kernel.arrays import Array, Rows, each
from nextevent_runtime.program.parameters import flattened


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


def evaluate(value: Expr, parameters: Mapping[Any, Any]) -> Any:
    """Raises NotConstant, or the Fault that a run would meet.

    `parameters` has values by name, and may have those of arguments and lists by `given`.
    """
    match value:
        case Literal():
            return value.value
        case Read() | Aggregate() if value in parameters:
            return parameters[value]
        case Read(variable=variable) if variable in parameters:
            return parameters[variable]
        case Read(variable=variable, index=Expr() as index):
            items = _array(variable, value.row, parameters)
            return items[_position(index, variable.keys, parameters)]
        case Read(variable=Variable(is_array=False)):
            return parameter_value(value.variable, parameters)
        case Aggregate(array=Variable() as array):
            items = _array(array, value.row, parameters)
            return getattr(items, value.name.replace("len", "__len__"))()
        case Operation(name="if", operands=[condition, first, second]):
            return evaluate(first if evaluate(condition, parameters) else second, parameters)
        case Operation(name="and" | "or"):
            combine = all if value.name == "and" else any
            return combine(evaluate(operand, parameters) for operand in value.operands)
        case Operation():
            return apply(value.name, [evaluate(operand, parameters) for operand in value.operands])
        case Comparison():
            sides = [_number_or_state(operand, parameters) for operand in value.operands]
            return all(FUNCTIONS[sign](*sides[i : i + 2]) for i, sign in enumerate(value.signs))
    raise NotConstant


def given(values: Mapping[Any, Any], parameters: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """With values for some variables, or for some nodes that stand for each item of a list."""
    return ChainMap(dict(values), parameters)  # type: ignore[arg-type]


def _number_or_state(value: Expr, parameters: Mapping[Any, Any]) -> Any:
    return value.name if isinstance(value, Label) else evaluate(value, parameters)


def _position(index: Expr, keys: Keys, parameters: Mapping[Any, Any]) -> int:
    if not keys:
        return int(evaluate(index, parameters))
    if not (isinstance(index, Label) and index.name in keys):
        raise NotConstant
    return keys.index(index.name)


def _array(variable: Variable, row: Expr | None, parameters: Mapping[Any, Any]) -> Any:
    values = parameter_value(variable, parameters)
    if not variable.has_rows:
        return Array(variable.name, values)
    rows = Rows(variable.name, values, variable.row_keys)
    return rows[_position(row, variable.row_keys, parameters)] if row else rows


def parameter_value(variable: Variable, parameters: Mapping[Any, Any]) -> Any:
    """A number, a list or rows. The entries of a table are in the order of its keys."""

    def entry(name: str, axes: list[Keys]) -> Any:
        if axes and axes[0]:
            return [entry(f"{name}.{key}", axes[1:]) for key in axes[0]]
        if variable.role is not Role.PARAMETER or name not in parameters:
            raise NotConstant
        return parameters[name]

    if variable.formula is not None:
        return _worked_out(variable.name, variable.formula, parameters)
    return entry(variable.name, variable.axes)


def _worked_out(name: str, formula: Formula, parameters: Mapping[Any, Any]) -> Any:
    if isinstance(formula, list):
        return [_worked_out(name, part, parameters) for part in formula]
    nodes = list_operands(formula)
    operands = [
        _array(node.variable, node.row, parameters)
        if isinstance(node, Read)
        else evaluate(node, parameters)
        for node in nodes
    ]

    def item(*values: Any) -> Any:
        return evaluate(formula, given(dict(zip(nodes, values, strict=True)), parameters))

    return each(name, item, *operands)


def list_operands(value: Expr) -> list[Expr]:
    """The lists that it goes through, and the totals that need not be found again for each item."""
    lists = whole_lists(value)
    totals = [node for node in value.walk() if isinstance(node, Aggregate) and not node.row]
    return list(dict.fromkeys([*lists, *totals])) if lists else []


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
    return flattened({parameter.name: parameter.default for parameter in model.parameters.values()})


def listed_values(listed: Listed | Expr, parameters: Mapping[str, Any]) -> list[Any]:
    if isinstance(listed, Variable):
        return list(parameter_value(listed, parameters))
    if isinstance(listed, list):
        return [evaluate(item, parameters) for item in listed]
    return list(_worked_out("this expression", listed, parameters))
