"""Turns a parsed expression into the model's, and refuses what the language does not have."""

import ast
from itertools import pairwise
from math import inf, pi

from nextevent_compiler.checks.calls import resolve_call
from nextevent_compiler.checks.functions import call_function
from nextevent_compiler.checks.lookup import Lookup, Refused, subscripted
from nextevent_compiler.checks.members import resolve_attribute
from nextevent_compiler.checks.scope import INDEX, REPORT, Need, Scope, fixed, noun
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Clock,
    Comparison,
    Distribution,
    Expr,
    Invalid,
    Keys,
    Label,
    Length,
    Literal,
    Operation,
    Queue,
    Read,
    Role,
    Statistic,
    Type,
    Variable,
    whole_lists,
)
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import TRUTHS, Scalar
from nextevent_compiler.spec.syntax import parse
from nextevent_runtime.kernel.functions import LARGEST_INTEGER

OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
}
SIGNS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


def resolve(scalar: Scalar, scope: Scope, need: Need | None = None, subject: str = "") -> Expr:
    """Without a need, the caller records the value as a source of some variable."""
    resolver = Resolver.of(scalar, scope)
    value = resolver.value(resolver.parsed.tree) if resolver else Invalid(scalar.at)
    return scope.builder.need(value, need, subject or scope.context.subject) if need else value


def resolve_fixed(scalar: Scalar, scope: Scope, subject: str, need: Need = Need.NUMBER) -> Expr:
    return resolve(scalar, Scope(scope.builder, fixed(subject)), need)


def resolve_lists(scalar: Scalar, scope: Scope) -> tuple[Expr, list[Keys]]:
    """A value that may be a whole list or table, and its axes."""
    if (resolver := Resolver.of(scalar, scope)) is None:
        return Invalid(scalar.at), []
    resolver.takes_lists = True
    value = resolver.value(resolver.parsed.tree)
    lists = whole_lists(value)
    for first, other in pairwise(lists):
        if other.open_axes != first.open_axes:
            message = f"'{first.variable.name}' and '{other.variable.name}' differ in shape"
            fix = "combine lists with lists, and tables that have the same keys in the same order"
            scope.builder.diagnostics.error(other.at, message, fix)
            return Invalid(value.at), []
    return value, lists[0].open_axes if lists else []


