"""A checked expression, spelled again as a spec would."""

from nextevent_compiler.ir.nodes import (
    Aggregate,
    Clock,
    Comparison,
    Draw,
    Expr,
    Label,
    Length,
    Literal,
    Member,
    Operation,
    Peek,
    Read,
)
from nextevent_runtime.program.parameters import spelled

_IF, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(10)
_BINDING = {
    **{"if": _IF, "or": _OR, "and": _AND, "not": _NOT, "neg": _SIGN, "**": _POWER},
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
}
_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def spell(value: Expr, binding: int = _IF) -> str:
    """In brackets, if it binds less tightly than its place demands."""
    text, own = _spelled(value)
    return text if own >= binding else f"({text})"


def spell_condition(condition: Expr, holds: bool) -> str:
    """Ready to be joined to others by `and`."""
    if holds:
        return spell(condition, _AND)
    match condition:
        case Operation(name="not", operands=[operand]):
            return spell(operand, _AND)
        case Comparison(signs=[sign]):
            return spell(Comparison(condition.at, [_OPPOSITE[sign]], condition.operands))
    return f"not {spell(condition, _SUM)}"


def spell_item(name: str, index: Expr | None) -> str:
    return name if index is None else f"{name}[{spell(index)}]"


def _call(name: str, arguments: list[Expr]) -> str:
    return f"{name}({', '.join(map(spell, arguments))})"


def _spelled(value: Expr) -> tuple[str, int]:
    match value:
        case Literal():
            return spelled(value.value), _SIGN if value.value < 0 else _ATOM
        case Label() | Clock():
            return value.name, _ATOM
        case Read():
            return spell_item(value.variable.name, value.index), _ATOM
        case Aggregate():
            return f"{value.name}({value.array.name})", _ATOM
        case Draw():
            return f"{value.distribution.name}()", _ATOM
        case Length():
            return f"len({spell_item(value.queue.name, value.index)})", _ATOM
        case Peek():
            line = spell_item(value.line.queue.name, value.line.index)
            return f"{line}.{value.end}.{value.member.name}", _ATOM
        case Member():
            member = f"{spell_item(value.statistic.name, value.index)}.{value.name}"
            return _call(member, value.arguments) if value.arguments else member, _ATOM
        case Comparison():
            first, *others = (spell(side, _SUM) for side in value.operands)
            pairs = zip(value.signs, others, strict=True)
            return first + "".join(f" {sign} {side}" for sign, side in pairs), _COMPARISON
    assert isinstance(value, Operation)
    return _operation(value), _BINDING.get(value.name, _ATOM)


def _operation(value: Operation) -> str:
    name, operands = value.name, value.operands
    if (binding := _BINDING.get(name)) is None:
        return _call(name, operands)
    if name == "if":
        condition, first, second = operands
        return f"{spell(first, _OR)} if {spell(condition, _OR)} else {spell(second)}"
    if name in ("not", "neg"):
        return ("not " if name == "not" else "-") + spell(operands[0], binding)
    first_binding = _ATOM if name == "**" else binding
    others = (spell(operand, binding + 1) for operand in operands[1:])
    return f" {name} ".join([spell(operands[0], first_binding), *others])
