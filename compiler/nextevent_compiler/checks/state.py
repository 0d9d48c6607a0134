"""State variables: their shapes, and their initial values."""

from typing import Any

from nextevent_compiler.checks.expressions import resolve, resolve_fixed
from nextevent_compiler.checks.named_types import TYPES, listed_states
from nextevent_compiler.checks.scope import Builder, Context, Need, Scope
from nextevent_compiler.ir.nodes import Aggregate, Literal, Read, Role, State, Type, Variable
from nextevent_compiler.spec.nodes import Items, Scalar, Table


def _options(key_at: Any, node: Any) -> Table:
    if isinstance(node, Table):
        return node
    key = "type" if isinstance(node, Scalar) and node.text == "handle" else "initial"
    return Table(key_at, {key: node})


def declare_state(key: Scalar, node: Any, builder: Builder) -> State:
    options = _options(key.at, node)
    kind = Type.LABEL if "one_of" in options else TYPES.get(options.text("type"))
    variable = builder.variable(key.at, key.text, Role.STATE, kind, listed_states(options, builder))
    builder.declare(key, variable)
    builder.model.state.append(State(variable))
    return builder.model.state[-1]


def _named(initial: Any, builder: Builder) -> Any:
    return builder.symbols.get(initial.text) if isinstance(initial, Scalar) else None


def shape_state(state: State, node: Any, builder: Builder) -> None:
    """Once the parameters have their shapes, which a copy takes."""
    options = _options(state.variable.at, node)
    initial, size = options.get("initial"), options.get("size")
    if isinstance(copied := _named(initial, builder), Variable) and copied.is_array:
        state.variable.axes = copied.axes
    elif isinstance(initial, Items):
        state.variable.axes = [(), ()] if isinstance(initial.items[0], Items) else [()]
    elif size is not None:
        state.variable.axes = [(), ()] if isinstance(size, Items) else [()]


def define_state(state: State, node: Any, builder: Builder) -> None:
    variable, error = state.variable, builder.diagnostics.error
    options, scope = _options(variable.at, node), Scope(builder, Context("an initial value"))
    initial, copied = options.get("initial"), _named(options.get("initial"), builder)
    is_copy = isinstance(copied, Variable) and copied.is_array and copied.role is Role.PARAMETER
    sizes = [resolve_fixed(size, scope, "a size", Need.INTEGER) for size in options.listed("size")]
    state.size, state.columns = [*sizes, None, None][:2]
    if (
        sizes
        and (is_copy or isinstance(initial, Items))
        and (state.columns or variable.axes != [()])
    ):
        message = f"'{variable.name}' takes its shape from its initial value"
        error(options.keys["size"].at, message, "remove 'size', or give one value for all")
    if isinstance(initial, Items):
        _define_items(state, initial, scope)
    elif is_copy:
        state.initial = copied
        state.size = state.size or builder.need(Aggregate(initial.at, "len", copied), Need.ANY, "")
        first = Literal(initial.at, 0) if copied.axes == [()] else None
        variable.sources.append(Read(initial.at, copied, first))
    elif (
        initial is not None
        and initial.text in TYPES
        and copied is None
        and initial.text not in builder.labels
    ):
        message = f"'{variable.name}' needs an initial value, not a type"
        error(initial.at, message, "write 0, 0.0 or false")
    elif initial is not None:
        state.initial = resolve(initial, scope)
        variable.sources.append(state.initial)
    elif "type" not in options:
        fix = "add 'initial: " + (variable.labels[0] if variable.labels else "0") + "'"
        error(variable.at, f"'{variable.name}' needs an initial value", fix)
    if "type" in options and "one_of" in options:
        error(options.keys["type"].at, "named states have no other type", "remove 'type'")


def _define_items(state: State, initial: Items, scope: Scope) -> None:
    variable, builder, error = state.variable, scope.builder, scope.builder.diagnostics.error
    items: list[Any] = initial.items
    if odd := [item for item in items if isinstance(item, Items) != variable.has_rows]:
        error(odd[0].at, "either every item is a row, or none is", "put each row in [...]")
        items = []
    elif variable.has_rows:
        state.row_lengths = [len(row.items) for row in items]
        if not (items := [item for row in items for item in row.items]):
            error(initial.at, f"'{variable.name}' must have at least one value")
    state.initial = [resolve(item, scope) for item in items]
    variable.sources += state.initial
    count = len(initial.items)
    state.size = state.size or builder.need(Literal(initial.at, count), Need.ANY, "")
    if isinstance(state.size, Literal) and state.size.value != count and not variable.has_rows:
        error(
            initial.at,
            f"{count} values are given for a size of {state.size.value}",
            "give a value for each item, or one for all without [...]",
        )
