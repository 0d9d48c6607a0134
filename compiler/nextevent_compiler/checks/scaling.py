"""What each measure reads, and how it changes with the length of time that it covers.

This is dimensional analysis. A count or a sum has degree 1 in that length, and a mean or a
constant has degree 0. Degrees add in a product, and must agree in a sum.
"""

import typing
from collections.abc import Iterable
from enum import Flag, auto
from typing import NamedTuple

from nextevent_compiler.checks.counting import state_counters, unchanging_state
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import (
    Aggregate,
    Clock,
    Comparison,
    Draw,
    Expr,
    Invalid,
    Length,
    Literal,
    Measure,
    Member,
    Model,
    Operation,
    Peek,
    Pending,
    Read,
    Role,
    Statistic,
    Variable,
)

TOTAL_MEMBERS = ("count", "sum")
Scaling = typing.Literal["CONSTANT", "AVERAGE", "TOTAL", "MIXED", "EXTREME", "READING", "OTHER"]
_ROUNDING = ("floor", "ceil", "round")


class _Trait(Flag):
    NONE = 0
    ZERO = auto()  # the number 0, which has any degree
    EXTREME = auto()
    LEVEL = auto()  # of the state
    RUN_LENGTH = auto()  # a parameter or a number that sets it
    OPAQUE = auto()


class Shape(NamedTuple):
    degree: float | None = 0  # None if its terms disagree
    traits: _Trait = _Trait.NONE
    cleared: frozenset[str] = frozenset()
    uncleared: frozenset[str] = frozenset()
    cumulative: frozenset[str] = frozenset()

    @property
    def is_constant(self) -> bool:
        return not (self.cleared or self.uncleared or _Trait.OPAQUE in self.traits)

    @property
    def mixes_times(self) -> bool:
        """After a warm-up, it sets what adds up from time 0 against what starts again."""
        return bool(self.cumulative and self.cleared)

    @property
    def scaling(self) -> Scaling:
        is_clock_time = self.uncleared == {"now"} and not self.cleared
        if self.is_constant:
            return "CONSTANT"
        if _Trait.OPAQUE in self.traits or is_clock_time:
            return "OTHER"
        if _Trait.LEVEL in self.traits:
            return "READING" if self.degree == 0 else "OTHER"
        if _Trait.EXTREME in self.traits:
            return "EXTREME" if self.degree in (0, 1) else "OTHER"
        if self.degree == 0:
            return "AVERAGE"
        # served / horizon is a rate, but only in a run of that very length.
        is_total = self.degree == 1 and _Trait.RUN_LENGTH not in self.traits
        return "TOTAL" if is_total else "MIXED"


def _joined(parts: Iterable[Shape], degree: float | None, traits: _Trait = _Trait.NONE) -> Shape:
    cleared = uncleared = cumulative = frozenset[str]()
    for part in parts:
        traits |= part.traits & ~_Trait.ZERO
        cleared, uncleared = cleared | part.cleared, uncleared | part.uncleared
        cumulative |= part.cumulative
    return Shape(degree, traits, cleared, uncleared, cumulative)


def _common_degree(parts: Iterable[Shape]) -> float | None:
    degrees = {part.degree for part in parts if _Trait.ZERO not in part.traits} or {0}
    return degrees.pop() if len(degrees) == 1 else None


def measure_shapes(model: Model) -> dict[Measure, Shape]:
    finder = _ShapeFinder(model)
    return {measure: finder.shape_of(measure) for measure in model.report}


