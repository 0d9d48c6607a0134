"""Decides which draws and procedures are written where they are used, with no function."""

from collections import Counter

from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.effects import callees
from nextevent_compiler.ir.nodes import (
    Call,
    Distribution,
    Draw,
    Expr,
    Listed,
    Model,
    Role,
    Routine,
    walk_actions,
)


def is_fixed_list(listed: Listed | Expr) -> bool:
    if isinstance(listed, Expr):
        return is_fixed(listed)
    return all(map(is_fixed, listed)) if isinstance(listed, list) else listed.role is Role.PARAMETER


def is_choice(distribution: Distribution) -> bool:
    """Whether it has values and weights, and neither changes during a run."""
    return "weights" in distribution.lists and all(map(is_fixed_list, distribution.lists.values()))


def has_fixed_table(distribution: Distribution) -> bool:
    tables = [
        distribution.lists[name]
        for name in ("weights", "rates", "durations")
        if name in distribution.lists
    ]
    return all(map(is_fixed_list, tables)) and all(map(is_fixed, distribution.arguments.values()))


def _is_short(distribution: Distribution) -> bool:
    if distribution.per_entity:
        return False
    if is_choice(distribution):
        return not distribution.draws
    if distribution.family == "poisson_process":
        return has_fixed_table(distribution) and not distribution.draws
    plain = distribution.form.sampler.islower() and not distribution.draws
    inverted = not distribution.limits or distribution.form.truncated_sampler
    # Inlining draws inside draws could double the text at every level.
    nested = any(
        isinstance(node, Draw) for value in distribution.expressions() for node in value.walk()
    )
    return bool(
        plain
        and inverted
        and not nested
        and sum(1 for v in distribution.expressions() for _ in v.walk()) < 16
    )


def _may_be_repeated(argument: Expr) -> bool:
    nodes = list(argument.walk())
    return len(nodes) <= 3 and not any(isinstance(node, Draw) for node in nodes)


def inline_distributions(model: Model) -> set[Distribution]:
    inline = set(filter(_is_short, model.distributions))
    if any(distribution.parameters for distribution in inline):
        actions = (action for routine in model.routines() for action in walk_actions(routine.body))
        values = [value for action in actions for value in action.expressions()]
        for value in (*values, *model.declared_expressions()):
            inline -= {
                node.distribution
                for node in value.walk()
                if isinstance(node, Draw) and not all(map(_may_be_repeated, node.arguments))
            }
    return inline


def inline_procedures(model: Model) -> set[Routine]:
    """Those of the compiler's own that are called once, from no deeper than one branch."""
    calls = Counter(callee for routine in model.routines() for callee in callees(routine))
    found: set[Routine] = set()
    for routine in model.routines():
        nested = (inner for action in routine.body for block in action.blocks() for inner in block)
        found |= {call.procedure for call in (*routine.body, *nested) if isinstance(call, Call)}
    return {
        routine
        for routine in found & set(model.procedures)
        if calls[routine] == 1 and routine in model.lowered
    }
