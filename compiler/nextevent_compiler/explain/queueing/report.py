"""Works out a spec's report from theory's values, through + - * and /."""

import ast
from math import isfinite

from nextevent_analysis.theory.system import SystemSolution
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.explain.queueing.members import Figure, source_member, station_member
from nextevent_compiler.explain.queueing.recognition import network_of
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.trees import written
from nextevent_compiler.pipeline import Compiled
from nextevent_compiler.spec.syntax import Parsed, parse


class _Unknown(Exception):
    """Theory has no value for this measure."""


def long_run_report(
    spec: Compiled, known: Estimates, solved: SystemSolution, length: float | None
) -> dict[str, Figure]:
    """Without the run's length, a count has no value, though a ratio of counts has."""
    network = network_of(spec.network)
    given = {key.text: scalar for key, scalar in network.tree.section("report")}
    reader = _Reader(known, solved, length)
    reader.is_ordered = any(station.order_by for station in network.stations.values())
    for measure in spec.model.report:
        # A measure that the spec did not write is named by its own expression.
        scalar = given.get(measure.name) or written(measure.variable.at, measure.name)
        reader.above[measure.name] = reader.figure(parse(scalar, Diagnostics(spec.source)))
    return {name: found for name, found in reader.above.items() if found and not found.growth}


class _Reader:
    def __init__(self, known: Estimates, solved: SystemSolution, length: float | None) -> None:
        self.known, self.solved, self.length = known, solved, length
        self.above: dict[str, Figure | None] = {}
        self.is_ordered = False  # so the sources of one station may wait differently

    def figure(self, parsed: Parsed | None) -> Figure | None:
        try:
            found = self._value(parsed, parsed.tree) if parsed else None
        except (_Unknown, ArithmeticError):
            return None
        return found if found and isfinite(found.value) else None

    def _value(self, parsed: Parsed, node: ast.expr) -> Figure:
        found = None
        match node:
            case ast.Name() if parsed.word(node) in self.above:
                found = self.above[parsed.word(node)]
            case ast.Name() if parsed.word(node) == "elapsed":
                found = Figure(1.0, growth=1)
            case ast.UnaryOp(op=ast.USub()):
                found = _combined(ast.Mult(), Figure(-1.0), self._value(parsed, node.operand))
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div()):
                sides = (self._value(parsed, side) for side in (node.left, node.right))
                found = _combined(node.op, *sides)
            case ast.Attribute():
                found = self._member(parsed, node, [])
            case ast.Call(func=ast.Attribute() as member):
                found = self._member(parsed, member, [self._fixed(parsed, a) for a in node.args])
            case _:
                found = Figure(self._fixed(parsed, node))
        if found is None:
            raise _Unknown
        if found.growth and self.length is not None:
            return Figure(found.value * self.length, found.scale * self.length, 0, found.exact)
        return found

    def _fixed(self, parsed: Parsed, node: ast.expr) -> float:
        text = parsed.text[node.col_offset : node.end_col_offset]
        if (value := self.known.value(written(parsed.scalar.at, text))) is None:
            raise _Unknown
        return float(value)

    def _member(self, parsed: Parsed, node: ast.expr, arguments: list[float]) -> Figure | None:
        path: list[str] = []
        while isinstance(node, ast.Attribute):
            path, node = [parsed.word(node), *path], node.value
        owner, member, solved = parsed.word(node), ".".join(path), self.solved
        if owner in solved.stations:
            queue = solved.system.queues[owner]
            return station_member(queue, solved.stations[owner], member, arguments)
        if owner in solved.sources and not (self.is_ordered and len(solved.sources) > 1):
            return source_member(solved.sources[owner], member, solved.exact)
        return None


def _combined(sign: ast.operator, a: Figure, b: Figure) -> Figure | None:
    """The scales combine as small errors do."""
    exact = a.exact and b.exact
    if isinstance(sign, ast.Mult):
        scale = abs(a.value) * b.scale + abs(b.value) * a.scale
        return Figure(a.value * b.value, scale, a.growth + b.growth, exact)
    if isinstance(sign, ast.Div):
        value = a.value / b.value
        scale = (a.scale + abs(value) * b.scale) / abs(b.value)
        return Figure(value, scale, a.growth - b.growth, exact)
    value = a.value + b.value if isinstance(sign, ast.Add) else a.value - b.value
    return Figure(value, a.scale + b.scale, a.growth, exact) if a.growth == b.growth else None
