"""Turns a parsed expression into the model's, and refuses what the language does not have."""

import ast
from math import inf

from nextevent_compiler.checks.calls import resolve_call
from nextevent_compiler.checks.lookup import Lookup, Refused
from nextevent_compiler.checks.members import resolve_attribute
from nextevent_compiler.checks.scope import INDEX, REPORT, Need, Scope, fixed, noun
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Clock,
    Comparison,
    Distribution,
    Expr,
    Invalid,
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
                return self._item(node)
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
        if self.scope.entity and name in self.scope.entity.attributes:
            return self.scope.entity.get(name, at) or Invalid(at)
        if name in self.builder.labels and name not in self.scope.visible:
            return Label(at, name)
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
        if meaning.is_array and not (node is self.parsed.tree and self.scope.context is REPORT):
            self.refuse(
                node, f"'{name}' is an array", f"write {name}[i] for an item, or sum({name})"
            )
        return Read(at, meaning, self._each(node, meaning) if meaning.is_array else None)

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
        indexed = array.split is not None if isinstance(array, Statistic) else array.is_array
        if not indexed:
            key = {Variable: "size", Queue: "count", Statistic: "split"}[type(array)]
            self.refuse(
                node, f"'{array.name}' is not an array", f"remove the index, or give it a '{key}'"
            )
        if isinstance(part := node.slice, ast.Slice) and not (
            part.lower or part.upper or part.step
        ):
            return self._each(node, array)
        return self.builder.need(self.value(node.slice), Need.INTEGER, INDEX)

    def _item(self, node: ast.Subscript) -> Expr:
        if isinstance(node.value, ast.Attribute):
            self._value(node.value)  # a statistic of a station is refused there, with a fix
        array = self.meaning(node.value, local=False) or self.known(
            node.value, "the name of an array"
        )
        if not isinstance(array, Variable):
            self._value(node.value)  # most kinds of name are refused there, with a better fix
            self.refuse(node, f"'{self.parsed.word(node.value)}' is not an array")
        self.allow_symbol(node, array)
        return Read(self.parsed.at(node), array, self.index(node, array))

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
