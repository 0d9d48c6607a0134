"""Named expressions. A call is replaced by the expression, so every analysis sees what it reads."""

import ast
from contextlib import suppress
from dataclasses import replace

from nextevent_compiler.checks.lookup import Inside, Lookup, Refused
from nextevent_compiler.checks.named_types import typed_names
from nextevent_compiler.checks.scope import ACTION, Builder, Function, Scope, noun
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.nodes import (
    NOWHERE,
    Distribution,
    Draw,
    Expr,
    Invalid,
    Literal,
    Operation,
    Role,
    Type,
    Variable,
)
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.syntax import MOST_DEPTH, parse

MOST_CALLS, MOST_NESTED_CALLS, MOST_NODES = 2000, 30, 10_000


def declare_function(key: Scalar, node: Table | Scalar, builder: Builder) -> Function:
    function = Function(key, node if isinstance(node, Table) else Table(key.at, {"value": node}))
    function.arguments = typed_names(function.written, "args", Role.ARGUMENT, builder)
    if other := builder.symbols.get(key.text):
        builder.clash(key.at, key.text, noun(other), other.at)
    elif builder.good_name(key):
        builder.functions[key.text] = function
    return function


def check_names(function: Function, builder: Builder) -> None:
    """Once every name is known. An argument may hide an attribute."""
    key = function.key
    if key.text in builder.labels:
        builder.clash(key.at, key.text, "a named state", builder.labels[key.text])
    elif builder.is_attribute(key.text):
        builder.diagnostics.error(
            key.at, f"'{key.text}' is already an attribute", "rename one of them"
        )
    for argument, _ in function.written.section("args"):
        Scope(builder, ACTION).can_name(argument)


def check_uncalled(resolver: type[Lookup], builder: Builder) -> None:
    """Their mistakes would otherwise wait for the first call."""
    for function in [each for each in builder.functions.values() if not each.is_called]:
        message = f"nothing uses function '{function.key.text}'"
        builder.diagnostics.warning(function.key.at, message, "call it, or remove it")
        with suppress(Refused):
            _as_routine(resolver, function, builder, Inside((function,), function.key.at, []))


def declared_states(resolver: Lookup, node: ast.expr) -> list[str]:
    """Those of the argument that the node names, if it stands in a function."""
    arguments = resolver.inside.functions[-1].arguments if resolver.inside else []
    name = resolver.parsed.text_of(node)
    return next((argument.labels for argument in arguments if argument.name == name), [])


def call_function(
    caller: Lookup, node: ast.expr, function: Function, given: list[ast.expr]
) -> Expr:
    name, at, builder = function.key.text, caller.parsed.at(node), caller.builder
    function.is_called = True
    if name in builder.broken:
        raise Refused
    if len(given) != len(function.arguments):
        listed = ", ".join(argument.name for argument in function.arguments)
        caller.refuse(node, f"a call of '{name}' is written {name}({listed})")
    inside = _entered(caller, node, function)
    values = list(map(caller.value, given))
    _check_size(values, inside, builder)
    if any(isinstance(part, Draw) for value in values for part in value.walk()):
        return _call_routine(caller, at, function, inside, values)
    scope = Scope(builder, caller.scope.context, entity=caller.scope.entity)
    for argument, value in zip(function.arguments, values, strict=True):
        scope.visible[argument.name] = _passed(value, argument, function, builder)
    result = _body(type(caller), function, scope, inside)
    _check_size([result], inside, builder)
    return replace(result, at=at)


def _entered(caller: Lookup, node: ast.expr, function: Function) -> Inside:
    outer = caller.inside or Inside((), caller.parsed.at(node), [])
    inside, name = outer._replace(functions=(*outer.functions, function)), function.key.text
    inside.calls.append(function)
    if function in outer.functions:
        path = " -> ".join(
            each.key.text for each in inside.functions[outer.functions.index(function) :]
        )
        at, problem = function.key.at, f"function '{name}' calls itself: {path}"
    elif len(inside.functions) > MOST_NESTED_CALLS:
        at, problem = inside.at, f"calls nest here deeper than the limit of {MOST_NESTED_CALLS}"
    elif len(inside.calls) > MOST_CALLS:
        at, problem = inside.at, f"this call leads to more than the limit of {MOST_CALLS:,} others"
    else:
        return inside
    caller.builder.diagnostics.error(at, problem, "use a loop in an event")
    caller.builder.broken.update(each.key.text for each in inside.functions)
    raise Refused


def _passed(value: Expr, argument: Variable, function: Function, builder: Builder) -> Expr:
    """Inference holds the value to the argument's type. A whole number becomes a float."""
    receiver = builder.like(argument, argument.name, Role.ARGUMENT)
    receiver.title = f"argument '{argument.name}' of {function.key.text}"
    receiver.sources.append(value)
    if argument.type is not Type.FLOAT or isinstance(value, Invalid):
        return value
    if isinstance(value, Literal):
        return Literal(value.at, float(value.value))
    return Operation(value.at, "*", [value, Literal(NOWHERE, 1.0)])


def _body(resolver: type[Lookup], function: Function, scope: Scope, inside: Inside) -> Expr:
    if (parsed := parse(function.written["value"], scope.builder.diagnostics)) is None:
        raise Refused
    return resolver(parsed, scope, inside).value(parsed.tree)


def _check_size(values: list[Expr], inside: Inside, builder: Builder) -> None:
    """Each call can multiply the size of its arguments."""
    level, nodes = values, 0
    for _ in range(MOST_DEPTH):
        nodes += len(level)
        if nodes > MOST_NODES or not level:
            break
        level = [child for node in level for child in node.children()]
    if level:
        message = f"this call of '{inside.functions[0].key.text}' is too large once written out"
        builder.diagnostics.error(inside.at, message, "name its parts with let")
        builder.broken.update(each.key.text for each in inside.functions)
        raise Refused


def _call_routine(
    caller: Lookup, at: Position, function: Function, inside: Inside, values: list[Expr]
) -> Expr:
    """An argument that draws must draw once, however often the expression reads it."""
    builder = caller.builder
    if function.routine is None:
        function.routine = _as_routine(type(caller), function, builder, inside)
        builder.model.distributions.append(function.routine)
    for argument, value in zip(function.arguments, values, strict=True):
        builder.give(argument, value)
    draw = Draw(at, function.routine, values)
    if builder.network:
        builder.network.pass_entity(draw, caller.scope)
    return draw


def _as_routine(
    resolver: type[Lookup], function: Function, builder: Builder, inside: Inside
) -> Distribution:
    """A constant distribution with arguments is just that: an expression of values drawn first."""
    key = function.key
    result = builder.variable(key.at, key.text, Role.DRAW)
    routine = Distribution(key.at, key.text, result, "constant", FAMILIES["constant"].forms[0])
    routine.parameters = list(function.arguments)
    scope = Scope(builder, ACTION, {argument.name: argument for argument in function.arguments})
    scope.entity = builder.network.entity_of(routine) if builder.network else None
    routine.arguments["value"] = _body(resolver, function, scope, inside)
    result.sources.append(routine.arguments["value"])
    if builder.network:
        builder.network.pass_entity_between_distributions()
    return routine
