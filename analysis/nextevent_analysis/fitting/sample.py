"""The observations in order of size, and the grid to which they were rounded, if any."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MOST_CELLS = 1000
_END_CELLS = 100


@dataclass(frozen=True)
class Sample:
    values: Array  # sorted
    step: float = 0.0  # each value stands for the cell of this width around it

    @classmethod
    def measured(cls, values: Array) -> "Sample":
        """Measurements, whose rounding is taken into account wherever it would show."""
        ordered = np.sort(values)
        step = grid_step(ordered)
        spread = min(ordered.std(), np.ptp(np.quantile(ordered, [0.25, 0.75])))
        # Rounding moves the KS statistic by about step / spread, against noise of 1 / √n.
        if not step or (ordered[0] != 0 and step * sqrt(len(ordered)) < 0.05 * spread):
            return cls(ordered)
        return cls(ordered[0] + np.round((ordered - ordered[0]) / step) * step, step)

    @property
    def points(self) -> Array:
        """The values, with a rounded zero moved to the middle of its half cell."""
        if self.step and self.values[0] == 0:
            return np.maximum(self.values, self.step / 4)
        return self.values

    @cached_property
    def tally(self) -> tuple[Array, NDArray[np.intp]]:
        return np.unique(self.values, return_counts=True)

    @cached_property
    def cells(self) -> tuple[Array, Array, NDArray[np.intp]]:
        """Lower edges, upper edges and counts. Very many are joined, except at the ends."""
        distinct, counts = self.tally
        starts = np.arange(len(distinct))
        if len(distinct) > _MOST_CELLS:
            inner = starts[_END_CELLS : -_END_CELLS : len(distinct) // _MOST_CELLS]
            starts = np.concatenate([starts[:_END_CELLS], inner, starts[-_END_CELLS:]])
        ends = np.append(starts[1:], len(distinct)) - 1
        half = self.step / 2
        return (distinct[starts] - half, distinct[ends] + half, np.add.reduceat(counts, starts))

    def within(self, lower: Array, upper: Array, places: Array | None = None) -> Array:
        """A point for each value, in the range given for its distinct value.

        Places run from 0 to 1. Without them, equal values are spaced evenly.
        """
        counts = self.tally[1]
        if places is None:
            before = np.repeat(np.cumsum(counts) - counts, counts)
            places = (np.arange(len(before)) - before + 0.5) / np.repeat(counts, counts)
        return np.repeat(lower, counts) + places * np.repeat(upper - lower, counts)


def grid_step(ordered: Array) -> float:
    """The widest grid that holds every value, or 0. Only ties or a zero make it matter."""
    gaps, span = np.diff(ordered), ordered[-1] - ordered[0]
    apart = gaps[gaps > np.minimum(1e-8 * span, 1e-6 * np.abs(ordered[1:]))]
    if len(apart) == len(gaps) and ordered[0] != 0:
        return 0.0
    slack = 0.02
    if len(apart) < 3 and ordered[0] > 0:
        # So few values lie on many a grid by chance, so it must hold them exactly, and 0 too.
        ordered, apart = np.append(0.0, ordered), np.append(ordered[0], apart)
        span, slack = ordered[-1], 1e-6
    closest = apart.min(initial=span)
    decimals = 10.0 ** np.arange(np.floor(np.log10(closest)), np.log10(span) - 9, -1)
    for guess in (*(closest / np.arange(1, 11)), *decimals):
        if span / guess > 1e9:
            continue  # any float would pass
        step = span / round(span / guess)
        places = (ordered - ordered[0]) / step
        if np.abs(places - np.round(places)).max() < slack:
            return float(step)
    return 0.0
