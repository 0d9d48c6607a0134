"""A mean with its t interval, from plain, blocked or controlled replications."""

from collections.abc import Mapping, Sequence
from math import hypot, inf, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.estimation import rarity
from nextevent_analysis.estimation.controls import regress
from nextevent_analysis.estimation.rarity import Randomness
from nextevent_analysis.estimation.skew import Skew, assess, skewness_of_mean
from nextevent_runtime.program import results
from nextevent_runtime.program.student import t_multiplier

Floats = NDArray[np.float64]


def block_means(values: Floats, block: int) -> Floats:
    """Antithetic pairs and rounds of strata are independent, and their members are not."""
    if block == 1:
        return values
    count = len(values) // block
    shape = (count, block, *values.shape[1:])
    return np.asarray(values[: count * block].reshape(shape).mean(axis=1))


def defined_means(values: Floats, block: int) -> tuple[Floats, Floats]:
    """Of each block: the mean of its defined values, NaN if it has none, and their share of it."""
    shares = block_means((~np.isnan(values)).astype(np.float64), block)
    totals = block_means(np.where(np.isnan(values), 0.0, values), block)
    with np.errstate(invalid="ignore"):
        return totals / shares, shares


def linearized(means: Floats, weights: Floats) -> Floats:
    """Observations whose plain mean and error are those of the weighted mean, a ratio estimator.

    With R = sum(w m) / sum(w), each is R + (m - R) w / mean(w). A NaN stays NaN.
    """
    kept = ~np.isnan(means)
    if not kept.any() or np.ptp(weights[kept]) == 0:
        return means
    ratio = np.average(means[kept], weights=weights[kept])
    return np.asarray(ratio + (means - ratio) * weights / weights[kept].mean())


def repeated_weights(of_a_block: Sequence[float], count: int) -> Floats | None:
    """For so many replications. A single one, which is a replay, needs none."""
    return np.resize(of_a_block, count) if len(of_a_block) and count > 1 else None


def bonferroni(confidence: float, intervals: int) -> float:
    """The level of each interval at which all of them hold together."""
    return confidence if intervals <= 1 else 1 - (1 - confidence) / intervals


class Step(NamedTuple):
    """How far a rare event is taken to move an observation. The size is 0 if nothing tells."""

    size: float
    is_firm: bool  # false while it rests on a few events, which may all have been small


