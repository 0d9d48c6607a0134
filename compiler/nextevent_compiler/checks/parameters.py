"""Parameters and scenarios."""

from collections.abc import Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from math import inf
from typing import Any

from nextevent_compiler.checks.columns import column_numbers
from nextevent_compiler.checks.expressions import resolve, resolve_lists
from nextevent_compiler.checks.named_types import named_states
from nextevent_compiler.checks.scope import FORMULA, Builder, Context, Need, Scope
from nextevent_compiler.ir.constants import NotConstant, evaluate
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.graphs import reach, reached
from nextevent_compiler.ir.nodes import (
    Formula,
    Invalid,
    Keys,
    Label,
    Role,
    Type,
    Variable,
    formula_parts,
)
from nextevent_compiler.spec.files import names_a_file
from nextevent_compiler.spec.hints import closest, did_you_mean
from nextevent_compiler.spec.nodes import Node, Scalar, Table
from nextevent_compiler.spec.traversal import scalars, words
from nextevent_runtime.errors import Fault, UsageError
from nextevent_runtime.program.parameters import Parameter, numbers_in, plain

CONSTANT = Context(
    "a limit, or a scenario's value,", parameters=False, state=False, clock=False, draws=False
)
PYTHON_TYPES = {Type.BOOL: bool, Type.INT: int, Type.FLOAT: float}
OPTIONS = ("default", "min", "max", "type", "description")
MOST_STEPS = 500  # formulas that must be worked out to find one value
NOT_A_NUMBER = "a parameter is a number, true or false, or a list or a table of them"


class _Misshapen(Exception):
    """The error has been reported."""


def _options(node: Any) -> Table:
    has_options = isinstance(node, Table) and ("default" in node or names_a_file(node))
    return node if has_options else Table(node.at)


def _default(node: Any) -> Any:
    return _options(node).values.get("default", node)


def _is_table(node: Node) -> bool:
    return isinstance(node, Table) and not names_a_file(node)


def declare_parameter(key: Scalar, node: Any, builder: Builder) -> Variable:
    variable = builder.variable(key.at, key.text, Role.PARAMETER)
    builder.declare(key, variable)
    return variable


def define_parameters(declared: list[tuple[Variable, Any]], builder: Builder) -> None:
    """Those that are made from others come last, each after what it uses."""
    written = {variable.name: (variable, node) for variable, node in declared}
    functions = {
        name: words(function.written.text("value")) for name, function in builder.functions.items()
    }
    uses: dict[str, list[str]] = {}
    for variable, node in declared:
        texts = [] if names_a_file(_default(node)) else _expressions(_default(node))
        used = reached([word for text in texts for word in words(text)], functions)
        uses[variable.name] = sorted(used & written.keys())
        _declare_keys(variable, node, builder)
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = f"parameter '{cycle[0]}' depends on itself: {' -> '.join(cycle)}"
        raise builder.diagnostics.fatal(
            written[cycle[0]][0].at, message, "give one a number"
        ) from None
    steps: dict[object, int] = {}
    for name in [*(name for name in written if not uses[name]), *filter(uses.get, order)]:
        variable, node = written[name]
        try:
            if name in builder.broken:
                continue
            if uses[name]:
                _derive(variable, node, steps, builder)
            else:
                _define(variable, node, builder)
        except _Misshapen:
            builder.broken.add(name)


def _expressions(node: Node) -> list[str]:
    """A long list of numbers should not pay for parsing."""
    if isinstance(node, Table):  # `scalars` would pass over a state that is named message
        return [text for entry in node.values.values() for text in _expressions(entry)]
    return [scalar.text for scalar in scalars(node) if isinstance(scalar.value, str)]


def _declare_keys(variable: Variable, node: Any, builder: Builder) -> None:
    """The keys of a table are named states, whether or not a one_of lists them."""
    if not _is_table(table := _default(node)):
        return
    if table is node and _lacks_default(table):
        fix = "add it; a table with such keys, or with limits, also goes under 'default'"
        builder.diagnostics.error(variable.at, f"'{variable.name}' needs the key 'default'", fix)
        builder.broken.add(variable.name)
        return
    for part in filter(_is_table, (table, *table.values.values())):
        named_states(list(part.keys.values()), builder)


