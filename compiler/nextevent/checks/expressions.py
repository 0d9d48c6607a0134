"""Resolves the names in an expression, and refuses whatever the language does not have."""

import ast
from math import inf
from typing import Any, NoReturn

from nextevent.checks.scope import REPORT, Need, Scope, fixed, noun
from nextevent.model import (
    Aggregate,
    Clock,
    Comparison,
    Distribution,
    Draw,
    Expr,
    Invalid,
    Label,
    Length,
    Literal,
    Member,
    Operation,
    Peek,
    Queue,
    Read,
    Role,
    Statistic,
    Type,
    Variable,
)
from nextevent.spec.nodes import TRUTHS, Scalar
from nextevent.spec.syntax import Parsed, parse
from nextevent.spec.validation import YAML_TRUTHS
from nextevent_runtime.console import suggestion
from nextevent_runtime.families import FAMILIES
from nextevent_runtime.functions import LARGEST_INTEGER

OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
}
SIGNS = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
AGGREGATES = ("len", "sum", "min", "max", "argmin", "argmax")
# The least and the most operands.
FUNCTIONS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(
        ("len", "abs", "floor", "ceil", "sqrt", "exp", "log", "sin", "cos"), (1, 1)
    ),
    **dict.fromkeys(("sum", "min", "max", "argmin", "argmax"), (2, inf)),
    "round": (1, 2),
}
# How many arguments each takes.
MEMBERS = {
    **dict.fromkeys(("count", "sum", "mean", "sd", "min", "max", "median"), 0),
    **dict.fromkeys(("quantile", "share_below", "share_at_most", "share_at"), 1),
    **{"share_at_least": 1, "share_above": 1, "share_between": 2},
}


class Refused(Exception):
    """The error has been reported; the rest of this operand is not worth checking."""


def resolve(
    scalar: Scalar, scope: Scope, need: Need | None = None, subject: str = ""
) -> Expr:
    """Without a need, the caller records the value as a source of some variable."""
    resolver = Resolver.of(scalar, scope)
    value = resolver.value(resolver.parsed.tree) if resolver else Invalid(scalar.at)
    return (
        scope.builder.need(value, need, subject or scope.context.subject)
        if need
        else value
    )


def resolve_fixed(
    scalar: Scalar, scope: Scope, subject: str, need: Need = Need.NUMBER
) -> Expr:
    return resolve(scalar, Scope(scope.builder, fixed(subject)), need)


