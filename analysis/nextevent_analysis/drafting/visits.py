"""An event log as arrays, with a row for each visit of a case to an activity."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from math import floor

import numpy as np
from numpy.typing import NDArray

from nextevent_analysis.fitting.sample import grid_step

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]

DAY, WEEK = 24, 168  # hours


class Outcome(IntEnum):
    SERVED = 0
    ABANDONED = 1
    REJECTED = 2
    BALKED = 3
    UNFINISHED = 4  # the log does not say how it ended


@dataclass(frozen=True)
class Visits:
    """A time that the log does not give is NaN."""

    case: Codes
    activity: Codes
    arrived: Floats
    start: Floats
    end: Floats  # of the service, or of the wait of one who gave up
    outcome: Codes
    run: Codes  # replications of a model, each with a clock of its own
    source: Codes
    resource: Codes  # -1 if unknown

    def __len__(self) -> int:
        return len(self.case)

    def rows(self, chosen: Mask | Codes) -> "Visits":
        return Visits(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def earliest(self) -> Floats:
        return np.fmin(self.arrived, np.fmin(self.start, self.end))

    @property
    def latest(self) -> Floats:
        return np.fmax(self.arrived, np.fmax(self.start, self.end))


@dataclass(frozen=True)
class Log:
    visits: Visits  # in the file's order
    activities: tuple[str, ...]
    sources: tuple[str, ...]
    unit: str
    hour: float  # in that unit
    slack: float = 0.0  # by how much a visit may be misplaced, if a length was added to its stamp


@dataclass(frozen=True)
class Journeys:
    """The visits in the order of each case, on one clock on which the runs follow each other."""

    visits: Visits
    hour: float
    period: float  # from the start of one run to that of the next: whole weeks

    @classmethod
    def of(cls, log: Log) -> "Journeys":
        visits, day, week = log.visits, DAY * log.hour, WEEK * log.hour
        midnight = floor(visits.earliest.min() / day) * day
        period = (floor((visits.latest.max() - midnight) / week) + 2) * week
        shift = visits.run * period - midnight
        visits = replace(
            visits,
            arrived=visits.arrived + shift,
            start=visits.start + shift,
            end=visits.end + shift,
        )
        # Between equal stamps, only the file's order tells which came first.
        began = np.where(np.isnan(visits.start), visits.latest, visits.start)
        same_case = np.diff(visits.case) == 0
        steps = np.diff(began)[same_case] if same_case.mean() > 0.3 else np.diff(began)
        written = np.arange(len(visits)) * (-1 if np.sign(steps).sum() < 0 else 1)
        order = np.lexsort(
            (written, visits.earliest, visits.latest, began, visits.case, visits.run)
        )
        return cls(visits.rows(order), log.hour, period)

    @cached_property
    def runs(self) -> int:
        return int(self.visits.run.max()) + 1

    @cached_property
    def noise(self) -> float:
        """Times that differ by less are equal, but for the arithmetic."""
        return 64 * float(np.spacing(self.visits.latest.max()))

    @cached_property
    def is_first(self) -> Mask:
        changes = (np.diff(self.visits.case) != 0) | (np.diff(self.visits.run) != 0)
        return np.append(True, changes)

    @cached_property
    def is_last(self) -> Mask:
        return np.append(self.is_first[1:], True)

    @cached_property
    def firsts(self) -> Codes:
        return np.flatnonzero(self.is_first)

    @cached_property
    def case_number(self) -> Codes:
        return np.cumsum(self.is_first) - 1

    @cached_property
    def entered(self) -> Floats:
        """When each case first shows in the log."""
        return np.minimum.reduceat(self.visits.earliest, self.firsts)

    @cached_property
    def left(self) -> Floats:
        return np.maximum.reduceat(self.visits.latest, self.firsts)

    @cached_property
    def previous_end(self) -> Floats:
        """The latest end of the case's earlier visits, since one may lie inside another."""
        # Complex numbers compare by their real parts first, so each case starts afresh.
        so_far = np.maximum.accumulate(self.case_number + 1j * self.visits.latest).imag
        is_unknown = self.is_first | np.isnan(np.roll(self.visits.end, 1))
        return np.where(is_unknown, np.nan, np.roll(so_far, 1))

    @cached_property
    def previous_activity(self) -> Codes:
        return np.where(self.is_first, -1, np.roll(self.visits.activity, 1))

    @cached_property
    def next_activity(self) -> Codes:
        return np.where(self.is_last, -1, np.roll(self.visits.activity, -1))

    @cached_property
    def ready(self) -> Floats:
        """When each visit began to wait: as it arrived, and not before the last activity ended."""
        visits = self.visits
        ready = np.fmax(visits.arrived, self.previous_end)
        return np.minimum(ready, np.where(np.isnan(visits.start), visits.latest, visits.start))

    @cached_property
    def overlaps(self) -> Mask:
        """The visits that began before the case's previous one had ended."""
        return self.visits.start < self.previous_end - self.noise

    @cached_property
    def is_milestone(self) -> Mask:
        """The visits that have only an end, which falls inside another of their case."""
        visits = self.visits
        is_inside = visits.end < self.previous_end - self.noise
        return np.asarray(is_inside & np.isnan(visits.start) & (visits.outcome == Outcome.SERVED))

    @cached_property
    def opens_with_an_end(self) -> bool:
        """Whether most cases first show when their first activity is over."""
        firsts = self.visits.rows(self.firsts)
        return bool((np.isnan(firsts.arrived) & np.isnan(firsts.start)).mean() > 0.5)

    def of_runs(self, times: Floats, extreme: np.ufunc, runs: Codes) -> Floats:
        """Each run's least or greatest time. `runs` is in order."""
        return np.asarray(extreme.reduceat(times, np.searchsorted(runs, np.arange(self.runs))))


def count_at(starts: Floats, ends: Floats, times: Floats) -> Codes:
    """How many of the spells [start, end) hold each time."""
    begun = np.searchsorted(np.sort(starts), times, "right")
    return begun - np.searchsorted(np.sort(ends), times, "right")


def step_of(times: Floats) -> float:
    """To which they are rounded, or 0."""
    known = np.sort(times[np.isfinite(times)][:200_000])
    return grid_step(known - known[0]) if len(known) and known[-1] > known[0] else 0.0


def share(part: float, whole: float = 1.0) -> str:
    """As a percentage that does not round to nothing."""
    ratio = part / whole
    return f"{ratio:.0%}" if ratio >= 0.02 or not ratio else f"{100 * ratio:.2g}%"
