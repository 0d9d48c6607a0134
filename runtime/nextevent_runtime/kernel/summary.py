"""A summary of weighted values in bounded memory: moments, shares and quantiles."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import floor, inf, log2, nan, nextafter, sqrt

from nextevent_runtime.subset import Fixed

BUCKETS_PER_DOUBLING = 256  # so a quantile is within 2**(1/256) - 1 = 0.28% of the exact one


def _edge_bounds(edges: Sequence[float]) -> tuple[float, ...]:
    """For each edge, the first value that counts as equal to it, and the first above those.

    A wait of 0.7 - 0.4 must count as 0.3, whichever way its last digit fell.
    """
    bounds: list[float] = []
    for edge in sorted(map(float, edges)):
        slack = min(1e-9 * abs(edge), 1e-6)
        if bounds and edge - slack < bounds[-1]:
            bounds.pop()
        else:
            bounds.append(edge - slack)
        bounds.append(nextafter(edge + slack, inf))
    return tuple(bounds)


class Summary:
    """A tally weighs each value by 1, and a time average by how long it was held."""

    count: int
    sum: float
    weight: float
    level: float  # the value that a time average holds now
    since: float
    cleared_at: float
    running_mean: float
    squares: float
    lowest: float
    highest: float
    bounds: tuple[float, ...]  # between the cells
    cells: list[float]  # the weight below the first edge, at it, between it and the next, ...
    keeps_sd: Fixed[bool]
    keeps_shares: Fixed[bool]
    keeps_quantiles: Fixed[bool]
    bucket_keys: list[float]
    buckets: list[tuple[float, float, float]]  # least value, greatest value, weight

    def __init__(
        self, edges: Sequence[float] = (), quantiles: bool = False, sd: bool = False
    ) -> None:
        """What is not asked for here is not kept."""
        self.bounds = _edge_bounds(edges)
        self.keeps_quantiles, self.keeps_sd = quantiles, sd
        self.keeps_shares = len(edges) > 0
        self.cells = [0.0] * (len(self.bounds) + 1)
        self.level, self.bucket_keys, self.buckets = nan, [], []
        self.clear(0.0)

    def clear(self, now: float) -> None:
        self.count = 0
        self.sum = self.weight = self.running_mean = self.squares = 0.0
        self.since = self.cleared_at = now
        self.lowest, self.highest = inf, -inf
        for index in range(len(self.cells)):
            self.cells[index] = 0.0
        self.bucket_keys.clear()
        self.buckets.clear()

    def add(self, value: float, weight: float) -> None:
        value = float(value)  # CPython would keep an integer, and machine code does not
        self.sum += value * weight
        self.weight += weight
        if self.keeps_sd:
            # West's weighted form of Welford's update, which does not cancel as squares do.
            deviation = value - self.running_mean
            self.running_mean += deviation * (weight / self.weight)
            self.squares += weight * deviation * (value - self.running_mean)
        if not self.lowest <= value <= self.highest:
            if value != value:
                self.lowest = self.highest = nan  # and so it stays: no comparison replaces it
            if value < self.lowest:
                self.lowest = value
            if value > self.highest:
                self.highest = value
        if self.keeps_shares:
            self.cells[bisect_right(self.bounds, value)] += weight
        if self.keeps_quantiles:
            self._add_to_bucket(value, weight)

    def _add_to_bucket(self, value: float, weight: float) -> None:
        if value != value:
            return
        key = value
        if value != 0.0 and -inf < value < inf:
            key = floor((log2(abs(value)) + 1100.0) * BUCKETS_PER_DOUBLING) * (value / abs(value))
        index = bisect_left(self.bucket_keys, key)
        if index < len(self.buckets) and self.bucket_keys[index] == key:
            least, greatest, held = self.buckets[index]
            self.buckets[index] = (min(least, value), max(greatest, value), held + weight)
        else:
            self.bucket_keys.insert(index, key)
            self.buckets.insert(index, (value, value, weight))

    def mean(self) -> float:
        return self.sum / self.weight if self.weight > 0.0 else nan

    def sd(self) -> float:
        return self.spread(self.weight)

    def spread(self, divisor: float) -> float:
        return sqrt(abs(self.squares) / divisor) if divisor > 0.0 and self.keeps_sd else nan

    def min(self) -> float:
        if not self.lowest <= self.highest:
            return float(self.level) if self.weight == 0.0 else nan
        return float(self.level) if self.level < self.lowest else self.lowest

    def max(self) -> float:
        if not self.lowest <= self.highest:
            return float(self.level) if self.weight == 0.0 else nan
        return float(self.level) if self.level > self.highest else self.highest

    def share_below(self, edge: float) -> float:
        return self._share(0, self._cell(edge))

    def share_at_most(self, edge: float) -> float:
        return self._share(0, self._cell(edge) + 1)

    def share_at(self, edge: float) -> float:
        return self._share(self._cell(edge), self._cell(edge) + 1)

    def share_at_least(self, edge: float) -> float:
        return self._share(self._cell(edge), len(self.cells))

    def share_above(self, edge: float) -> float:
        return self._share(self._cell(edge) + 1, len(self.cells))

    def share_between(self, low: float, high: float) -> float:
        """The share with low <= value < high."""
        return self._share(self._cell(low), self._cell(high))

    def _cell(self, edge: float) -> int:
        return bisect_right(self.bounds, edge)

    def _share(self, start: int, end: int) -> float:
        held = 0.0
        for index in range(start, min(end, len(self.cells))):
            held += self.cells[index]
        return min(1.0, held / self.weight) if self.lowest <= self.highest else nan

    def quantile(self, p: float) -> float:
        """The least value with at least the share p of the weight at or below it."""
        if not (self.lowest <= self.highest and 0.0 <= p <= 1.0):
            return nan
        wanted = p * self.weight * (1.0 - 1e-14)  # 0.7 * 10 must not pass the 7th of 10 values
        for least, greatest, held in self.buckets:
            if wanted <= held:
                return least + (greatest - least) * wanted / held if greatest > least else least
            wanted -= held
        return self.highest
