"""A measure that is a function of the means of the measures above it."""

from collections.abc import Mapping

from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.scope import Builder, Context, Need, Scope
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Comparison,
    Expr,
    Measure,
    Operation,
    Read,
    Role,
    Type,
    Variable,
)
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.traversal import words

OF_MEANS = Context(
    "a function of means",
    state=False,
    clock=False,
    draws=False,
    fix="report that as a measure above this one, and use the measure's name",
)
_STEPS = ("floor", "ceil", "round", "//", "%", "argmin", "argmax", "and", "or", "not")


def function_of_means(key: Scalar, text: Scalar, report: Table, builder: Builder) -> Measure:
    """A mean is a float even where the measure is a condition, so the text is resolved twice."""
    above = {m.name: m.variable for m in builder.model.report if m.each is None}
    means = {name: builder.variable(text.at, name, Role.ARGUMENT, Type.FLOAT) for name in above}
    known = {*above, *builder.symbols}
    if others := [word for word in words(text.text) if word in report and word not in known]:
        message = f"'{others[0]}' is not a single measure above '{key.text}'"
        builder.diagnostics.error(text.at, message, "move it up, or report one of its items")
        builder.broken.update(others)
    value, formula = _over(above, text, builder), _over(means, text, builder)
    if is_fixed(formula):
        fix = "name measures above it, as in 'lost / calls', or leave out 'of_means'"
        builder.diagnostics.error(text.at, f"'{key.text}' reads no measure", fix)
    elif step := _step(formula):
        builder.diagnostics.error(
            step.at,
            "this moves in steps as the means change, so it can have no interval",
            "report the value before it is rounded or compared",
        )
    variable = builder.variable(key.at, key.text, Role.MEASURE)
    variable.sources.append(value)
    return Measure(key.text, variable, value, of_means=formula)


def _over(variables: Mapping[str, Variable], text: Scalar, builder: Builder) -> Expr:
    scope = Scope(builder, OF_MEANS, {name: Read(text.at, v) for name, v in variables.items()})
    return resolve(text, scope, Need.NUMBER)


def _step(node: Expr) -> Expr | None:
    """The condition of an `if` may stand, since it mostly guards a division."""
    if is_fixed(node):
        return None
    name = node.name if isinstance(node, Operation) else ""
    if isinstance(node, Comparison) or name in _STEPS:
        return node
    parts = node.children()[1:] if name == "if" else node.children()
    return next(filter(None, map(_step, parts)), None)


def refuse_reading_means(measure: Measure, builder: Builder) -> None:
    """For an ordinary measure, which is worked out before any mean is known."""
    read = set(direct_reads([measure.value]))
    for other in builder.model.report:
        if other.of_means and other.variable in read:
            builder.diagnostics.error(
                measure.value.at,
                f"'{other.name}' is a function of means, so it has no value in one replication",
                f"write {measure.name}: {{of_means: ...}}",
            )
