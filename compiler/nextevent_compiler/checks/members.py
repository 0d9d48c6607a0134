"""What follows a dot: the fields of records, and the members of statistics."""

import ast
from dataclasses import replace

from nextevent_compiler.checks.lookup import Lookup
from nextevent_compiler.checks.scope import Scope, fixed
from nextevent_compiler.ir.builder import member
from nextevent_compiler.ir.constants import is_fixed
from nextevent_compiler.ir.nodes import (
    Distribution,
    EntityType,
    Expr,
    Invalid,
    Literal,
    Peek,
    Queue,
    Read,
    Statistic,
    Variable,
)
from nextevent_compiler.spec.hints import did_you_mean

# How many arguments each takes.
MEMBERS = {
    **dict.fromkeys(("count", "sum", "mean", "sd", "min", "max", "median"), 0),
    **dict.fromkeys(("quantile", "share_below", "share_at_most", "share_at"), 1),
    **{"share_at_least": 1, "share_above": 1, "share_between": 2},
}


def resolve_attribute(
    resolver: Lookup, node: ast.Attribute, arguments: list[ast.expr] | None
) -> Expr:
    owner, name, at = (
        node.value,
        resolver.parsed.word(node),
        resolver.parsed.position(node.col_offset),
    )
    network = resolver.builder.network
    if network and (found := network.member(resolver, node, arguments)):
        return found
    if found := _field_of_entity(resolver, node):
        if arguments is not None and not isinstance(found, Invalid):
            resolver.refuse(
                node, f"'{name}' is a field, and cannot be called", "remove the brackets"
            )
        return found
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
        return statistic_member(resolver, node, symbol, arguments or [])
    word, meaning = (resolver.parsed.word(base), resolver.known(base, "a statistic or a record"))
    fix = (
        f"write len({word}), or {word}.first.FIELD"
        if isinstance(meaning, Queue)
        else "only statistics and records have members"
    )
    if isinstance(meaning, Variable) and any(meaning.axes):
        fix = f"write {word}[{name}]"
    resolver.refuse(node, f"'{word}' has no member '{name}'", fix)


def entity_behind(value: Expr) -> EntityType | None:
    """The type of the entity that a value refers to, if it does."""
    if isinstance(value, Peek):
        return value.member.entity
    return value.variable.entity if isinstance(value, Read) else None


def _field_of_entity(resolver: Lookup, node: ast.Attribute) -> Expr | None:
    owner, name = node.value, resolver.parsed.word(node)
    if isinstance(owner, ast.Attribute):
        if isinstance(resolver.indexed(owner.value, False), Queue):
            return None  # the first or the last record
        value = resolve_attribute(resolver, owner, None)
    elif isinstance(known := resolver.meaning(owner), Variable | Read):
        at = resolver.parsed.at(owner)
        value = Read(at, known) if isinstance(known, Variable) else known
    elif isinstance(known, Peek):
        value = known
    else:
        return None
    if (entity := entity_behind(value)) is None:
        if isinstance(value, Read) and isinstance(owner, ast.Attribute):
            resolver.refuse(node, f"'{resolver.parsed.word(owner)}' has no member '{name}'")
        return value if isinstance(value, Invalid) else None
    fields = {field.name: field for field in (*entity.fields, *entity.later)}
    if name not in fields:
        fix = did_you_mean(name, list(fields))
        resolver.refuse(node, f"entity type '{entity.name}' has no field '{name}'", fix)
    return Read(resolver.parsed.position(node.col_offset), fields[name], owner=value)


def fixed_arguments(resolver: Lookup, name: str, given: list[ast.expr]) -> list[Expr]:
    scope = Scope(resolver.builder, fixed(f"the argument of {name}"))
    if resolver.inside:
        passed = resolver.scope.visible.items()
        scope.visible = {k: v for k, v in passed if isinstance(v, Expr) and is_fixed(v)}
    return list(map(type(resolver)(resolver.parsed, scope, resolver.inside).value, given))


def statistic_member(
    resolver: Lookup,
    node: ast.Attribute,
    statistic: Statistic,
    given: list[ast.expr],
    index: Expr | None = None,
) -> Expr:
    """`index` is for a part that the spec names without writing one."""
    name, at = resolver.parsed.word(node), resolver.parsed.position(node.col_offset)
    if name not in MEMBERS:
        fix = did_you_mean(name, MEMBERS)
        resolver.refuse(node, f"a statistic has no member '{name}'", fix)
    if len(given) != MEMBERS[name]:
        resolver.refuse(
            node,
            f"'{name}' takes {MEMBERS[name]} argument{'s' if MEMBERS[name] != 1 else ''}, "
            f"not {len(given)}",
            f"write .{name}{('', '(x)', '(low, high)')[MEMBERS[name]]}",
        )
    resolver.allow_symbol(node.value, statistic)
    resolver.allow(
        node.value,
        statistic.is_tally or resolver.scope.context.clock,
        "a time average, which changes between events",
    )
    if isinstance(node.value, ast.Subscript):
        index = resolver.index(node.value, statistic)
    if index is None and statistic.split and not statistic.split.keeps_whole:
        message = f"'{statistic.name}' keeps only its parts"
        resolver.refuse(node.value, message, f"write {statistic.name}[i].{name}")
    arguments = fixed_arguments(resolver, name, given)
    if name == "median":
        name, arguments = "quantile", [Literal(at, 0.5)]
    if name == "quantile" and isinstance(p := arguments[0], Literal) and not 0 <= p.value <= 1:
        resolver.refuse(
            given[0], "a quantile is asked for by a share from 0 to 1", "write 0.95 for 95%"
        )
    return replace(member(statistic, name, *arguments, index=index), at=at)
