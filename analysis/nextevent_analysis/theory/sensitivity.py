"""How exact measures follow one input: the whole change, and the points where an answer turns."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from math import floor
from typing import NamedTuple

_PRECISION = 1e-8  # of a turning point, relative to its size


class Turn(NamedTuple):
    """The answer is `before` up to `low`, and `after` from `high`."""

    low: float
    high: float
    before: Hashable
    after: Hashable
    at: float | None = None  # None if the values between have no answer, as with a count


def elasticity(inputs: tuple[float, float], outputs: tuple[float, float]) -> float | None:
    """About the midpoints, as in `compare`."""
    (low, high), (first, last) = inputs, outputs
    if low <= 0 or not first + last:
        return None
    return (last - first) / (first + last) * (low + high) / (high - low)


def turns(
    answer: Callable[[float], Hashable], values: Sequence[float], is_whole: bool
) -> list[Turn]:
    """By bisection between neighbours whose answers differ. None stands for no answer."""
    smallest = _PRECISION**2 * (max(values) - min(values))

    def search(turn: Turn) -> Iterator[Turn]:
        low, high, before, after, _ = turn
        if before == after:
            return
        has_both, middle = None not in (before, after), (low + high) / 2
        if high - low <= (1 if is_whole else _PRECISION * max(abs(low), abs(high)) + smallest):
            if has_both:
                yield turn if is_whole else turn._replace(at=middle)
            return
        if low < floor(middle):  # a parameter may make sense only as a whole number
            middle = floor(middle)
        if (between := answer(middle)) is None and has_both:
            yield turn
            return
        yield from search(Turn(low, middle, before, between))
        yield from search(Turn(middle, high, between, after))

    answered = [(value, answer(value)) for value in sorted(values)]
    return [
        turn
        for (low, before), (high, after) in pairwise(answered)
        for turn in search(Turn(low, high, before, after))
    ]
