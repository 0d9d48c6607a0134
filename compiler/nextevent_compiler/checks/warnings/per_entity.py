"""A distribution that goes by entity only in part."""

from nextevent_compiler.checks.per_entity import NOT_BY_ENTITY
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.nodes import Draw, Model


def warn_of_parts_by_order(model: Model, diagnostics: Diagnostics) -> None:
    for whole in (drawn for drawn in model.distributions if drawn.per_entity):
        nodes = (node for value in whole.expressions() for node in value.walk())
        for draw in (node for node in nodes if isinstance(node, Draw)):
            part = draw.distribution
            if not (part.per_entity or part.family in NOT_BY_ENTITY):
                diagnostics.warning(
                    draw.at,
                    f"'{whole.name}' goes by entity, but it draws from '{part.name}', which goes "
                    "by the order of the draws",
                    f"give '{part.name}' a 'per_entity' too",
                )
