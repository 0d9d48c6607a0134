"""The difference between two means: paired t, or Welch's interval."""

from dataclasses import dataclass, field
from math import hypot
from typing import Any

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats


@dataclass
class Difference:
    """Scenario `a` minus scenario `b`."""

    a: str
    b: str
    measure: str
    mean: float | None
    half_width: float | None
    degrees: float
    scale: float  # the larger of the two means, in size
    variance_reduction: float | None = None  # that pairing achieved
    pairs: Estimate | None = field(default=None, repr=False)

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.mean is None or self.half_width is None:
            return None
        return self.mean - self.half_width, self.mean + self.half_width

    @property
    def identical(self) -> bool:
        """The two gave the same values, to within rounding."""
        return (
            self.interval is not None
            and max(map(abs, self.interval)) <= self.scale * 1e-12
        )

    @property
    def resolved(self) -> bool:
        """The interval excludes 0."""
        interval = self.interval
        return (
            interval is not None
            and not self.identical
            and not interval[0] <= 0 <= interval[1]
        )

    def to_dict(self) -> dict[str, Any]:
        names = "a b measure mean half_width degrees resolved variance_reduction"
        return {name: getattr(self, name) for name in names.split()}


def _scale(a: Estimate, b: Estimate) -> float:
    return max(abs(a.mean or 0.0), abs(b.mean or 0.0))


def paired(
    names: tuple[str, str, str],
    a: Estimate,
    b: Estimate,
    confidence: float,
    controls: Floats | None = None,
) -> Difference:
    """`names` are those of a, b and the measure."""
    pairs = Estimate(
        a.values - b.values, confidence, int(np.lcm(a.block, b.block)), controls
    )
    found = Difference(
        *names, pairs.mean, None, pairs.degrees, _scale(a, b), pairs=pairs
    )
    first, second, error = a.standard_error, b.standard_error, pairs.standard_error
    if first is not None and second is not None and error is not None:
        found.half_width = pairs.half_width
        if a.varies or b.varies:
            found.variance_reduction = 1 - (error / hypot(first, second)) ** 2
    return found


def welch(
    names: tuple[str, str, str], a: Estimate, b: Estimate, confidence: float
) -> Difference:
    from scipy.special import stdtrit

    mean = None if a.mean is None or b.mean is None else a.mean - b.mean
    found = Difference(*names, mean, None, 0.0, _scale(a, b))
    first, second = a.standard_error, b.standard_error
    if first is None or second is None:
        return found
    found.half_width, found.degrees = 0.0, a.degrees + b.degrees
    if error := hypot(first, second):
        found.degrees = 1 / (
            (first / error) ** 4 / a.degrees + (second / error) ** 4 / b.degrees
        )
        found.half_width = float(stdtrit(found.degrees, (1 + confidence) / 2)) * error
    return found
