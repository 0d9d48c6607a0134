"""The statistical counters. The plain ones keep only what a count, a sum and a mean need."""

from math import floor, inf, nan
from typing import Any, Generic, Self, TypeVar, overload

from nextevent_runtime.errors import fail
from nextevent_runtime.kernel.arrays import BAD_INDEX, checked_size
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.kernel.summary import Summary

LARGEST_SPLIT = 100_000
C = TypeVar("C", bound="Counter")


class Counter(Summary):
    def __init__(self, sim: Simulation, **kept: Any) -> None:
        super().__init__(**kept)
        sim.counters.append(self)


class Tally(Counter):
    """A statistic of observations, such as delays."""

    def observe(self, value: float) -> None:
        self.count += 1
        self.sum += value

    def mean(self) -> float:
        return self.sum / self.count if self.count > 0 else nan

    def sd(self) -> float:
        return self.spread(self.count - 1)


class DetailedTally(Tally):
    def observe(self, value: float) -> None:
        self.count += 1
        self.add(value, 1.0)


class TimeAverage(Counter):
    """A statistic of a level over time. Read it through `until`."""

    def __init__(self, sim: Simulation, **kept: Any) -> None:
        super().__init__(sim, **kept)
        self.level = 0.0

    def update(self, now: float, level: float) -> None:
        if now > self.since:
            self.sum += self.level * (now - self.since)
            self.since = now
        self.level = level

    def shift(self, now: float, change: float) -> None:
        if now > self.since:  # as in `update`, which CPython would take as long again to call
            self.sum += self.level * (now - self.since)
            self.since = now
        self.level += change

    def until(self, now: float) -> Self:
        self.update(now, self.level)
        self.weight = now - self.cleared_at
        return self


class DetailedTimeAverage(Counter):
    """`count` is the number of spells: times for which one level was held."""

    last_held: float = nan

    def update(self, now: float, level: float) -> None:
        if now > self.since:
            self.hold(self.level, now - self.since)
            self.since = now
        self.level = level

    def hold(self, level: float, duration: float) -> None:
        level = float(level)
        if level != self.last_held or self.count == 0:
            self.count += 1
        self.last_held = level
        self.add(level, duration)

    def until(self, now: float) -> Self:
        self.update(now, self.level)
        return self


class Split(Counter):
    """A statistic of the whole, with a part for each index, or each block of time from 0."""

    name: str
    every: float
    repeat: bool
    part_kind = Counter

    def __init__(
        self,
        sim: Simulation,
        name: str,
        size: int,
        every: float = inf,
        repeat: bool = False,
        **kept: Any,
    ) -> None:
        super().__init__(sim, **kept)
        if not every > 0.0:
            fail("a time block must be longer than 0, not {0}", "", every)
        self.name, self.every, self.repeat = name, every, repeat and size > 0
        indices = range(checked_size(name, size, LARGEST_SPLIT))
        self.parts: list[Any] = [self.part_kind(sim, **kept) for _ in indices]

    def __len__(self) -> int:
        return len(self.parts)

    def checked(self, index: int) -> int:
        if not 0 <= index < len(self.parts):
            fail(BAD_INDEX, self.name, index, len(self.parts))
        return index

    def block(self, time: float) -> int:
        # The nudge keeps 0.3 out of the block that runs from 0.2 to 3 * 0.1.
        return floor(min(time / self.every * (1.0 + 1e-15), 1e18))

    def part_of(self, block: int) -> int:
        return block % len(self.parts) if self.repeat else block


class SplitTally(Split, DetailedTally):
    part_kind = DetailedTally
    parts: list[DetailedTally]

    def __getitem__(self, index: int) -> DetailedTally:
        return self.parts[self.checked(index)]

    def observe_part(self, index: int, value: float) -> None:
        self[index].observe(value)
        self.observe(value)

    def observe_at(self, now: float, value: float) -> None:
        part = self.part_of(self.block(now))
        if part < len(self.parts):
            self.parts[part].observe(value)
        self.observe(value)


class IndexedTally(Split, Tally):
    """A plain tally for each index, and one of the whole."""

    part_kind = Tally
    parts: list[Tally]

    def __init__(self, sim: Simulation, size: int, name: str = "") -> None:
        super().__init__(sim, name, size)

    def __getitem__(self, index: int) -> Tally:
        return self.parts[self.checked(index)]

    def observe_part(self, index: int, value: float) -> None:
        if not 0 <= index < len(self.parts):
            fail(BAD_INDEX, self.name, index, len(self.parts))
        part = self.parts[index]
        part.count += 1
        part.sum += value
        self.count += 1
        self.sum += value


class SplitTimeAverage(Split, DetailedTimeAverage):
    part_kind = DetailedTimeAverage
    parts: list[DetailedTimeAverage]

    def __getitem__(self, index: int) -> DetailedTimeAverage:
        return self.parts[self.checked(index)]

    def update(self, now: float, level: float) -> None:
        if now > self.since:
            self.hold(self.level, now - self.since)
        block = self.block(self.since)
        while self.since < now and self.part_of(block) < len(self.parts):
            end = min(now, (block + 1) * self.every)
            if end > self.since:
                self.parts[self.part_of(block)].hold(self.level, end - self.since)
            self.since, block = max(end, self.since), block + 1
        self.since, self.level = now, level


class IndexedTimeAverage(SplitTimeAverage):
    """A time average for each index. The whole pools them, so its mean is that of their means."""

    def update_part(self, index: int, now: float, level: float) -> None:
        part = self[index]
        if now > part.since:
            self.add(part.level, now - part.since)
        spells = part.count
        part.update(now, level)
        self.count += part.count - spells

    def until(self, now: float) -> Self:
        if now > self.since:
            for index in range(len(self.parts)):
                self.update_part(index, now, self.parts[index].level)
            self.since = now
        return self


class TimeAverages(Generic[C]):
    """A time average for each index, and none of the whole."""

    name: str
    parts: list[C]

    @overload
    def __init__(
        self: "TimeAverages[TimeAverage]", sim: Simulation, size: int, name: str = ""
    ) -> None: ...

    @overload
    def __init__(
        self, sim: Simulation, size: int, name: str = "", *, kind: type[C], **kept: Any
    ) -> None: ...

    def __init__(
        self, sim: Simulation, size: int, name: str = "", kind: Any = TimeAverage, **kept: Any
    ) -> None:
        self.name, self.__orig_class__ = name, TimeAverages[kind]
        indices = range(checked_size(name, size, LARGEST_SPLIT))
        self.parts = [kind(sim, **kept) for _ in indices]

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, index: int) -> C:
        if not 0 <= index < len(self.parts):
            fail(BAD_INDEX, self.name, index, len(self.parts))
        return self.parts[index]
