"""The measures that divide by a count or a sum, and so weigh every replication alike."""

from nextevent_compiler.checks.scaling import TOTAL_MEMBERS
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import (
    Clock,
    Comparison,
    Draw,
    Expr,
    Invalid,
    Measure,
    Member,
    Model,
    Operation,
    Read,
    Role,
    Variable,
)
from nextevent_compiler.ir.spelling import spell
from nextevent_compiler.pipeline import Compiled, compile_tree
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.interpreter import deep_recursion


def reported_divisors(model: Model) -> dict[str, list[str]]:
    """For each ratio, the measures that add up to its divisor, or none if it is not reported."""
    names = {spell(m.value): m.name for m in _plain(model) if _is_total(m.value)}

    def reporting(term: Expr) -> str:
        if isinstance(term, Read) and term.variable.role is Role.MEASURE:
            return term.variable.name
        return names.get(spell(term), "")

    found = {m.name: [*map(reporting, _terms(divisor))] for m, divisor in _ratios(model)}
    return {name: terms if all(terms) else [] for name, terms in found.items()}


def dividing_model(spec: Compiled) -> Definition:
    """The same runs, with a measure more for each ratio, named "divisor of" it."""
    fresh = compile_tree(spec.tree, Diagnostics(spec.source))
    with deep_recursion():
        for measure, divisor in _ratios(fresh.model):
            name = f"divisor of {measure.name}"
            variable = Variable(divisor.at, name, Role.MEASURE, divisor.type)
            fresh.model.report.append(Measure(name, variable, divisor))
    return fresh.definition()


def _plain(model: Model) -> list[Measure]:
    return [m for m in model.report if not (m.each or m.part or m.of_means)]


def _ratios(model: Model) -> list[tuple[Measure, Expr]]:
    found = ((measure, _divisor(measure.value)) for measure in _plain(model))
    return [(measure, divisor) for measure, divisor in found if divisor and _is_total(divisor)]


def _divisor(value: Expr) -> Expr | None:
    """Also of 100 * (1 - a / b), of a / max(b, 1), and of a / b if b > 0 else 0."""
    if not isinstance(value, Operation):
        return None
    operands = value.operands[1:] if value.name == "if" else value.operands
    moving = [operand for operand in operands if not is_fixed(operand)]
    if value.name == "/" and len(moving) == 2:
        return _unguarded(moving[1])
    is_scaled = value.name == "/" and is_fixed(operands[1])
    if len(moving) == 1 and (is_scaled or value.name in ("+", "-", "*", "neg", "if")):
        return _divisor(moving[0])
    return None


def _unguarded(divisor: Expr) -> Expr:
    if isinstance(divisor, Operation) and divisor.name == "max":
        moving = [operand for operand in divisor.operands if not is_fixed(operand)]
        return moving[0] if len(moving) == 1 else divisor
    return divisor


def _terms(value: Expr) -> list[Expr]:
    if isinstance(value, Operation) and value.name == "+":
        return [term for operand in value.operands for term in _terms(operand)]
    return [value]


def _is_total(value: Expr) -> bool:
    """Or it may be one, as state and other measures may. The length of a run is left out."""
    return not any(
        isinstance(node, Clock | Comparison | Draw | Invalid)
        or (isinstance(node, Member) and node.name not in TOTAL_MEMBERS)
        for node in value.walk()
    )