class _ShapeFinder:
    """Give it the measures in order, since each may read those above it."""

    def __init__(self, model: Model) -> None:
        self._counters = state_counters(model)
        self._unchanging = unchanging_state(model)
        self._above: dict[Variable, Shape] = {}
        ending = filter(None, [model.stop_at, model.stop_when])
        self._run_length: set[object] = {*direct_reads(ending)}
        if isinstance(model.stop_at, Literal):
            self._run_length.add(model.stop_at.value)

    def shape_of(self, measure: Measure) -> Shape:
        self._above[measure.variable] = self._shape(measure.value)
        return self._above[measure.variable]

    def _shape(self, node: Expr) -> Shape:
        if isinstance(node, Operation):
            return self._operation(node)
        if isinstance(node, Peek):
            return self._shape(node.line)
        parts = [self._shape(child) for child in node.children()]
        if isinstance(node, Comparison):
            return _condition(parts, _common_degree(parts) is not None)
        own = self._leaf(node)
        if all(part.is_constant for part in parts):
            return own
        return _joined([own, *parts], None, _Trait.OPAQUE)  # an index that moves

    def _leaf(self, node: Expr) -> Shape:
        match node:
            case Literal(value=0):
                return Shape(0, _Trait.ZERO)
            case Clock(name="elapsed"):
                return Shape(1, cleared=frozenset([node.name]))
            case Clock():
                return _cumulative(node.name, 1)
            case Member():
                return _member(node)
            case Read():
                return self._variable(node.variable, is_additive=True)
            case Aggregate(name="len"):
                return Shape()
            case Aggregate(array=Variable() as array):
                return self._variable(array, is_additive=node.name == "sum")
            case Aggregate(array=queue) | Length(queue=queue):
                return Shape(0, _Trait.LEVEL, uncleared=frozenset([queue.name]))
            case Pending():
                return Shape(0, _Trait.LEVEL, uncleared=frozenset([node.event.name]))
            case Draw() | Invalid():
                return Shape(0, _Trait.OPAQUE)
        return Shape()

    def _variable(self, variable: Variable, is_additive: bool) -> Shape:
        if variable.role is Role.MEASURE:
            return self._above[variable]
        if variable.role is not Role.STATE or variable in self._unchanging:
            sets_length = variable in self._run_length
            return Shape(0, _Trait.RUN_LENGTH if sets_length else _Trait.NONE)
        if (state := self._counters.get(variable)) is None:
            return Shape(0, _Trait.LEVEL, uncleared=frozenset([variable.name]))
        initial = state.initial
        from_zero = initial is None or (isinstance(initial, Literal) and not initial.value)
        shape = _cumulative(variable.name, 1 if from_zero else None)
        return shape if is_additive else shape._replace(traits=_Trait.OPAQUE)

    def _operation(self, node: Operation) -> Shape:
        name, parts = node.name, [self._shape(part) for part in node.operands]
        first, last = parts[0].degree, parts[-1].degree
        if name == "if":
            return self._choice(node.operands[0], *parts)
        if name == "max" and _guards_a_divisor(node) and {first, last} == {0, 1}:
            return _joined(parts, 1)
        if name in ("+", "-", "neg"):
            return _joined(parts, _common_degree(parts))
        if name in ("min", "max", "abs"):
            # Parts of a run scatter more than the whole, and so cross a corner that it does not.
            is_fixed = all(part.is_constant for part in parts)
            traits = _Trait.NONE if is_fixed else _Trait.EXTREME
            return _joined(parts, _common_degree(parts), traits)
        if name in _ROUNDING:
            return _joined(parts, first)
        if name in ("and", "or", "not"):
            return _condition(parts, None not in [part.degree for part in parts])
        if name in ("argmin", "argmax"):
            return _condition(parts, _common_degree(parts) is not None)
        if name == "%":
            return _condition(parts, first == last == 0)
        if first is None or last is None:
            return _joined(parts, None)
        right = node.operands[-1]
        number = right.value if isinstance(right, Literal) else None
        if name == "*":
            is_zero = any(_Trait.ZERO in part.traits for part in parts)
            return _joined(parts, first + last, _Trait.ZERO if is_zero else _Trait.NONE)
        if name in ("/", "//"):
            traits = _Trait.RUN_LENGTH if number in self._run_length else _Trait.NONE
            return _joined(parts, first - last, traits)
        if name == "sqrt":
            return _joined(parts, first / 2)
        if name == "**" and number is not None:
            return _joined(parts, first * number)
        return _joined(parts, 0 if first == last == 0 else None)

    def _choice(self, test: Expr, condition: Shape, first: Shape, second: Shape) -> Shape:
        values = _joined([first, second], _common_degree([first, second]))
        if condition.is_constant or self._only_guards(test, values):
            return values
        degree = None if condition.degree is None else values.degree
        return _joined([condition, values], degree, _Trait.EXTREME)

    def _only_guards(self, test: Expr, values: Shape) -> bool:
        """As in `x.sum / x.count if x.count > 0 else 0`, which covers for an empty run."""
        if not isinstance(test, Comparison) or len(test.operands) != 2:
            return False
        total, limit = map(self._shape, test.operands)
        return (
            (total.degree, total.traits, limit.traits) == (1, _Trait.NONE, _Trait.ZERO)
            and total.cleared <= values.cleared
            and total.uncleared <= values.uncleared
        )


def _cumulative(name: str, degree: float | None) -> Shape:
    return Shape(degree, uncleared=frozenset([name]), cumulative=frozenset([name]))


def _member(node: Member) -> Shape:
    statistic, traits = node.statistic, _Trait.NONE
    if node.name in ("min", "max"):
        traits = _Trait.EXTREME
    split = statistic.split
    is_dated = node.index and split and split.every and not split.repeat
    if is_dated or _follows_a_statistic(statistic):
        traits = _Trait.OPAQUE
    degree = 1 if node.name in TOTAL_MEMBERS else 0
    return Shape(degree, traits, cleared=frozenset([statistic.name]))


def _follows_a_statistic(statistic: Statistic) -> bool:
    """Then each clearing changes its level."""
    followed = direct_reads(filter(None, [statistic.level]))
    return any(isinstance(symbol, Statistic) for symbol in followed)


def _condition(parts: list[Shape], is_free_of_length: bool) -> Shape:
    if all(part.is_constant for part in parts):
        return Shape()
    return _joined(parts, 0 if is_free_of_length else None, _Trait.EXTREME)


def _guards_a_divisor(node: Operation) -> bool:
    """As max(x.count, 1) does, which keeps a divisor from being 0."""
    ones = [p for p in node.operands if isinstance(p, Literal) and 0 < p.value <= 1]
    return len(ones) == len(node.operands) - 1 == 1
