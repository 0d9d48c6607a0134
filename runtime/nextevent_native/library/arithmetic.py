"""Python's arithmetic, where the processor's differs from it."""

from math import copysign, fmod

from nextevent_native.library.primitives import quotient, real_floor
from nextevent_runtime.subset import rare

EXACT = 2**53  # a float holds every integer up to here


def int_floor_divide(a: int, b: int) -> int:
    whole = quotient(a, b)
    return whole - (whole * b != a and (a < 0) != (b < 0))


def int_modulo(a: int, b: int) -> int:
    rest = a - quotient(a, b) * b
    return rest + b if rest != 0 and (rest < 0) != (b < 0) else rest


def int_divide(a: int, b: int) -> float:
    """Rounded once. Converting each side first would round large ones twice."""
    if abs(a) | abs(b) <= EXACT or a == 0:
        return float(a) / float(b)
    size = _long_division(abs(a), abs(b))
    return size if (a < 0) == (b < 0) else -size


@rare
def _long_division(a: int, b: int) -> float:
    digits = quotient(a, b)
    rest, scale = a - digits * b, 1.0
    while digits < 4 * EXACT:
        carry = rest >= b - rest  # which cannot overflow, as 2 * rest could
        rest = rest - (b - rest) if carry else 2 * rest
        digits, scale = 2 * digits + carry, scale * 0.5
    # The last digit lies below those that a float keeps, and only breaks a tie.
    return float(digits | (rest != 0)) * scale


def float_modulo(a: float, b: float) -> float:
    rest = fmod(a, b)
    if rest == 0.0:
        return copysign(0.0, b)
    return rest + b if (b < 0.0) != (rest < 0.0) else rest


def float_floor_divide(a: float, b: float) -> float:
    rest = fmod(a, b)
    nearly = (a - rest) / b
    if rest != 0.0 and (b < 0.0) != (rest < 0.0):
        nearly -= 1.0
    if nearly == 0.0:
        return copysign(0.0, a / b)
    whole = real_floor(nearly)
    return whole + 1.0 if nearly - whole > 0.5 else whole


def excess(whole: int, real: float) -> float:
    """A number with the sign of whole - real, which Python compares without rounding."""
    near = float(whole)
    if near != real:
        return near - real
    return -1.0 if real >= 2.0**63 else float(whole - int(real))
