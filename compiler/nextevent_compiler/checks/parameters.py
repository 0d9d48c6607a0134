"""Parameters and scenarios."""

from math import inf
from typing import Any

from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.scope import Builder, Context, Scope
from nextevent_compiler.ir.constants import NotConstant, evaluate
from nextevent_compiler.ir.nodes import Label, Role, Type, Variable
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Items, Scalar, Table
from nextevent_runtime.errors import Fault, UsageError
from nextevent_runtime.program.parameters import Parameter, plain

CONSTANT = Context("a parameter's value", parameters=False, state=False, clock=False, draws=False)
PYTHON_TYPES = {Type.BOOL: bool, Type.INT: int, Type.FLOAT: float}


def _default(node: Any) -> Any:
    return node["default"] if isinstance(node, Table) else node


def declare_parameter(key: Scalar, node: Any, builder: Builder) -> Variable:
    variable = builder.variable(key.at, key.text, Role.PARAMETER)
    variable.is_array = isinstance(_default(node), Items)
    builder.declare(key, variable)
    return variable


def _constant(node: Scalar | Items, builder: Builder) -> Any:
    """A number, a truth or a tuple of them. None follows an error."""
    if isinstance(node, Items):
        values = tuple(_constant(item, builder) for item in node.items)  # type: ignore[arg-type]
        return None if None in values else values
    if isinstance(node.value, int | float) and abs(node.value) < 2**53:
        return node.value  # a long list should not pay for parsing
    value = resolve(node, Scope(builder, CONSTANT))
    try:
        return evaluate(value, {})
    except Fault as fault:
        builder.diagnostics.error(node.at, str(fault))
    except NotConstant:
        if any(isinstance(part, Label) for part in value.walk()):
            builder.diagnostics.error(
                node.at, "a parameter is a number, true or false, or a list of them"
            )
    return None


def define_parameter(variable: Variable, node: Any, builder: Builder) -> None:
    options = node if isinstance(node, Table) else Table(node.at)
    default = _constant(_default(node), builder)
    low, high = (
        _constant(options[key], builder) if key in options else None for key in ("min", "max")
    )
    if default is None:
        builder.broken.add(variable.name)
        return
    kinds = {type(item) for item in (default if variable.is_array else [default])}
    variable.type, variable.declared = (Type.BOOL if kinds == {bool} else Type.FLOAT, True)
    if "type" in options:
        variable.type = Type(options.text("type"))
    elif variable.type is Type.FLOAT and _is_whole(default):
        builder.flexible.add(variable)
    limits = -inf if low is None else float(low), inf if high is None else float(high)
    if limits[0] > limits[1]:
        message = f"the min of '{variable.name}' is above its max"
        builder.diagnostics.error(options["min"].at, message, "swap them")
        limits = -inf, inf
    builder.model.parameters[variable] = Parameter(
        variable.name, default, *limits, options.text("description")
    )


def _is_whole(value: Any) -> bool:
    return all(
        float(item).is_integer() for item in (value if isinstance(value, tuple) else [value])
    )


def settle_parameters(root: Table, builder: Builder) -> None:
    """Once their types are known, hold each default and each scenario's values to them."""
    model, error = builder.model, builder.diagnostics.error

    def accepted(parameter: Parameter, value: Any, node: Any) -> Any:
        try:
            return parameter.accept(plain(value))
        except UsageError as refusal:
            error(node.at, refusal.args[0])
            return parameter.default

    for variable, parameter in model.parameters.items():
        zero = PYTHON_TYPES[variable.type or Type.FLOAT]()
        typed = parameter._replace(default=(zero,) if variable.is_array else zero)
        default = accepted(typed, parameter.default, _default(root["parameters"][variable.name]))
        model.parameters[variable] = typed._replace(default=default)
    parameters = {parameter.name: parameter for parameter in model.parameters.values()}
    for name, changes in root.section("scenarios"):
        values = model.scenarios[name.text] = {}
        for key, node in changes.pairs() if isinstance(changes, Table) else []:
            if key.text in builder.broken:
                continue
            if key.text not in parameters:
                error(
                    key.at,
                    f"there is no parameter '{key.text}'",
                    did_you_mean(key.text, list(parameters)),
                )
            elif (value := _constant(node, builder)) is not None:
                values[key.text] = accepted(parameters[key.text], value, node)
