"""Series in time: where the start-up ends, whether they settle, and how they correlate."""

from math import sqrt

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats, block_means
from nextevent_runtime.random.normal import normal_quantile

MSER_BATCH = 5
NEGLIGIBLE_DRIFT = 0.05  # of the level
ONE_WAY_STEPS = 10  # which a level takes by chance about once in 500 times, or less


def defined_mean(values: Floats, axis: int) -> Floats:
    """The mean of the finite values, and NaN where there are none."""
    finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(finite, values, 0.0).sum(axis) / finite.sum(axis))


def filled(series: Floats) -> Floats:
    """With each gap bridged by a straight line."""
    known = np.flatnonzero(np.isfinite(series))
    if not len(known):
        return np.zeros(len(series))
    return np.asarray(np.interp(np.arange(len(series)), known, series[known]))


def mser(series: Floats) -> int:
    """MSER-5: how many values to delete, at most half, for the least error of the rest's mean.

    It minimizes sum((x - mean)**2) / n**2 over the n batches of five that are kept.
    """
    batches = block_means(filled(series), MSER_BATCH)
    if len(batches) < 4 or np.ptp(batches) <= 1e-12 * np.abs(batches).max():
        return 0
    backwards = (batches - batches[-1])[::-1] / np.ptp(batches)
    kept = np.arange(1, len(batches) + 1)
    squares = np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / kept
    return MSER_BATCH * int(np.argmin((squares / kept**2)[::-1][: len(batches) // 2 + 1]))


def welch_average(series: Floats, window: int) -> Floats:
    """The mean of `window` values on each side, or of as many as there are before it."""
    sums = np.concatenate([[0.0], np.cumsum(filled(series))])
    centres = np.arange(max(0, len(series) - window))
    reach = np.minimum(centres, window)
    return np.asarray((sums[centres + reach + 1] - sums[centres - reach]) / (2 * reach + 1))


def lag_one(series: Floats) -> float:
    """Von Neumann's estimate of the correlation between neighbours."""
    series = series[np.isfinite(series)]
    if len(series) < 3 or np.ptp(series) <= 1e-9 * np.abs(series).max():
        return 0.0
    series = (series - series.mean()) / np.ptp(series)
    return 1 - float((np.diff(series) ** 2).sum() / (2 * (series**2).sum()))


def is_correlated(series: Floats, significance: float = 0.01) -> bool:
    """Von Neumann's test, against positive correlation."""
    n = int(np.isfinite(series).sum())
    return n > 3 and lag_one(series) > -normal_quantile(significance) * sqrt((n - 2) / (n * n - 1))


def change(early: Floats, late: Floats, confidence: float) -> tuple[float, float]:
    """Late minus early, and its half-width, as shares of the level. A row is an independent run."""
    before, after = (defined_mean(part, axis=1) for part in (early, late))
    found = Estimate(after - before, confidence)
    if found.mean is None or found.half_width is None:
        return 0.0, 0.0
    level = max(abs(float(defined_mean(part, axis=0))) for part in (before, after))
    return (found.mean / level, found.half_width / level) if level else (0.0, 0.0)


def piles_up(readings: Floats) -> bool:
    """Whether a series moves one way only, or drifts beyond doubt. A row is an independent run."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(readings, axis=1)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if min(rises, falls) == 0 and max(rises, falls) >= ONE_WAY_STEPS:
        return True
    if len(readings) == 1:
        return has_trend(readings[0])
    if not (third := (readings.shape[1] + 1) // 3):
        return False
    drift, beyond_doubt = change(readings[:, :third], readings[:, -third:], 0.999)
    return abs(drift) > max(beyond_doubt, NEGLIGIBLE_DRIFT)


def has_trend(batches: Floats, least_t: float = 8.0) -> bool:
    """Whether the batch means of one run follow a slope that is far beyond their scatter."""
    times = np.flatnonzero(np.isfinite(batches))
    values = batches[times]
    if len(values) < 5 or np.ptp(values) <= NEGLIGIBLE_DRIFT * np.abs(values).max():
        return False
    explained = float(np.corrcoef(times, values / np.abs(values).max())[0, 1]) ** 2
    # Correlation makes a chance slope look firm, hence so large a t.
    return explained * (len(values) - 2) > least_t**2 * (1 - explained)