class Resolver:
    def __init__(self, parsed: Parsed, scope: Scope) -> None:
        self.parsed, self.scope, self.builder = parsed, scope, scope.builder

    @classmethod
    def of(cls, scalar: Scalar, scope: Scope) -> "Resolver | None":
        parsed = parse(scalar, scope.builder.diagnostics)
        return cls(parsed, scope) if parsed else None

    def refuse(self, node: ast.expr, message: str, fix: str = "") -> NoReturn:
        self.builder.diagnostics.error(self.parsed.at(node), message, fix)
        raise Refused

    def value(self, node: ast.expr) -> Expr:
        try:
            return self._value(node)
        except Refused:
            return Invalid(self.parsed.at(node))

    def _value(self, node: ast.expr) -> Expr:
        at = self.parsed.position(node.col_offset)
        match node:
            case ast.Constant(value=int() | float() as number):
                return Literal(
                    at, number if number <= LARGEST_INTEGER else float(number)
                )
            case ast.Name():
                return self._name(node)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                operand, negated = (
                    self.value(node.operand),
                    isinstance(node.op, ast.USub),
                )
                if isinstance(operand, Literal):
                    return Literal(at, -operand.value if negated else +operand.value)
                return Operation(at, "neg", [operand]) if negated else operand
            case ast.UnaryOp(op=ast.Not()):
                return Operation(at, "not", [self.value(node.operand)])
            case ast.BinOp() if type(node.op) in OPERATORS:
                return Operation(
                    at,
                    OPERATORS[type(node.op)],
                    [self.value(node.left), self.value(node.right)],
                )
            case ast.BoolOp():
                name = "and" if isinstance(node.op, ast.And) else "or"
                return Operation(at, name, [self.value(part) for part in node.values])
            case ast.IfExp():
                return Operation(
                    at,
                    "if",
                    [self.value(part) for part in (node.test, node.body, node.orelse)],
                )
            case ast.Compare():
                operands = [self.value(part) for part in (node.left, *node.comparators)]
                return Comparison(
                    at, [SIGNS[type(sign)] for sign in node.ops], operands
                )
            case ast.Subscript():
                return self._item(node)
            case ast.Attribute():
                return self._attribute(node, None)
            case ast.Call():
                return self._call(node)
            case ast.List() | ast.Tuple():
                fix = (
                    "declare a list as a parameter or an array, and "
                    "write numbers with a decimal point"
                )
                self.refuse(node, "a list of values cannot be used here", fix)
        self.refuse(node, "the expression language does not have this")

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
            self.refuse(
                node,
                f"'{name}' may have no value here",
                "give it one on every path before this",
            )
        if name in self.builder.routines:
            self.refuse(node, f"'{name}' names actions to run, not {expected}")
        names = [
            *scope.visible,
            *self.builder.symbols,
            *self.builder.labels,
            "now",
            "elapsed",
        ]
        fix = suggestion(name, names[-2000:])
        if name.lower() in YAML_TRUTHS:
            fix = f"write {YAML_TRUTHS[name.lower()]}, or declare it in a one_of list"
        elif not fix.startswith("did you mean"):
            fix = (
                "declare it under parameters or state; a name made "
                "by let or as lasts for one routine"
            )
        self.refuse(node, f"unknown name '{name}'", fix)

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
            self.refuse(node, f"{context.subject} cannot depend on {what}", fix)

    def allow_symbol(
        self, node: ast.expr, symbol: Variable | Queue | Statistic
    ) -> None:
        context, role = self.scope.context, getattr(symbol, "role", Role.STATE)
        allowed = context.parameters if role is Role.PARAMETER else context.state
        self.allow(node, allowed, f"'{symbol.name}', which is {noun(symbol)}")

    def _name(self, node: ast.Name) -> Expr:
        name, at = self.parsed.word(node), self.parsed.at(node)
        if name in TRUTHS or name.lower() == ".inf" or name == "inf":
            return Literal(at, TRUTHS.get(name, inf))
        if name in ("now", "elapsed"):
            self.allow(
                node,
                self.scope.context.clock,
                f"'{name}', which changes between events",
            )
            return Clock(at, name)
        if name in self.builder.labels and name not in self.scope.visible:
            return Label(at, name)
        meaning = self.known(node, "a value")
        if isinstance(meaning, Expr):
            return meaning
        if isinstance(meaning, dict):
            self.refuse(
                node,
                f"'{name}' is a whole record",
                f"write {name}.FIELD: " + suggestion("", list(meaning)),
            )
        if not isinstance(meaning, Variable):
            fix = {
                Queue: f"len({name})",
                Distribution: f"{name}() to draw from it",
            }.get(type(meaning))
            self.refuse(
                node,
                f"'{name}' is {noun(meaning)}, not a value",
                f"write {fix or name + '.mean, or another member'}",
            )
        hidden = self.builder.symbols.get(name)
        if (
            meaning.role is Role.MEASURE
            and isinstance(hidden, Variable)
            and not hidden.is_array
        ):
            self.refuse(
                node,
                f"'{name}' is both a measure above and {noun(hidden)}",
                "rename the measure",
            )
        self.allow_symbol(node, meaning)
        if meaning.is_array and not (
            node is self.parsed.tree and self.scope.context is REPORT
        ):
            self.refuse(
                node,
                f"'{name}' is an array",
                f"write {name}[i] for an item, or sum({name})",
            )
        return Read(
            at, meaning, self._each(node, meaning) if meaning.is_array else None
        )

    def _each(self, node: ast.expr, array: Variable | Queue | Statistic) -> Expr:
        scope, at = self.scope, self.parsed.at(node)
        if scope.context is not REPORT:
            self.refuse(node, "[:] can be used only in the report", "use a for loop")
        if scope.each is None:
            scope.each = (
                self.builder.variable(at, "index", Role.LOOP, Type.INT),
                Aggregate(at, "len", array),
            )
        return Read(at, scope.each[0])

    def index(self, node: ast.Subscript, array: Variable | Queue | Statistic) -> Expr:
        indexed = (
            array.split is not None if isinstance(array, Statistic) else array.is_array
        )
        if not indexed:
            key = {Variable: "size", Queue: "count", Statistic: "split"}[type(array)]
            self.refuse(
                node,
                f"'{array.name}' is not an array",
                f"remove the index, or give it a '{key}'",
            )
        if isinstance(part := node.slice, ast.Slice) and not (
            part.lower or part.upper or part.step
        ):
            return self._each(node, array)
        return self.builder.need(self.value(node.slice), Need.INTEGER, "an index")

    def _item(self, node: ast.Subscript) -> Expr:
        array = self.meaning(node.value, local=False) or self.known(
            node.value, "the name of an array"
        )
        if not isinstance(array, Variable):
            self._value(
                node.value
            )  # most kinds of name are refused there, with a better fix
            self.refuse(node, f"'{self.parsed.word(node.value)}' is not an array")
        self.allow_symbol(node, array)
        return Read(self.parsed.at(node), array, self.index(node, array))

    def indexed(self, node: ast.expr, local: bool = True) -> Any:
        """The meaning of `name` or `name[i]`."""
        return self.meaning(
            node.value if isinstance(node, ast.Subscript) else node, local
        )

    def line(self, node: ast.expr) -> Length:
        name = node.value if isinstance(node, ast.Subscript) else node
        queue = self.meaning(name, local=False)
        if not isinstance(queue, Queue):
            queues = [queue.name for queue in self.builder.model.queues]
            word = self.parsed.word(name)
            self.refuse(node, f"there is no queue '{word}'", suggestion(word, queues))
        self.allow_symbol(node, queue)
        if queue.is_array and name is node:
            self.refuse(
                node, f"'{queue.name}' is an array of queues", f"write {queue.name}[i]"
            )
        index = self.index(node, queue) if isinstance(node, ast.Subscript) else None
        return Length(self.parsed.at(node), queue, index)

    def _attribute(self, node: ast.Attribute, arguments: list[ast.expr] | None) -> Expr:
        owner, name, at = (
            node.value,
            self.parsed.word(node),
            self.parsed.position(node.col_offset),
        )
        record = self.meaning(owner)
        if isinstance(record, Invalid):
            return record
        if isinstance(record, dict) and arguments is None:
            if name not in record:
                self.refuse(
                    node,
                    f"'{self.parsed.word(owner)}' has no field '{name}'",
                    suggestion(name, list(record)),
                )
            return Read(at, record[name])
        if isinstance(owner, ast.Attribute) and isinstance(
            self.indexed(owner.value, False), Queue
        ):
            line, end = self.line(owner.value), self.parsed.word(owner)
            fields = {part.name: part for part in line.queue.fields}
            if end not in ("first", "last"):
                self.refuse(
                    owner, f"a queue has no member '{end}'", "write .first or .last"
                )
            if name not in fields or arguments is not None:
                self.refuse(
                    node,
                    f"queue '{line.queue.name}' has no field '{name}'",
                    suggestion(name, list(fields)),
                )
            return Peek(at, line, end, fields[name])
        base = owner.value if isinstance(owner, ast.Subscript) else owner
        symbol = self.meaning(base, local=False)
        if isinstance(symbol, Distribution):
            symbol.draws = symbol.draws or Statistic(
                symbol.at, f"{symbol.name}_draws", True
            )
            symbol = symbol.draws
        if isinstance(symbol, Statistic):
            return self._member(node, symbol, arguments or [])
        word, meaning = (
            self.parsed.word(base),
            self.known(base, "a statistic or a record"),
        )
        fix = (
            f"write len({word}), or {word}.first.FIELD"
            if isinstance(meaning, Queue)
            else "only statistics and records have members"
        )
        self.refuse(node, f"'{word}' has no member '{name}'", fix)

    def _member(
        self, node: ast.Attribute, statistic: Statistic, given: list[ast.expr]
    ) -> Expr:
        name, at = self.parsed.word(node), self.parsed.position(node.col_offset)
        if name not in MEMBERS:
            fix = suggestion(
                "mean" if name in ("avg", "average") else name, list(MEMBERS)
            )
            self.refuse(node, f"a statistic has no member '{name}'", fix)
        if len(given) != MEMBERS[name]:
            self.refuse(
                node,
                f"'{name}' takes {MEMBERS[name]} argument{'s' * (MEMBERS[name] != 1)}, "
                f"not {len(given)}",
            )
        self.allow_symbol(node.value, statistic)
        self.allow(
            node.value,
            statistic.is_tally or self.scope.context.clock,
            "a time average, which changes between events",
        )
        index = (
            self.index(node.value, statistic)
            if isinstance(node.value, ast.Subscript)
            else None
        )
        settled = Resolver(
            self.parsed, Scope(self.builder, fixed(f"the argument of {name}"))
        )
        arguments = [settled.value(argument) for argument in given]
        if name == "median":
            name, arguments = "quantile", [Literal(at, 0.5)]
        if (
            name == "quantile"
            and isinstance(p := arguments[0], Literal)
            and not 0 <= p.value <= 1
        ):
            self.refuse(
                given[0],
                "a quantile is asked for by a share from 0 to 1",
                "write 0.95 for 95%",
            )
        plain = ("count", "sum", "mean") if statistic.is_tally else ("sum", "mean")
        statistic.detailed |= name not in plain
        statistic.quantiles |= name == "quantile"
        statistic.edges += arguments if name.startswith("share") else []
        return Member(at, statistic, index, name, arguments)

    def _call(self, node: ast.Call) -> Expr:
        function, given, at = node.func, node.args, self.parsed.at(node)
        if isinstance(function, ast.Attribute) and not node.keywords:
            return self._attribute(function, given)
        if not isinstance(function, ast.Name) or node.keywords:
            self.refuse(
                node,
                "only a function or a distribution can be called",
                "write * to multiply",
            )
        name, symbol = self.parsed.word(function), self.meaning(function, local=False)
        if isinstance(symbol, Distribution) and not (given and name in FUNCTIONS):
            if given:
                self.refuse(
                    given[0],
                    f"a draw takes no arguments: write {name}()",
                    "its arguments are set under distributions, and may use state",
                )
            self.allow(node, self.scope.context.draws, f"a draw from '{name}'")
            return Draw(at, symbol)
        if name not in FUNCTIONS:
            drawn = [
                distribution.name for distribution in self.builder.model.distributions
            ]
            fix = suggestion(
                {"ln": "log", "int": "floor"}.get(name, name), [*drawn, *FUNCTIONS]
            )
            if name in FAMILIES or name == "random":
                fix = (
                    "declare it under distributions, with a name of "
                    "its own, and draw by that name"
                )
            if symbol is not None:
                self.refuse(
                    node,
                    f"'{name}' is {noun(symbol)}, and cannot be called",
                    "remove the brackets, or write * to multiply",
                )
            self.refuse(node, f"unknown function or distribution '{name}'", fix)
        if name in AGGREGATES and len(given) == 1:
            if not isinstance(given[0], ast.List) or name == "len":
                return self._aggregate(name, given[0])
            given = given[0].elts
        least, most = FUNCTIONS[name]
        if not least <= len(given) <= most:
            wanted = "an array, or two or more values" if most == inf else "one value"
            self.refuse(
                node, f"{name} takes {wanted}{' and a number of digits' * (most == 2)}"
            )
        operands = [self.value(argument) for argument in given]
        if name == "round" and len(operands) == 2:
            self.builder.need(operands[1], Need.INTEGER, "the number of digits")
        if name == "sum":
            for operand in operands[1:]:
                operands[0] = Operation(at, "+", [operands[0], operand])
            return operands[0]
        return Operation(at, name, operands)

    def _aggregate(self, name: str, node: ast.expr) -> Expr:
        array = self.meaning(node, local=False)
        if isinstance(array, Variable | Queue) and array.is_array:
            self.allow_symbol(node, array)
            return Aggregate(self.parsed.at(node), name, array)
        if name == "len" and isinstance(self.indexed(node, local=False), Queue):
            return self.line(node)
        if isinstance(node, ast.Name):
            self.known(node, "an array")
        wanted = (
            "a queue or an array"
            if name == "len"
            else "an array, or two or more values"
        )
        fix = (
            f"write {array.name}.{'count' if name == 'len' else name}"
            if isinstance(array, Statistic)
            else ""
        )
        self.refuse(node, f"{name} takes {wanted}", fix)
