"""Signs that a t interval covers less often than it claims."""

from collections.abc import Mapping, Sequence
from math import sqrt

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats

FEW = 10  # independent observations
SMALL = 30


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "a, b and c", or "a, b, c and 7 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def is_skewed(values: Floats) -> bool:
    """Too skewed for its size, by Cochran's rule: n must exceed 25 times the squared skewness."""
    n = len(values)
    if n < 3 or values.min() == values.max():
        return False
    values = values / np.abs(values).max()
    skewness = float((((values - values.mean()) / values.std()) ** 3).mean())
    chance = sqrt(
        6 * (n - 2) / ((n + 1) * (n + 3))
    )  # its standard error in normal samples
    if n < 25 * skewness**2 and abs(skewness) > 2.5 * chance:
        return True
    # A small sample seldom shows its long tail, but values of one sign whose deviation
    # exceeds their mean must have one.
    one_sign = values.min() >= 0 or values.max() <= 0
    return bool(n < SMALL and one_sign and values.std(ddof=1) > abs(values.mean()))


def is_head_count(name: str) -> bool:
    """A network reports those still inside for the books, whether or not anyone asked."""
    return name == "still_inside" or name.endswith(".inside")


def cautions(
    estimates: Mapping[str, Estimate], noun: str = "replications"
) -> list[str]:
    varying = {
        name: estimate for name, estimate in estimates.items() if estimate.varies
    }
    if not varying:
        return []
    widest = max(varying.values(), key=lambda estimate: len(estimate.units))
    if (count := len(widest.units)) < FEW:
        noun = (
            noun
            if widest.block == 1
            else f"independent groups of {widest.block} {noun}"
        )
        return [
            f"only {count} {noun}: too few to check for skew, which makes an interval miss more "
            f"often than it says; use at least {FEW}"
        ]
    skewed: dict[int, list[str]] = {}  # by the number of values
    for name, estimate in varying.items():
        if (len(estimate.units) < FEW or is_skewed(estimate.units)) and (
            len(estimates) == 1 or not is_head_count(name)
        ):
            skewed.setdefault(estimate.defined, []).append(name)
    return [
        f"strong skew in {listed(names)}: with {count:,} {noun} the interval may miss more often "
        f"than it says; use more {noun}"
        for count, names in skewed.items()
    ]
