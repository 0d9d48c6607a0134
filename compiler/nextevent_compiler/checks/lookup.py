"""What a name in an expression stands for, and whether it may be used there."""

import ast
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, NoReturn

from nextevent_compiler.checks.scope import ACTION, FORMULA, REPORT, RESERVED, Function, Scope, noun
from nextevent_compiler.diagnostics import Position
from nextevent_compiler.ir.nodes import Expr, Length, Queue, Read, Role, Statistic, Variable
from nextevent_compiler.spec.hints import YAML_TRUTHS, did_you_mean
from nextevent_compiler.spec.syntax import Parsed


class Refused(Exception):
    """The error has been reported; the rest of this operand is not worth checking."""


def subscripted(node: ast.expr) -> tuple[ast.expr, list[ast.Subscript]]:
    """Of a[i][j]: a, and then a[i] and a[i][j]."""
    subscripts: list[ast.Subscript] = []
    while isinstance(node, ast.Subscript):
        subscripts.insert(0, node)
        node = node.value
    return node, subscripts


class Inside(NamedTuple):
    """The calls that have led to a function's expression."""

    functions: tuple[Function, ...]  # the outermost first
    at: Position  # of the outermost call
    calls: list[Function]  # all that the outermost has led to


class Lookup(ABC):
    def __init__(self, parsed: Parsed, scope: Scope, inside: Inside | None = None) -> None:
        self.parsed, self.scope, self.builder = parsed, scope, scope.builder
        self.inside = inside
        self.takes_lists = False  # an array with no index then stands for each of its items

    @abstractmethod
    def value(self, node: ast.expr) -> Expr:
        """Invalid if an error has been reported."""

    @abstractmethod
    def index(self, node: ast.Subscript, array: Variable | Queue | Statistic) -> Expr:
        """What stands between the brackets."""

    @abstractmethod
    def array(self, node: ast.expr) -> Read:
        """An array of values, with as many of its indexes as are written."""

    @abstractmethod
    def line(self, node: ast.expr) -> Length:
        """The queue that the node names."""

    def refuse(self, node: ast.expr, message: str, fix: str = "") -> NoReturn:
        named = node.func if isinstance(node, ast.Call) else node
        while isinstance(named, ast.Attribute | ast.Subscript):
            named = named.value
        if self.parsed.word(named) not in self.builder.broken:
            self.builder.diagnostics.error(self.parsed.at(node), message, fix)
        raise Refused

    def meaning(self, node: ast.expr, local: bool = True) -> Any:
        """What a name stands for, or None if the node is no known name."""
        if not isinstance(node, ast.Name):
            return None
        name = self.parsed.word(node)
        if local and name in self.scope.visible:
            return self.scope.visible[name]
        return self.builder.symbols.get(name)

    def known(self, node: ast.expr, expected: str, local: bool = True) -> Any:
        if (meaning := self.meaning(node, local)) is not None:
            return meaning
        if not isinstance(node, ast.Name):
            self.refuse(node, f"expected {expected} here")
        name, scope = self.parsed.word(node), self.scope
        if any(key[0] == name for key in scope.made):
            fix = "give it one on every path before this"
            self.refuse(node, f"'{name}' may have no value here", fix)
        if name in RESERVED or name in self.builder.functions:
            self.refuse(node, f"'{name}' is not {expected}")
        network, has_member = self.builder.network, self.parsed.has_member(node)
        if network and (hint := network.hint(self, node, has_member)):
            self.refuse(node, *hint)
        if routine := self.builder.routines.get(name):
            fix = "to count how often it runs, add 1 to a state variable in it"
            kind = "an event" if routine.kind == "event" else "a procedure"
            self.refuse(node, f"'{name}' is {kind}, not {expected}", fix)
        self.refuse(node, f"unknown name '{name}'", self._unknown_name_fix(name))

    def _unknown_name_fix(self, name: str) -> str:
        scope, builder = self.scope, self.builder
        if name.lower() in YAML_TRUTHS:
            return f"write {YAML_TRUTHS[name.lower()]}, or declare it in a one_of list"
        for owner, record in scope.visible.items():
            if isinstance(record, dict) and name in record:
                return f"did you mean '{owner}.{name}'?"
        if not scope.context.parameters:
            return "write a number, or true or false"
        advice = "declare it under parameters" + (" or state" if scope.context.state else "")
        if name in ("math", "np", "numpy"):
            advice = "call a function by its bare name, as in sqrt(x)"
        elif name == "e":
            advice = "write exp(1)"
        elif scope.context is FORMULA:
            advice = "a parameter holds numbers, or true or false, and may use other parameters"
        elif scope.context is REPORT:
            advice += "; a measure can use only the measures above it"
        elif scope.context is ACTION:
            advice += ", or give it a value with let" + (
                ", or list it in a one_of" if builder.labels else ""
            )
        names = {**scope.visible, **builder.symbols, **builder.labels, **builder.functions}
        return did_you_mean(name, [*names, "now", "elapsed", "inf"], advice)

    def allow(self, node: ast.expr, allowed: bool, what: str) -> None:
        context = self.scope.context
        if not allowed:
            fix = (
                "only numbers and parameters may be used"
                if not context.state
                else "keep the value in a state variable, and set it in an event"
            )
            fix = (
                fix
                if context.parameters
                else "write a plain number, and do the rest where it is used"
            )
            message, fix = f"{context.subject} cannot depend on {what}", context.fix or fix
            if self.inside is None:
                self.refuse(node, message, fix)
            name, line = self.inside.functions[-1].key.text, self.parsed.at(node).line
            message += f", as function '{name}' does on line {line}"
            self.builder.diagnostics.error(self.inside.at, message, fix)
            raise Refused

    def allow_symbol(self, node: ast.expr, symbol: Variable | Queue | Statistic) -> None:
        context, role = self.scope.context, getattr(symbol, "role", Role.STATE)
        allowed = context.parameters if role is Role.PARAMETER else context.state
        self.allow(node, allowed, f"'{symbol.name}', which is {noun(symbol)}")

    def indexed(self, node: ast.expr, local: bool = True) -> Any:
        """The meaning of `name` or `name[i]`."""
        return self.meaning(node.value if isinstance(node, ast.Subscript) else node, local)
