"""Signs that a t interval covers less often than it claims."""

from collections.abc import Mapping, Sequence

from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.estimation.rarity import Randomness, missed_share

FEW = 10  # independent observations
LARGE_SHARE, FEW_LEFT = 0.1, 5  # left out of a place's times


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "a, b and c", or "a, b, c and 7 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counts_those_inside(name: str) -> bool:
    """Whether it is the count of those still inside, which a network reports unasked."""
    return name == "still_inside" or name.endswith(".inside")


def large_share_left(left: float, counted: float) -> float:
    """The share that a mean time omits, as they were still inside, if it is large. Otherwise 0."""
    share = left / (left + counted) if left >= FEW_LEFT else 0.0
    return share if share >= LARGE_SHARE else 0.0


def rare_event_clause(count: int, confidence: float) -> str:
    share = float(f"{missed_share(count, confidence):.2g}")
    return f"an event with a chance of up to {100 * share:g}% may have been missed"


def unvaried_cautions(
    estimates: Mapping[str, Estimate], noun: str, are_named: bool, of_conditions: bool = True
) -> list[str]:
    """Beside measures that vary, a constant is mostly one by design, such as a least wait of 0."""
    is_telling = are_named or not any(one.varies for one in estimates.values())
    groups: dict[tuple[str, int, str], list[str]] = {}
    for name, one in estimates.items():
        if one.randomness is Randomness.INDICATOR and not of_conditions:
            continue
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


def cautions(estimates: Mapping[str, Estimate], noun: str, of_skew: bool = True) -> list[str]:
    narrow = [
        f"{name} rests on only {one.support} of the {one.defined:,} {noun}, as its inputs are 0 in "
        f"the others, so its interval may be much too narrow; use more {noun}"
        for name, one in estimates.items()
        if one.half_width is not None and 0 < one.support < FEW <= one.defined
    ]
    return narrow + _of_shape(estimates, noun, of_skew)


def _of_shape(estimates: Mapping[str, Estimate], noun: str, of_skew: bool) -> list[str]:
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
    few: list[str] = []
    skewed: dict[int, list[str]] = {}  # by the number of values
    for name, estimate in varying.items():
        if len(estimates) > 1 and counts_those_inside(name):
            continue
        if len(estimate.units) < FEW:
            few.append(name)
        elif of_skew and estimate.skew:
            skewed.setdefault(estimate.defined, []).append(name)
    warnings = [
        f"strong skew in {listed(names)}: with {count:,} {noun} the interval may miss more often "
        f"than it says; use more {noun}, or the interval that is adjusted for skew"
        for count, names in skewed.items()
    ]
    if few:
        warnings.append(
            f"there are too few values of {listed(few)} to check for skew, which makes an interval "
            f"miss more often than it says; use more {noun}"
        )
    return warnings