def _lacks_default(table: Table) -> bool:
    """A word like 'default' is taken for a slip only if it stands alone: 'fault' may be a state."""
    if len(table.keys) == 1 and (key := next(iter(table.keys))) not in OPTIONS:
        return key == "initial" or bool(closest(key, ["default"]))
    return any(key in OPTIONS for key in table.keys)


def _shaped(node: Node, leaf: Any, builder: Builder) -> tuple[Any, list[Keys]]:
    """Lists for lists and tables, and its axes. `leaf` gives both for anything else."""
    if isinstance(node, Scalar) or names_a_file(node):
        return leaf(node)  # type: ignore[no-any-return]
    keys = tuple(node.keys) if isinstance(node, Table) else ()
    parts = list(node.values.values()) if isinstance(node, Table) else node.items
    found = [_shaped(part, leaf, builder) for part in parts]
    inner = found[0][1] if found else []
    values = []
    for part, (value, axes) in zip(parts, found, strict=True):
        if isinstance(part, Table) and inner and sorted(inner[0]) == sorted(axes[0]):
            value, axes = [value[axes[0].index(key)] for key in inner[0]], inner
        if axes != inner:
            message = f"this is {_shape(axes)}, and the first beside it is {_shape(inner)}"
            builder.diagnostics.error(part.at, message, "give them all one shape")
            raise _Misshapen
        values.append(value)
    if len(inner) > 1 or (any(inner) and not keys):
        message = f"a {'table' if keys else 'list'} cannot hold {_shape(inner)}"
        builder.diagnostics.error(parts[0].at, message)
        raise _Misshapen
    return values, [keys, *inner]


def _shape(axes: list[Keys]) -> str:
    if axes and axes[0]:
        return "a table of " + ", ".join(axes[0])
    return ("one value", "a list", "a list of rows")[len(axes)]


def _constant(node: Node, context: Context, builder: Builder) -> tuple[Any, list[Keys]]:
    """As a Parameter holds it, with its axes."""

    def leaf(part: Scalar | Table) -> tuple[Any, list[Keys]]:
        if isinstance(part, Table):
            return plain(column_numbers(part, builder)) or [None], [()]
        return _number(part, context, builder), []

    def held(value: Any, axes: list[Keys]) -> Any:
        if not axes:
            return value
        items = (held(item, axes[1:]) for item in value)
        return dict(zip(axes[0], items, strict=True)) if axes[0] else tuple(items)

    value, axes = _shaped(node, leaf, builder)
    if None in numbers_in(value):
        raise _Misshapen
    return held(value, axes), axes


def _number(node: Scalar, context: Context, builder: Builder) -> Any:
    """None follows an error."""
    if isinstance(node.value, int | float) and abs(node.value) < 2**53:
        return node.value
    value = resolve(node, Scope(builder, context))
    try:
        return evaluate(value, {})
    except Fault as fault:
        builder.diagnostics.error(node.at, str(fault))
    except NotConstant:
        if any(isinstance(part, Label) for part in value.walk()):
            builder.diagnostics.error(node.at, NOT_A_NUMBER)
    return None


def _define(variable: Variable, node: Any, builder: Builder) -> None:
    options = _options(node)
    low, high = (
        _number(options[k], CONSTANT, builder) if k in options else None for k in ("min", "max")
    )
    default, variable.axes = _constant(_default(node), FORMULA, builder)
    if not (numbers := list(numbers_in(default))):
        builder.diagnostics.error(node.at, f"'{variable.name}' must have at least one value")
        raise _Misshapen
    is_bool = all(isinstance(number, bool) for number in numbers)
    variable.type, variable.declared = (Type.BOOL if is_bool else Type.FLOAT, True)
    if "type" in options:
        variable.type = Type(options.text("type"))
    elif not is_bool and all(float(number).is_integer() for number in numbers):
        builder.flexible.add(variable)
    limits = -inf if low is None else float(low), inf if high is None else float(high)
    if limits[0] > limits[1]:
        message = f"the min of '{variable.name}' is above its max"
        builder.diagnostics.error(options["min"].at, message, "swap them")
        limits = -inf, inf
    builder.model.parameters[variable] = Parameter(
        variable.name, default, *limits, options.text("description")
    )


