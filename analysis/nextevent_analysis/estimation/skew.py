"""How much coverage a t interval loses to skew, and an interval that allows for it.

Both depend on the skewness of the estimate itself, which for a mean of n values is the values'
skewness over sqrt(n).
"""

from math import cbrt, erf, exp, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime.random.normal import normal_quantile

TOLERATED_LOSS = 0.03  # of coverage
BEYOND_CHANCE = 2.5  # standard errors of the skewness of a normal sample


class Skew(NamedTuple):
    """Of an interval that is expected to lose more coverage than is tolerated."""

    expected_coverage: float  # of the plain interval
    low: float  # the adjusted one
    high: float


def skewness_of_mean(values: NDArray[np.float64]) -> float:
    """0 if chance explains what the sample shows."""
    n = len(values)
    if n < 3 or values.min() == values.max():
        return 0.0
    values = values / np.abs(values).max()
    mean, deviation = float(values.mean()), float(values.std(ddof=1))
    skewness = float((((values - mean) / deviation) ** 3).sum()) * n / ((n - 1) * (n - 2))
    if abs(skewness) < BEYOND_CHANCE * sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3))):
        skewness = 0.0
    # A small sample seldom shows its long tail, but values of one sign whose deviation exceeds
    # their mean must have one. A gamma distribution's skewness is twice that ratio. That
    # is no guide where most values are 0, and the sample shows how few the others are.
    has_one_sign = values.min() >= 0 or values.max() <= 0
    if has_one_sign and deviation > abs(mean) and np.count_nonzero(values) > n / 2:
        skewness = max(skewness, 2 * deviation / mean, key=abs)
    return skewness / sqrt(n)


def expected_coverage(z: float, skewness: float) -> float:
    """Of an interval that would cover as ± z does if the estimate were normal.

    The loss is the term in skewness**2 of the Edgeworth expansion of Student's t. That overstates
    it as the skewness grows, so it is damped to agree with gamma samples.
    """
    density = exp(-z * z / 2) / sqrt(2 * pi)
    loss = density * z * (z**4 + 2 * z * z - 3) / 9 * skewness**2
    return erf(z / sqrt(2)) - max(0.0, loss) * 0.8 / (1 + 0.6 * abs(skewness))


def assess(
    mean: float,
    error: float,
    half_width: float,
    confidence: float,
    skewness: float,
    allowance: float = 0.0,
) -> Skew | None:
    """`allowance` is what was added to the half-width for rare events, and wins coverage back."""
    if not (error and skewness):
        return None
    z = normal_quantile((1 + confidence) / 2) * (1 + allowance / half_width)
    coverage = expected_coverage(min(z, 10.0), skewness)
    if coverage >= confidence - TOLERATED_LOSS:
        return None
    low, high = (mean - error * _hall(side * half_width / error, skewness) for side in (1, -1))
    return Skew(coverage, low - allowance, high + allowance)


def _hall(t: float, skewness: float) -> float:
    """The inverse of Hall's cubic, which takes the skew out of a studentized mean."""
    return 3 / skewness * (cbrt(1 + skewness * (t - skewness / 6)) - 1)
