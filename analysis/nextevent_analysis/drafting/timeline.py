"""The hours by which a draft's arrival rates and shifts change."""

from dataclasses import dataclass, replace
from math import ceil, floor

import numpy as np

from nextevent_analysis.drafting.visits import DAY, WEEK, Codes, Floats, Journeys, step_of

_MOST_HOURS = 500_000


@dataclass(frozen=True)
class Timeline:
    zero: float  # the draft's time 0, on each run's clock
    hour: float
    period: float  # between runs
    hours: int  # from zero to the end of the longest run
    cycle: int | None  # hours; None for a log of a day or less
    step: float  # to which the log's times are rounded, or 0
    runs: int
    slack: float  # see Log

    @classmethod
    def of(cls, journeys: Journeys, slack: float) -> "Timeline":
        visits, hour = journeys.visits, journeys.hour
        entered = journeys.entered % journeys.period
        repeats = np.ptp(entered) > DAY * hour
        zero = 0.0 if repeats else floor(entered.min() / hour) * hour
        hours = ceil(((visits.latest % journeys.period).max() - zero) / hour + 1e-9)
        step = step_of(np.append(visits.earliest, visits.latest)[:200_000] % journeys.period)
        cycle = DAY if repeats else None
        return cls(zero, hour, journeys.period, hours, cycle, step, journeys.runs, slack)

    @property
    def shows_hours(self) -> bool:
        return self.step <= 1.001 * self.hour and self.hours * self.runs < _MOST_HOURS

    @property
    def slots(self) -> int:
        return self.cycle or self.hours

    def weekly(self) -> "Timeline":
        return replace(self, cycle=WEEK)

    def hour_of(self, times: Floats) -> Codes:
        # A time on the hour must not slip into the hour before.
        hours = np.floor(((times + 1e-9 * self.hour) % self.period - self.zero) / self.hour)
        return np.clip(hours, 0, self.hours - 1).astype(np.intp)

    def slot_of(self, times: Floats) -> Codes:
        return self.hour_of(times) % self.slots

    def marks(self) -> Floats:
        """Each full hour of each run."""
        starts = np.arange(self.runs)[:, None] * self.period + self.zero
        return np.asarray(starts + np.arange(self.hours + 1) * self.hour, float).ravel()
