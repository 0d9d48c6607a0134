"""Calls of functions, and draws from distributions."""

import ast
from math import inf

from nextevent_compiler.checks.functions import call_function, declared_states
from nextevent_compiler.checks.lookup import Lookup, subscripted
from nextevent_compiler.checks.members import resolve_attribute
from nextevent_compiler.checks.scope import Need, Scope, noun
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.builder import choice, equal
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Distribution,
    Draw,
    Expr,
    Invalid,
    Label,
    Literal,
    Operation,
    Pending,
    Queue,
    Read,
    Role,
    Statistic,
    Variable,
)
from nextevent_compiler.spec.hints import did_you_mean

MOST_OPERANDS = 500
AGGREGATES = ("len", "sum", "min", "max", "argmin", "argmax")
# The least and the most operands.
FUNCTIONS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(("len", "abs", "floor", "ceil", "sqrt", "exp", "log", "sin", "cos"), (1, 1)),
    **dict.fromkeys(("sum", "min", "max", "argmin", "argmax"), (2, inf)),
    "round": (1, 2),
}


def resolve_call(resolver: Lookup, node: ast.Call) -> Expr:
    function, given, at = node.func, node.args, resolver.parsed.at(node)
    if isinstance(function, ast.Attribute) and not node.keywords:
        return resolve_attribute(resolver, function, given)
    if not isinstance(function, ast.Name) or node.keywords:
        resolver.refuse(
            node, "only a function or a distribution can be called", "write * to multiply"
        )
    name, symbol = (resolver.parsed.word(function), resolver.meaning(function, local=False))
    if own := resolver.builder.functions.get(name):
        return call_function(resolver, node, own, given)
    is_function = given and name in (*FUNCTIONS, "rank", "pending")
    if isinstance(symbol, Distribution) and (_own_parameters(symbol) or not is_function):
        return _draw(resolver, node, symbol)
    if name in ("rank", "pending") and len(given) == 1:
        return (_rank if name == "rank" else _pending)(resolver, given[0])
    if name not in FUNCTIONS:
        drawn = [distribution.name for distribution in resolver.builder.model.distributions]
        fix = did_you_mean(name, [*drawn, *resolver.builder.functions, *FUNCTIONS])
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
        resolver.refuse(
            node, f"{name} takes {wanted}{' and a number of digits' if most == 2 else ''}"
        )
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


def _own_parameters(distribution: Distribution) -> list[Variable]:
    """Those under its `args`. A network adds what the distribution reads of the entity."""
    return [given for given in distribution.parameters if given.role is Role.ARGUMENT]


def new_draw(at: Position, distribution: Distribution, scope: Scope, given: list[Expr]) -> Draw:
    own = _own_parameters(distribution)
    if len(given) != len(own):
        name, listed = distribution.name, ", ".join(parameter.name for parameter in own)
        scope.builder.diagnostics.error(at, f"a draw from '{name}' is written {name}({listed})")
        given = [Invalid(at) for _ in own]
    for parameter, value in zip(own, given, strict=True):
        scope.builder.give(parameter, value)
    draw = Draw(at, distribution, given)
    if network := scope.builder.network:
        network.pass_entity(draw, scope)
    return draw


def _draw(resolver: Lookup, node: ast.Call, distribution: Distribution) -> Draw:
    if node.args and not _own_parameters(distribution):
        resolver.refuse(
            node.args[0],
            f"a draw takes no arguments: write {distribution.name}()",
            "its arguments are set under distributions, and may use state",
        )
    resolver.allow(node, resolver.scope.context.draws, f"a draw from '{distribution.name}'")
    given = list(map(resolver.value, node.args))
    return new_draw(resolver.parsed.at(node), distribution, resolver.scope, given)


def _rank(resolver: Lookup, node: ast.expr) -> Expr:
    value = resolver.value(node)
    if (states := declared_states(resolver, node)) and not (
        isinstance(value, Read) and value.variable.labels == states
    ):
        position: Expr = Literal(value.at, len(states) - 1)
        for place, state in reversed(list(enumerate(states[:-1]))):
            position = choice(equal(Label(value.at, state), value), place, position)
        return position
    if not (isinstance(value, Invalid) or (isinstance(value, Read) and value.variable.labels)):
        resolver.refuse(node, "rank takes a variable or a field that lists its named states")
    return Operation(value.at, "rank", [value])


def _pending(resolver: Lookup, node: ast.expr) -> Expr:
    name, context = resolver.parsed.word(node), resolver.scope.context
    events = {event.name: event for event in resolver.builder.model.events}
    if name not in events:
        resolver.refuse(node, f"there is no event '{name}'", did_you_mean(name, list(events)))
    resolver.allow(node, context.state and context.clock, "the event list")
    return Pending(resolver.parsed.at(node), events[name])


def _aggregate(resolver: Lookup, name: str, node: ast.expr) -> Expr:
    array, at = resolver.meaning(node, local=False), resolver.parsed.at(node)
    if isinstance(array, Queue) and array.is_array:
        resolver.allow_symbol(node, array)
        return Aggregate(at, name, array)
    bare, subscripts = subscripted(node)
    owner = resolver.meaning(bare, local=False)
    if isinstance(owner, Variable) and len(subscripts) < len(owner.axes):
        whole, text = resolver.array(node), resolver.parsed.text_of(node)
        if name.startswith("arg") and whole.open_axes != [()]:
            fix = "compare its entries" if any(whole.open_axes) else f"write {name}({text}[i])"
            resolver.refuse(
                node, f"{name} gives a position in a list, and '{text}' is not one", fix
            )
        return Aggregate(at, name, owner, whole.row)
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
    if isinstance(node, ast.BinOp):
        fix = "to use arithmetic on whole lists here, give it a name under parameters"
    resolver.refuse(node, f"{name} takes {wanted}", fix)