def _derive(variable: Variable, node: Any, steps: dict[object, int], builder: Builder) -> None:
    """It cannot be set, so it can never disagree with what it is made from."""
    options, error = _options(node), builder.diagnostics.error

    def leaf(part: Scalar) -> tuple[Formula, list[Keys]]:
        value, axes = resolve_lists(part, Scope(builder, FORMULA))
        if isinstance(value, Label):
            error(part.at, NOT_A_NUMBER)
        if isinstance(value, Label) or any(isinstance(each, Invalid) for each in value.walk()):
            raise _Misshapen
        return value, axes

    for key in (options.keys[key] for key in ("min", "max") if key in options):
        message = f"'{variable.name}' is worked out from other parameters, and cannot be set"
        error(key.at, message, "give the limits to those")
    formula, variable.axes = _shaped(_default(node), leaf, builder)
    parts = formula_parts(formula)
    steps[variable] = 1 + sum(steps.get(used, 0) for used in direct_reads(parts))
    if steps[variable] > MOST_STEPS:
        error(variable.at, f"too many formulas lead to '{variable.name}'", "use state instead")
        raise _Misshapen
    variable.formula, variable.sources = formula, parts
    for part in parts:
        builder.need(part, Need.NUMBER, "a parameter")
    if "type" in options:
        variable.type, variable.declared = Type(options.text("type")), True
    builder.model.derived.append(variable)


def _typed(variable: Variable, value: Any) -> Any:
    """Zeros of its type, in the shape of the value."""
    if isinstance(value, dict):
        return {key: _typed(variable, entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return tuple(_typed(variable, item) for item in value)
    return PYTHON_TYPES[variable.type or Type.FLOAT]()


def _entries(name: str, node: Any) -> Iterator[tuple[str, Any]]:
    if _is_table(node):
        for key, entry in node.pairs():
            yield from _entries(f"{name}.{key.text}", entry)
    else:
        yield name, node


def settle_parameters(root: Table, builder: Builder) -> None:
    """Once their types are known, hold each default and each scenario's values to them."""
    model, error = builder.model, builder.diagnostics.error
    settable: dict[str, Parameter] = {}

    def accepted(name: str, value: Any, node: Any) -> Any:
        if isinstance(value, dict):
            return {k: accepted(f"{name}.{k}", entry, node[k]) for k, entry in value.items()}
        try:
            return settable[name].accept(plain(value))
        except UsageError as refusal:
            error(node.at, refusal.args[0])
            return settable[name].default

    for variable, parameter in model.parameters.items():
        typed = parameter._replace(default=_typed(variable, parameter.default))
        settable |= {entry.name: entry for entry in typed.entries()}
        node = _default(root["parameters"][variable.name])
        default = accepted(variable.name, parameter.default, node)
        model.parameters[variable] = typed._replace(default=default)
    for scenario, _ in root.section("scenarios"):
        values = model.scenarios[scenario.text] = {}
        for key, given in root["scenarios"].section(scenario.text):
            if key.text.partition(".")[0] in builder.broken:
                continue
            for name, node in (
                [(key.text, given)] if key.text in settable else _entries(key.text, given)
            ):
                if name not in settable:
                    error(
                        (key if node is given else node).at,
                        *_unknown(name, list(settable), builder),
                    )
                    continue
                with suppress(_Misshapen):
                    value = _constant(node, CONSTANT, builder)[0]
                    if isinstance(value, dict):
                        error(node.at, f"parameter {name} is not a table")
                    else:
                        values[name] = accepted(name, value, node)


def _unknown(name: str, known: list[str], builder: Builder) -> tuple[str, str]:
    """A message and a fix, for what a scenario cannot set."""
    symbol = builder.symbols.get(name.partition(".")[0])
    if isinstance(symbol, Variable) and symbol.formula is not None:
        inputs = ", ".join(inputs_of(symbol))
        return f"'{symbol.name}' is worked out from {inputs}", "set that instead"
    if entries := [other for other in known if other.startswith(f"{name}.")]:
        return f"'{name}' is a table", f"set its entries, as in {entries[0]}: ..."
    return f"there is no parameter '{name}'", did_you_mean(name, known)


def inputs_of(derived: Variable) -> list[str]:
    """The parameters that can be set, of those that it is made from."""

    def read(variable: Any) -> list[Any]:
        return list(direct_reads(formula_parts(variable.formula)))

    return [each.name for each in reach([derived], read) if each.formula is None]
