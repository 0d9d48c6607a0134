"""Calls of functions, and draws from distributions."""

from __future__ import annotations

import ast
from math import inf
from typing import TYPE_CHECKING

from nextevent_compiler.checks.members import resolve_attribute
from nextevent_compiler.checks.scope import Need, noun
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Distribution,
    Draw,
    Expr,
    Operation,
    Queue,
    Statistic,
    Variable,
)
from nextevent_compiler.spec.hints import did_you_mean

if TYPE_CHECKING:
    from nextevent_compiler.checks.expressions import Resolver

MOST_OPERANDS = 500
AGGREGATES = ("len", "sum", "min", "max", "argmin", "argmax")
# The least and the most operands.
FUNCTIONS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(("len", "abs", "floor", "ceil", "sqrt", "exp", "log", "sin", "cos"), (1, 1)),
    **dict.fromkeys(("sum", "min", "max", "argmin", "argmax"), (2, inf)),
    "round": (1, 2),
}


def resolve_call(resolver: Resolver, node: ast.Call) -> Expr:
    function, given, at = node.func, node.args, resolver.parsed.at(node)
    if isinstance(function, ast.Attribute) and not node.keywords:
        return resolve_attribute(resolver, function, given)
    if not isinstance(function, ast.Name) or node.keywords:
        resolver.refuse(
            node, "only a function or a distribution can be called", "write * to multiply"
        )
    name, symbol = (resolver.parsed.word(function), resolver.meaning(function, local=False))
    if isinstance(symbol, Distribution) and not (given and name in FUNCTIONS):
        if given:
            resolver.refuse(
                given[0],
                f"a draw takes no arguments: write {name}()",
                "its arguments are set under distributions, and may use state",
            )
        resolver.allow(node, resolver.scope.context.draws, f"a draw from '{name}'")
        return Draw(at, symbol)
    if name not in FUNCTIONS:
        drawn = [distribution.name for distribution in resolver.builder.model.distributions]
        fix = did_you_mean(name, [*drawn, *FUNCTIONS])
        if name in FAMILIES or name == "random":
            fix = "declare it under distributions, with a name of its own, and draw by that name"
        if symbol is not None:
            resolver.refuse(
                node,
                f"'{name}' is {noun(symbol)}, and cannot be called",
                "remove the brackets, or write * to multiply",
            )
        resolver.refuse(node, f"unknown function or distribution '{name}'", fix)
    if name in AGGREGATES and len(given) == 1:
        if not isinstance(given[0], ast.List) or name == "len":
            return _aggregate(resolver, name, given[0])
        given = given[0].elts
    least, most = FUNCTIONS[name]
    if not least <= len(given) <= most:
        wanted = "an array, or two or more values" if most == inf else "one value"
        resolver.refuse(node, f"{name} takes {wanted}{' and a number of digits' * (most == 2)}")
    if len(given) > MOST_OPERANDS:
        message = f"this call passes the limit of {MOST_OPERANDS} values"
        resolver.refuse(node, message, "keep them in an array")
    operands = [resolver.value(argument) for argument in given]
    if name == "round" and len(operands) == 2:
        resolver.builder.need(operands[1], Need.INTEGER, "the number of digits")
    if name == "sum":
        for operand in operands[1:]:
            operands[0] = Operation(at, "+", [operands[0], operand])
        return operands[0]
    return Operation(at, name, operands)


def _aggregate(resolver: Resolver, name: str, node: ast.expr) -> Expr:
    array = resolver.meaning(node, local=False)
    if isinstance(array, Variable | Queue) and array.is_array:
        resolver.allow_symbol(node, array)
        return Aggregate(resolver.parsed.at(node), name, array)
    if name == "len" and isinstance(resolver.indexed(node, local=False), Queue):
        return resolver.line(node)
    if isinstance(node, ast.Name):
        resolver.known(node, "an array")
    wanted = "a queue or an array" if name == "len" else "an array, or two or more values"
    fix = (
        f"write {array.name}.{'count' if name == 'len' else name}"
        if isinstance(array, Statistic)
        else ""
    )
    resolver.refuse(node, f"{name} takes {wanted}", fix)
