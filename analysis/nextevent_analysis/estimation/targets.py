"""A wanted precision, and the replications that it needs."""

from math import ceil, sqrt
from typing import NamedTuple

from nextevent_analysis.estimation.conditions import number
from nextevent_analysis.estimation.means import Estimate
from nextevent_runtime.errors import UsageError
from nextevent_runtime.normal import normal_quantile
from nextevent_runtime.student import t_multiplier

HOPELESS = 1e15  # replications


class Precision(NamedTuple):
    """How one measure stands against a target."""

    measure: str
    target: str
    met: bool
    needed: int | None  # replications in all; None if no number would do


class Target(NamedTuple):
    size: float
    relative: bool

    @classmethod
    def parse(cls, given: str | float, option: str) -> "Target":
        try:
            target = cls(number(str(given)), str(given).strip().endswith("%"))
            if target.size > 0 and not (target.relative and target.size >= 1):
                return target
        except ValueError:
            pass
        raise UsageError(
            f"{option} takes a share of the mean below 100%, such as 5%, or a half-width above "
            f"0, such as 0.25, not {given!r}"
        )

    def half_width(self, mean: float) -> float:
        """γ / (1 + γ) of the estimate keeps the error within γ of the true mean."""
        return abs(mean) * self.size / (1 + self.size) if self.relative else self.size

    def judge(self, measure: str, estimate: Estimate) -> Precision:
        if estimate.mean is None or estimate.half_width is None:
            return Precision(measure, str(self), False, None)
        allowed = self.half_width(estimate.mean)
        met = estimate.half_width <= allowed
        return Precision(measure, str(self), met, _needed(estimate, allowed))

    def __str__(self) -> str:
        return f"{self.size * 100:.6g}%" if self.relative else f"± {self.size:.6g}"


def _needed(estimate: Estimate, allowed: float) -> int | None:
    """The least n with t(n - 1) s / sqrt(n) <= allowed, if the variance stays as it is."""
    have = len(estimate.units)
    deviation = (estimate.standard_error or 0.0) * sqrt(have)
    if deviation > allowed * sqrt(HOPELESS):
        return None
    ratio, lost = deviation / allowed if deviation else 0.0, have - estimate.degrees
    z = normal_quantile((1 + estimate.confidence) / 2)
    count = max(lost + 1, int((z * ratio) ** 2))
    while t_multiplier(estimate.confidence, count - lost) * ratio > sqrt(count):
        count += 1
    return ceil(count * len(estimate.values) / have)
