"""Probabilities and quantiles of a measure across independent replications.

Both are among the values that are defined, of which inf is the greatest.
"""

from math import ceil, isinf, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from nextevent_analysis.estimation.conditions import Condition
from nextevent_analysis.estimation.means import Floats
from nextevent_runtime.random.normal import normal_quantile


class Probability(NamedTuple):
    condition: str
    estimate: float | None
    low: float | None
    high: float | None
    observations: int


class Quantile(NamedTuple):
    """A bound is None if the sample is too small to give it."""

    measure: str
    level: float
    estimate: float | None
    low: float | None
    high: float | None
    observations: int

    def to_dict(self) -> dict[str, Any]:
        """JSON has no infinity: such a figure is null, and `infinite` spells it."""
        document = self._asdict()
        infinite = {
            name: str(document[name])
            for name in ("estimate", "low", "high")
            if isinf(document[name] or 0.0)
        }
        if infinite:
            document |= dict.fromkeys(infinite) | {"infinite": infinite}
        return document


def probability(condition: Condition, values: Floats, confidence: float) -> Probability:
    """Wilson's score interval, which stays inside [0, 1] and is not empty at 0 or 1."""
    values = values[~np.isnan(values)]
    if not (n := len(values)):
        return Probability(str(condition), None, None, None, 0)
    share, z = float(condition.holds(values).mean()), normal_quantile((1 + confidence) / 2)
    centre = (share + z * z / (2 * n)) / (1 + z * z / n)
    reach = z * sqrt(share * (1 - share) / n + (z / (2 * n)) ** 2) / (1 + z * z / n)
    low, high = (0.0 if share == 0 else centre - reach), (1.0 if share == 1 else centre + reach)
    return Probability(str(condition), share, low, high, n)


def quantile(measure: str, level: float, values: Floats, confidence: float) -> Quantile:
    """Between two order statistics: the number of values below a quantile is binomial."""
    from scipy.special import bdtr

    ordered = np.sort(values[~np.isnan(values)])
    if not (n := len(ordered)):
        return Quantile(measure, level, None, None, None, 0)
    tail, at_most = (1 - confidence) / 2, bdtr(np.arange(n), n, level)
    low = int(np.searchsorted(at_most, tail, side="right")) - 1
    high = int(np.searchsorted(at_most, 1 - tail))
    return Quantile(
        measure,
        level,
        float(ordered[max(1, ceil(n * level - 1e-9)) - 1]),
        float(ordered[low]) if low >= 0 else None,
        float(ordered[high]) if high < n else None,
        n,
    )


def fewest_for_quantile(level: float, confidence: float) -> int:
    """The smallest sample whose extremes bound the quantile on both sides."""
    return ceil(log((1 - confidence) / 2) / log(max(level, 1 - level)))
