"""Works out a spec's report from theory's values, through + - * and /."""

import ast
from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.explain.queueing.recognition import network_of
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Network
from nextevent_compiler.pipeline import Compiled
from nextevent_compiler.spec.syntax import Parsed, parse
from nextevent_compiler.spec.traversal import report_expressions, written

Value = TypeVar("Value")
_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


class Arithmetic(Protocol[Value]):
    """Gives the values of a report's terms, or None where it has none."""

    def number(self, value: float) -> Value: ...

    def elapsed(self) -> Value: ...

    def member(self, owner: str, name: str, arguments: Sequence[float]) -> Value | None: ...

    def combined(self, sign: str, left: Value, right: Value, /) -> Value | None: ...


class _Unknown(Exception):
    """Theory has no value for this measure."""


def may_favour_a_source(network: Network) -> bool:
    """Whether the entities of different sources can wait differently at one station."""
    return len(network.sources) > 1 and any(s.order_by for s in network.stations.values())


def work_out_report(
    spec: Compiled, known: Estimates, arithmetic: Arithmetic[Value]
) -> dict[str, Value]:
    network = network_of(spec.network)
    given = report_expressions(network.tree)
    reader = _Reader(known, arithmetic)
    if may_favour_a_source(network):
        reader.unknown_owners = {*network.sources}
    for measure in spec.model.report:
        # A measure that the spec did not write is named by its own expression.
        scalar = given.get(measure.name) or written(measure.variable.at, measure.name)
        reader.above[measure.name] = reader.measure(parse(scalar, Diagnostics(spec.source)))
    return {name: found for name, found in reader.above.items() if found is not None}


class _Reader(Generic[Value]):
    def __init__(self, known: Estimates, arithmetic: Arithmetic[Value]) -> None:
        self.known, self.arithmetic = known, arithmetic
        self.above: dict[str, Value | None] = {}
        self.unknown_owners: set[str] = set()

    def measure(self, parsed: Parsed | None) -> Value | None:
        try:
            return self._value(parsed, parsed.tree) if parsed else None
        except (_Unknown, ArithmeticError):
            return None

    def _value(self, parsed: Parsed, node: ast.expr) -> Value:
        found, arithmetic = None, self.arithmetic
        match node:
            case ast.Name() if parsed.word(node) in self.above:
                found = self.above[parsed.word(node)]
            case ast.Name() if parsed.word(node) == "elapsed":
                found = arithmetic.elapsed()
            case ast.UnaryOp(op=ast.USub()):
                operand = self._value(parsed, node.operand)
                found = arithmetic.combined("*", arithmetic.number(-1.0), operand)
            case ast.BinOp() if type(node.op) in _SIGNS:
                sides = (self._value(parsed, side) for side in (node.left, node.right))
                found = arithmetic.combined(_SIGNS[type(node.op)], *sides)
            case ast.Attribute():
                found = self._member(parsed, node, [])
            case ast.Call(func=ast.Attribute() as member):
                found = self._member(parsed, member, [self._fixed(parsed, a) for a in node.args])
            case _:
                found = arithmetic.number(self._fixed(parsed, node))
        if found is None:
            raise _Unknown
        return found

    def _fixed(self, parsed: Parsed, node: ast.expr) -> float:
        text = parsed.text[node.col_offset : node.end_col_offset]
        if (value := self.known.value(written(parsed.scalar.at, text))) is None:
            raise _Unknown
        return float(value)

    def _member(self, parsed: Parsed, node: ast.expr, arguments: list[float]) -> Value | None:
        path: list[str] = []
        while isinstance(node, ast.Attribute):
            path, node = [parsed.word(node), *path], node.value
        if (owner := parsed.word(node)) in self.unknown_owners:
            return None
        return self.arithmetic.member(owner, ".".join(path), arguments)
