"""What a column holds for `nextevent fit`: durations, counts or times of arrival."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextevent_compiler.data import SECONDS_IN, Column
from nextevent_runtime.errors import UsageError

_MOMENT_NAME = re.compile(r"stamp|arriv|clock|epoch|date|^(at|t|time|when)$", re.IGNORECASE)
_DURATION_NAME = re.compile(
    r"inter.?arr|interval|gap|between|durat|servi|wait|delay", re.IGNORECASE
)
_COUNT_NAME = re.compile(
    r"count(?!er)|number|\bn_|num_|per[ _]|arrivals|demand|items|qty|quantity", re.IGNORECASE
)
# Plain numbers that can only be dates: Unix times, and a spreadsheet's day numbers.
_EPOCHS = {"milliseconds": (6e11, 4e12), "seconds": (6e8, 4e9), "days": (36_000, 55_000)}
_FEWEST_IN_ORDER = 10


@dataclass(frozen=True)
class Arrivals:
    times: NDArray[np.float64]  # sorted
    time_unit: str
    notes: list[str]

    @property
    def units_per_hour(self) -> float:
        return 3600 / SECONDS_IN[self.time_unit]

    @property
    def gaps(self) -> NDArray[np.float64]:
        # Equal gaps must stay equal, though the times' own rounding grows with their size.
        noise = 16 * np.spacing(np.abs(self.times).max())
        return np.round(np.diff(self.times), int(-np.ceil(np.log10(noise))))


def kind_of_data(column: Column, given: str | None) -> tuple[str | None, list[str]]:
    """The kind, or None if the values must decide between counts and durations; and notes."""
    if column.kind == "timestamp":
        if given not in (None, "timestamps"):
            raise UsageError(f"the column holds timestamps, which are not {given}")
        return "timestamps", []
    if given:
        return given, []
    name, steps = column.name, np.diff(column.values)
    names_duration = _DURATION_NAME.search(name) and not _COUNT_NAME.search(name)
    if len(column.values) >= _FEWEST_IN_ORDER and steps.any() and not names_duration:
        if column.kind == "duration":  # clock times fall back at each new day
            is_clock = (steps >= 0).mean() >= 0.9 and (steps > 0).mean() > 0.5
        else:
            is_named = _MOMENT_NAME.search(name) and not _COUNT_NAME.search(name)
            is_clock = (steps >= 0).all() and bool(is_named or _epoch_unit(column))
        if is_clock:
            return "timestamps", [
                "the values rise like a clock, so they were read as times of arrival; "
                "if they are not, give --kind durations"
            ]
    is_time = column.kind == "duration" or column.time_unit or names_duration
    if is_time:
        return "durations", []
    is_count = _COUNT_NAME.search(name) and (column.values % 1 == 0).all()
    return "counts" if is_count else None, []


def arrivals_in(column: Column) -> Arrivals:
    times, unit, notes = column.values, column.time_unit, []
    if unit is None:
        unit = _epoch_unit(column) or "minutes"
        notes.append(f"the times were taken to be in {unit}; if not, give --time-unit")
    steps, day = np.diff(times), 86400 / SECONDS_IN[unit]
    is_time_of_day = column.kind != "number" and column.origin is None and times.max() < day
    if is_time_of_day and 0 < (steps < 0).sum() <= len(steps) / 10:
        new_days = steps < -day / 24
        times = times + day * np.append(0, np.cumsum(new_days))
        if new_days.any():
            notes.append(
                f"the clock falls back {new_days.sum()} times, each taken as the next day; "
                "to use a column of dates as well, give --column DATE+TIME"
            )
    if (np.diff(times) < 0).any():
        notes.append("the timestamps were not in order, and were sorted")
    return Arrivals(np.sort(times), unit, notes)


def _epoch_unit(column: Column) -> str | None:
    first, last = column.values.min(), column.values.max()
    for unit, (low, high) in _EPOCHS.items():
        if low < first and last < high and last - first < first / 20:
            return unit
    return None