class Resolver(Lookup):
    @classmethod
    def of(cls, scalar: Scalar, scope: Scope) -> "Resolver | None":
        parsed = parse(scalar, scope.builder.diagnostics)
        return cls(parsed, scope) if parsed else None

    def value(self, node: ast.expr) -> Expr:
        try:
            return self._value(node)
        except Refused:
            return Invalid(self.parsed.at(node))

    def _value(self, node: ast.expr) -> Expr:
        at = self.parsed.position(node.col_offset)
        match node:
            case ast.Constant(value=int() | float() as number):
                return Literal(at, number if number <= LARGEST_INTEGER else float(number))
            case ast.Name():
                return self._name(node)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                operand, negated = (self.value(node.operand), isinstance(node.op, ast.USub))
                if isinstance(operand, Literal):
                    return Literal(at, -operand.value if negated else +operand.value)
                return Operation(at, "neg", [operand]) if negated else operand
            case ast.UnaryOp(op=ast.Not()):
                return Operation(at, "not", [self.value(node.operand)])
            case ast.BinOp() if type(node.op) in OPERATORS:
                return Operation(
                    at, OPERATORS[type(node.op)], [self.value(node.left), self.value(node.right)]
                )
            case ast.BoolOp():
                name = "and" if isinstance(node.op, ast.And) else "or"
                return Operation(at, name, [self.value(part) for part in node.values])
            case ast.IfExp():
                return Operation(
                    at, "if", [self.value(part) for part in (node.test, node.body, node.orelse)]
                )
            case ast.Compare():
                operands = [self.value(part) for part in (node.left, *node.comparators)]
                return Comparison(at, [SIGNS[type(sign)] for sign in node.ops], operands)
            case ast.Subscript():
                return self._complete(node, self.array(node))
            case ast.Attribute():
                return resolve_attribute(self, node, None)
            case ast.Call():
                return resolve_call(self, node)
            case ast.List() | ast.Tuple():
                fix = (
                    "declare a list as a parameter or an array, and "
                    "write numbers with a decimal point"
                )
                self.refuse(node, "a list of values cannot be used here", fix)
        self.refuse(node, "the expression language does not have this")

    def _name(self, node: ast.Name) -> Expr:
        name, at = self.parsed.word(node), self.parsed.at(node)
        if name in TRUTHS or name.lower() == ".inf" or name == "inf":
            return Literal(at, TRUTHS.get(name, inf))
        if name in ("now", "elapsed"):
            self.allow(node, self.scope.context.clock, f"'{name}', which changes between events")
            return Clock(at, name)
        if name in self.builder.broken:
            raise Refused
        if name not in self.scope.visible:
            if self.scope.entity and name in self.scope.entity.attributes:
                return self.scope.entity.get(name, at) or Invalid(at)
            if name in self.builder.labels:
                return Label(at, name)
            if function := self.builder.functions.get(name):
                return call_function(self, node, function, [])
            if name == "pi" and not self._is_own_name(name):
                return Literal(at, pi)
        meaning = self.known(node, "a value")
        if isinstance(meaning, Expr):
            return meaning
        if isinstance(meaning, dict):
            self.refuse(
                node,
                f"'{name}' is a whole record",
                f"name a field, as in {name}.{next(iter(meaning), 'arrived')}",
            )
        if not isinstance(meaning, Variable):
            fix = {Queue: f"len({name})", Distribution: f"{name}() to draw from it"}.get(
                type(meaning)
            )
            self.refuse(
                node,
                f"'{name}' is {noun(meaning)}, not a value",
                f"write {fix or name + '.mean, or another member'}",
            )
        hidden = self.builder.symbols.get(name)
        if meaning.role is Role.MEASURE and isinstance(hidden, Variable) and not hidden.is_array:
            self.refuse(
                node, f"'{name}' is both a measure above and {noun(hidden)}", "rename the measure"
            )
        self.allow_symbol(node, meaning)
        return self._complete(node, Read(at, meaning))

    def _is_own_name(self, name: str) -> bool:
        is_local = any(key[0] == name for key in self.scope.made)
        return is_local or name in self.builder.symbols or self.builder.is_attribute(name)

    def _complete(self, node: ast.expr, value: Read) -> Read:
        """A bare array is an error, except as a list or as a whole measure."""
        axes, text = value.open_axes, self.parsed.text_of(node)
        if not axes or (self.takes_lists and not (value.row and whole_lists(value.row))):
            return value
        is_measure = node is self.parsed.tree and self.scope.context is REPORT and not self.inside
        if is_measure and axes == [()]:
            value.index = self._each(node, value.variable, value.row)
            return value
        kind = "a table" if any(axes) else "a row" if value.row else "an array"
        indexes = "".join(
            f"[{keys[0] if keys else i}]" for keys, i in zip(axes, "ij", strict=False)
        )
        self.refuse(
            node, f"'{text}' is {kind}", f"write {text}{indexes} for an item, or sum({text})"
        )

    def _each(
        self, node: ast.expr, array: Variable | Queue | Statistic, row: Expr | None = None
    ) -> Expr:
        scope, at = self.scope, self.parsed.at(node)
        if scope.context is not REPORT or self.inside:
            self.refuse(node, "[:] can be used only in the report", "use a for loop")
        if scope.each is None:
            scope.each = (
                self.builder.variable(at, "index", Role.LOOP, Type.INT),
                self.builder.need(Aggregate(at, "len", array, row), Need.ANY, ""),
            )
        elif row and scope.each[0] in direct_reads([row]):
            self.refuse(node, "a measure can go over only one dimension", "give the other an index")
        return Read(at, scope.each[0])

    def index(
        self, node: ast.Subscript, array: Variable | Queue | Statistic, row: Expr | None = None
    ) -> Expr:
        indexed = array.split is not None if isinstance(array, Statistic) else array.is_array
        if not indexed:
            key = {Variable: "size", Queue: "count", Statistic: "split"}[type(array)]
            self.refuse(
                node, f"'{array.name}' is not an array", f"remove the index, or give it a '{key}'"
            )
        keys = array.axes[bool(row)] if isinstance(array, Variable) else ()
        if isinstance(part := node.slice, ast.Slice) and not (
            part.lower or part.upper or part.step
        ):
            if keys:
                message = f"'{array.name}' is indexed by named states, so [:] cannot go over it"
                self.refuse(node, message, f"name each one, as in [{keys[0]}]")
            return self._each(node, array, row)
        if isinstance(part, ast.Tuple) and isinstance(array, Variable) and array.has_rows:
            self.refuse(part, "each index has its own brackets", f"write {array.name}[i][j]")
        return self.builder.need(self.value(part), Need.ANY if keys else Need.INTEGER, INDEX)

    def array(self, node: ast.expr) -> Read:
        name, subscripts = subscripted(node)
        if isinstance(name, ast.Attribute):
            self._value(name)  # a statistic of a station is refused there, with a fix
        array = self.meaning(name, local=False) or self.known(name, "the name of an array")
        if not isinstance(array, Variable):
            self._value(name)  # most kinds of name are refused there, with a better fix
            self.refuse(node, f"'{self.parsed.word(name)}' is not an array")
        if array.name in self.builder.broken:
            raise Refused
        self.allow_symbol(node, array)
        value = Read(self.parsed.at(node), array)
        for subscript in subscripts:
            if value.index:
                text = self.parsed.text_of(subscript.value)
                self.refuse(node, f"'{text}' is one value, not an array", "remove the last index")
            elif array.has_rows and value.row is None:
                value.row = self.index(subscript, array)
            else:
                value.index = self.index(subscript, array, value.row)
        return value

    def line(self, node: ast.expr) -> Length:
        name = node.value if isinstance(node, ast.Subscript) else node
        queue = self.meaning(name, local=False)
        if not isinstance(queue, Queue):
            queues = [queue.name for queue in self.builder.model.queues]
            word = self.parsed.word(name)
            self.refuse(node, f"there is no queue '{word}'", did_you_mean(word, queues))
        self.allow_symbol(node, queue)
        if queue.is_array and name is node:
            self.refuse(node, f"'{queue.name}' is an array of queues", f"write {queue.name}[i]")
        index = self.index(node, queue) if isinstance(node, ast.Subscript) else None
        return Length(self.parsed.at(node), queue, index)