class Estimate(results.Estimate):
    """One measure's mean and interval. Whatever is undefined is None, or NaN in `values`.

    `variance_reduction` is the share of the variance that pairs, strata or controls removed.
    `skew` is set if the interval is expected to cover too seldom, and holds an adjusted one.
    """

    def __init__(
        self,
        values: Floats,
        confidence: float,
        block: int = 1,
        controls: Floats | None = None,
        weights: Floats | None = None,
    ) -> None:
        """`controls` has a row for each value, and columns whose expectation is 0.

        `weights` are for values that are themselves means, of unequal numbers of observations, or
        that come from strata of unequal chances.
        """
        super().__init__(values, confidence)
        self.confidence, self.block, self.weights = confidence, block, weights
        self.degrees = max(0, self.defined - 1)
        self.variance_reduction: float | None = None
        self.skew: Skew | None = None
        self.units: Floats = np.empty(0)  # the independent observations
        self.is_controlled = False
        self.randomness = Randomness.UNKNOWN
        self.lent_step = Step(0.0, is_firm=False)  # by the other scenarios
        self.scale = 0.0  # of the numbers that it was worked out from, for rounding
        self._inputs: Sequence[Estimate] = ()
        if self.mean is None:
            return
        units, crude_error = self.by_block(block), self.standard_error
        if weights is not None and (variance := self.variance) is not None:
            crude_error = sqrt(variance / self.defined)
        self.units = units[~np.isnan(units)]
        if block > 1 or weights is not None:
            blocked = results.Estimate(self.units, confidence)
            self.mean = blocked.mean if len(self.units) else self.mean
            self.half_width = blocked.half_width
            self.degrees = max(0, len(self.units) - 1)
        # Among the replications that happen to be defined, a control's mean is no longer 0.
        if controls is not None and self.half_width and self.defined == len(values):
            self._control(controls)
        error = self.standard_error
        if (block > 1 or controls is not None) and crude_error and error is not None:
            self.variance_reduction = 1 - (error / crude_error) ** 2

    def depend_on(self, inputs: Mapping[str, "Estimate"]) -> None:
        """Mark it as a function of these measures' means."""
        self.of_means, self._inputs = list(inputs), list(inputs.values())

    def first(self, count: int) -> "Estimate":
        """From so many of its values, without controls."""
        weights = None if self.weights is None else self.weights[:count]
        found = Estimate(self.values[:count], self.confidence, self.block, weights=weights)
        found.randomness, found.lent_step = self.randomness, self.lent_step
        return found

    def by_block(self, block: int) -> Floats:
        """An observation from each block, or NaN. Every defined value counts, and counts alike."""
        values = self.values
        if self.weights is not None:
            values = linearized(values, self.weights)
        return linearized(*defined_means(values, block))

    def _control(self, controls: Floats) -> None:
        if self.weights is not None:  # only its weighted mean has an expectation of 0
            controls = controls * (self.weights / self.weights.mean())[:, None]
        spread = controls.std(axis=0)
        usable = np.isfinite(spread) & (spread > 0)
        scaled = block_means(controls[:, usable] / spread[usable], self.block)
        if found := regress(self.units, scaled):
            self.scale = float(np.abs(self.units).max())
            self.units, self.degrees = found.corrected, found.degrees
            self.is_controlled = True
            self.mean = float(self.units.mean())
            self.half_width = t_multiplier(self.confidence, self.degrees) * found.error

    @property
    def thinness(self) -> float:
        """0 if its variance can be trusted, and 1 if it has not varied, though it might."""
        if self.randomness is Randomness.EXACT or len(self.units) < 2:
            return 0.0
        # A correction or a weight gives each observation a value of its own, but adds no event.
        samples = self.units, self.values[~np.isnan(self.values)]
        own = (float(rarity.thinness(sample, self.scale)) for sample in samples)
        return max(*own, self._thinness_of_inputs)

    @property
    def _thinness_of_inputs(self) -> float:
        """A divisor that varies hides how few events a ratio has seen.

        An input that never varies is left aside, since it is mostly a constant by design.
        """
        return max((one.thinness for one in self._inputs if not one.is_unvaried), default=0.0)

    @property
    def support(self) -> int:
        """How many values it rests on. Where all of a ratio's inputs are 0, it learns nothing."""
        if not self._inputs:
            return self.defined
        return int(np.any([np.nan_to_num(one.values) != 0 for one in self._inputs], axis=0).sum())

    @property
    def is_unvaried(self) -> bool:
        return self.thinness == 1

    @property
    def largest_share(self) -> float:
        """That one value has in the mean of its block."""
        if self.weights is None or self.block == 1:
            return 1 / self.block
        return float(self.weights.max() / self.weights[: self.block].sum())

    @property
    def own_step(self) -> Step:
        """The range of its observations, or the part that one value's range has in a block."""
        values = self.values[~np.isnan(self.values)]
        if not (len(self.units) and rarity.departures(values, self.scale)):
            return Step(0.0, is_firm=False)
        size = float(max(np.ptp(self.units), np.ptp(values) * self.largest_share))
        is_thin = rarity.thinness(values, self.scale) or self._thinness_of_inputs
        is_long = len(self.values) >= rarity.LONGEST_SEARCH
        return Step(size, is_long or not is_thin)

    @property
    def step(self) -> Step:
        if self.randomness is Randomness.EXACT:
            return Step(0.0, is_firm=True)
        own, lent = self.own_step, self.lent_step
        if self.randomness is Randomness.INDICATOR:
            return Step(max(own.size, self.largest_share), is_firm=True)
        return own if own.is_firm else Step(max(own.size, lent.size), lent.is_firm)

    def allowance(self, confidence: float) -> float:
        """What to add to a half-width for the rare events that the sample may have missed."""
        if not (thinness := self.thinness):
            return 0.0
        hidden = thinness * rarity.hidden_departures((1 - confidence) / 2)
        return hidden * self.step.size / len(self.units)

    @property
    def shown_interval(self) -> tuple[float, float] | None:
        """That of a share stays within 0 and 1."""
        if (interval := self.interval) is None or not self.is_share:
            return interval
        low, high = (min(max(0.0, limit), 1.0) for limit in interval)
        return low, high

    def assess_skew(self, allowance: float = 0.0) -> Skew | None:
        if self.mean is None or not (self.half_width and self.standard_error and self.varies):
            return None
        skewness = skewness_of_mean(self.units)
        figures = self.mean, self.standard_error, self.half_width
        return assess(*figures, self.confidence, skewness, allowance)

    @property
    def variance(self) -> float | None:
        """Of one replication's value."""
        if self.infinite or self.defined < 2:
            return None
        kept = ~np.isnan(self.values)
        values, weights = self.values[kept], None if self.weights is None else self.weights[kept]
        offsets = values - values[0]  # so that equal values give exactly 0
        with np.errstate(over="ignore"):
            squares = (offsets - np.average(offsets, weights=weights)) ** 2
        return float(np.average(squares, weights=weights)) * self.defined / (self.defined - 1)

    @property
    def standard_error(self) -> float | None:
        if self.half_width is None:
            return None
        return self.half_width / t_multiplier(self.confidence, self.degrees)

    @property
    def relative_error(self) -> float | None:
        """The half-width as a share of the mean."""
        if self.mean is None or self.half_width is None:
            return None
        return self.half_width / abs(self.mean) if self.mean else inf if self.half_width else 0.0

    @property
    def varies(self) -> bool:
        """By more than rounding."""
        is_wide = (self.half_width or 0.0) > abs(self.mean or 0.0) * 1e-12
        return is_wide and not self.is_unvaried

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        if self.variance_reduction is not None:
            document["variance_reduction"] = self.variance_reduction
        if self.skew:
            document["skew"] = self.skew._asdict()
        return document

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype)


