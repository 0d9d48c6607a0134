"""The functions of the expression language, with the same results and errors on both engines."""

import math
from math import inf, nan
from typing import TypeVar

from nextevent_runtime.errors import fail

Number = TypeVar("Number", int, float)
DIVISION_BY_ZERO = "division by zero"
OVERFLOW = "integer overflow: a whole number passed 2**63; make it a float by writing 0.0 for 0"
NOT_WHOLE = "{0} cannot be rounded to a whole number"
LARGEST_INTEGER = 2**63 - 1


def int64(value: int) -> int:
    """Python's integers have no limit, so they are held to that of machine code."""
    if not -LARGEST_INTEGER <= value <= LARGEST_INTEGER:
        fail(OVERFLOW)
    return value


def ratio(numerator: float, denominator: float) -> float:
    """Division in a report, where a zero denominator makes the measure undefined."""
    return float(numerator) / denominator if denominator != 0.0 else nan


def floor(x: float) -> int:
    if not -9.2e18 < x < 9.2e18:
        fail(NOT_WHOLE, "", x)
    return math.floor(x)


def ceil(x: float) -> int:
    if not -9.2e18 < x < 9.2e18:
        fail(NOT_WHOLE, "", x)
    return -math.floor(-x)


def nearest(x: float) -> int:
    """A half goes to the even neighbour, as in Python."""
    if not -9.2e18 < x < 9.2e18:
        fail(NOT_WHOLE, "", x)
    return round(x)


def rounded(x: float, digits: int) -> float:
    scale = power(10.0, float(digits))
    return round(x * scale) / scale if abs(x * scale) < 2.0**52 and scale > 0.0 else x


def lesser(a: Number, b: Number) -> Number:
    """The built-in min of two values, at a third of the cost."""
    return b if b < a else a


def greater(a: Number, b: Number) -> Number:
    return b if b > a else a


def argmin(*values: float) -> int:
    return min(range(len(values)), key=values.__getitem__)


def argmax(*values: float) -> int:
    return max(range(len(values)), key=values.__getitem__)


def sqrt(x: float) -> float:
    if x < 0.0:
        fail("sqrt needs a value of 0 or more, not {0}", "", x)
    return math.sqrt(x)


def log(x: float) -> float:
    if x <= 0.0:
        fail("log needs a value above 0, not {0}", "", x)
    return math.log(x)


def exp(x: float) -> float:
    return inf if x > 709.782712893384 else math.exp(x)


def sin(x: float) -> float:
    return math.sin(x) if -inf < x < inf else nan


def cos(x: float) -> float:
    return math.cos(x) if -inf < x < inf else nan


def power(base: float, exponent: float) -> float:
    if base == 0.0 and exponent < 0.0:
        fail(DIVISION_BY_ZERO)
    if base < 0.0 and exponent % 1.0 > 0.0:
        fail("{0} cannot be raised to the fractional power {1}", "", base, exponent)
    if base != 0.0 and exponent * math.log2(abs(base)) > 1023.999:
        return -inf if base < 0.0 and exponent % 2.0 == 1.0 else inf
    return math.pow(base, exponent)


def whole_power(base: int, exponent: int) -> int:
    if exponent < 0:
        fail("a whole number needs a power of 0 or more, not {0}", "", exponent)
    result = 1
    for _ in range(min(exponent, 64 + exponent % 2)):
        result = int64(result * base)
    return result
