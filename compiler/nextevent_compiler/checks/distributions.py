"""Distributions: their forms, their arguments and their data."""

from dataclasses import replace
from math import inf
from typing import Any

from nextevent_compiler.checks.calls import new_draw
from nextevent_compiler.checks.columns import column_numbers, fill, set_numbers
from nextevent_compiler.checks.expressions import resolve, resolve_lists
from nextevent_compiler.checks.per_entity import NOT_BY_ENTITY, define_per_entity
from nextevent_compiler.checks.scope import Builder, Context, Need, Scope
from nextevent_compiler.ir.families import FAMILIES, INTEGER_ARGUMENTS, Form
from nextevent_compiler.ir.nodes import (
    Distribution,
    Draw,
    Expr,
    Invalid,
    Keys,
    Label,
    Listed,
    Literal,
    Read,
    Role,
    Type,
    Variable,
)
from nextevent_compiler.spec.files import FILE_OPTIONS, ROW_OPTIONS
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table, to_data
from nextevent_compiler.spec.schema import BESIDE_A_FAMILY, LIST_ARGUMENTS
from nextevent_runtime.program.parameters import plain

MOST_WRITTEN_OUT = 10_000
LONG_LIST = 16  # longer lists of plain numbers are kept as data, not as code


def new_distribution(key: Scalar, builder: Builder) -> Distribution:
    distribution = Distribution(key.at, key.text, builder.variable(key.at, key.text, Role.DRAW))
    builder.model.distributions.append(distribution)
    return distribution


def define_distribution(
    distribution: Distribution, node: Table, builder: Builder, per_entity: Scalar | None = None
) -> None:
    """A component that is written inside a mixture is given the mixture's `per_entity`."""
    ((key, given),) = (pair for pair in node.pairs() if pair[0].text not in BESIDE_A_FAMILY)
    family, result = FAMILIES[key.text], distribution.result
    form = _form(key, given, builder)
    if form is None:
        return
    distribution.family, distribution.form = key.text, form
    distribution.flag = given.flag("repeat") or given.flag("interpolate")
    distribution.is_meant_to_end = "repeat" in given and not distribution.flag
    interpolated = given.flag("interpolate")
    if family.yields != "values" or interpolated:
        result.type, result.declared = (Type.FLOAT if interpolated else Type(family.yields), True)
    scope = Scope(builder, Context(f"distribution '{distribution.name}'"))
    scope.visible = {parameter.name: parameter for parameter in distribution.parameters}
    for argument, _ in node.section("args"):
        scope.can_name(argument)
    if key.text == "empirical":
        scope.context = Context("an empirical distribution", state=False, clock=False, draws=False)
    elif builder.network:
        scope.entity = builder.network.entity_of(distribution)
    per_entity = node.get("per_entity") or per_entity
    if per_entity and ("per_entity" in node or key.text not in NOT_BY_ENTITY):
        define_per_entity(distribution, per_entity, scope)
    for name in form.arguments:
        need = Need.INTEGER if name in INTEGER_ARGUMENTS.get(key.text, ()) else Need.NUMBER
        if name == "file":
            fill(distribution, given, given.text("column"), builder)
        elif name == "value":
            distribution.arguments[name] = resolve(given[name], scope)
            result.sources.append(distribution.arguments[name])
        elif name in LIST_ARGUMENTS:
            _define_list(distribution, name, given[name], scope, per_entity)
        elif name in given and name != "column":
            distribution.arguments[name] = resolve(given[name], scope, need, f"'{name}'")
        elif name in family.defaults:
            distribution.arguments[name] = builder.need(
                Literal(key.at, family.defaults[name]), need, ""
            )
    if interpolated and result.type is not Type.FLOAT:
        builder.diagnostics.error(given.keys["interpolate"].at, "text has no values in between")
    if limits := given.get("truncate"):
        low, high = (
            resolve(limits[name], scope, Need.NUMBER, f"'{name}'")
            if name in limits
            else builder.need(Literal(key.at, bound), Need.NUMBER, "")
            for name, bound in (("min", -inf), ("max", inf))
        )
        distribution.limits = low, high


def _listing(names: list[str]) -> str:
    *others, last = [f"'{name}'" for name in names]
    return f"{', '.join(others)} and {last}" if others else last


def _form(key: Scalar, given: Table, builder: Builder) -> Form | None:
    family = FAMILIES[key.text]
    written = set(given.keys) - {"truncate", *family.defaults}
    written = written - {*FILE_OPTIONS, *ROW_OPTIONS} | {"column"} if "file" in written else written
    for form in family.forms:
        if set(form.arguments) - set(family.defaults) == written:
            return form
    needed = [
        [name for name in form.arguments if name not in family.defaults] for form in family.forms
    ]
    fix = "give " + ", or else ".join(map(_listing, needed))
    if fitting := [names for names in needed if written <= set(names)]:
        missing = (_listing([name for name in names if name not in written]) for names in fitting)
        message = f"{key.text} needs {' or '.join(missing)}"
        fix = f"write {key.text}: {{{', '.join(f'{name}: ...' for name in fitting[0])}}}"
    else:
        together = _listing([name for name in given.keys if name in written])
        message = f"{key.text} cannot take {together} together"
    builder.diagnostics.error(key.at, message, fix)
    return None


