"""Pieces of Python that know their precedence, and how to break themselves over lines.

The breaks are those that `ruff format` would keep. Where that cannot be foreseen, the statement
is marked `# fmt: skip`, so that no formatter is needed to compile.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from math import inf
from typing import Any

from nextevent_compiler.diagnostics import width

WIDTH = 88
INDENT = "    "


class Precedence(IntEnum):
    CHOICE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, ATOM = range(9)


@dataclass(frozen=True)
class Code:
    text: str
    precedence: Precedence = Precedence.ATOM
    head: str = ""  # of brackets: what comes up to and including the opening one
    items: Sequence["Code"] = ()  # inside the brackets, or else the operands of a chain
    kind: str = "atom"  # or call, collection, parentheses, chain

    def __str__(self) -> str:
        return self.text


def _brackets(kind: str, head: str, items: Sequence[Code], comma: str = "") -> Code:
    closing = {"(": ")", "[": "]", "{": "}"}[head[-1]]
    return Code(
        f"{head}{', '.join(map(str, items))}{comma}{closing}", Precedence.ATOM, head, items, kind
    )


def call(function: Code | str, *arguments: Code | str, **keywords: Code | None) -> Code:
    items = [Code(item) if isinstance(item, str) else item for item in arguments]
    items += [prefixed(f"{name}=", value) for name, value in keywords.items() if value is not None]
    return _brackets("call", f"{function}(", items) if items else Code(f"{function}()")


def collection(opening: str, items: Sequence[Code]) -> Code:
    return _brackets(
        "collection", opening, items, "," if opening == "(" and len(items) == 1 else ""
    )


def literal(value: Any) -> Code:
    """Of numbers and text, and of tuples, lists and dicts of them."""
    match value:
        case Code():
            return value
        case str():
            return text(value)
        case tuple() | list():
            return collection("(" if isinstance(value, tuple) else "[", list(map(literal, value)))
        case dict():
            entries = [prefixed(f"{text(key)}: ", literal(held)) for key, held in value.items()]
            return collection("{", entries)
    return number(value)


def prefixed(prefix: str, code: Code, precedence: Precedence | None = None) -> Code:
    precedence = code.precedence if precedence is None else precedence
    if code.kind == "chain":
        return Code(
            prefix + code.text,
            precedence,
            "",
            [prefixed(prefix, code.items[0]), *code.items[1:]],
            "chain",
        )
    return replace(code, text=prefix + code.text, head=prefix + code.head, precedence=precedence)


def at_least(code: Code, precedence: int) -> Code:
    return code if code.precedence >= precedence else _brackets("parentheses", "(", [code])


def chain(precedence: Precedence, signs: Sequence[str], operands: Sequence[Code]) -> Code:
    """Operators of one precedence, which group from the left."""
    first = operands[0]
    continues = first.precedence == precedence and precedence in (
        Precedence.SUM,
        Precedence.PRODUCT,
    )
    parts = list(first.items) if continues else [at_least(first, precedence + 1)]
    for sign, operand in zip(signs, operands[1:], strict=True):
        # Python needs no brackets for `and` inside `or`, but a reader does.
        least = Precedence.NOT if precedence is Precedence.OR else precedence + 1
        parts.append(prefixed(f"{sign} ", at_least(operand, least)))
    if precedence is Precedence.OR:
        parts[0] = at_least(first, Precedence.NOT)
    return Code(" ".join(map(str, parts)), precedence, "", parts, "chain")


def number(value: bool | int | float) -> Code:
    spelled = "inf" if value == inf else repr(value).replace("e+", "e")
    return Code(spelled, Precedence.SIGN if spelled[0] == "-" else Precedence.ATOM)


def text(value: str) -> Code:
    quote = "'" if value.count('"') > value.count("'") else '"'
    return Code(quote + escaped(value).replace(quote, "\\" + quote) + quote)


def escaped(value: str) -> str:
    return "".join(c if c.isprintable() and c != "\\" else ascii(c)[1:-1] for c in value)


def _fits(line: str) -> bool:
    return width(line) <= WIDTH


def item(code: Code, before: str = "") -> str:
    """One of those that have a line each between brackets at the module's level."""
    return "\n".join(_broken(prefixed(before, code), INDENT, ",")[0])


def statement(depth: int, before: str, code: Code, after: str = "") -> list[str]:
    indent = INDENT * depth
    if _fits(line := f"{indent}{before}{code}{after}"):
        return [line]
    if code.kind == "chain":
        lines, certain = _broken(
            prefixed(before, _brackets("parentheses", "(", [code])), indent, after, True
        )
        # With one operator, the formatter may break the brackets of an operand instead.
        operators = len(code.items) - 1 if code.precedence is not Precedence.CHOICE else 2
        certain &= operators > 1 or not any(set("([") & set(item.text) for item in code.items)
    else:
        lines, certain = _broken(prefixed(before, code), indent, after, True)
        certain &= code.kind in ("call", "collection") and code.precedence is Precedence.ATOM
    certain &= not set("([,") & set(before)
    return lines if certain else [*lines[:-1], lines[-1] + "  # fmt: skip"]


def _broken(code: Code, indent: str, after: str, forced: bool = False) -> tuple[list[str], bool]:
    """The lines, and whether the formatter is certain to agree."""
    line = f"{indent}{code}{after}"
    if (_fits(line) and not forced) or not code.items:
        is_text = code.text.endswith(('"', "'"))
        is_breakable = set("([") & set(code.text) or code.text.startswith("lambda ")
        return [line], _fits(line) or is_text or not is_breakable
    if code.kind == "chain":
        lines = [f"{indent}{item}" for item in code.items]
        lines[-1] += after
        return lines, all(map(_fits, lines)) and "=" not in code.items[0].text.partition(" ")[0]
    inner, closing = indent + INDENT, f"{indent}{code.text[-1]}{after}"
    # Brackets in the head make a chain of calls, which the formatter breaks in its own way.
    plain_head = not set("()") & set(code.head[:-1]) and (
        "[" not in code.head[:-1] or code.head.lstrip().split("= ")[-1].startswith("rt.")
    )
    certain = _fits(indent + code.head) and plain_head
    hugged = inner + ", ".join(map(str, code.items))
    if code.kind != "collection" and _fits(hugged):
        return [indent + code.head, hugged, closing], certain
    lines = [indent + code.head]
    for item in code.items:
        item_lines, item_certain = _broken(item, inner, "" if code.kind == "parentheses" else ",")
        lines, certain = lines + item_lines, certain and item_certain
    return [*lines, closing], certain
