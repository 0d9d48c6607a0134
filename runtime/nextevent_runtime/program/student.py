"""Student's t distribution, so that a standalone module needs no SciPy."""

from functools import lru_cache
from math import cos, pi, sin, sqrt, tan

from nextevent_runtime.random.normal import normal_quantile


def _coverage(angle: float, degrees: int) -> float:
    """P(|T| <= sqrt(degrees) tan(angle)), which is a finite series for whole degrees."""
    odd, squared = degrees % 2, cos(angle) ** 2
    total, term = 0.0, cos(angle) if odd else 1.0
    for index in range(odd, degrees - 1, 2):
        total += term
        term *= squared * (index + 1) / (index + 2)
    return (angle + sin(angle) * total) * 2 / pi if odd else sin(angle) * total


@lru_cache(maxsize=256)
def t_multiplier(confidence: float, degrees: int) -> float:
    """The t for which P(|T| <= t) is the confidence."""
    if degrees > 300:  # Fisher's expansion in 1 / degrees
        z = -normal_quantile((1 - confidence) / 2)
        terms = (
            (z**3 + z) / 4,
            (5 * z**5 + 16 * z**3 + 3 * z) / 96,
            (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
            (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
        )
        return z + sum(term / degrees ** (k + 1) for k, term in enumerate(terms))
    low, high = 0.0, pi / 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _coverage(middle, degrees) < confidence else (low, middle)
    return sqrt(degrees) * tan(high)