def _define_list(
    distribution: Distribution, name: str, node: Node, scope: Scope, per_entity: Scalar | None
) -> None:
    builder, is_result = scope.builder, name in ("values", "components")
    items: list[Expr]
    if isinstance(node, Scalar):
        if (listed := _list_expression(distribution, name, node, scope)) is None:
            return
        distribution.lists[name] = listed
        if isinstance(listed, Variable):
            items = [Read(node.at, listed, Literal(node.at, 0))]
        else:
            items = listed if isinstance(listed, list) else [listed]
    elif isinstance(node, Table):
        if name == "values" and distribution.family != "discrete":
            fill(distribution, node, node.text("column"), builder)
            return
        if len(values := column_numbers(node, builder)) > MOST_WRITTEN_OUT:
            message = f"a column of more than {MOST_WRITTEN_OUT:,} values cannot stand here"
            builder.diagnostics.error(node.at, message, "give it a name under parameters")
            return
        items = distribution.lists[name] = [Literal(node.at, plain(value)) for value in values]
    elif name == "values" and distribution.family != "discrete" and _is_long_and_plain(node):
        set_numbers(distribution, [float(value) for value in to_data(node)])
        return
    else:
        items = [
            _item(distribution, index, item, scope, name, per_entity)
            for index, item in enumerate(node.items)
        ]
        distribution.lists[name] = items
    for item in items:
        if is_result:
            distribution.result.sources.append(item)
        if not is_result or distribution.family == "empirical":
            builder.need(item, Need.NUMBER, f"an item of '{name}'")


def _list_expression(
    distribution: Distribution, name: str, node: Scalar, scope: Scope
) -> Listed | Expr | None:
    """An array, a row, or arithmetic on those. None follows an error, or one duration for all."""
    builder, error = scope.builder, scope.builder.diagnostics.error
    is_name = node.text.isidentifier() and name != "durations"
    symbol = builder.symbols.get(node.text)
    value: Expr
    axes: list[Keys]
    if is_name and not (isinstance(symbol, Variable) and symbol.is_array):
        value, axes = Literal(node.at, 0), []
    else:
        value, axes = resolve_lists(node, scope)
    states = distribution.lists.get("values")
    if any(isinstance(part, Invalid) for part in value.walk()):
        return None
    if not axes and name == "durations":
        distribution.arguments[name] = builder.need(value, Need.NUMBER, "a duration")
    elif axes == [()] and any(isinstance(part, Draw) for part in value.walk()):
        error(node.at, f"'{name}' is a whole list, and cannot draw", "write its items in [...]")
    elif axes == [()]:
        return value.variable if isinstance(value, Read) and not value.children() else value
    elif len(axes) == 1 and isinstance(value, Read) and isinstance(states, list):
        if all(isinstance(state, Label) for state in states):
            return [replace(value, index=state) for state in states]
        error(node.at, f"'{node.text}' is a table, so each of 'values' must be a named state")
    else:
        fix = "write a list in [...], or the name of a list parameter"
        error(node.at, f"'{name}' must be a list, and '{node.text}' is not one", fix)
    return None


def _is_long_and_plain(node: Items) -> bool:
    values = [item.value for item in node.items if isinstance(item, Scalar)]
    return len(values) > LONG_LIST and all(
        type(value) in (int, float) and abs(value) < 2**53 for value in values
    )


def _item(
    distribution: Distribution,
    index: int,
    node: Any,
    scope: Scope,
    name: str,
    per_entity: Scalar | None,
) -> Expr:
    builder = scope.builder
    if isinstance(node, Table):
        if "args" in node:
            message = "a component has the 'args' of its mixture, and none of its own"
            builder.diagnostics.error(node.keys["args"].at, message, "move them there")
        inner = new_distribution(Scalar(node.at, f"{distribution.name}[{index}]"), builder)
        inner.parameters = [p for p in scope.visible.values() if isinstance(p, Variable)]
        given: list[Expr] = [Read(node.at, parameter) for parameter in inner.parameters]
        define_distribution(inner, node, builder, per_entity)
        return new_draw(node.at, inner, scope, given)
    if name == "components" and isinstance(named := builder.symbols.get(node.text), Distribution):
        return new_draw(node.at, named, scope, [])
    return resolve(node, scope)
