"""The difference between two means: paired t, or Welch's interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import hypot, lcm, sqrt
from typing import Any

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats, Step
from nextevent_analysis.estimation.rarity import Randomness
from nextevent_analysis.estimation.skew import Skew, assess, skewness_of_mean
from nextevent_runtime.program.student import t_multiplier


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
    observations_a: int  # the values that were used
    observations_b: int
    variance_reduction: float | None = None  # that pairing achieved
    pairs: Estimate | None = field(default=None, repr=False)
    unvaried: bool = False  # the same in every observation, perhaps by chance
    sides_vary: bool = False
    is_bounded: bool = False  # its interval allows for hidden events, whose size is known
    skew: Skew | None = None

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.mean is None or self.half_width is None:
            return None
        return self.mean - self.half_width, self.mean + self.half_width

    @property
    def identical(self) -> bool:
        """The two gave the same values, to within rounding, and no rare event could part them."""
        if self.mean is None or self.half_width is None:
            return False
        if self.unvaried:
            return self.sides_vary and self._is_rounding(self.mean)
        return self._is_rounding(abs(self.mean) + self.half_width)

    def _is_rounding(self, size: float) -> bool:
        return abs(size) <= self.scale * 1e-12

    @property
    def resolved(self) -> bool:
        """The interval excludes 0."""
        interval = self.interval
        return (
            interval is not None
            and not self._is_rounding(self.mean or 0.0)
            and not interval[0] <= 0 <= interval[1]
        )

    def to_dict(self) -> dict[str, Any]:
        names = "a b measure mean half_width degrees resolved variance_reduction"
        names += " observations_a observations_b unvaried"
        return {name: getattr(self, name) for name in names.split()}

    def move_to(self, mean: float) -> None:
        if self.skew and self.mean is not None:
            shift = mean - self.mean
            self.skew = self.skew._replace(low=self.skew.low + shift, high=self.skew.high + shift)
        self.mean = mean


def _scale(a: Estimate, b: Estimate) -> float:
    return max(abs(a.mean or 0.0), abs(b.mean or 0.0))


def contrast(
    terms: Sequence[tuple[float, Estimate]], confidence: float, controls: Floats | None = None
) -> Estimate:
    """A sum of means, each times its coefficient, whose samples pair up row by row.

    Each mean is over all of its own defined values. The rows in which every term is defined are
    no fair sample: they may be just the busiest days.
    """
    samples = [sample for _, sample in terms]
    block = lcm(*(sample.block for sample in samples))
    if any(not len(sample.units) for sample in samples):
        return Estimate(np.full(len(samples[0].values), np.nan), confidence, block)
    gaps = np.isnan([sample.values for sample in samples])
    weights = samples[0].weights if block > 1 else None  # of strata, which all may share
    is_weighted_alike = all(np.array_equal(one.weights, weights) for one in samples)  # type: ignore[arg-type]
    if (gaps == gaps[0]).all() and is_weighted_alike:
        rows = np.sum([factor * sample.values for factor, sample in terms], axis=0)
        found = Estimate(rows, confidence, block, controls, weights)
    else:
        units = np.array([factor * sample.by_block(block) for factor, sample in terms])
        found = _sum_with_gaps(units[:, ~np.isnan(units).all(axis=0)], confidence)
    found.scale = max(abs(f) * float(np.abs(one.units).max()) for f, one in terms)
    if all(sample.randomness is Randomness.EXACT for sample in samples):
        found.randomness = Randomness.EXACT
    elif all(sample.randomness is Randomness.INDICATOR for sample in samples):
        size = max(abs(factor) * one.largest_share * one.block for factor, one in terms) / block
        found.lent_step = Step(size, is_firm=True)
    return found


def allowance(
    terms: Sequence[tuple[float, Estimate]], pairs: Estimate | None, confidence: float
) -> float:
    """What to add to the half-width of a sum of means for the rare events that it may have missed.

    They may be rare in every term, or in the difference between terms that pair up.
    """
    random = [(f, one) for f, one in terms if one.randomness is not Randomness.EXACT]
    found = [pairs.allowance(confidence)] if pairs else []
    if all(one.thinness for _, one in random):
        found += [abs(f) * one.allowance(confidence) for f, one in random]
    return max(found, default=0.0)


def _widened(found: Difference, a: Estimate, b: Estimate, confidence: float) -> Difference:
    if found.half_width is None:
        return found
    random = [side for side in (a, b) if side.randomness is not Randomness.EXACT]
    found.sides_vary = any(side.own_step.size or not side.is_unvaried for side in random)
    found.unvaried = bool(random) and (
        not found.sides_vary or (found.pairs is not None and found.pairs.is_unvaried)
    )
    added = allowance([(1, a), (-1, b)], found.pairs, confidence)
    found.skew = _skew(found, a, b, confidence, added)
    found.half_width += added
    found.is_bounded = all(side.randomness is Randomness.INDICATOR for side in random)
    is_random = any(side.randomness is not Randomness.UNKNOWN for side in random)
    if is_random and found.resolved and not (added or found.sides_vary):
        found.half_width = None  # an event of unknown size could reverse it
    return found


def _skew(
    found: Difference, a: Estimate, b: Estimate, confidence: float, added: float
) -> Skew | None:
    """Third cumulants of independent means subtract, so a skew that both sides have cancels."""
    if found.pairs:
        return found.pairs.assess_skew(added)
    first, second = a.standard_error or 0.0, b.standard_error or 0.0
    if found.mean is None or not (found.half_width and (a.varies or b.varies)):
        return None
    error = hypot(first, second)
    skewness = skewness_of_mean(a.units) * (first / error) ** 3
    skewness -= skewness_of_mean(b.units) * (second / error) ** 3
    return assess(found.mean, error, found.half_width, confidence, skewness, added)


def _sum_with_gaps(units: Floats, confidence: float) -> Estimate:
    """The sum of the rows' means, by the delta method.

    Its variance is the paired one if the rows have the same gaps, and Welch's if they never meet.
    The degrees of freedom are those of the shortest row.
    """
    size, counts = units.shape[1], (~np.isnan(units)).sum(axis=1, keepdims=True)
    means = np.nanmean(units, axis=1, keepdims=True)
    if (degrees := int(counts.min()) - 1) < 1:
        return Estimate(np.array([means.sum()]), confidence)
    residuals = np.nan_to_num(units - means) / np.sqrt(counts * (counts - 1))
    found = Estimate(means.sum() + residuals.sum(axis=0) * sqrt(size * (size - 1)), confidence)
    found.half_width = t_multiplier(confidence, degrees) * (found.standard_error or 0.0)
    found.degrees = degrees
    return found


def paired(
    names: tuple[str, str, str],
    a: Estimate,
    b: Estimate,
    confidence: float,
    controls: Floats | None = None,
) -> Difference:
    """`names` are those of a, b and the measure."""
    pairs = contrast([(1, a), (-1, b)], confidence, controls)
    found = Difference(
        *names, pairs.mean, None, pairs.degrees, _scale(a, b), a.defined, b.defined, pairs=pairs
    )
    first, second, error = a.standard_error, b.standard_error, pairs.standard_error
    if first is not None and second is not None and error is not None:
        found.half_width = pairs.half_width
        if a.varies or b.varies:
            found.variance_reduction = 1 - (error / hypot(first, second)) ** 2
    return _widened(found, a, b, confidence)


def welch(names: tuple[str, str, str], a: Estimate, b: Estimate, confidence: float) -> Difference:
    from scipy.special import stdtrit

    mean = None if a.mean is None or b.mean is None else a.mean - b.mean
    found = Difference(*names, mean, None, 0.0, _scale(a, b), a.defined, b.defined)
    first, second = a.standard_error, b.standard_error
    if first is None or second is None:
        return found
    found.half_width, found.degrees = 0.0, a.degrees + b.degrees
    if error := hypot(first, second):
        found.degrees = 1 / ((first / error) ** 4 / a.degrees + (second / error) ** 4 / b.degrees)
        found.half_width = float(stdtrit(found.degrees, (1 + confidence) / 2)) * error
    return _widened(found, a, b, confidence)
