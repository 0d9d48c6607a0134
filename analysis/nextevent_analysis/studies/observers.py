"""Ways to step through one replication, each of which makes a row of numbers.

They run on the workers, and their repr identifies their rows in a saved study.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, nan

import numpy as np

from nextevent_runtime.program.engine import Engine

KEPT_CYCLES = 200


def _window(engine: Engine, end: float) -> list[float]:
    """The measures since the last clearing, or NaN if the model has stopped itself."""
    engine.run(until=end)
    measures = engine.measures()
    engine.clear_statistics()
    return measures if engine.sim.now >= end else [nan] * len(measures)


@dataclass(frozen=True)
class Ending:
    """The time at which the run ends."""

    def __call__(self, engine: Engine) -> list[float]:
        engine.run()
        return [engine.sim.now]


@dataclass(frozen=True)
class Windows:
    """The measures of each of some equal windows alone, and then those of no time at all."""

    start: float
    end: float
    windows: int

    def __call__(self, engine: Engine) -> list[float]:
        edges = np.linspace(self.start, self.end, self.windows + 1).tolist()
        if self.start > 0:
            _window(engine, self.start)
        row = [value for edge in edges[1:] for value in _window(engine, edge)]
        return row + engine.measures()


@dataclass(frozen=True)
class Cycles:
    """The mean over the cycles after the warm-up, and then each of the first cycles."""

    period: float
    cycles: int
    deleted: int

    def __call__(self, engine: Engine) -> list[float]:
        rows = np.array([_window(engine, (k + 1) * self.period) for k in range(self.cycles)])
        kept = rows[self.deleted :]
        with np.errstate(invalid="ignore"):  # an infinite value counts, and a NaN does not
            means = np.where(np.isnan(kept), 0.0, kept).sum(0) / (~np.isnan(kept)).sum(0)
        return [*means.tolist(), *rows[:KEPT_CYCLES].ravel().tolist()]


@dataclass(frozen=True)
class Together:
    """The measures from `start` to `end`, and then the time reached, once for each measure."""

    start: float
    end: float

    @property
    def period(self) -> float:
        return self.end - self.start

    def __call__(self, engine: Engine) -> list[float]:
        if self.start > 0:
            engine.run(until=self.start)
            engine.clear_statistics()
        engine.run(until=self.end)
        measures, reached = engine.measures(), engine.sim.now
        if reached < self.start:
            measures = [nan] * len(measures)
        return measures + [reached] * len(measures)


@dataclass(frozen=True)
class Regenerations:
    """Sections of whole cycles, each of which ends at the first regeneration after `width`.

    So they are independent and identically distributed. The row has the events before the
    first and after the last, the cycles, and each section's length and measures.
    """

    width: float
    sections: int
    end: float

    def __call__(self, engine: Engine) -> list[float]:
        sim, cycles = engine.sim, 0
        going = engine.run()
        first = last = sim.events
        began, rows = sim.now, list[Sequence[float]]()
        engine.clear_statistics()
        while going and len(rows) < self.sections and (began < self.end or not rows):
            going = engine.run()
            cycles += going
            if going and sim.now - began >= self.width:
                rows.append([sim.now - began, *engine.measures()])
                engine.clear_statistics()
                began, last = sim.now, sim.events
        rows += [[nan] * (1 + len(engine.measures()))] * (self.sections - len(rows))
        return [first, last, cycles, float(not going), *(value for row in rows for value in row)]


@dataclass(frozen=True)
class Stretch:
    """The measures from one event to another."""

    first: int
    last: int

    def __call__(self, engine: Engine) -> list[float]:
        engine.run(inf, self.first)
        engine.clear_statistics()
        engine.run(inf, self.last - self.first)
        return engine.measures()