def share_steps(scenarios: Sequence[Mapping[str, Estimate]]) -> None:
    """Give each thin sample the least step that any scenario shows, preferring reliable steps."""
    thin = [
        (name, estimate)
        for measures in scenarios
        for name, estimate in measures.items()
        if estimate.thinness
    ]
    least = {}
    for name in {name for name, _ in thin}:
        steps = [measures[name].own_step for measures in scenarios if name in measures]
        least[name] = min(steps, key=lambda step: (not step.is_firm, step.size or inf))
    for name, estimate in thin:
        estimate.lent_step = least[name]


def sectioned(whole: float, sections: Floats, lengths: Floats, confidence: float) -> Estimate:
    """A measure of one long run, with an interval from the same measure of its sections.

    The centre is the whole run's value, since a mean of the sections' ratios is biased. With
    sections weighted by length, a time average gets the classical ratio estimator's variance.
    """
    estimate, kept = Estimate(sections, confidence), ~np.isnan(sections)
    estimate.mean = whole if np.isfinite(whole) else None
    if estimate.mean is None:
        estimate.half_width = None
    elif estimate.varies:
        residuals = (sections[kept] - whole) * lengths[kept] / lengths[kept].mean()
        error = hypot(*residuals) / sqrt(len(residuals) * estimate.degrees)
        estimate.half_width = t_multiplier(confidence, estimate.degrees) * error
    return estimate
