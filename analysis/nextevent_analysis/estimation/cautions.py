"""Signs that a t interval covers less often than it claims."""

from collections.abc import Mapping, Sequence
from math import sqrt

import numpy as np

from nextevent_analysis.estimation.means import Estimate, Floats
from nextevent_analysis.estimation.rarity import Randomness, missed_share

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
    chance = sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))  # its standard error in normal samples
    if n < 25 * skewness**2 and abs(skewness) > 2.5 * chance:
        return True
    # A small sample seldom shows its long tail, but values of one sign whose deviation
    # exceeds their mean must have one.
    one_sign = values.min() >= 0 or values.max() <= 0
    return bool(n < SMALL and one_sign and values.std(ddof=1) > abs(values.mean()))


def counts_those_inside(name: str) -> bool:
    """Whether it is the count of those still inside, which a network reports unasked."""
    return name == "still_inside" or name.endswith(".inside")


def rare_event_clause(count: int, confidence: float) -> str:
    share = float(f"{missed_share(count, confidence):.2g}")
    return f"an event with a chance of up to {100 * share:g}% may have been missed"


def unvaried_cautions(estimates: Mapping[str, Estimate], noun: str, are_named: bool) -> list[str]:
    """Beside measures that vary, a constant is mostly one by design, such as a least wait of 0."""
    is_telling = are_named or not any(one.varies for one in estimates.values())
    groups: dict[tuple[str, int, str], list[str]] = {}
    for name, one in estimates.items():
        if one.is_unvaried and one.half_width is not None:
            clause = rare_event_clause(len(one.units), one.confidence)
            if one.own_step.size:
                what = "variance reduction left no variation in {}"
            elif is_telling or one.randomness is Randomness.INDICATOR:
                what = "{} did not vary"
            else:
                continue
            groups.setdefault((what, one.defined, clause), []).append(name)
    return [
        f"{what.format(listed(names))} in {count:,} {noun}, which does not make it certain: "
        f"{clause}"
        for (what, count, clause), names in groups.items()
    ]


def cautions(estimates: Mapping[str, Estimate], noun: str = "replications") -> list[str]:
    varying = {name: estimate for name, estimate in estimates.items() if estimate.varies}
    if not varying:
        return []
    widest = max(varying.values(), key=lambda estimate: len(estimate.units))
    if (count := len(widest.units)) < FEW:
        noun = noun if widest.block == 1 else f"independent groups of {widest.block} {noun}"
        return [
            f"only {count} {noun}: too few to check for skew, which makes an interval miss more "
            f"often than it says; use at least {FEW}"
        ]
    skewed: dict[int, list[str]] = {}  # by the number of values
    for name, estimate in varying.items():
        if (len(estimate.units) < FEW or is_skewed(estimate.units)) and (
            len(estimates) == 1 or not counts_those_inside(name)
        ):
            skewed.setdefault(estimate.defined, []).append(name)
    return [
        f"strong skew in {listed(names)}: with {count:,} {noun} the interval may miss more often "
        f"than it says; use more {noun}"
        for count, names in skewed.items()
    ]
