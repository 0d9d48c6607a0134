"""Distributions, with what they read of an entity as their arguments."""

from typing import Any

from nextevent_compiler.explain.expansion.names import Names
from nextevent_compiler.ir.nodes import Distribution, Draw, Expr
from nextevent_compiler.spec.nodes import Items, Scalar, Table


def is_inline(drawn: Distribution) -> bool:
    """A component that is written inside its mixture, and named by its place there."""
    return drawn.name.endswith("]")


def distribution(drawn: Distribution, written: Table | None, outer: Names) -> dict[str, Any]:
    names = outer.scope()
    for parameter in drawn.parameters:
        names.declare(parameter)
    return {"args": names.typed(drawn.parameters), **_family(drawn, written, names)}


def _family(drawn: Distribution, written: Table | None, names: Names) -> dict[str, Any]:
    """Data, the options of its file and the flags stay as they are written."""
    if written is None:
        return {drawn.family: {key: names.spell(value) for key, value in drawn.arguments.items()}}
    given: dict[str, Any] = dict(written[drawn.family].values)
    for key in given.keys() & drawn.arguments.keys():
        given[key] = names.spell(drawn.arguments[key])
    for key, listed in drawn.lists.items():
        if isinstance(listed, Expr):
            given[key] = names.spell(listed)
        elif isinstance(listed, list) and isinstance(given[key], Scalar):
            given[key] = list(map(names.spell, listed))
        elif isinstance(listed, list) and isinstance(given[key], Items):
            pairs = zip(listed, given[key].items, strict=True)
            given[key] = [_item(item, node, names) for item, node in pairs]
    if drawn.limits:
        limits = zip(("min", "max"), map(names.spell, drawn.limits), strict=True)
        given["truncate"] = {key: limit for key, limit in limits if key in given["truncate"]}
    field = drawn.per_entity if "per_entity" in written else None
    return {drawn.family: given, "per_entity": field and names.spell(field)}


def _item(item: Expr, written: Any, names: Names) -> Any:
    if isinstance(item, Draw) and is_inline(inner := item.distribution):
        passed = zip(inner.parameters, map(names.spell, item.arguments), strict=True)
        return _family(inner, written, names.scope(passed))
    return names.spell(item)
