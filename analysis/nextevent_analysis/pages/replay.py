"""Runs a scenario again with the same random numbers, in bounded time and memory, to watch it."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.pages.profile import Case, Watched
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.engine_choice import open_engine

Array = NDArray[np.float64]

MOST_EVENTS = {"python": 1_000_000, "native": 30_000_000}
FIRST_EVENTS = 100
_MOST_SAMPLES = 2400
_MOST_SERIES, _MOST_ITEMS = 40, 3
_MOST_REPLICATIONS, _MOST_BUCKETS = 1000, 200_000


class Series(NamedTuple):
    name: str
    watched: Watched
    read: Callable[[], float]


@dataclass
class Paths:
    """A row is the clock, then the level of each series."""

    series: list[Series]
    opening: Array  # after each of the first events
    whole: Array
    spacing: float  # of the whole run's samples in time, or 0 if there is one for each event
    events: int
    is_complete: bool
    warmup: float


@dataclass
class Distribution:
    """A counter's buckets, pooled over replications: the least and greatest value, and weight."""

    watched: Watched
    buckets: dict[float, tuple[float, float, float]] = field(default_factory=dict)
    total: float = 0.0

    def absorb(self, counter: Any) -> None:
        self.total += counter.sum
        for key, (low, high, weight) in zip(counter.bucket_keys, counter.buckets, strict=True):
            least, greatest, held = self.buckets.get(key, (low, high, 0.0))
            self.buckets[key] = min(low, least), max(high, greatest), held + weight

    def columns(self) -> Array:
        rows = [self.buckets[key] for key in sorted(self.buckets) if isfinite(key)]
        return np.array(rows).reshape(-1, 3).T


@dataclass
class Replay:
    paths: Paths
    distributions: list[Distribution]
    replications: int  # that the distributions pool


def replay(case: Case) -> Replay:
    profile = case.profile
    engine = open_engine(
        case.engine,
        profile.detailed or profile.definition,
        case.values,
        case.settings,
        case.scenario,
    )
    budget = MOST_EVENTS[engine.name]
    engine.start(case.first_replication)
    paths = _follow(engine, profile.over_time, budget)
    pooled = [Distribution(counter) for counter in profile.distributed]
    done = events = buckets = 0
    while pooled and not engine.sim.warming_up:
        engine.measures()  # which closes the time averages
        for distribution in pooled:
            counter = getattr(engine.sim, distribution.watched.attribute)
            distribution.absorb(counter)
            buckets += len(counter.buckets)
        done, events = done + 1, events + engine.sim.events
        is_enough = events + events / done > budget or buckets > _MOST_BUCKETS
        if is_enough or done == min(case.replications, _MOST_REPLICATIONS):
            break
        engine.start(case.first_replication + done)
        if engine.run(events=budget):
            break
    return Replay(paths, [found for found in pooled if found.columns().size], done)


def _follow(engine: Engine, watched: Iterable[Watched], budget: int) -> Paths:
    """Event by event while there is room, and then at even times.

    Whenever those samples fill the room, every other one goes and their spacing doubles.
    """
    sim = engine.sim
    series = [one for each in watched for one in _series(sim, each)][:_MOST_SERIES]

    def sample() -> list[float]:
        return [sim.now, *(one.read() for one in series)]

    samples, spacing, going = [sample()], 0.0, True
    while going and len(samples) <= _MOST_SAMPLES:
        going = engine.run(events=1)
        samples.append(sample())
    opening = np.array(samples[: FIRST_EVENTS + 1], float)
    if going:
        spacing, times = (sim.now or 1e-6) / _MOST_SAMPLES, [row[0] for row in samples]
        grid = (number * spacing for number in range(_MOST_SAMPLES))
        samples = [[time, *samples[bisect_right(times, time) - 1][1:]] for time in grid]
    while going and sim.events < budget:
        if len(samples) == _MOST_SAMPLES:
            samples, spacing = samples[::2], 2 * spacing
        going = engine.run(len(samples) * spacing, budget - sim.events)
        samples.append(sample())
    whole = np.array(samples, float)
    return Paths(series, opening, whole, spacing, sim.events, not going, sim.warmup)


def _series(sim: Any, watched: Watched) -> Iterator[Series]:
    """An array gives its first items. This reads the native engine's memory too."""

    def part() -> Any:
        return getattr(sim, watched.attribute)

    if watched.kind == "state" and not isinstance(part(), dict) and hasattr(part(), "items"):
        for index in range(min(_MOST_ITEMS, len(part().items))):

            def item(index: int = index) -> float:
                return _level(next(x for i, x in enumerate(part().items) if i == index))

            yield Series(f"{watched.name}[{index}]", watched, item)
    elif watched.kind == "state":
        yield Series(watched.name, watched, lambda: _level(part()))
    else:
        yield Series(watched.name, watched, lambda: part().level)


def _level(value: Any) -> float:
    return value if isinstance(value, bool | int | float) else len(value)
