"""A mean with its t interval, from plain, blocked or controlled replications."""

from math import hypot, inf, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextevent_runtime import results
from nextevent_runtime.student import t_multiplier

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
    with np.errstate(invalid="ignore"):
        return block_means(
            np.where(np.isnan(values), 0.0, values), block
        ) / shares, shares


def linearized(means: Floats, weights: Floats) -> Floats:
    """Observations whose plain mean and error are those of the weighted mean, a ratio estimator.

    With R = sum(w m) / sum(w), each is R + (m - R) w / mean(w). A NaN stays NaN.
    """
    kept = ~np.isnan(means)
    if not kept.any() or np.ptp(weights[kept]) == 0:
        return means
    ratio = np.average(means[kept], weights=weights[kept])
    return np.asarray(ratio + (means - ratio) * weights / weights[kept].mean())


def bonferroni(confidence: float, intervals: int) -> float:
    """The level of each interval at which all of them hold together."""
    return confidence if intervals <= 1 else 1 - (1 - confidence) / intervals


class Estimate(results.Estimate):
    """One measure's mean and interval. Whatever is undefined is None, or NaN in `values`.

    `variance_reduction` is the share of the variance that pairs, strata or controls removed.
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

        `weights` are for values that are themselves means, of unequal numbers of observations.
        """
        super().__init__(values, confidence)
        self.confidence, self.block, self.weights = confidence, block, weights
        self.degrees = max(0, self.defined - 1)
        self.variance_reduction: float | None = None
        self.units: Floats = np.empty(0)  # the independent observations
        if self.mean is None:
            return
        units, crude_error = self.by_block(block), self.standard_error
        self.units = units[~np.isnan(units)]
        if block > 1 or weights is not None:
            blocked = results.Estimate(self.units, confidence)
            self.mean = blocked.mean if len(self.units) else self.mean
            self.half_width = blocked.half_width
            self.degrees = max(0, len(self.units) - 1)
        # Among the replications that happen to be defined, a control's mean is no longer 0.
        if controls is not None and self.half_width and self.defined == len(values):
            self._regress(block_means(controls, block))
        error = self.standard_error
        if (block > 1 or controls is not None) and crude_error and error is not None:
            self.variance_reduction = 1 - (error / crude_error) ** 2

    def by_block(self, block: int) -> Floats:
        """An observation from each block, or NaN. Every defined value counts, and counts alike."""
        values = self.values
        if self.weights is not None:
            values = linearized(values, self.weights)
        return linearized(*defined_means(values, block))

    def _regress(self, controls: Floats) -> None:
        """Lavenberg and Welch: the intercept of the regression on the controls."""
        spread = controls.std(axis=0)
        usable = np.isfinite(spread) & (spread > 0)
        scaled = controls[:, usable] / spread[usable]
        count, centre = len(self.units), scaled.mean(axis=0)
        degrees = (
            count - 1 - (np.linalg.matrix_rank(scaled - centre) if scaled.size else 0)
        )
        if not scaled.size or degrees < 2:
            return
        inverse = np.linalg.pinv(scaled - centre)
        slopes = inverse @ (self.units - self.units.mean())
        self.units = self.units - scaled @ slopes
        self.mean, self.degrees = float(self.units.mean()), int(degrees)
        # The jackknife's variance: the classical one assumes that the scatter about the line is
        # the same everywhere, which is far from true of a queue.
        weights = 1 / count - centre @ inverse
        leverages = 1 / count + ((scaled - centre) * inverse.T).sum(axis=1)
        shifts = weights * (self.units - self.mean) / np.maximum(1 - leverages, 1e-6)
        error = hypot(*(shifts - shifts.mean())) * sqrt(1 - 1 / count)
        self.half_width = t_multiplier(self.confidence, self.degrees) * error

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
        return (
            self.half_width / abs(self.mean)
            if self.mean
            else inf
            if self.half_width
            else 0.0
        )

    @property
    def varies(self) -> bool:
        """By more than rounding."""
        return (self.half_width or 0.0) > abs(self.mean or 0.0) * 1e-12

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        if self.variance_reduction is not None:
            document["variance_reduction"] = self.variance_reduction
        return document

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype)


def sectioned(
    whole: float, sections: Floats, lengths: Floats, confidence: float
) -> Estimate:
    """A measure of one long run, with an interval from the same measure of its sections.

    The centre is the whole run's value, since a mean of the sections' ratios is biased. With
    sections weighted by length, a time average gets the classical ratio estimator's variance.
    """
    sections = np.where(np.isfinite(sections), sections, np.nan)
    kept = np.isfinite(sections)
    is_total = kept.all() and whole != 0 and np.isclose(sections.sum(), whole, 1e-9, 0)
    estimate = Estimate(sections * len(sections) if is_total else sections, confidence)
    estimate.mean = whole if np.isfinite(whole) else None
    # An extreme, or a reading of the state at the end, is no average of its sections.
    is_picked = estimate.varies and whole in (
        sections[kept].min(),
        sections[kept].max(),
        sections[-1],
    )
    if estimate.mean is None or (is_picked and not is_total):
        estimate.half_width = None
    elif estimate.varies and not is_total:
        residuals = (sections[kept] - whole) * lengths[kept] / lengths[kept].mean()
        error = hypot(*residuals) / sqrt(len(residuals) * estimate.degrees)
        estimate.half_width = t_multiplier(confidence, estimate.degrees) * error
    return estimate
