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
    Pending,
    Read,
    Symbol,
)
from nextevent_runtime.program.parameters import spelled

_IF, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(10)
_BINDING = {
    **{"if": _IF, "or": _OR, "and": _AND, "not": _NOT, "neg": _SIGN, "**": _POWER},
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
}
_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class Speller:
    """Spells for a reader. A subclass can give other names, and exact numbers."""

    ATOM = _ATOM  # the binding of a name

    def name(self, symbol: Symbol) -> str:
        return symbol.name

    def number(self, value: bool | int | float) -> str:
        return spelled(value)

    def spell(self, value: Expr, binding: int = _IF) -> str:
        """In brackets, if it binds less tightly than its place demands."""
        text, own = self._spelled(value)
        return text if own >= binding else f"({text})"

    def item(self, name: str, index: Expr | None) -> str:
        return name if index is None else f"{name}[{self.spell(index)}]"

    def call(self, name: str, arguments: list[Expr]) -> str:
        return f"{name}({', '.join(map(self.spell, arguments))})"

    def line(self, line: Length) -> str:
        return self.item(line.queue.name, line.index)

    def _spelled(self, value: Expr) -> tuple[str, int]:
        match value:
            case Literal():
                return self.number(value.value), _SIGN if value.value < 0 else _ATOM
            case Label() | Clock():
                return value.name, _ATOM
            case Read(owner=Expr() as owner):
                return f"{self.spell(owner)}.{value.variable.name}", _ATOM
            case Read():
                return self.item(
                    self.item(self.name(value.variable), value.row), value.index
                ), _ATOM
            case Aggregate():
                return f"{value.name}({self.item(value.array.name, value.row)})", _ATOM
            case Draw():
                return self.call(value.distribution.name, value.arguments), _ATOM
            case Pending():
                return f"pending({value.event.name})", _ATOM
            case Length():
                return f"len({self.line(value)})", _ATOM
            case Peek():
                return f"{self.line(value.line)}.{value.end}.{self.name(value.member)}", _ATOM
            case Member():
                member = f"{self.item(self.name(value.statistic), value.index)}.{value.name}"
                return self.call(member, value.arguments) if value.arguments else member, _ATOM
            case Comparison():
                first, *others = (self.spell(side, _SUM) for side in value.operands)
                pairs = zip(value.signs, others, strict=True)
                return first + "".join(f" {sign} {side}" for sign, side in pairs), _COMPARISON
        assert isinstance(value, Operation)
        return self._operation(value), _BINDING.get(value.name, _ATOM)

    def _operation(self, value: Operation) -> str:
        name, operands, spell = value.name, value.operands, self.spell
        if (binding := _BINDING.get(name)) is None:
            return self.call(name, operands)
        if name == "if":
            condition, first, second = operands
            return f"{spell(first, _OR)} if {spell(condition, _OR)} else {spell(second)}"
        if name in ("not", "neg"):
            return ("not " if name == "not" else "-") + spell(operands[0], binding)
        first_binding = _ATOM if name == "**" else binding
        others = (spell(operand, binding + 1) for operand in operands[1:])
        return f" {name} ".join([spell(operands[0], first_binding), *others])


spell = Speller().spell
spell_item = Speller().item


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
