"""A wanted precision, and the replications that it needs."""

from math import ceil, sqrt
from typing import NamedTuple

from nextevent_analysis.estimation.cautions import FEW
from nextevent_analysis.estimation.conditions import number
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.estimation.rarity import LONGEST_SEARCH
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.student import t_multiplier
from nextevent_runtime.random.normal import normal_quantile

HOPELESS = 1e15  # replications


class Precision(NamedTuple):
    """How one measure stands against a target."""

    measure: str
    target: str
    met: bool
    needed: int | None  # replications in all; None if no number would do
    unvaried: bool = False  # the sample has not varied yet, so its variance says nothing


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
        count, have = len(estimate.values), len(estimate.units)
        if estimate.defined < count and 0 < have < FEW:  # two or three may agree by chance
            return Precision(measure, str(self), False, ceil(count * FEW / have))
        if estimate.mean is None or estimate.half_width is None:
            # A function of means may be undefined only until the first event comes.
            is_waiting = bool(estimate.of_means) and not estimate.defined
            return Precision(measure, str(self), False, None, is_waiting)
        allowed, thinness = self.half_width(estimate.mean), estimate.thinness
        width = estimate.half_width + estimate.allowance(estimate.confidence)
        needed = _needed(estimate, width, allowed)
        if not thinness or estimate.step.is_firm:
            return Precision(measure, str(self), width <= allowed, needed, thinness == 1)
        if thinness == 1:
            return Precision(measure, str(self), False, None, unvaried=True)
        until_firm = min(LONGEST_SEARCH, ceil(count / (1 - thinness)))
        return Precision(measure, str(self), False, needed and max(needed, until_firm))

    def __str__(self) -> str:
        return f"{self.size * 100:.6g}%" if self.relative else f"± {self.size:.6g}"


def _needed(estimate: Estimate, width: float, allowed: float) -> int | None:
    """The least n with t(n - 1) s / sqrt(n) <= allowed, if the variance stays as it is.

    While a sample does not vary, its width falls as 1 / n.
    """
    have = len(estimate.units)
    if estimate.is_unvaried:
        total = width * len(estimate.values)
        return ceil(total / allowed) if total < allowed * HOPELESS else None
    deviation = width / t_multiplier(estimate.confidence, estimate.degrees) * sqrt(have)
    if deviation > allowed * sqrt(HOPELESS):
        return None
    ratio, lost = deviation / allowed if deviation else 0.0, have - estimate.degrees
    z = normal_quantile((1 + estimate.confidence) / 2)
    count = max(lost + 1, int((z * ratio) ** 2))
    while t_multiplier(estimate.confidence, count - lost) * ratio > sqrt(count):
        count += 1
    return ceil(count * len(estimate.values) / have)
