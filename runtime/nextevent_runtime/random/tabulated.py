"""The families that are given by lists."""

from bisect import bisect_right
from collections.abc import Sequence
from heapq import heappop, heappush
from math import floor, inf
from typing import Generic, TypeVar

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.random.samplers import MINUS_LN_2, Stream

T = TypeVar("T", bool, int, float)


def numbers(text: str) -> tuple[float, ...]:
    """The values that a module holds from a data file."""
    return tuple(map(float, text.split()))


class Discrete(Stream):
    """Picks an index in proportion to its weight."""

    cumulative: list[float]

    def __init__(self, sim: Simulation, name: str, weights: Sequence[float] = ()) -> None:
        super().__init__(sim, name)
        self.cumulative = []
        for weight in weights:
            self.add(weight)

    def clear(self) -> None:
        self.cumulative.clear()

    def add(self, weight: float) -> None:
        if not 0.0 <= weight < inf:
            fail(
                "distribution {name} needs finite weights of 0 or more, not {0}", self.name, weight
            )
        size = len(self.cumulative)
        self.cumulative.append(weight + (self.cumulative[size - 1] if size > 0 else 0.0))

    def check(self, choices: int) -> float:
        """The sum of the weights."""
        size = len(self.cumulative)
        if size != choices or size == 0:
            message = "distribution {name} has {0} values but {1} weights"
            fail(message, self.name, choices, size)
        if not 1e-300 < self.cumulative[size - 1] < inf:
            fail("distribution {name} needs a weight above 0", self.name)
        return self.cumulative[size - 1]

    def pick(self, choices: int) -> int:
        """The first index whose cumulative probability exceeds U."""
        return bisect_right(self.cumulative, self.check(choices) * next(self.numbers))


class Choice(Discrete, Generic[T]):
    """A discrete distribution whose values and weights stay the same throughout a run."""

    values: list[T]
    total: float

    def __init__(
        self, sim: Simulation, name: str, values: Sequence[T], weights: Sequence[float]
    ) -> None:
        super().__init__(sim, name, weights)
        self.values, self.total = list(values), 0.0

    def weigh(self) -> None:
        self.total = self.check(len(self.values))

    def draw(self) -> T:
        if self.total == 0.0:  # checked at the first draw, which some scenarios never make
            self.weigh()
        return self.values[bisect_right(self.cumulative, self.total * next(self.numbers))]


class Empirical(Stream):
    """Draws from observed values, which come sorted."""

    values: tuple[float, ...]

    def __init__(self, sim: Simulation, name: str, values: Sequence[float]) -> None:
        super().__init__(sim, name)
        self.values = tuple(values)
        if not self.values:
            fail("distribution {name} has no values", name)

    def resample(self) -> float:
        return self.values[self.index(len(self.values))]

    def interpolate(self) -> float:
        last = len(self.values) - 1
        position = next(self.numbers) * last
        below = floor(position)
        low, high = self.values[below], self.values[min(below + 1, last)]
        return low + (position - below) * (high - low)


class Replay:
    """Steps through recorded values."""

    name: str
    values: tuple[float, ...]
    repeat: bool
    used: int

    def __init__(self, name: str, values: Sequence[float] = (), repeat: bool = False) -> None:
        self.name, self.values, self.repeat, self.used = name, tuple(values), repeat, 0

    def next_index(self, size: int) -> int:
        if self.used >= size:
            if not self.repeat or size == 0:
                message = "sequence {name} ran out after its {0} values; add more, or repeat: true"
                fail(message, self.name, size)
            self.used = 0
        self.used += 1
        return self.used - 1

    def next(self) -> float:
        return self.values[self.next_index(len(self.values))]


class PoissonProcess(Stream):
    """Arrivals under a piecewise constant rate, by inverting the cumulative rate."""

    rates: list[float]
    starts: list[float]  # of each period, then the end of the last
    expected: list[float]  # arrivals expected before each of those times
    repeat: bool
    resolution: float  # of the clock, or 0
    awaited: list[tuple[float, int]]  # a heap of arrivals: the exact time, and its step

    def __init__(
        self,
        sim: Simulation,
        name: str,
        rates: Sequence[float] = (),
        durations: Sequence[float] | float = (),
        repeat: bool = False,
    ) -> None:
        super().__init__(sim, name)
        self.rates, self.starts, self.expected, self.repeat = [], [0.0], [0.0], repeat
        self.resolution, self.awaited = 0.0, []
        lengths = durations if isinstance(durations, Sequence) else [durations] * len(rates)
        self.match(len(rates), len(lengths))
        for rate, duration in zip(rates, lengths, strict=True):
            self.add(rate, duration)

    def set_time_resolution(self, resolution: float) -> None:
        self.resolution = resolution

    def match(self, rates: int, durations: int) -> None:
        if rates != durations:
            fail("distribution {name} has {0} rates but {1} durations", self.name, rates, durations)

    def clear(self) -> None:
        while len(self.rates) > 0:
            self.rates.pop()
            self.starts.pop()
            self.expected.pop()

    def add(self, rate: float, duration: float) -> None:
        if not (0.0 <= rate < inf and duration > 0.0):
            message = (
                "distribution {name} needs rates of 0 or more and durations above 0, not {0}, {1}"
            )
            fail(message, self.name, rate, duration)
        last = len(self.rates)
        self.rates.append(rate)
        self.starts.append(self.starts[last] + duration)
        self.expected.append(self.expected[last] + (rate * duration if rate > 0.0 else 0.0))

    def gap(self, now: float) -> float:
        if self.resolution == 0.0 or now > 4e15 * self.resolution:
            return self._exact_gap(now)
        return self._gap_on_grid(now)

    def _gap_on_grid(self, now: float) -> float:
        """Goes on from the exact time of the arrival that was rounded to now, if there is one.

        From the clock, each arrival would get a part of its step again, and the rate would rise.
        """
        step, start = self._step(now), now
        while len(self.awaited) > 0 and self.awaited[0][1] < step:
            heappop(self.awaited)
        if len(self.awaited) > 0 and self.awaited[0][1] == step:
            start = heappop(self.awaited)[0]
        arrival = start + self._exact_gap(start)
        if arrival < 4e15 * self.resolution:
            heappush(self.awaited, (arrival, self._step(arrival)))
        return max(0.0, arrival - now)

    def _step(self, time: float) -> int:
        return floor(time / self.resolution + 0.5)

    def _exact_gap(self, now: float) -> float:
        periods = len(self.rates)
        length, total = self.starts[periods], self.expected[periods]
        unit = MINUS_LN_2 * next(self.logs)
        cyclic = self.repeat and length < inf and total > 0.0
        time = now % length if cyclic else now
        if time >= length:
            return inf
        period = bisect_right(self.starts, time) - 1
        target = self.expected[period] + self.rates[period] * (time - self.starts[period]) + unit
        skipped = 0.0
        if target >= total:
            if not cyclic:
                return inf
            skipped, target = target // total * length, target % total
        # Searching from the right passes over periods of rate zero.
        period = bisect_right(self.expected, target) - 1
        arrival = self.starts[period] + (target - self.expected[period]) / self.rates[period]
        return max(0.0, skipped + arrival - time)
