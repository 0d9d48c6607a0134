"""How exact measures follow one input: the whole change, and the points where an answer turns."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

_PRECISION = 1e-8  # of a turning point, relative to its size


class Turn(NamedTuple):
    """The answer is `before` up to `low`, and `after` from `high`."""

    low: float
    high: float
    before: Hashable
    after: Hashable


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
        low, high, before, after = turn
        if before == after:
            return
        if high - low <= (1 if is_whole else _PRECISION * max(abs(low), abs(high)) + smallest):
            if None not in (before, after):
                yield turn
            return
        middle = (low + high) // 2 if is_whole else (low + high) / 2
        between = answer(middle)
        yield from search(Turn(low, middle, before, between))
        yield from search(Turn(middle, high, between, after))

    answered = [(value, answer(value)) for value in sorted(values)]
    return [
        turn
        for (low, before), (high, after) in pairwise(answered)
        for turn in search(Turn(low, high, before, after))
    ]
