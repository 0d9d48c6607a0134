"""A ratio pooled over all the replications, against the mean of each replication's own ratio."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nextevent_analysis.estimation.cautions import FEW
from nextevent_analysis.estimation.means import Estimate, Floats
from nextevent_runtime.program.jackknife import Formula

MUCH = 0.05  # of the ratio; or, for a share above a half, of what it lacks of 1
MOSTLY_DEFINED = 0.9


class Pooling(NamedTuple):
    measure: str
    pooled: float
    per_replication: float


def of_function(name: str, formula: Formula, estimates: Mapping[str, Estimate]) -> Pooling | None:
    """Nothing for a function such as 2 / hit, which means little in one replication."""
    own = formula.at({measure: estimates[measure].values for measure in formula.inputs})
    if np.isfinite(own).mean() < MOSTLY_DEFINED:
        return None
    return _if_apart(name, estimates[name].values, own, estimates[name])


def of_ratio(name: str, ratio: Estimate, divisors: Floats) -> Pooling | None:
    """`divisors` are those of the first so many replications."""
    own = ratio.values[: len(divisors)]
    kept = np.isfinite(own) & np.isfinite(divisors)
    weights = np.ones(len(own)) if ratio.weights is None else ratio.weights[: len(own)]
    if not (kept.any() and (divisors[kept] > 0).all()):
        return None
    pooled = np.average(own[kept], weights=(divisors * weights)[kept])
    usual = np.average(divisors[kept], weights=weights[kept])
    return _if_apart(name, pooled + (own - pooled) * divisors / usual, own, ratio)


def _if_apart(name: str, pooled: Floats, own: Floats, design: Estimate) -> Pooling | None:
    """Both have a value for each replication. The gap must be large, and more than chance."""
    weights = None if design.weights is None else design.weights[: len(own)]
    first, second, gap = (
        Estimate(values, 0.95, design.block, weights=weights)
        for values in (pooled, own, pooled - own)
    )
    if first.mean is None or second.mean is None or gap.mean is None or len(gap.units) < FEW:
        return None
    size = max(abs(first.mean), abs(second.mean))
    if np.nanmin(own) >= 0 and np.nanmax(own) <= 1:
        size = min(size, 1 - min(first.mean, second.mean))
    is_apart = gap.varies and abs(gap.mean) > max(MUCH * size, gap.half_width or 0.0)
    return Pooling(name, first.mean, second.mean) if is_apart else None
