"""The syntax of `ended - answered` and `site == north`. Nothing here is ever executed.

Python's parser will not do, since a name may have spaces, hyphens and brackets in it, and a value
needs no quotes.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from nextevent_compiler.data.sheet import quoted
from nextevent_runtime.errors import UsageError

_TOKEN = re.compile(
    r"""`[^`]*`|"[^"]*"|'[^']*'|[=!<>]=|[-+*/()\[\]<>=,]|[^-+*/()\[\]<>=!,\s]+|\S"""
)
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE]\d+)?")
_COMPARISONS = ("==", "=", "!=", "<", "<=", ">", ">=")
_SIGNS = (*_COMPARISONS, "+", "-", "*", "/", "(", ")", "[", "]", ",")
_CONNECTIVES = ("and", "or")
_MOST_TOKENS = 300


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Arithmetic:
    sign: str
    left: "Formula"
    right: "Formula"


Formula = Name | Arithmetic | float


@dataclass(frozen=True)
class Comparison:
    sign: str
    left: Formula
    text: str  # the right side as written, without quotes
    right: Formula | None  # the same, if it can also be read as a formula


@dataclass(frozen=True)
class Logic:
    word: str  # and, or, not
    parts: tuple["Condition", ...]


Condition = Comparison | Logic


def parse_formula(text: str, is_column: Callable[[str], bool]) -> Formula:
    parser = _Parser(text, is_column)
    formula = parser.sum()
    parser.finish()
    return formula


def parse_condition(text: str, is_column: Callable[[str], bool]) -> Condition:
    parser = _Parser(text, is_column)
    condition = parser.either()
    parser.finish()
    return condition


def names_in(formula: Formula | None) -> list[str]:
    if isinstance(formula, Arithmetic):
        return names_in(formula.left) + names_in(formula.right)
    return [formula.text] if isinstance(formula, Name) else []


class _Parser:
    def __init__(self, text: str, is_column: Callable[[str], bool]) -> None:
        self.text, self.is_column = text, is_column
        self.tokens = list(_TOKEN.finditer(text))
        self.position = 0
        if len(self.tokens) > _MOST_TOKENS or text.count("(") > _MOST_TOKENS // 10:
            raise UsageError(f"{quoted(text)} is too long; the limit is {_MOST_TOKENS} words")

    def peek(self, ahead: int = 0) -> str:
        index = self.position + ahead
        return self.tokens[index][0].lower() if index < len(self.tokens) else ""

    def take(self, *choices: str) -> str:
        if (token := self.peek()) not in choices:
            return ""
        self.position += 1
        return token

    def source(self, start: int, end: int) -> str:
        return self.text[self.tokens[start].start() : self.tokens[end - 1].end()]

    def error(self, expected: str) -> UsageError:
        at_end = self.position >= len(self.tokens)
        place = "at its end" if at_end else f"at {quoted(self.tokens[self.position][0])}"
        return UsageError(f"cannot read {quoted(self.text)}: expected {expected} {place}")

    def finish(self) -> None:
        if self.peek():
            raise self.error("nothing more")

    def either(self) -> Condition:
        parts = [self.both()]
        while self.take("or"):
            parts.append(self.both())
        return Logic("or", tuple(parts)) if parts[1:] else parts[0]

    def both(self) -> Condition:
        parts = [self.test()]
        while self.take("and"):
            parts.append(self.test())
        return Logic("and", tuple(parts)) if parts[1:] else parts[0]

    def test(self) -> Condition:
        if self.take("not"):
            return Logic("not", (self.test(),))
        if self.peek() == "(" and self.brackets_hold_a_condition():
            self.position += 1
            inner = self.either()
            if not self.take(")"):
                raise self.error("')'")
            return inner
        left = self.sum()
        if sign := self.take(*_COMPARISONS):
            return self.compared("==" if sign == "=" else sign, left, _CONNECTIVES)
        is_negated = self.take("not")
        if not (self.take("in") and self.take("(", "[")):
            raise self.error("a comparison, such as site == north or kind in (a, b),")
        members = [self.compared("==", left, (",",))]
        while self.take(","):
            members.append(self.compared("==", left, (",",)))
        if not self.take(")", "]"):
            raise self.error("a closing bracket")
        membership = Logic("or", tuple(members))
        return Logic("not", (membership,)) if is_negated else membership

    def brackets_hold_a_condition(self) -> bool:
        depth = ahead = 0
        while token := self.peek(ahead):
            depth += (token == "(") - (token == ")")
            if not depth or token in (*_COMPARISONS, "in"):
                break
            ahead += 1
        return depth > 0

    def compared(self, sign: str, left: Formula, ends: tuple[str, ...]) -> Comparison:
        start, depth = self.position, 0
        while (token := self.peek()) and (depth or token not in (*ends, ")", "]")):
            if token in (*_COMPARISONS, "&", "&&", "|", "||"):
                raise self.error("'and' or 'or' between comparisons, or quotes around the value,")
            depth += (token in "([") - (token in ")]")
            self.position += 1
        if self.position == start:
            raise self.error("a value")
        text = self.source(start, self.position)
        if self.position == start + 1 and text[0] in "'\"" and len(text) > 1:
            return Comparison(sign, left, text[1:-1], None)
        try:
            right = parse_formula(text, self.is_column)
        except UsageError:
            return Comparison(sign, left, text, None)
        return Comparison(
            sign, left, text, right if all(map(self.is_column, names_in(right))) else None
        )

    def sum(self) -> Formula:
        formula = self.product()
        while sign := self.take("+", "-"):
            formula = Arithmetic(sign, formula, self.product())
        return formula

    def product(self) -> Formula:
        formula = self.operand()
        while sign := self.take("*", "/"):
            formula = Arithmetic(sign, formula, self.operand())
        return formula

    def operand(self) -> Formula:
        start = self.position
        if self.take("-"):
            return Arithmetic("*", -1.0, self.operand())
        if self.take("("):
            inner = self.sum()
            if not self.take(")"):
                raise self.error("')'")
            return inner
        if not (token := self.peek()) or token in _SIGNS:
            raise self.error("a column or a number")
        if token[0] in "`'\"" and len(token) > 1:
            self.position += 1
            return Name(self.source(start, start + 1)[1:-1])
        for end in range(len(self.tokens), start, -1):
            text = self.source(start, end).removeprefix("row.")
            is_whole = text.count("(") == text.count(")") and text[-1:] not in ("", "-")
            if is_whole and not _NUMBER.fullmatch(text) and self.is_column(text):
                self.position = end
                return Name(text)
        if _NUMBER.fullmatch(token):
            self.position += 1
            return float(token)
        # No column has this name. Whoever looks it up says so, with a suggestion.
        self.position += 1
        while self.peek() and self.peek() not in (*_SIGNS, *_CONNECTIVES, "in", "not"):
            self.position += 1
        return Name(self.source(start, self.position).removeprefix("row."))
