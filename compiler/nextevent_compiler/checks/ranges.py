"""The least and the greatest value that an expression can take, where its draws decide that."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from math import inf
from typing import Any, NamedTuple

from nextevent_compiler.ir.constants import NotConstant, listed_values, value_or_none
from nextevent_compiler.ir.nodes import Distribution, Draw, Expr, Operation, Read, Variable
from nextevent_runtime.errors import Fault

MOST_STEPS = 30  # from one variable to the next


class Range(NamedTuple):
    low: float
    high: float


def _hull(ranges: Iterable[Range | None]) -> Range | None:
    """The smallest range that holds all the known ranges."""
    known = [bounds for bounds in ranges if bounds]
    return Range(min(s.low for s in known), max(s.high for s in known)) if known else None


def _combined(name: str, ranges: list[Range]) -> Range | None:
    lows, highs = zip(*ranges, strict=True)
    match name, ranges:
        case "+", _:
            return Range(sum(lows), sum(highs))
        case "-", [left, right]:
            return Range(left.low - right.high, left.high - right.low)
        case "neg", [only]:
            return Range(-only.high, -only.low)
        case "*", [left, right]:
            corners = [a * b if a and b else 0.0 for a in left for b in right]
            return Range(min(corners), max(corners))
        case "/", [left, right] if right.low > 0 or right.high < 0:
            return _combined("*", [left, Range(1 / right.high, 1 / right.low)])
        case "min", _:
            return Range(min(lows), min(highs))
        case "max", _:
            return Range(max(lows), max(highs))
        case "floor" | "ceil" | "round", [only] if not -1 < only.low < 0:
            return only
    return None


class Ranges:
    """None means unknown: the value depends on the state, which may keep it within any limits.

    `followed` are the variables that may stand for the values that they are given.
    """

    def __init__(self, parameters: Mapping[str, Any], followed: Collection[Variable] = ()) -> None:
        self.parameters, self.followed = parameters, followed
        self.drawn = cache(self._drawn)
        self._held: dict[Variable, Range | None] = {}
        self._steps = 0

    def of(self, value: Expr) -> Range | None:
        match value:
            case Draw():
                return self.drawn(value.distribution)
            case Read() if value.variable in self.followed:
                return self._held_by(value.variable)
            case Operation(name="if"):
                if (chosen := value_or_none(value.operands[0], self.parameters)) is not None:
                    return self.of(value.operands[1 if chosen else 2])
                return _hull(self.of(side) for side in value.operands[1:] if isinstance(side, Draw))
            case Operation():
                ranges = [bounds for operand in value.operands if (bounds := self.of(operand))]
                # Two reads may be of one draw, as in x - x / 2, and then they do not vary freely.
                varying = [
                    o for o, s in zip(value.operands, ranges, strict=False) if s.low != s.high
                ]
                related = len(varying) > 1 and all(map(self._follows, varying))
                if len(ranges) < len(value.operands) or related:
                    return None
                if varying:
                    return _combined(value.name, ranges)
        number = value_or_none(value, self.parameters)
        return None if number is None else Range(number, number)

    def _follows(self, value: Expr) -> bool:
        return any(
            isinstance(node, Read) and node.variable in self.followed for node in value.walk()
        )

    def _held_by(self, variable: Variable) -> Range | None:
        if variable not in self._held and self._steps < MOST_STEPS:
            self._held[variable], self._steps = None, self._steps + 1
            self._held[variable] = _hull(map(self.of, variable.sources))
            self._steps -= 1
        return self._held.get(variable)

    def _drawn(self, distribution: Distribution) -> Range | None:
        bounds = self.untruncated(distribution)
        if bounds is None or distribution.limits is None:
            return bounds
        low, high = map(self.of, distribution.limits)
        return (
            Range(max(bounds.low, low.low), min(bounds.high, high.high)) if low and high else None
        )

    def untruncated(self, distribution: Distribution) -> Range | None:
        given = {name: self.of(value) for name, value in distribution.arguments.items()}
        choices = distribution.lists.get("values", distribution.lists.get("components"))
        if distribution.data:
            return Range(min(distribution.data), max(distribution.data))
        if isinstance(choices, list):
            return _hull(map(self.of, choices))
        if choices is not None:
            try:
                values = listed_values(choices, self.parameters)
            except (NotConstant, Fault):
                return None
            return Range(min(values), max(values)) if values else None
        if "min" in given:
            low, high = given["min"], given["max"]
            return Range(low.low, high.high) if low and high else None
        if distribution.family == "normal":
            return given["mean"] if given["sd"] == (0, 0) else Range(-inf, inf)
        if distribution.family == "binomial":
            return given["n"] and Range(0, given["n"].high)
        others = {
            "constant": given.get("value"),
            "bernoulli": Range(0, 1),
            "geometric": Range(1, inf),
        }
        return others.get(distribution.family, Range(0, inf))
