"""What follows a dot: the fields of records, and the members of statistics."""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING

from nextevent_compiler.checks.scope import Scope, fixed
from nextevent_compiler.ir.nodes import (
    Distribution,
    Expr,
    Invalid,
    Literal,
    Member,
    Peek,
    Queue,
    Read,
    Statistic,
)
from nextevent_compiler.spec.hints import did_you_mean

if TYPE_CHECKING:
    from nextevent_compiler.checks.expressions import Resolver

# How many arguments each takes.
MEMBERS = {
    **dict.fromkeys(("count", "sum", "mean", "sd", "min", "max", "median"), 0),
    **dict.fromkeys(("quantile", "share_below", "share_at_most", "share_at"), 1),
    **{"share_at_least": 1, "share_above": 1, "share_between": 2},
}


def resolve_attribute(
    resolver: Resolver, node: ast.Attribute, arguments: list[ast.expr] | None
) -> Expr:
    owner, name, at = (
        node.value,
        resolver.parsed.word(node),
        resolver.parsed.position(node.col_offset),
    )
    record = resolver.meaning(owner)
    if isinstance(record, Invalid):
        return record
    if isinstance(record, dict) and arguments is None:
        if name not in record:
            resolver.refuse(
                node,
                f"'{resolver.parsed.word(owner)}' has no field '{name}'",
                did_you_mean(name, list(record)),
            )
        return Read(at, record[name])
    if isinstance(owner, ast.Attribute) and isinstance(resolver.indexed(owner.value, False), Queue):
        line, end = resolver.line(owner.value), resolver.parsed.word(owner)
        fields = {part.name: part for part in line.queue.fields}
        if end not in ("first", "last"):
            resolver.refuse(owner, f"a queue has no member '{end}'", "write .first or .last")
        if name not in fields or arguments is not None:
            resolver.refuse(
                node,
                f"queue '{line.queue.name}' has no field '{name}'",
                did_you_mean(name, list(fields)),
            )
        return Peek(at, line, end, fields[name])
    base = owner.value if isinstance(owner, ast.Subscript) else owner
    symbol = resolver.meaning(base, local=False)
    if isinstance(symbol, Distribution):
        symbol.draws = symbol.draws or Statistic(symbol.at, f"{symbol.name}_draws", True)
        symbol = symbol.draws
    if isinstance(symbol, Statistic):
        return _member(resolver, node, symbol, arguments or [])
    word, meaning = (resolver.parsed.word(base), resolver.known(base, "a statistic or a record"))
    fix = (
        f"write len({word}), or {word}.first.FIELD"
        if isinstance(meaning, Queue)
        else "only statistics and records have members"
    )
    resolver.refuse(node, f"'{word}' has no member '{name}'", fix)


def _member(
    resolver: Resolver, node: ast.Attribute, statistic: Statistic, given: list[ast.expr]
) -> Expr:
    name, at = resolver.parsed.word(node), resolver.parsed.position(node.col_offset)
    if name not in MEMBERS:
        fix = did_you_mean(name, MEMBERS)
        resolver.refuse(node, f"a statistic has no member '{name}'", fix)
    if len(given) != MEMBERS[name]:
        resolver.refuse(
            node,
            f"'{name}' takes {MEMBERS[name]} argument{'s' * (MEMBERS[name] != 1)}, "
            f"not {len(given)}",
            f"write .{name}{('', '(x)', '(low, high)')[MEMBERS[name]]}",
        )
    resolver.allow_symbol(node.value, statistic)
    resolver.allow(
        node.value,
        statistic.is_tally or resolver.scope.context.clock,
        "a time average, which changes between events",
    )
    index = resolver.index(node.value, statistic) if isinstance(node.value, ast.Subscript) else None
    settled = type(resolver)(
        resolver.parsed, Scope(resolver.builder, fixed(f"the argument of {name}"))
    )
    arguments = [settled.value(argument) for argument in given]
    if name == "median":
        name, arguments = "quantile", [Literal(at, 0.5)]
    if name == "quantile" and isinstance(p := arguments[0], Literal) and not 0 <= p.value <= 1:
        resolver.refuse(
            given[0], "a quantile is asked for by a share from 0 to 1", "write 0.95 for 95%"
        )
    plain = ("count", "sum", "mean") if statistic.is_tally else ("sum", "mean")
    statistic.detailed |= name not in plain
    statistic.quantiles |= name == "quantile"
    statistic.spread |= name == "sd"
    statistic.edges += arguments if name.startswith("share") else []
    return Member(at, statistic, index, name, arguments)
