"""A distribution whose random numbers go by the entity that draws, not by the order of draws."""

from nextevent_compiler.checks.expressions import resolve
from nextevent_compiler.checks.extension import DRAW_KEY
from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.nodes import Distribution, Expr, Invalid, Read, Role
from nextevent_compiler.spec.nodes import TRUTHS, Scalar

NOT_BY_ENTITY = {
    "constant": "draws no random numbers",
    "sequence": "draws no random numbers",
    "poisson_process": "gives the gaps between entities",
}
_EVENT_FORM = (
    "pass the entity under 'args', and name the whole number that tells it from the others, as "
    "in 'per_entity: who.number'"
)


def define_per_entity(distribution: Distribution, given: Scalar, scope: Scope) -> None:
    builder, error = scope.builder, scope.builder.diagnostics.error
    key: Expr | None
    if TRUTHS.get(given.text) is False:
        return
    if reason := NOT_BY_ENTITY.get(distribution.family):
        message = f"'{distribution.name}' {reason}, so it cannot go by entity"
        error(given.at, message, "remove 'per_entity'")
        return
    if given.text not in TRUTHS:
        key = resolve(given, scope, Need.INTEGER, "'per_entity'")
    elif builder.network and (
        key := builder.network.entity_of(distribution).get(DRAW_KEY, given.at)
    ):
        builder.need(key, Need.ANY, "")
    else:
        error(given.at, "only the entities of a network are numbered already", _EVENT_FORM)
        return
    owner = key.owner if isinstance(key, Read) else None
    if isinstance(key, Read) and isinstance(owner, Read) and owner.variable.role is not Role.STATE:
        distribution.per_entity = key
    elif not isinstance(key, Invalid):
        error(given.at, "'per_entity' must be true, or a field of an entity", _EVENT_FORM)
